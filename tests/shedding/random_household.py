"""A house in which ordinary events happen at random, and which keeps the true books."""

from contextlib import suppress
import math

from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er

from simulator.om121 import Om121
from simulator.om121_tables import CURRENT_LIMIT, CURRENT_MODE, POWER_LIMIT, POWER_MODE

from .appliances import Current, Plug, PowerSensor

HOUR, DAY = 3600, 86400
CURRENT_DELAY, POWER_DELAY = 114, 116
# What the user may choose for good, the first at the start. No limit uses these values.
STANDING = {
    CURRENT_MODE: [0],
    CURRENT_LIMIT: [25],
    CURRENT_DELAY: [20, 5],
    POWER_MODE: [2],
    POWER_LIMIT: [4000, 4500, 5000],
    POWER_DELAY: [20, 30, 5, 10],
}
RATED = {"Heater": 1000, "Boiler": 2000, "Towels": 400}
MARGIN, WATTS_AN_AMPERE = 200, 230
# For Home Assistant to find the meter, after either of them has started.
TIME_TO_CONNECT = 6
# After a long power cut it is probed only so often, and then has to be identified.
LONGEST_BACK_OFF = 9


class Meter(Om121):
    """Tells of each trip."""

    def _count_trip(self):
        super()._count_trip()
        self.on_trip(self._ram)


