"""Profiles: what is refused and where, the bundled ones, and the published schema."""

from contextlib import suppress
from copy import deepcopy
import json
from pathlib import Path
from random import Random

from homeassistant.components.sensor import (
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
)
import probatio as vol
import pytest
import yaml

from custom_components.rs485_devices.profiles import parsing
from custom_components.rs485_devices.profiles.codec import value_of
from custom_components.rs485_devices.profiles.entries import KEYS, VERIFY_KEYS
from custom_components.rs485_devices.profiles.model import Kind, Sensor
from custom_components.rs485_devices.profiles.parsing import (
    ProfileError,
    dump_profile,
    load_profile,
    parse_profile,
)

FOLDER = Path(parsing.__file__).parent
BUNDLED = {file.stem: file.read_text() for file in (FOLDER / "bundled").glob("*.yaml")}
MESSAGES = json.loads((FOLDER.parent / "translations/en.json").read_text())
SCHEMA = json.loads(
    (Path(__file__).parents[2] / "docs/profile.schema.json").read_text()
)
HEADER = "version: 1\nmodel: M\n"
EVERY_KIND = f"""{HEADER}
avoid: [{{address: 90, count: 5}}]
identity: {{address: 1, equals: [5]}}
sensors: [{{name: A, address: 1, data_type: uint32, virtual_count: 1}}]
binary_sensors: [{{name: A, address: 1, input_type: input}}]
switches: [{{name: A, address: 1, verify: {{address: 2}}}}]
lights: [{{name: A, address: 1}}]
fans: [{{name: A, address: 1, write_type: coil}}]
numbers: [{{name: A, address: 1, min_value: 0, max_value: 1}}]
selects: [{{name: A, address: 1, map: {{"0": Eco}}}}]
buttons: [{{name: A, address: 1}}]
"""


def refusal(text):
    with pytest.raises(ProfileError) as caught:
        load_profile(text)
    return caught.value


def message(error):
    return MESSAGES["exceptions"][error.key]["message"].format(**error.details)


@pytest.mark.parametrize(
    ("kind", "option", "words"),
    [
        ("sensors", "scael: 2", "`scael` is not known here. Choose from: scale."),
        ("sensors", "scale: 0", "`scale: 0` must not be zero"),
        ("sensors", "scale: 0,1", "`scale: 0,1` must be a number"),
        ("sensors", "precision: 010", "can be read in two ways"),
        ("sensors", "data_type: float", "must be one of: int16"),
        ("sensors", "count: 2", "`count: 2` does not go with `data_type: int16`"),
        ("sensors", "bit: 16", "in the range 0…15"),
        ("sensors", "zero_suppress: -1", "must not be negative"),
        ("sensors", "virtual_count: 2000", "more than 2000 entities"),
        ("sensors", "map: {40000: High}", "`40000: High` does not fit"),
        ("sensors", "map: {1: A, 0x1: B}", "`0x1` is given twice"),
        ("sensors", "map: [A]", "keys with values are expected"),
        ("sensors", "entity_category: config", "must be one of: diagnostic"),
        ("switches", "command_on: 65536", "in the range 0…65535"),
        ("switches", "verify: {adress: 1}", "Choose from: address."),
        ("lights", "brightness_address: 1", "is not known here"),
        ("numbers", "max_value: 40000\n    min_value: 0", "does not fit"),
        ("numbers", "max_value: 1\n    min_value: 2", "not go with `min_value: 2`"),
        ("numbers", "step: 0\n    min_value: 0\n    max_value: 1", "must not be zero"),
    ],
)
def test_an_error_gives_line_entity_and_cause(kind, option, words):
    error = refusal(f"{HEADER}{kind}:\n  - name: Pump\n    address: 1\n    {option}")
    assert message(error).startswith("Line 6 (Pump): ")
    assert words in message(error)


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("version: 1", "version: 2\nnews: 1", "version"),
        ("version: 1", "", "missing_key"),
        (HEADER, "modbus:\n", "not_a_profile"),
        (EVERY_KIND, HEADER, "no_entities"),
        ("model: M", "model: M\nlongest_read: 1", "conflict"),
        ("address: 90, count: 5", "address: 4", "avoided"),
        ("{address: 2}", "{address: 94}", "avoided"),
        ("identity: {address: 1", "identity: {address: 90", "avoided"),
        ("[5]", "[50000]", "does_not_fit"),
        ("1, data_type", "65533, data_type", "not_an_integer"),
        ("virtual_count: 1", "virtual_count: 1993", "too_many_entities"),
        ("fans: [", "fans: [{name: A, address: 2}, ", "repeated_entity"),
        ("name: A, address: 1}", "name: '', address: 1}", "not_a_text"),
        ("fans: [", "fans: [5, ", "not_a_mapping"),
    ],
)
def test_refusals_of_the_whole(old, new, key):
    assert refusal(EVERY_KIND.replace(old, new)).key == f"profile_{key}"


def test_the_most_entities_load():
    text = EVERY_KIND.replace("virtual_count: 1", "virtual_count: 1992")
    entities = load_profile(text.replace("address: 90", "address: 9000")).entities
    assert len({each.key for each in entities}) == 2000


def test_a_name_makes_no_markup_in_a_message():
    error = refusal(HEADER + "fans: {name: '![a](b)<img>`', address: x}")
    assert message(error).startswith("Line 3 (!?a](b)?img>?): ")


