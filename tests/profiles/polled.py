"""A profile's driver polling a simulated device over a socket, with no entities."""

import asyncio
from contextlib import asynccontextmanager
import json

from custom_components.rs485_devices.bus import Bus, Framing, Line, Unit
from custom_components.rs485_devices.driver.memory import Memory
from custom_components.rs485_devices.driver.poller import Poller
from custom_components.rs485_devices.profiles import model_for
from custom_components.rs485_devices.profiles.parsing import parse_profile
from simulator.server import serve_tcp
from simulator.wire import Wire


def sensors(*addresses, **options):
    return [{"name": str(at), "address": at} | options for at in addresses]


class Polled:
    def __init__(self, wire, bus, tasks):
        self.wire, self.bus, self._tasks = wire, bus, tasks
        self.driver = self.poller = None

    def run(self, driver):
        poller = Poller(driver, driver.model_name)
        self._tasks.append(asyncio.create_task(poller.run()))
        return poller

    def listen(self, key):
        return self.driver.updates.add(key, lambda: None)

    def shown(self):
        """Return the value of each available entity, by name."""
        driver = self.driver
        return {
            entity.name: driver.value(key)
            for key, entity in driver.entities.items()
            if key in driver.read_at
        }

    def stored(self):
        return json.loads(json.dumps(self.driver.memory.data))

    async def reads_during(self, seconds):
        self.wire.log.clear()
        await asyncio.sleep(seconds)
        return [(entry.address, entry.count) for entry in self.wire.log]

    def frames(self):
        return [(w.function, w.address, w.values) for w in self.wire.writes]


@asynccontextmanager
async def polled(device, stored=None, framing="rtu", writable=True, settle=2, **lists):
    profile = parse_profile({"version": 1, "model": "Test"} | lists)
    wire, tasks = Wire([device]), []
    async with serve_tcp(wire, framing, (stored or {}).get("port", 0)) as server:
        bus = Bus(Line(host=server.host, port=server.port, framing=Framing(framing)))
        unit = Unit(bus, device.unit_id, writable=writable)
        running = Polled(wire, bus, tasks)
        memory = Memory((stored or {}) | {"port": server.port})
        running.driver = model_for(profile).driver(unit, {}, memory)
        for entity in profile.entities:
            if entity.enabled:
                running.listen(entity.key)
        running.poller = running.run(running.driver)
        try:
            await asyncio.sleep(settle)
            yield running
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await bus.close()
