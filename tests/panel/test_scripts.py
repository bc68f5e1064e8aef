"""What the type checker cannot see in the panel's scripts."""

import re

import pytest

from custom_components.rs485_devices.bus.health.bus_health import LinkState
from custom_components.rs485_devices.bus.request import Function
from custom_components.rs485_devices.bus.transport_errors import Outcome
from custom_components.rs485_devices.panel.registration import FRONTEND
from custom_components.rs485_devices.shedding.restoring import PassedOver, Reason

MARKUP_OR_NETWORK = re.compile(
    r"(inner|outer|Adjacent)HTML|DOMParser|\beval\(|https?://(?!www\.w3\.org/2000/svg)"
)


def strings(file):
    """Return the English and the Ukrainian texts of a file, by key."""
    halves = file.read_text().split("\n  uk: {")
    return [dict(re.findall(r"^ {4}(\w+):\s+(.+),$", h, re.MULTILINE)) for h in halves]


def test_no_script_parses_markup_or_names_another_host():
    files = [file for file in FRONTEND.rglob("*") if file.is_file()]
    assert FRONTEND / "dom.js" in files
    assert [f.name for f in files if MARKUP_OR_NETWORK.search(f.read_text())] == []


@pytest.mark.parametrize(
    "file", sorted((FRONTEND / "strings").glob("*.js")), ids=lambda file: file.stem
)
def test_both_languages_have_the_same_keys_and_placeholders(file):
    english, ukrainian = (
        {key: set(re.findall(r"{\w+}", text)) for key, text in texts.items()}
        for texts in strings(file)
    )
    assert english
    assert english == ukrainian


@pytest.mark.parametrize(
    ("name", "prefix", "kinds"),
    [
        ("bus", "link_", LinkState),
        ("monitor", "", Outcome),
        ("monitor", "function_", Function),
        ("shedding", "why_", Reason),
        ("shedding", "why_", PassedOver),
        ("shedding", "when_", Reason),
    ],
)
def test_all_that_python_can_send_has_words(name, prefix, kinds):
    english, _ = strings(FRONTEND / "strings" / f"{name}.js")
    assert {f"{prefix}{kind.value}" for kind in kinds} <= english.keys()