def test_keys_and_copied_unit_addresses():
    text = f"""{HEADER}fans:
- {{name: Fan +, address: 1, slave: 4}}
- {{name: fan -, address: 2, device_address: 4}}
- {{name: Third, address: 3, unique_id: x1}}
"""
    profile = load_profile(text)
    assert [each.key for each in profile.entities] == ["fan_fan", "fan_fan-2", "fan_x1"]
    assert [note.details["cause"] for note in profile.notes] == ["slave: 4"]
    assert refusal(text.replace("slave: 4", "slave: 5")).key == "profile_several_units"
    assert refusal(text.replace("slave: 4", "unique_id: x1")).line == 6


@pytest.mark.parametrize("stem", BUNDLED)
def test_bundled_profiles(stem):
    profile = load_profile(BUNDLED[stem])
    assert profile.untested
    assert load_profile(dump_profile(profile)) == profile
    vol.from_json_schema(SCHEMA)(yaml.safe_load(BUNDLED[stem]))
    for sensor in profile.of_type(Sensor):
        if kind := sensor.device_class:
            assert sensor.unit_of_measurement in DEVICE_CLASS_UNITS[kind]
            assert sensor.state_class in DEVICE_CLASS_STATE_CLASSES[kind]


@pytest.mark.parametrize(
    ("stem", "words", "values"),
    [
        ("xy_md02", [0, 0xFF33, 0x222], [-20.5, 54.6]),
        (
            "pzem_016",
            [2257, 108, 0, 244, 0, 38, 1, 500, 100, 0xFFFF],
            [225.7, 0.108, 24.4, 65.574, 50, 1, True],
        ),
        (
            "dds238",
            [0, 7133, *[0] * 7, 2399, 0, 4733, 2306, 62, 132, 65534, 917, 4999],
            [71.33, 23.99, 47.33, 230.6, 0.62, 132, -2, 0.917, 49.99],
        ),
    ],
)
def test_bundled_scales(stem, words, values):
    entities = load_profile(BUNDLED[stem]).entities
    assert [value_of(e, words[e.address : e.span.end]) for e in entities] == values


def definition(name):
    found = SCHEMA["$defs"][name]
    return definition(found["$ref"].split("/")[-1]) if "$ref" in found else found


def test_the_schema_has_the_parsers_keys():
    assert SCHEMA["properties"].keys() == parsing.HEADER_KEYS
    assert (
        SCHEMA["properties"]["identity"]["properties"].keys() == parsing.IDENTITY_KEYS
    )
    for name, keys in {
        **KEYS,
        "verify": VERIFY_KEYS,
        "avoid": parsing.AVOID_KEYS,
    }.items():
        assert definition(name)["properties"].keys() == keys


def test_the_schema_and_the_parser_agree_on_each_value():
    """Only the parser knows how options go together; on one alone, they agree."""
    validate, base = vol.from_json_schema(SCHEMA), yaml.safe_load(EVERY_KIND)
    of_several = ("conflict", "missing_key", "does_not_fit", "too_many_entities")
    flags = ("enabled", "volatile", "write_only")
    numbers = [-1, 0, 1, 15, 30, 31, 255, 256, 1000, 65536]
    words = ["coil", "coils", "discrete_input", "holding", "holdings", "input", "word"]
    words += ["uint64", "float16", "string", "total", "config", "diagnostic", "other"]
    for kind in Kind:
        for key in sorted(KEYS[kind] - {"bit", "nan_value", *flags}):
            for value in (*numbers, *words, [1]):
                entry = base[kind.list_name][0] | {key: value}
                data = {"version": 1, "model": "M", kind.list_name: [entry]}
                published = parsed = False
                with suppress(vol.Invalid):
                    published = bool(validate(data))
                try:
                    parsed = bool(parse_profile(data))
                except ProfileError as error:
                    if error.key.endswith(of_several):
                        continue
                assert published == parsed, (kind, key, value)


def test_any_data_is_refused_or_survives_being_saved():
    rng, base, saved = Random(1), yaml.safe_load(EVERY_KIND), 0
    odd = [
        None,
        True,
        -1,
        0,
        3,
        1e-7,
        2**70,
        float("nan"),
        float("inf"),
        "",
        "on",
        "010",
    ]
    odd += [
        "a\nb",
        "x" * 999,
        "9" * 99,
        "int32",
        "custom",
        [],
        [[]],
        {},
        {1: 2},
        {None: 1},
    ]
    for _ in range(1000):
        data, kind = deepcopy(base), rng.choice(list(Kind))
        mapping, keys = rng.choice(
            [(data, parsing.HEADER_KEYS), (data["identity"], parsing.IDENTITY_KEYS)]
            + [(data[kind.list_name][0], KEYS[kind])] * 4
        )
        mapping[rng.choice(sorted(keys))] = rng.choice(odd)
        try:
            profile = parse_profile(data)
        except ProfileError as error:
            text = message(error)
        else:
            text, saved = "", saved + 1
            assert load_profile(dump_profile(data)) == profile
        assert len(text) < 500
    assert saved > 100


def test_any_damage_to_a_file_gets_a_message():
    rng, refused = Random(2), 0
    for _ in range(1000):
        data = bytearray(EVERY_KIND.encode())
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] = rng.choice(
                b"\0\t\n !\"#%&'*,-0:<>?[\\]{|}\x85\xff"
            )
        try:
            load_profile(bytes(data))
        except ProfileError as error:
            refused += bool(message(error))
    assert refused > 800


@pytest.mark.parametrize(("given", "seconds"), [(0, 0), (0.5, 1), (2.9, 2)])
def test_an_interval_under_a_second_is_still_polled(given, seconds):
    profile = load_profile(
        f"{HEADER}scan_interval: {given}\nsensors:\n"
        "  - {name: A, address: 1}\n"
        f"  - {{name: B, address: 2, scan_interval: {given}}}\n"
    )
    assert [entity.scan_interval for entity in profile.entities] == [seconds] * 2
