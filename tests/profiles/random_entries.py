"""Seeded entries in core's vocabulary, of which many break its rules."""

TYPES = [f"{kind}{bits}" for kind in ("int", "uint", "float") for bits in (16, 32, 64)]
STRUCTURES = {">2h": 2, "<f": 2, ">Bb": 1, ">xB": 1, ">hI": 3, ">2sH": 2, ">?xe": 2}
TABLES = ["coil", "discrete_input", "holding", "input"]
WRITE_TYPES = ["coil", "coils", "holding", "holdings"]


def some(rng, chance, **choices):
    return {k: rng.choice(v) for k, v in choices.items() if rng.random() < chance}


def sensor(rng):
    entry = {"name": "Value", "address": rng.randrange(100)}
    entry |= some(rng, 0.9, data_type=[*TYPES, "string", "custom", "custom"])
    if entry.get("data_type") == "custom":
        entry["structure"], entry["count"] = rng.choice(list(STRUCTURES.items()))
    elif entry.get("data_type") == "string":
        entry["count"] = rng.randint(1, 4)
    entry |= some(rng, 0.04, count=[1, 2], structure=[">h", "y"], slave_count=[0, 2])
    return entry | some(
        rng,
        0.3,
        input_type=["holding", "input"] * 5 + ["coil"],
        swap=["byte", "word", "word_byte"],
        virtual_count=[0, 1, 3],
        scale=[0.1, 0.001, -1, 10, 2.5, "0.01", 1e-7, 0.5, 0],
        offset=[-40, 0.5, 273.15],
        precision=[0, 1, 2, 5, 17, 0.1, "3"],
        min_value=[0, -10.5, 100],
        max_value=[0, 50.25, 1e6],
        nan_value=[0, 1, 0x8000, 0xFFFF, "0x7FFF", "ffff", "32767", -1, 1.5],
        zero_suppress=[0, 0.5, 100],
        scan_interval=[0, 5, 7.5, "30"],
    )


def switch(rng):
    entry = {"name": "Value", "address": rng.randrange(100)}
    entry |= some(
        rng, 0.5, write_type=WRITE_TYPES, command_on=[0, 2], command_off=[1, 3]
    )
    verify = some(
        rng,
        0.4,
        address=[0, 7],
        input_type=TABLES + WRITE_TYPES,
        state_on=[1, [0, 2], "3", None],
        state_off=[0, [1, 3]],
        delay=[0, 2],
    )
    return entry | some(rng, 0.8, verify=[verify, verify, None])


def words(rng, count):
    telling = [0, 0, 1, 5, 25, 0x7FFF, 0x8000, 0xFFFF, 0x7FC0, 0x7F80, 0x4142]
    if count == 2 and rng.random() < 0.05:
        return [0x6E61, 0x6E00]
    return [
        rng.choice([rng.choice(telling), rng.getrandbits(16)]) for _ in range(count)
    ]
