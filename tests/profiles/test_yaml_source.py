"""Files as people save them, and files that would cost too much."""

import unicodedata

import pytest
import yaml

from custom_components.rs485_devices.profiles.parsing import ProfileError, load_profile
from custom_components.rs485_devices.profiles.yaml_source import YamlReader, place_of

TEXT = """\
version: 1
model: Boiler
sensors:
  - name: Вода в котлі
    address: 1
    unit_of_measurement: °C
"""
WESTERN = TEXT.replace("Вода в котлі", "Größe")
BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    "source",
    [
        *map(TEXT.encode, ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", " \t\n")),
        TEXT.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
        f"```yaml\n{TEXT}```\n",
        f"---\n{TEXT}\t# The end\n---\n\x1a",
    ],
)
def test_ways_to_save_a_file(source):
    profile = load_profile(source)
    assert (profile, profile.notes) == (load_profile(TEXT), ())


@pytest.mark.parametrize(
    ("source", "text", "page"),
    [
        (TEXT.encode("cp1251"), TEXT, "windows-1251"),
        (WESTERN.encode("cp1252"), WESTERN, "windows-1252"),
        (TEXT.encode().replace(b"\n    a", b" # \xe9\n    a"), TEXT, "windows-1252"),
    ],
)
def test_a_code_page_is_read_with_a_note(source, text, page):
    profile = load_profile(source)
    assert profile == load_profile(text)
    assert [(note.place.line, note.cause) for note in profile.notes] == [(4, page)]


def test_a_key_survives_another_form_of_its_accents():
    (sensor,) = load_profile(unicodedata.normalize("NFD", WESTERN)).entities
    assert sensor.key == "sensor_größe"


@pytest.mark.parametrize(
    "name", ["Off", "no", "1.10", "010", "1:30", "2024-01-01", "="]
)
def test_names_stay_as_typed(name):
    assert load_profile(TEXT.replace("Вода в котлі", name)).entities[0].name == name


@pytest.mark.parametrize(
    ("source", "key", "line"),
    [
        pytest.param("#" * 2**20 + "\n", "too_large", 1, id="large"),
        pytest.param("[" * 100_000, "too_deep", 1, id="deep"),
        pytest.param(BOMB, "too_many_values", 6, id="aliases"),
        pytest.param(
            f"- &a {'x' * 500_000}\n" + "- *a\n" * 99, "too_many_values", 27, id="text"
        ),
        ("a: &a [*a]", "unknown_alias", 1),
        ("a:\n\t- b", "tab", 2),
        ("a: 1\nb: 'open\nc: 2\n", "syntax", 2),
        ("a: 1\n b: 2", "syntax", 2),
        ("a: 1\na: 2", "repeated_key", 2),
        ("a: 1\n---\nb: 2", "several_documents", 3),
        ("a: {{ b }}", "template", 1),
        ("a: !secret b", "tag", 1),
        ("a: !!python/object/apply:print [b]", "tag", 1),
        ("a: !%ed%a0%80 b", "tag", None),
        ("<<: 5", "not_a_mapping", 1),
        (b"a: 1\n\x07", "not_text", 2),
        (b"\xff\xfea", "not_text", 1),
    ],
)
def test_refusals(source, key, line):
    with pytest.raises(ProfileError) as caught:
        load_profile(source)
    assert (caught.value.key, caught.value.line) == (f"profile_{key}", line)


def test_a_configuration_means_what_it_does_to_home_assistant():
    text = """\
a: &a {x: 1, y: on}
b: &b {x: 2, z: 010}
c: {y: 1.10, <<: [*a, *b], w: 1, w: !!int "0x10", v: !!str 5, u: ~}
"""
    reader = YamlReader()
    data = reader.load(text)
    assert data == yaml.safe_load(text)
    assert [place_of(data["c"], key).line for key in "xzy"] == [1, 2, 3]
    assert [note.cause for note in reader.notes] == ["010 = 8", "w"]


def test_included_files_share_the_limits():
    files = {"one": "\n- 5", "loop": "!include loop", "half": "#" * 2**19}

    def load(text):
        reader = YamlReader(lambda tag: reader.load(files[tag.argument], tag.argument))
        return reader.load(text)

    data = load("a: !include one")
    assert (data, str(place_of(data["a"], 0))) == ({"a": [5]}, "2 (one)")
    with pytest.raises(ProfileError, match="too deep"):
        load("!include loop")
    with pytest.raises(ProfileError, match="too large"):
        load("[!include half , !include half ]")
