"""Hosts as people paste them."""

from contextlib import suppress

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.flows.bus_form import parse_host


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" Gateway.LAN\n", ("gateway.lan", 502)),
        ("gateway.lan.", ("gateway.lan", 502)),
        ("192.0.2.7 : 4196", ("192.0.2.7", 4196)),
        ("HTTP://192.0.2.7/index.html", ("192.0.2.7", 502)),
        ("modbus+tcp://usr_w610:8899/", ("usr_w610", 8899)),
        ("\ufeffgateway", ("gateway", 502)),
        ("2001:DB8:0::1", ("2001:db8::1", 502)),
        ("[2001:db8::1]:23", ("2001:db8::1", 23)),
    ],
)
def test_pasted_hosts(text, expected):
    assert parse_host(text, 502) == expected


@pytest.mark.parametrize(
    "text",
    ["", "tcp://", "two words", "a..b", "a:0", "a:70000", "a:b", "[::", "a" * 999],
)
def test_what_is_no_host(text):
    with pytest.raises(ValueError):  # noqa: PT011
        parse_host(text, 502)


@given(st.text(alphabet="aZ09.:/[]@ %-_é"))
def test_a_parsed_host_parses_to_itself(text):
    parsed = None
    with suppress(ValueError):
        parsed = parse_host(text, 502)
    assert parsed is None or parse_host(*parsed) == parsed
