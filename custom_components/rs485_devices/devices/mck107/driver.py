"""Polls an MCK-107, reads its fault log, and shuts down or releases its pumps."""

import asyncio
import math
from typing import override

from ...bus import Priority, at_priority
from ...driver.base import LAYOUT, Driver, Identity, Poll
from ...driver.device_errors import NotAllowedError, WrongModelError
from ...driver.settings import Setting, Value, settings_of
from .assumptions import Assumption, Observer
from .fault_log import Record, has_log, new_records, oldest_first, read_log
from .hazards import ELECTRODE_FAULTS, GUARDED, Plant, hazard
from .pumping import Pumping
from .registers import (
    ACCESS_CODE,
    HIGHEST_RESISTANCE,
    INPUT_1,
    INPUT_2,
    RATED_VOLTAGE,
    RELAY_USE,
    FullPanel,
    General,
    Motor,
    Operation,
    Panel,
    Sensors,
    State,
    Ubz,
)
from .status import (
    ELECTRODES,
    FIRST_UBZ_FAULT,
    REMOTE_SHUTDOWN,
    SETTINGS_DAMAGED,
    UBZ_LINK_LOST,
    Condition,
    bit,
    is_wet,
)

SILENCE = 0.004
# A fault that comes and goes between two polls shows only in the log.
LOG_RECHECK_INTERVAL = 900.0
_WAS_ALARM = "relay_was_alarm"


