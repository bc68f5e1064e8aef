"""The MCK-107's fault log, as events and as a response."""

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.devices.mck107.fault_log import decode, new_records
from tests.rig import fails_with


def watch(rig):
    """Return a function that gives the types of the events since now."""
    states = rig.record("fault_log")
    seen = {rig.state("fault_log"), "unknown", "unavailable"}
    return lambda: list(
        {
            s.state: s.attributes["event_type"] for s in states if s.state not in seen
        }.values()
    )


@pytest.mark.parametrize("ring", [False, True])
async def test_each_record_is_one_event(rig, device, ring, shared):
    device.ring_log = ring
    for _ in range(20):
        device.record(4)
    await rig.start(device, shared=shared)
    assert rig.state("fault_log") == "unknown"
    events = watch(rig)
    device.forced_faults = frozenset({22})
    await rig.wait(4)
    assert events() == ["phase_loss"]
    device.forced_faults = frozenset()
    await rig.reopen()
    device.powered = False
    await rig.wait(8)
    device.powered = True
    await rig.wait(15)
    assert events() == ["phase_loss"]
    await rig.unload()
    device.record(13)
    assert await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await rig.wait(6)
    assert events() == ["phase_loss", "unknown_fault"]
    assert rig.get("fault_log").attributes["code"] == 13


async def test_a_fault_between_two_polls_is_found_later(rig, device, monkeypatch):
    monkeypatch.setattr(
        "custom_components.rs485_devices.devices.mck107.driver.LOG_RECHECK_INTERVAL", 30
    )
    await rig.start(device)
    events = watch(rig)
    device.record(5)
    await rig.wait(10)
    assert events() == []
    await rig.wait(30)
    assert events() == ["input_2_alarm"]


async def test_get_fault_log(rig, device):
    device.log[:3] = [(2, 5_000_000), (3, 70_000), (26, 12)]
    await rig.start(device)
    assert (await rig.act("get_fault_log"))["records"] == [
        {"fault": "dry_run", "code": 3, "minutes_after_power_on": 70_000},
        {"fault": "low_insulation", "code": 26, "minutes_after_power_on": 12},
        {"fault": "emergency_level", "code": 2, "minutes_after_power_on": None},
    ]


@pytest.mark.parametrize("codes", [[5], range(9)])
async def test_a_log_that_shifts_while_it_is_read(rig, device, codes):
    device.log[:3] = [(0, 0), (1, 0), (2, 0)]
    await rig.start(device)
    events, read, pending = watch(rig), device.read_holding_registers, list(codes)

    def shifting(address, count):
        if address == 272 and pending:
            device.record(pending.pop())
        return read(address, count)

    device.read_holding_registers = shifting
    if len(codes) == 1:
        assert len((await rig.act("get_fault_log"))["records"]) == 4
        await rig.wait(1)
        assert events() == ["input_2_alarm"]
    else:
        with fails_with("fault_log_changing"):
            await rig.act("get_fault_log")


@pytest.mark.parametrize("trouble", ["shift", "zeros"])
async def test_a_spoilt_first_reading_brings_no_old_record_up(rig, device, trouble):
    for code in range(10):
        device.record(code)
    read, pending = device.read_holding_registers, [trouble]

    def spoilt(address, count):
        if address == 272 and pending:
            if pending.pop() == "zeros":
                return [0] * count
            device.record(11)
        return read(address, count)

    device.read_holding_registers = spoilt
    await rig.start(device)
    events = watch(rig)
    await rig.act("get_fault_log")
    await rig.wait(1)
    assert (pending, events()) == ([], [])


def as_read(slots):
    return decode([w for code, time in slots for w in (code, 0, *divmod(time, 65536))])


@pytest.mark.parametrize("layout", ["ring", "newest_first", "newest_last"])
@given(
    st.lists(
        st.tuples(st.booleans(), st.lists(st.integers(0, 3), max_size=6)), max_size=25
    )
)
def test_new_records_in_any_layout(layout, rounds):
    slots, count = [(40, 10_000)] * 20, 0
    for minute, (power_cut, codes) in enumerate(rounds):
        before = as_read(slots)
        if power_cut:
            slots = [(code, 5_000_000) for code, _ in slots]
        for code in codes:
            if layout == "ring":
                slots[count % 20] = (code, minute)
            elif layout == "newest_first":
                slots = [(code, minute), *slots[:-1]]
            else:
                slots = [*slots[1:], (code, minute)]
            count += 1
        found = new_records(before, as_read(slots))
        assert sorted(found) == sorted((code, minute) for code in codes)


def test_the_same_fault_at_the_same_minute_after_a_power_cut():
    old, fresh, empty = (3, 5_000_000), (3, 0), (40, 10_000)
    assert new_records(as_read([fresh, empty]), as_read([fresh, old])) == [fresh]
    assert new_records(as_read([fresh, old]), as_read([old, fresh])) == [fresh]
