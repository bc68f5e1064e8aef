"""Random entity lists that Home Assistant's Modbus accepts, and devices for them."""

from itertools import count
import struct

from simulator.register_device import RegisterDevice

UNITS = (1, 7, 247)
UNIT_KEYS = ("slave", "device_address")
VIRTUAL_KEYS = ("virtual_count", "slave_count")
SIZES = {"int16": 1, "uint16": 1, "float16": 1, "int32": 2, "uint32": 2, "float32": 2}
SIZES |= {"int64": 4, "uint64": 4, "float64": 4}
# Some of these make the same entity id, or meet a virtual entity's.
NAMES = ("Flow", "flow", "Flow 1", "Flow-1", "Тиск", "Außen °C", "L1/L2", "42", "?")
WORDS = (0, 0, 1, 2, 100, 0x7FFF, 0x8000, 0xFFFF, 0x4366, 0x7FC0, 0xC2C8)
NUMBERS, TEXTS, TOGGLES = range(80), range(100, 110), 200


def random_devices(random):
    def registers():
        words = {
            address: random.choice((*WORDS, *random.sample(range(0x5000), 8)))
            for address in NUMBERS
        }
        texts = struct.unpack(">10H", bytes(random.choices(b"ABC xyz019", k=20)))
        return words | dict(zip(TEXTS, texts, strict=True))

    def bits():
        return {address: random.random() < 0.5 for address in NUMBERS}

    return [
        RegisterDevice(
            unit_id,
            coils=bits(),
            discrete_inputs=bits(),
            holding=registers(),
            inputs=registers(),
        )
        for unit_id in UNITS
    ]


def random_lists(random):
    numbers = count()

    def maybe(**choices):
        return {
            k: random.choice(v) for k, v in choices.items() if random.random() < 0.4
        }

    def entry(options):
        number = next(numbers)
        return (
            {"name": random.choice((*NAMES, *[f"Entity {number}"] * 9))}
            | {"address": random.randrange(60)}
            | maybe(unique_id=[f"id-{number}"], scan_interval=[0, 10, 60])
            | random.choice(({}, *({k: u} for k in UNIT_KEYS for u in UNITS)))
            | options
        )

    def sensor():
        data_type = random.choice((*SIZES, "string", "custom"))
        options = {"data_type": data_type} | maybe(input_type=["holding", "input"])
        if data_type == "string":
            text = {"address": TEXTS[0], "count": random.randint(1, len(TEXTS))}
            return options | text | maybe(swap=["byte"])
        options |= maybe(
            scale=[0.1, 0.001, -2, 10, "0.5"],
            offset=[-40, 0.25, 1000],
            precision=[0, 1, 3],
            min_value=[0, -10.5],
            max_value=[100, 5000.5],
            nan_value=[0, 65535, "0x8000", "7FFF"],
            zero_suppress=[0.5, 20],
        )
        if data_type == "custom":
            structure = random.choice((">2h", "<f", ">I", ">xBh", ">4B"))
            if structure not in ("<f", ">I"):
                # Among several values, 2026.10 spells a missing one 0 and 2026.12 None.
                options.pop("nan_value", None)
            return options | {"count": 2, "structure": structure}
        swaps = ["byte", "word", "word_byte"] if SIZES[data_type] > 1 else ["byte"]
        options |= maybe(swap=swaps, unit_of_measurement=["W", "°C"])
        return options | maybe(**{random.choice(VIRTUAL_KEYS): [0, 1, 3]})

    def binary_sensor():
        return maybe(
            input_type=["coil", "discrete_input", "holding", "input"],
            device_class=["door"],
            virtual_count=[1, 9],
        )

    def toggle():
        write_type = random.choice(("coil", "coils", "holding", "holdings"))
        options = {"address": TOGGLES + next(numbers), "write_type": write_type}
        if write_type.startswith("holding"):
            options |= maybe(command_on=[2, 256, 65535])
        elif random.random() < 0.3:
            options |= {"command_on": 0, "command_off": 1}
        listed = {"state_on": [77, options.get("command_on", 1)]}
        listed |= {"address": options["address"], "input_type": write_type}
        return options | maybe(verify=[None, {}, {"delay": 1}, listed])

    kinds = {"sensors": (sensor, 16), "binary_sensors": (binary_sensor, 4)}
    kinds |= dict.fromkeys(("switches", "lights", "fans"), (toggle, 2))
    return {
        heading: [entry(options()) for _ in range(size)]
        for heading, (options, size) in kinds.items()
    }