class Mck107(Driver):
    """The driver for an MCK-107: reads the pumps and tank, and commands shutdowns."""

    manufacturer = "Novatek-Electro"
    model_name = "MCK-107"
    secret_registers = frozenset({ACCESS_CODE})
    assumptions = Assumption

    @override
    def declare(self) -> None:
        """Create the components, polls and settings."""
        self.unit.set_message_spacing(SILENCE)
        modbus = self.unit.modbus
        self.state = State(modbus)
        self.sensors = Sensors(modbus)
        self.motor = Motor(modbus)
        self.ubz = Ubz(modbus)
        self.operation = Operation(modbus)
        self.general = General(modbus)
        self._full_panel, self._short_panel = FullPanel(modbus), Panel(modbus)
        self.panel: Panel = self._full_panel
        self.pumping = Pumping(self, self.operation, self.state)
        self._observer = Observer(self.evidence, self.operation, self.state)
        self._has_damaged_settings = False
        self._log_due_at = -math.inf
        self._log_lock = asyncio.Lock()
        self.polls = {
            "state": Poll(Priority.STATE, self._read_state, always=True),
            "sensors": Poll(Priority.READING, self._read_sensors),
            "motor": Poll(Priority.READING, self.motor.async_update, when=self.has_ubz),
            "ubz": Poll(Priority.READING, self.ubz.async_update, when=self.has_ubz),
            "log": Poll(Priority.READING, self._read_log, when=self._is_log_due),
            "operation": Poll(Priority.SETTING, self._read_operation, always=True),
            "general": Poll(Priority.SETTING, self._read_general, always=True),
            "panel": Poll(Priority.SETTING, self._read_panel),
        }
        self.settings = (
            settings_of(self.operation, "operation")
            | settings_of(self.general, "general")
            | settings_of(self.panel, "panel")
        )

    @override
    async def identify(self) -> None:
        """Check the settings' ranges and the address: there is no product id."""
        await self.operation.async_update()
        await self._read_general()
        if self.general.own_address != self.unit.unit_id:
            raise WrongModelError
        # Accept damaged settings, so as not to lock the owner out, but check further.
        if damaged := self._out_of_range("operation"):
            await self.state.async_update()
            reports_damage = bit(self.state.own_faults, SETTINGS_DAMAGED)
            if (damaged > 1 and not reports_damage) or not await has_log(self.unit):
                raise WrongModelError
        await self._choose_panel()
        self._check_ranges()
        self._observer.see_parity(self.general.parity, self.unit.bus.line)
        version = self.panel.version
        self.identity = Identity(firmware=None if version is None else str(version))
        self._log_due_at = -math.inf

    def has_ubz(self) -> bool:
        """Return whether the controller is set to work with a UBZ-301."""
        return self.operation.ubz_301 not in (None, "off")

    @property
    def has_second_pump(self) -> bool:
        """Whether the functional relay is set to drive a pump."""
        return self.operation.functional_relay not in (None, "alarm")

    @property
    def is_faulty(self) -> bool | None:
        """Whether any fault is present, not counting a requested shutdown."""
        own, ubz = self.state.own_faults, self.state.ubz_faults
        if own is None or ubz is None:
            return None
        if self.has_fault(SETTINGS_DAMAGED):
            return True
        if own or ubz:
            return bool(own & ~(1 << REMOTE_SHUTDOWN) or ubz)
        return self.condition(Condition.FAULT)

    @property
    def dry_run_countdown(self) -> int | None:
        """The minutes left of the wait after a dry run, or None if unknown."""
        if self.evidence.holds(Assumption.COUNTS_DOWN) is not False:
            return self.sensors.dry_run_countdown
        return 0 if self.condition(Condition.RESTART_PENDING) is False else None

    def condition(self, place: Condition) -> bool | None:
        """Return a bit of the condition register."""
        return bit(self.state.condition, place)

    def has_fault(self, code: int) -> bool | None:
        """Return whether the fault with this code is present."""
        if code == SETTINGS_DAMAGED and self._has_damaged_settings:
            return True
        if code < FIRST_UBZ_FAULT:
            return bit(self.state.own_faults, code)
        return bit(self.state.ubz_faults, code - FIRST_UBZ_FAULT)

    def is_wet(self, electrode: str) -> bool | None:
        """Return whether an electrode is under water."""
        # This lamp is dark both when the electrode is dry and when it is unused.
        if electrode == "emergency" and not self.operation.use_emergency_electrode:
            return None
        wet = is_wet(self.state.condition, electrode)
        is_reversed = (
            electrode == "lower"
            and self.operation.level_sensor_type == "pressure_gauge"
            and self.evidence.holds(Assumption.GAUGE_LAMPS) is False
        )
        return None if wet is None else wet != is_reversed

    def is_closed(self, number: int) -> bool | None:
        """Return whether the contact at input 1 or 2 is closed."""
        is_open = bit(self.sensors.open_inputs, number - 1)
        return None if is_open is None else not is_open

    def resistance(self, electrode: str) -> int | None:
        """Return an electrode's resistance in kΩ, if it is within the range."""
        value: int | None = getattr(self.sensors, f"{electrode}_resistance")
        return None if value is None or value > HIGHEST_RESISTANCE else value

    def ubz_reading(self, poll: str, name: str) -> int | float | None:
        """Return a UBZ-301 reading, or None while the link to the UBZ-301 is lost."""
        component = self.motor if poll == "motor" else self.ubz
        return None if self.has_fault(UBZ_LINK_LOST) else getattr(component, name)

    @override
    async def write_setting(self, key: str, value: Value) -> bool:
        """Write a setting, unless a fresh read of the state shows it to be unsafe."""
        if key not in GUARDED:
            return await super().write_setting(key, value)
        self.require_online()
        await self.refresh("operation")
        await self.refresh("general")
        plant = await self.read_plant()
        former = plant.settings[key]
        if former == value:
            return False
        message = hazard(plant.settings, key, value, plant)
        if message and not (key == RELAY_USE and self._may_return_to(value)):
            raise NotAllowedError(message)
        if former == "alarm":
            # Stored before the write, so that an undo is allowed even if the reply is
            # lost.
            self.memory.data[_WAS_ALARM] = True
            await self.memory.flush()
        written = await super().write_setting(key, value)
        if value == "alarm" and self.memory.data.pop(_WAS_ALARM, None):
            self.memory.changed()
        return written

    def _may_return_to(self, relay_use: Value) -> bool:
        """Return whether a write undoes our own change from "alarm", with no fault on.

        A fault would close an alarm relay. No register shows what is wired to the
        relay, so only an undo is trusted.
        """
        is_undo = relay_use == "alarm" and _WAS_ALARM in self.memory.data
        return is_undo and self.condition(Condition.FAULT) is False

    async def read_plant(self) -> Plant:
        """Read the inputs and the faults, which decide what a setting would do."""
        await self.refresh("sensors")
        await self.refresh("state")
        return Plant(
            settings={name: setting.get() for name, setting in self.settings.items()},
            closed={INPUT_1: self.is_closed(1), INPUT_2: self.is_closed(2)},
            tripped={
                key
                for key, (_, code) in ELECTRODE_FAULTS.items()
                if self.has_fault(code) is not False
            },
            resistances={name: self.resistance(name) for name in ELECTRODES},
            wet={name: self.is_wet(name) for name in ELECTRODES},
            is_pumping=bool(
                self.condition(Condition.LOAD_RELAY)
                or (self.has_second_pump and self.condition(Condition.FUNCTIONAL_RELAY))
            ),
            is_shut_down=self.pumping.is_allowed is False,
        )

    async def set_pumping(self, allowed: bool) -> None:
        """Shut the pumps down or release them, and raise unless that is confirmed."""
        await (self.pumping.release() if allowed else self.pumping.shut_down())
        if not allowed:
            # Re-read the link loss timeout, which ends a shutdown and can be set at the
            # panel.
            self.wake("general")

    async def restart(self) -> None:
        """Restart the controller, which erases the times in its log."""
        await self.pumping.restart()
        self._log_due_at = -math.inf

    async def fault_log(self) -> list[Record]:
        """Read the log now, and return its records, the latest first."""
        self.require_online()
        with at_priority(Priority.READING):
            return oldest_first(await self._read_log())[::-1]

    def _out_of_range(self, *polls: str) -> int:
        """Count the settings of these polls whose value is out of range."""
        settings = self.settings.values()
        return sum(each.poll in polls and not _is_in_range(each) for each in settings)

    def _check_ranges(self) -> None:
        self._has_damaged_settings = self._out_of_range(*self.polls) > 0

    async def _choose_panel(self) -> None:
        """Read the panel registers, without 178 if it is refused or has no value."""
        full = self.panel = self._full_panel
        if not await self.offers(full.async_update) or full.rated_voltage_code is None:
            await self._short_panel.async_update()
            self.panel = self._short_panel
            self.settings.pop(RATED_VOLTAGE, None)
        self.settings |= settings_of(self.panel, "panel")

    async def _read_general(self) -> None:
        await self.general.async_update()
        self._check_ranges()
        # A watchdog: after this long without a request, the controller ends a shutdown.
        silence = self.general.link_loss_timeout or math.inf
        is_genuine = self.general.own_address == self.unit.unit_id
        if is_genuine and silence != self.unit.health.watchdog:
            self.unit.health.watchdog = silence
            self.wake("state")

    async def _read_panel(self) -> None:
        await self.panel.async_update()
        self._check_ranges()

    async def _read_sensors(self) -> None:
        await self.sensors.async_update()
        self._observer.see_countdown(self.sensors.dry_run_countdown)

    async def _read_state(self) -> None:
        faults = self.state.own_faults, self.state.ubz_faults
        await self.state.async_update()
        self._observer.see_state(self.clock())
        if faults not in ((None, None), (self.state.own_faults, self.state.ubz_faults)):
            self._log_due_at = -math.inf
            self.wake("log")

    async def _read_operation(self) -> None:
        layout = self.has_ubz(), self.has_second_pump
        await self.operation.async_update()
        self._check_ranges()
        if layout != (self.has_ubz(), self.has_second_pump):
            self.updates.notify(LAYOUT)

    def _is_log_due(self) -> bool:
        return self.clock() >= self._log_due_at

    async def _read_log(self) -> list[Record]:
        async with self._log_lock:
            kept = self.memory.data.get("fault_log")
            known = None if kept is None else [Record(*record) for record in kept]
            # Set before the read, so that a fault during the read triggers another.
            self._log_due_at = self.clock() + LOG_RECHECK_INTERVAL
            try:
                log = await read_log(self.unit, known)
            except BaseException:
                self._log_due_at = -math.inf
                raise
            if log != known:
                self.memory.data["fault_log"] = [list(record) for record in log]
                # The event entity has to be available to show the events.
                self.mark_read("log")
                for record in new_records(known or log, log):
                    self.emit("fault_log", record.fault, **record.details)
                await self.memory.flush()
            return log


def _is_in_range(setting: Setting) -> bool:
    try:
        setting.rule(setting.get())
    except ValueError:
        return False
    return True
