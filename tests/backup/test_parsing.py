"""Backups as editors save them, and those that must be refused."""

from contextlib import suppress
import json
import math

from hypothesis import given, strategies as st
import pytest
import yaml

from custom_components.rs485_devices.backup import parse
from custom_components.rs485_devices.backup.parsing import BackupError
from custom_components.rs485_devices.backup.values import read_value
from custom_components.rs485_devices.devices.mk22.sections import ANY
from custom_components.rs485_devices.driver.settings import Choice, Flag, Span
from tests.rig import fails_with

from .common import partial_backup, restore, version_1
from .devices import configured
from .test_mk22 import FIELDS

HEAD = "format: rs485_devices_backup\nversion: 1\nmodel: OM-121\nsettings:\n  "
WATTS, VOLTS = Span(1, 14000, unit="W"), Span(140, 280, 0.1, "V")
MODE = Choice(("off", "on", "when_open", "380"))
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
TREES = st.recursive(
    SCALARS, lambda s: st.lists(s) | st.dictionaries(SCALARS, s), max_leaves=8
)


def bomb():
    wide = [0] * 1000
    return {"settings": [[wide] * 1000] * 1000}


def cycle():
    mapping = {}
    mapping["settings"] = mapping
    return mapping


async def test_every_way_of_saving_a_backup_gives_the_same_settings(rig):
    await rig.start(configured("om121", 1))
    backup = version_1("om121")
    backup["settings"] |= {"power_protection": "off", "voltage_hysteresis": 2.5}
    as_json, as_yaml = json.dumps(backup, indent="\t"), yaml.safe_dump(backup)
    quoted = {key: str(value) for key, value in backup["settings"].items()}
    for form in (
        backup | {"settings": quoted, "version": "1", "model": "om121"},
        yaml.safe_load(as_yaml.replace("'off'", "off").replace("'on'", "yes")),
        "\ufeff" + as_json.replace("\n", "\r\n"),
        as_json.upper(),
        as_json.replace("\n\t}", ",\n\t}"),
        str(backup),
        as_yaml.replace("  ", "\t"),
        f"```json\n// Garage\n{as_json}\n```",
        "\ufeff---\r\n# Garage\r\n" + as_yaml.replace("\n", "\r\n") + "...\r\n",
        as_yaml.replace("'off'", "No").replace("  ", "\xa0\xa0").replace("2.5", "2,5"),
        as_yaml.replace("\n", "\r").title(),
    ):
        assert (await restore(rig, form, dry_run=True))["changes"] == {
            "power_protection": {"from": "active", "to": "off"},
            "voltage_hysteresis": {"from": 4, "to": 2.5},
        }


async def test_each_fault_has_a_message_that_names_it(rig):
    await rig.start(configured("om121", 1))
    good = version_1("om121")
    for backup, key, named in (
        (HEAD + "power_threshold: 1,500", "ambiguous", "1,500"),
        (HEAD + "power_threshold: 0750", "ambiguous", "0750"),
        (HEAD + "power_trip_delay: 1:30", "ambiguous", "1:30"),
        (HEAD + "power_threshold: .nan", "invalid_value", "14000"),
        (HEAD + "power_threshold:", "invalid_value", "null"),
        (HEAD + "relay_mode: alarm\n  Relay_Mode: manual", "duplicate", "relay_mode"),
        ('{"a": 1, "a": 2}', "duplicate", '"a"'),
        ({"a": 1, "A": 2}, "duplicate", '"a"'),
        (HEAD + "power_treshold: 5", "misspelt", "power_threshold"),
        (HEAD + "password: secret", "unknown_entry", "password"),
        (good | {"extra": 1}, "unknown_entry", "extra"),
        (good | {"units": {"power_threshold": "kW"}}, "other_unit", "kW"),
        (good | {"settings": [1]}, "bad_section", "settings"),
        (good | {"version": 2, "extra": 1}, "too_new", "version 2"),
        (good | {"version": True}, "not_a_backup", "version"),
        (version_1("uc3n"), "other_model", "UC-3N"),
        (partial_backup("om121", power_threshold=True), "ambiguous", "True"),
        (partial_backup("om121", power_threshold=10**5000), "number_too_long", "long"),
        ("9" * 5000, "number_too_long", "long"),
        ("a: &a [1]\nb: *a", "alias", "Line 2"),
        ("a: !secret b", "alias", "Line 1"),
        ('{"a": 1,\n"b" 2', "syntax", "line 2"),
        ("a: 1\n\tb: 2", "syntax", "line 2"),
        ("a\0:\0", "not_text", "UTF-8"),
        ("a: \ud800", "not_text", "UTF-8"),
        ("", "not_a_backup", "Export"),
        (None, "not_a_backup", "Export"),
        (f"{yaml.safe_dump(good)}---\na: 1", "not_a_backup", "one whole"),
        ("[" * 200_000, "too_deep", "nested"),
        ("- " * 100_000, "too_deep", "nested"),
        (cycle(), "too_deep", "nested"),
        ("#" * 262_145, "too_large", "256 KB"),
        ("#" + "я" * 140_000, "too_large", "256 KB"),
        (good | {"firmware": "x" * 262_145}, "too_large", "256 KB"),
        (bomb(), "too_large", "256 KB"),
    ):
        with fails_with(f"backup_{key}") as caught:
            await restore(rig, backup)
        assert named in str(caught.value)
    assert not rig.written()


@pytest.mark.parametrize(
    ("rule", "written", "value"),
    [
        (WATTS, " 1500 W", 1500),
        (WATTS, 1500.0, 1500),
        (WATTS, "1.5e3", 1500),
        (VOLTS, "230.500", 230.5),
        (VOLTS, "230,5", 230.5),
        (ANY, "0,125", 0.125),
        (ANY, "\N{MINUS SIGN}3.125", -3.125),
        (MODE, False, "off"),
        (MODE, "When open", "when_open"),
        (MODE, 380, "380"),
        (Flag(), "Off", False),
        (Flag(), 1, True),
    ],
)
def test_a_value_with_one_reading_is_taken(rule, written, value):
    assert read_value("key", rule, written) == value


@pytest.mark.parametrize(
    ("rule", "written"),
    [
        *((WATTS, text) for text in ("1.500", "1.000", "1 500", "1_500", "0x10", "٣")),
        *((WATTS, other) for other in ("5 kW", 5.7, math.nan, math.inf, [5])),
        (ANY, "3.150"),
        (Flag(), 2),
        (MODE, 0),
        (FIELDS["channel_1_name"].rule, True),
    ],
)
def test_a_value_in_doubt_is_refused(rule, written):
    with pytest.raises(BackupError):
        read_value("key", rule, written)


@given(st.text() | st.text("{}[]:,-&*!|>'\"#?%\n\t a1") | TREES)
def test_anything_is_parsed_or_refused_by_name(backup):
    with suppress(BackupError):
        assert isinstance(parse(backup), dict)


@given(st.sampled_from([field.rule for field in FIELDS.values()]), TREES)
def test_any_value_is_refused_or_fits_its_rule(rule, written):
    with suppress(BackupError):
        value = read_value("key", rule, written)
        assert rule(value) == value


@given(
    st.floats(-1e6, 1e6).map(ANY),
    st.sampled_from([json.dumps, yaml.safe_dump]),
    st.sampled_from(["", "\ufeff"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_an_exported_number_survives_as_text(number, dump, mark, newline):
    text = mark + dump({"Key": number}).replace("\n", newline)
    assert read_value("key", ANY, parse(text)["key"]) == number
