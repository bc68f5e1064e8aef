"""From what people have in their configuration to profiles."""

import os

import pytest
import yaml

from custom_components.rs485_devices.entities.profile_checks import check_entity
from custom_components.rs485_devices.profiles.profile_errors import ProfileError
from custom_components.rs485_devices.profiles.yaml_import import conversion

ENTRY = "{name: A, address: 5, slave: 2}"
HUB = f"{{name: h, type: tcp, host: !secret absent, sensors: [{ENTRY}]}}"
SECRET = "Hunter2"


@pytest.fixture
def convert(folder):
    files = {
        "secrets.yaml": f"unit: 2\nword: {SECRET}\nbig: 987654\nodd: 0{'7' * 6}"
        "\nhalf: 0.5",
        "hubs.yaml": f"- {HUB}",
        "list/a.yaml": "- {name: A, address: !secret address, slave: !secret unit}",
        "list/secrets.yaml": "address: 5",
        "list/empty.yaml": "",
        "list/.hidden/b.yaml": "- {name: B, address: 1}",
        "single/deep/a.yaml": ENTRY,
        "packages/p.yaml": "modbus: {sensors: !include ../list/a.yaml}",
        "named/p.yaml": "p: !include ../packages/p.yaml",
        "circle.yaml": "- sensors: !include circle.yaml",
        "broken/secrets.yaml": f"a: b\nword: [{SECRET}",
        "broken/a.yaml": "- {name: A, address: !secret word}",
        ".storage/auth.yaml": SECRET,
        "key.pem": SECRET,
        "../outside.yaml": SECRET,
        "half.yaml": f"#{'-' * 600_000}",
    } | {f"chain/{n}.yaml": f"!include {n + 1}.yaml" for n in range(40)}
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "out.yaml").symlink_to(folder.parent / "outside.yaml")
    (folder / "alias.yaml").symlink_to(folder / "secrets.yaml")
    os.mkfifo(folder / "pipe.yaml")
    return lambda text: conversion.convert(text, folder, check_entity)


def entries_of(result):
    """Return the options of each entity by its list and name."""
    (unit,) = result.units
    document = yaml.safe_load(unit.profile_text)
    del document["version"], document["model"]
    return {
        (heading, entry.pop("name")): entry
        for heading, entries in document.items()
        for entry in entries
    }


def notes_of(result):
    return [(n.key.removeprefix("import_"), n.place.entity) for n in result.notes]


@pytest.mark.parametrize(
    "text",
    [
        f"modbus: [{HUB}]",
        f"modbus cellar: {HUB}",
        f"- {HUB}",
        HUB,
        f"sensors: {ENTRY}",
        f"    - {ENTRY}",
        ENTRY,
        f"meters: {{modbus: [{HUB}]}}",
        f"homeassistant: {{packages: {{p: {{modbus: [{HUB}]}}, q: }}}}",
        "x: &x {address: 5, slave: 2}\nmodbus: {sensors: [{<<: *x, name: A}]}",
        "automation: !include absent.yaml\nmodbus: !include hubs.yaml",
        "!include hubs.yaml",
        "sensors: !include_dir_merge_list list/",
        "sensors: !include_dir_list single",
        "homeassistant: {packages: !include_dir_named packages}",
        "homeassistant: {packages: !include_dir_merge_named named}",
        f"# Zähler\n- {ENTRY}".encode("cp1252"),
    ],
)
def test_shapes(convert, text):
    result = convert(text)
    assert result.units[0].unit_id == 2
    assert entries_of(result) == {("sensors", "A"): {"address": 5}}


@pytest.mark.parametrize(
    ("option", "heading"),
    [("input_type: coil", "binary_sensors"), ("command_on: 2", "switches")],
)
def test_a_bare_list_shows_its_kind(convert, option, heading):
    result = convert(f"- {{name: A, address: 1, {option}}}")
    assert list(entries_of(result)) == [(heading, "A")]
    assert result.notes[0].cause == heading


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("data_type: float32, count: 2", {"data_type": "float32"}),
        ("count: 1", {}),
        ("scan_interval: 2.5", {"scan_interval": 2}),
        ("data_type: float", {"data_type": "float32"}),
        ("data_type: float, count: 4", {"data_type": "float64"}),
        ("data_type: int", {"data_type": "int16"}),
        ("data_type: uint, count: 2", {"data_type": "uint32"}),
        ("swap: none, lazy_error_count: 2, reverse_order: false", {}),
        ("register_type: input", {"input_type": "input"}),
        (
            "data_type: int32, reverse_order: true",
            {"data_type": "int32", "swap": "word"},
        ),
    ],
)
def test_old_spellings(convert, old, new):
    result = convert(f"sensors: [{{name: A, address: 5, {old}}}]")
    assert entries_of(result) == {("sensors", "A"): {"address": 5} | new}
    assert {note.place.entity for note in result.notes} == {"A"}


