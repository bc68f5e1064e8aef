"""Entities whose devices obey late, and whose states follow later still."""

import math

from homeassistant.components.number import NumberEntity
from homeassistant.components.sensor import SensorEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.setup import async_setup_component


class Late:
    """Acts `delay` seconds after a command, and shows it `lag` seconds after that.

    With `poll`, it shows the device every so many seconds instead. If it is also
    `hopeful`, it shows a command at once, and the level before it at the next poll.
    """

    _attr_should_poll = False

    def __init__(self, name, level, on_change, *, delay=0, poll=0, hopeful=False):
        self._attr_name = self._attr_unique_id = name
        self.level = self.shown = self.setting = level
        self.on_change, self.delay, self.poll = on_change, delay, poll
        self.hopeful, self.stale = hopeful, None
        self.loses_next, self.calls, self.timers = False, [], []
        self.lag = self.acts_at = self.reports_at = 0
        self.is_polling = False

    async def async_added_to_hass(self):
        if self.poll and not self.is_polling:
            self.is_polling = True
            self.later(self.poll, self.take_poll)

    def later(self, seconds, *call):
        self.timers.append(self.hass.loop.call_later(seconds, *call))

    def stop(self):
        for timer in self.timers:
            timer.cancel()

    def take_poll(self):
        shown, self.stale = self.setting if self.stale is None else self.stale, None
        self.report(shown)
        self.later(self.poll, self.take_poll)

    def take(self, level):
        self.calls.append(level)
        if self.loses_next:
            self.loses_next = False
            return
        if self.hopeful:
            self.stale = self.setting
            self.report(level)
        self.set_at_device(level)

    def set_at_device(self, level):
        """Take a level, as from its own button or app."""
        now, self.setting = self.hass.loop.time(), level
        # However late they are, commands and reports keep their order.
        self.acts_at = max(now + self.delay, self.acts_at + 0.001)
        self.later(self.acts_at - now, self.act, level)
        if not self.poll:
            self.reports_at = (
                max(self.shows_at(now) + self.lag, self.reports_at) + 0.001
            )
            self.later(self.reports_at - now, self.report, level)

    def shows_at(self, _now):
        return self.acts_at

    def act(self, level):
        self.level = level
        self.on_change()

    def report(self, level):
        self.shown = level
        self.async_write_ha_state()


class Plug(Late, SwitchEntity):
    domain = "switch"

    @property
    def is_on(self):
        return bool(self.shown)

    async def async_turn_on(self):
        self.take(1)

    async def async_turn_off(self):
        self.take(0)


class Current(Late, NumberEntity):
    """A charger's setting, which it shows before the car follows."""

    domain = "number"
    _attr_native_min_value, _attr_native_max_value, _attr_native_step = 6, 32, 1

    def shows_at(self, now):
        return now

    @property
    def native_value(self):
        return self.shown

    async def async_set_native_value(self, value):
        self.take(value)


class PowerSensor(SensorEntity):
    """Reports a power every `period` seconds, unless it is `silent`."""

    domain = "sensor"
    _attr_should_poll = False
    _attr_name = _attr_unique_id = "Grid"

    def __init__(self, watts, period=1, unit="W"):
        self.watts, self.period, self.silent, self.timer = watts, period, False, None
        self._attr_native_unit_of_measurement = unit

    async def async_added_to_hass(self):
        self.report()

    def report(self):
        per_unit = 1000 if self.native_unit_of_measurement == "kW" else 1
        if not self.silent:
            watts = self.watts()
            self._attr_native_value = None if math.isnan(watts) else watts / per_unit
            self.async_write_ha_state()
        self.timer = self.hass.loop.call_later(self.period, self.report)

    def stop(self):
        self.timer.cancel()


async def add_entities(hass, *entities):
    for entity in entities:
        assert await async_setup_component(hass, entity.domain, {})
        await hass.data[entity.domain].async_add_entities([entity])