class RandomHousehold:
    """Each of `events` is a coroutine that makes one thing happen."""

    def __init__(self, rig, clock, chance, *, has_car, by_sensor):
        self.rig, self.hass, self.clock, self.pick = rig, rig.hass, clock, chance.choice
        self.meter = meter = Meter()
        meter.on_trip = self.judge_trip
        meter.ram.update({address: values[0] for address, values in STANDING.items()})
        meter.eeprom.update(meter.ram)
        meter.active_energy = self.pick([3.05, 80.05, 7000.05])
        meter.export_counts = self.pick(["up", "still", "down"])
        self.plugs = [Plug(n, 1, self.follow, **self.manner()) for n in RATED]
        self.watts = dict(RATED)
        """What each plug draws while it is on, which is nothing while it idles."""
        self.loads, self.car_takes = list(self.plugs), 16
        self.car = self.charging = self.sensor = None
        if has_car:
            manner = self.manner() | {"delay": self.pick([4, 7])}
            self.car = Current("Car", self.pick([16, 32]), self.follow, **manner)
            self.charging = Plug("Charging", 1, self.follow, delay=2)
            self.loads += [self.car, self.charging]
            self.order = [*self.plugs]
            self.order.insert(self.pick([0, 0, 2]), self.car)
        else:
            self.order = self.plugs
            meter.ram.update({POWER_DELAY: 5, CURRENT_DELAY: 5})
            meter.eeprom.update(meter.ram)
        self.delays = [20, 30] if has_car else [5, 10]
        self.wishes = {load: load.level for load in self.loads}
        if by_sensor:
            self.sensor = PowerSensor(
                self.sensed, self.pick([0.5, 1]), self.pick(["W", "kW"])
            )
        self.cuts = self.renames = 0
        self.avoidable_trips = []
        self.watched_since = -math.inf
        self.draw(300)
        self.events = [
            *(self.kill, self.long_outage, self.power_cut, self.clock_step),
            *(self.bad_plug, self.spike, self.export, self.rename),
            *(self.idle, self.switch_by_hand, self.change_load, self.change_load),
            *(self.set_limit, self.clear_limit, self.change_setting)
            * 2
            * (not by_sensor),
            *[self.set_car] * 2 * has_car,
        ]

    def manner(self):
        """Return how an entity reports: at once, or polled in the cloud."""
        return self.pick([{}, {}, {"poll": 30}, {"poll": 60, "hopeful": True}])

    @property
    def form(self):
        loads = [
            {"entity_id": load.entity_id}
            | (
                {"watts_per_unit": WATTS_AN_AMPERE, "switch": self.charging.entity_id}
                if load is self.car
                else {"power": RATED[load.name]}
            )
            for load in self.order
        ]
        form = {"loads": loads, "min_on_time": 10, "min_off_time": 10}
        if self.sensor:
            form["power_sensor"] = self.sensor.entity_id
            form["trip_delay"] = self.meter.ram[POWER_DELAY]
        return form

    def sensed(self):
        return self.meter.load if self.meter.powered else math.nan

    def drawn_by(self, load):
        if load is self.car:
            return (
                min(load.level, self.car_takes) * WATTS_AN_AMPERE * self.charging.level
            )
        return self.watts[load.name] * load.level

    def draw(self, unlisted):
        """Set what the loads that shedding cannot switch draw."""
        self.meter.catch_up()
        self.unlisted = unlisted
        self.follow()

    @callback
    def follow(self):
        listed = sum(map(self.drawn_by, self.order))
        self.meter.load = self.unlisted + listed

    def judge_trip(self, ram):
        """Note a trip, unless it was beyond the listed loads or out of sight.

        It was avoidable if the other loads alone were within the meter's thresholds,
        and Home Assistant could reach the meter for the whole of the trip delay.
        """
        watts, amperes = abs(self.unlisted), abs(self.unlisted) / 0.95 / 230
        is_beyond = self.unlisted > ram[POWER_LIMIT] or (
            ram[CURRENT_MODE] and amperes * 10 >= ram[CURRENT_LIMIT]
        )
        watched = self.clock.elapsed - self.watched_since
        if not is_beyond and watched > max(ram[POWER_DELAY], ram[CURRENT_DELAY]):
            self.avoidable_trips.append((self.clock.elapsed, watts))

    async def out_of_sight(self, event):
        self.meter.catch_up()
        self.watched_since = math.inf
        await event
        self.meter.catch_up()
        self.watched_since = self.clock.elapsed + TIME_TO_CONNECT

    async def kill(self):
        await self.out_of_sight(self.rig.restart(self.pick([0, 5, 60]), settle=0))

    async def long_outage(self):
        """Be off for hours of import, and perhaps start with the clock behind."""

        async def be_off():
            await self.rig.kill()
            self.draw(300)
            await self.rig.wait(off)
            self.clock.step_wall_clock(-behind)
            await self.rig.boot(settle=0)

        off = self.pick([HOUR, 3 * HOUR])
        behind = self.pick([0, off])
        await self.out_of_sight(be_off())
        await self.rig.wait(20)
        self.clock.step_wall_clock(behind)
        # Nothing but the date tells the time off, so it must be right for one poll.
        await self.rig.wait(3)

    async def power_cut(self):
        async def cut():
            self.meter.powered = False
            if takes_home_assistant:
                await self.rig.kill()
            await self.rig.wait(self.pick([0.2, 5, 40]))
            self.meter.powered = True
            if takes_home_assistant:
                await self.rig.boot(settle=0)

        self.cuts += 1
        self.meter.energy_lost_in_cut = self.pick([0, 0.1, 0.3])
        takes_home_assistant = self.pick([False, True])
        await self.out_of_sight(cut())

    async def clock_step(self):
        self.clock.step_wall_clock(self.pick([-1, 1]) * self.pick([90, HOUR, 2 * DAY]))

    async def bad_plug(self):
        plug = self.pick(self.plugs)
        plug.loses_next = self.pick([False, True])
        plug.delay, plug.lag = self.pick([0, 0.3, 0.8]), self.pick([0, 3, 45])

    async def idle(self):
        """Have a load's own thermostat stop or start it."""
        name = self.pick(list(RATED))
        self.meter.catch_up()
        self.watts[name] = RATED[name] - self.watts[name]
        self.follow()

    async def switch_by_hand(self):
        plug, level = self.pick(self.plugs), self.pick([0, 1, 1])
        await self.ask(plug, level, "turn_on" if level else "turn_off")

    async def set_car(self):
        amperes = self.pick([8, 16, 16, 32])
        await self.ask(self.car, amperes, "set_value", value=amperes)

    async def ask(self, load, level, action, **data):
        self.wishes[load], load.loses_next = level, False
        data["entity_id"] = load.entity_id
        await self.hass.services.async_call(load.domain, action, data, True)

    async def change_load(self):
        self.draw(self.pick([100, 300, 1200, 2300, 3500]))

    async def spike(self):
        before = self.unlisted
        self.draw(before + self.pick([1500, 5000]))
        await self.rig.wait(self.pick([0.4, 2, 7]))
        self.draw(before)

    async def export(self):
        self.draw(self.pick([-2000, -4200, -7600]))

    async def rename(self):
        for plug in self.plugs[self.pick([0, 1, 2]) :]:
            self.renames += 1
            er.async_get(self.hass).async_update_entity(
                plug.entity_id, new_entity_id=f"switch.plug_{self.renames}"
            )
        await self.rig.wait(0)

    async def set_limit(self):
        fields = (
            self.pick(
                [{"limit": 1500}, {"limit": 2600}, {"limit": 3800}, {"current": 14}]
            )
            | self.pick([{}, {"trip_delay": self.delays[0] + 2}])
            | self.pick([{}, {"duration": 20}, {"duration": 200}])
        )
        await self.attempt(self.rig.act("set_power_limit", **fields, **self.name()))

    async def clear_limit(self):
        await self.attempt(self.rig.act("clear_power_limit", **self.name()))

    async def change_setting(self):
        key, values = self.pick(
            [
                ("power_threshold", STANDING[POWER_LIMIT]),
                ("power_trip_delay", self.delays),
                ("upper_voltage_threshold", [250, 255, 260]),
            ]
        )
        await self.attempt(self.rig.set(key, self.pick(values)))

    def name(self):
        return self.pick([{}, {"name": "tariff"}, {"name": "generator"}])

    async def attempt(self, action):
        """Let an action fail only if the meter has just been out of reach."""
        back_since = self.watched_since - TIME_TO_CONNECT
        may_fail = self.clock.elapsed < back_since + LONGEST_BACK_OFF
        with suppress(*[HomeAssistantError] * may_fail):
            await action