@pytest.mark.parametrize("seconds", ["0.5", "'0.5'", "!secret half", "0"])
def test_only_an_interval_of_zero_means_not_polled(convert, seconds):
    result = convert(f"sensors: [{{name: A, address: 5, scan_interval: {seconds}}}]")
    expected = (0, []) if seconds == "0" else (1, [("note_short_interval", "A")])
    interval = entries_of(result)["sensors", "A"]["scan_interval"]
    assert (interval, notes_of(result)) == expected


@pytest.mark.parametrize("name", ["b.yml", "b.YAML"])
def test_a_file_that_core_skips_is_named(convert, folder, name):
    (folder / "single" / name).write_text("{name: B, address: 6, slave: 2}")
    text = "sensors: !include_dir_list single"
    result = convert(text)
    assert list(entries_of(result)) == [("sensors", "A")]
    skipped = ("import_left_file", f"single/{name}")
    assert [(note.key, note.cause) for note in result.notes] == [skipped]
    (folder / "single/deep/a.yaml").unlink()
    with pytest.raises(ProfileError) as caught:
        convert(text)
    assert (caught.value.key, caught.value.cause) == skipped


@pytest.mark.parametrize(
    ("option", "key"),
    [
        ("count: 2", "profile_conflict"),
        ("adress: 2", "profile_unknown_key"),
        ("device_class: voltag", "profile_not_a_choice"),
        ("slave: 256", "profile_not_an_integer"),
        ("scale: !secret word", "profile_not_a_number"),
        ("slave: !secret big", "profile_not_an_integer"),
        ("slave: !secret odd", "profile_not_an_integer"),
        ("device_class: !secret word", "profile_not_a_choice"),
        ("scale: !secret absent", "import_no_secret"),
        ("scale: !env_var HOME", "profile_tag"),
        ("scale: !include ../outside.yaml", "import_outside"),
        ("scale: !include_dir_list ..", "import_outside"),
        ("scale: !include out.yaml", "import_outside"),
        ("scale: !include .storage/auth.yaml", "import_outside"),
        ("scale: !include secrets.yaml", "import_outside"),
        ("scale: !include alias.yaml", "import_outside"),
        ("scale: !include key.pem", "import_outside"),
        ("scale: !include pipe.yaml", "import_unreadable"),
        ("scale: !include_dir_list absent", "import_unreadable"),
    ],
)
def test_mistakes_have_their_line_and_no_secret(convert, option, key):
    with pytest.raises(ProfileError) as caught:
        convert(f"sensors:\n- name: A\n  address: 5\n  {option}")
    error = caught.value
    assert (error.key, error.line, error.entity) == (key, 4, "A")
    assert option.split(":")[0] in error.cause or error.cause.startswith("!")
    for secret in (SECRET.lower(), "987654", "262143"):
        assert secret not in f"{error} {error.details}".lower()


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("", "import_nothing_found"),
        ("modbus: [{name: h, type: tcp}]", "import_nothing_found"),
        ("modbus: [hub]", "profile_not_a_mapping"),
        ("sensors: [A]", "profile_not_a_mapping"),
        ("!include circle.yaml", "import_circle"),
        ("!include chain/0.yaml", "profile_too_deep"),
        ("!include broken/a.yaml", "import_broken_secrets"),
        ("[!include half.yaml, !include half.yaml]", "profile_too_large"),
        ("- !include list/empty.yaml\n" * 2001, "import_too_many_files"),
        (f"- &a {ENTRY}\n" + "- *a\n" * 2000, "import_too_many_entities"),
        (
            "".join(f"- {{name: {n}, address: 0, slave_count: 999}}\n" for n in "ABC"),
            "import_too_many_entities",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(convert, text, key):
    with pytest.raises(ProfileError) as caught:
        convert(text)
    assert caught.value.key == key
    assert SECRET not in str(caught.value)


def test_a_secret_that_is_no_valid_name(convert, folder):
    (folder / "secrets.yaml").write_text(f'word: "{SECRET}\\n"')
    with pytest.raises(ProfileError) as caught:
        convert("- {name: !secret word, address: 1}")
    assert (caught.value.key, caught.value.cause) == ("import_bad_secret", "")


def test_secrets_within_an_entry_reach_the_profile(convert):
    result = convert("- {name: A, address: 1, verify: {state_on: [1, !secret unit]}}")
    assert entries_of(result)["switches", "A"]["verify"] == {"state_on": [1, 2]}


def test_nothing_is_dropped_in_silence(convert):
    result = convert("""
    script: {boost: {sequence: [{action: modbus.write_coil}]}}
    modbus:
      sensor: [{name: Mislaid, address: 1}]
      sensors:
        - {name: A, address: 1, unique_id: a}
        - {name: A, address: 2}
        - {name: B, address: 3, unique_id: a}
        - {name: C, address: 4, data_type: string, count: 2, state_class: total}
    """)
    assert list(entries_of(result)) == [("sensors", "A")]
    assert notes_of(result) == [
        ("note_stays", ""),
        ("note_actions", ""),
        ("note_unknown", ""),
        ("left_unknown_list", "Mislaid"),
        ("left_repeated", "A"),
        ("left_repeated", "B"),
        ("left_part", "C"),
    ]


def test_a_climate_in_parts(convert):
    result = convert("""
    climates:
      - name: Hall
        address: 1
        input_type: input
        current_temp_scale: 0.1
        target_temp_scale: 0.5
        target_temp_register: [2, 2, 2, 2, 3, 2, 2]
        target_temp_write_registers: true
        hvac_onoff_register: 4
        hvac_on_value: 170
        hvac_mode_register: {address: 5, values: {state_heat: [4, 1], state_cool: 2}}
        fan_mode_register: {address: [6], values: {state_fan_low: 1}}
        hvac_action_register: {address: 7, values: {action_idle: 0}}
    """)
    celsius = {"unit_of_measurement": "°C", "device_class": "temperature"}
    target = celsius | {"scale": 0.5, "min_value": 5, "max_value": 35, "step": 0.5}
    target |= {"write_type": "holdings"}
    word = {"data_type": "uint16"}
    assert entries_of(result) == {
        ("sensors", "Hall current temperature"): celsius
        | {"address": 1, "input_type": "input", "scale": 0.1}
        | {"state_class": "measurement"},
        ("sensors", "Hall action"): word | {"address": 7, "map": {0: "idle"}},
        ("numbers", "Hall target temperature auto"): target | {"address": 2},
        ("numbers", "Hall target temperature heat"): target | {"address": 3},
        ("selects", "Hall mode"): word
        | {"address": 5, "write_type": "holding"}
        | {"map": {4: "heat", 1: "heat", 2: "cool"}},
        ("selects", "Hall fan mode"): word
        | {"address": 6, "write_type": "holdings", "map": {1: "low"}},
        ("switches", "Hall power"): {"address": 4, "write_type": "holding"}
        | {"command_on": 170, "command_off": 0, "verify": {}},
    }
    assert notes_of(result) == [("left_in_parts", "Hall")]


def test_other_things_in_parts(convert):
    result = convert("""
    covers:
      - {name: Gate, address: 1, state_open: 7, status_register: 9, unique_id: g}
      - {name: Vent, address: 2, input_type: coil, scan_interval: 5}
      - {name: Vent, address: 3}
    lights: {name: Lamp, address: 3, brightness_address: 4}
    climates:
      - {name: Odd, address: 5, target_temp_register: 6, hvac_onoff_coil: 7,
         data_type: custom, count: 1, structure: "<h"}
    """)
    made = {
        key: (entry["address"], entry.get("command"))
        for key, entry in entries_of(result).items()
    }
    assert made == {
        ("sensors", "Gate state"): (9, None),
        ("buttons", "Gate open"): (1, 7),
        ("buttons", "Gate close"): (1, 0),
        ("binary_sensors", "Vent state"): (2, None),
        ("buttons", "Vent open"): (2, 1),
        ("buttons", "Vent close"): (2, 0),
        ("lights", "Lamp"): (3, None),
        ("numbers", "Lamp brightness"): (4, None),
        ("sensors", "Odd current temperature"): (5, None),
        ("switches", "Odd power"): (7, None),
    }
    assert ("left_part", "Odd target temperature") in notes_of(result)


def test_entities_outside_a_hub_are_named(convert):
    result = convert("""
    modbus: !include hubs.yaml
    switches: [{name: Unindented, address: 1}]
    sensor:
      - {platform: time_date}
      - {platform: modbus, registers: [{name: Retired, register: 1}]}
    """)
    assert notes_of(result) == [
        ("left_outside_hub", "Unindented"),
        ("left_outside_hub", "Retired"),
    ]


@pytest.mark.parametrize("option", ["unit_of_measurement: %", "structure: >2f"])
def test_a_value_that_needs_quotes(convert, option):
    with pytest.raises(ProfileError) as caught:
        convert(f"- name: A\n  address: 5\n  {option}")
    assert (caught.value.key, caught.value.line) == ("profile_needs_quotes", 3)
