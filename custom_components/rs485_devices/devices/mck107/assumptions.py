"""The assumptions made where the MCK-107's manual is unclear, and checks of them."""

from enum import StrEnum

from ...bus import Line, Parity
from ...driver.evidence import Evidence
from .registers import Operation, State
from .status import Condition, bit, is_wet


class Assumption(StrEnum):
    """An assumption about the MCK-107; the docs say what happens if it is wrong."""

    SHUTDOWN_CODE = "command_1_shuts_down"
    SHUTDOWN_STOPS = "shutdown_stops_pumps"
    DELAY_IN_MINUTES = "second_pump_delay_in_minutes"
    COUNTS_DOWN = "dry_run_wait_counts_down"
    GAUGE_LAMPS = "gauge_lamps_show_level"
    EVEN_PARITY = "parity_1_is_even"


class Observer:
    """Records the assumptions that an MCK-107's readings confirm or refute."""

    def __init__(self, evidence: Evidence, operation: Operation, state: State) -> None:
        """Create an observer of `operation` and `state` that updates `evidence`."""
        self._evidence, self._operation, self._state = evidence, operation, state
        self._idle_at: float | None = None
        self._alone_since: float | None = None
        self._countdown: int | None = None

    def see_state(self, now: float) -> None:
        """Check the gauge and pump delay assumptions against the state just read."""
        operation, condition = self._operation, self._state.condition
        if operation.level_sensor_type == "pressure_gauge":
            # A gauge's lower contact is open at a high pressure (1.2).
            lower = is_wet(condition, "lower")
            if is_wet(condition, "upper") and lower is not None:
                self._evidence.note(Assumption.GAUGE_LAMPS, lower)
        is_filling = operation.operation_mode == "filling"
        if condition is None or not is_filling or operation.functional_relay == "alarm":
            self._idle_at = self._alone_since = None
        elif not bit(condition, Condition.FAULT):
            relays = Condition.LOAD_RELAY, Condition.FUNCTIONAL_RELAY
            self._time_pumps(now, sum(condition >> relay & 1 for relay in relays))

    def see_countdown(self, minutes: int | None) -> None:
        """Check whether register 105 counts down, and so is 0 outside a wait."""
        # Require two equal readings, since the state may predate the start of a wait.
        is_steady, self._countdown = minutes == self._countdown, minutes
        is_well = bit(self._state.condition, Condition.FAULT) is False
        if is_steady and is_well and self._operation.dry_run_delay:
            self._evidence.note(Assumption.COUNTS_DOWN, minutes == 0)

    def see_parity(self, code: int | None, line: Line) -> None:
        """Check register 170's parity code against the parity of the working line."""
        # Behind a gateway, the serial line's real parity is unknown.
        if not line.is_networked and (code or line.parity is not Parity.NONE):
            self._evidence.note(
                Assumption.EVEN_PARITY, code == 1 and line.parity is Parity.EVEN
            )

    def _time_pumps(self, now: float, running: int) -> None:
        # Half the delay read as minutes, which is far more than it read as seconds.
        between = 30 * (self._operation.second_pump_delay or 0)
        if running != 1:
            if running and self._idle_at and now - self._idle_at < between:
                self._evidence.note(Assumption.DELAY_IN_MINUTES, False)
            self._idle_at, self._alone_since = None if running else now, None
        elif self._alone_since is None:
            self._alone_since = now
        elif 0 < between < now - self._alone_since:
            self._evidence.note(Assumption.DELAY_IN_MINUTES, True)
