"""The five-device bus as a user of the built-in Modbus integration would write it."""

from collections.abc import Sequence
import json

from simulator.demo.client import Json
from simulator.demo.home_assistant import CONFIGURATION
from simulator.demo.plant import Unit
from simulator.server import TcpServer


def _word(address: int, **options: object) -> Json:
    return {"address": address, "data_type": "uint16", **options}


def _reading(address: int, scale: float = 1, precision: int = 0, **more: str) -> Json:
    return _word(
        address, scale=scale, precision=precision, state_class="measurement", **more
    )


# Precisions are those that a person would look at: more digits would cost it rows.
SENSORS: dict[str, dict[str, Json]] = {
    "om121": {
        "status": _word(5, data_type="uint32"),
        "voltage": _reading(17, 0.1, 1),
        "current": _reading(18, 0.1, 1),
        "apparent_power": _reading(19),
        "active_power": _reading(20, data_type="int16"),
        "reactive_power": _reading(21, data_type="int16"),
        "active_energy": _reading(22, 0.1, 1, data_type="uint32"),
        "reactive_energy": _reading(24, 0.1, 1, data_type="uint32"),
        "power_factor": _reading(26, 0.001, 2),
        "frequency": _reading(27, 0.01, 2),
    },
    "mck107": {
        "condition": _word(240),
        "faults": _word(241),
        "ubz_faults": _word(242),
        **{f"resistance_{n}": _reading(100 + n) for n in range(4)},
        **{f"current_{n}": _reading(106 + n, 0.1, 1) for n in range(4)},
        **{f"voltage_{n}": _reading(110 + n) for n in range(3)},
    },
    "mcd": {
        "status": _word(2),
        "trip_code": _word(3),
        "motor_current": _reading(4),
        "thermal_load": _reading(5),
    },
    "mk22": {
        **{
            f"value_{n}": _reading(0x1C * n, 1, precision, data_type="float32")
            for n, precision in enumerate((0, 2, 1, 1))
        },
        **{f"status_{n}": _word(0x1C * n + 0x18) for n in range(4)},
        "status": _word(0x70),
        "outputs": _word(0x72),
    },
    "uc3n": {
        "status": _word(0x20),
        **{f"state_{n}": _word(0x100 * n) for n in (1, 2, 3, 4)},
        "supply_voltage": _reading(0x10, 0.0493, 1, input_type="input"),
        "temperature": _reading(0x11, 0.3, 0, input_type="input") | {"offset": -50},
    },
}
SWITCHES: dict[str, dict[str, Json]] = {
    "mck107": {
        "pumping": {
            "address": 237,
            "command_on": 2,
            "command_off": 1,
            "verify": {"address": 241, "state_on": 0, "state_off": 1 << 6},
        }
    }
}


def yaml_files(server: TcpServer, units: Sequence[Unit]) -> dict[str, str]:
    """Return a configuration with one entity for each live value of the units."""
    hub = {
        "name": "bus",
        "type": "rtuovertcp",
        "host": server.host,
        "port": server.port,
        "timeout": 1,
        "message_wait_milliseconds": 4,
        "sensors": _entities(SENSORS, units),
        "switches": _entities(SWITCHES, units),
    }
    return {"configuration.yaml": f"{CONFIGURATION}modbus: {json.dumps([hub])}\n"}


def _entities(table: dict[str, dict[str, Json]], units: Sequence[Unit]) -> list[Json]:
    return [
        {
            "name": f"{unit.name} {key}",
            "unique_id": f"unit{unit.device.unit_id}_{key}",
            "device_address": unit.device.unit_id,
            "scan_interval": 1,
            **options,
        }
        for unit in units
        for key, options in table.get(unit.model, {}).items()
    ]
