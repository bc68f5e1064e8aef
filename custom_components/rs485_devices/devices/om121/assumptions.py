"""The assumptions made where the OM-121's manual is unclear, and checks of them."""

from enum import StrEnum, auto

from ...driver.evidence import Evidence
from .registers import Live, Protection, Status


class Assumption(StrEnum):
    """An assumption about the OM-121; the docs say what happens if it is wrong."""

    HIGH_WORD_FIRST = auto()
    ENERGY_IN_TENTHS = auto()
    CURRENT_IN_TENTHS = auto()
    SIGNED_POWERS = auto()
    EXPORT_NEVER_TRIPS = auto()
    ACTS_AT_ONCE = auto()
    WRITES_STAY_IN_RAM = auto()
    RESET_TIMER_COUNTS_DOWN = auto()
    LOW_ATTEMPTS_UNLIMITED = auto()
    MANUAL_KEEPS_RELAY = auto()


class Observer:
    """Records the assumptions that successive OM-121 readings confirm or refute."""

    def __init__(self, evidence: Evidence, live: Live, settings: Protection) -> None:
        """Check the meter's readings and settings against our assumptions."""
        self._note, self._live, self._settings = evidence.note, live, settings
        self._timer: tuple[int | None, int] | None = None
        self._was_waiting_to_reclose = False

    def observe(self, status: Status) -> None:
        """Check the assumptions against the status and readings just polled."""
        if (active := self._live.active or 0) < 0:
            self._observe_export(status, -active)
        if status or self._timer or self._was_waiting_to_reclose:
            self._observe_timer(status)
            self._observe_reclose(status)

    def _observe_export(self, status: Status, watts: int) -> None:
        self._note(Assumption.SIGNED_POWERS, holds=True)
        settings = self._settings
        threshold = settings.power_threshold
        if settings.power_protection == "active" and threshold and watts > threshold:
            self._note(Assumption.EXPORT_NEVER_TRIPS, Status.OVERPOWER not in status)

    def _observe_timer(self, status: Status) -> None:
        before, self._timer = self._timer, None
        if Status.RECLOSE_COUNT_RESET_PENDING in status:
            trips = self._live.reclose_count
            seconds = self._live.reclose_count_reset_countdown or 0
            self._timer = (trips, seconds)
            if before and before[0] == trips and before[1] != seconds:
                self._note(Assumption.RESET_TIMER_COUNTS_DOWN, seconds < before[1])

    def _observe_reclose(self, status: Status) -> None:
        was_waiting = self._was_waiting_to_reclose
        self._was_waiting_to_reclose = Status.POWER_RECLOSE_PENDING in status
        attempts = self._settings.reclose_attempts
        if attempts in (0, 1) and Status.LOCKED_OUT in status:
            self._note(Assumption.LOW_ATTEMPTS_UNLIMITED, holds=False)
        elif attempts == 0 and was_waiting and not self._was_waiting_to_reclose:
            self._note(Assumption.LOW_ATTEMPTS_UNLIMITED, holds=True)
