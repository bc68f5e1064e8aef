"""The waveform as a picture, a plot and harmonics."""

import math
from xml.etree import ElementTree as ET

from homeassistant.components.image import async_get_image
from hypothesis import given, settings, strategies as st
import pytest

from custom_components.rs485_devices.devices.mk22.waveform import Waveform, harmonics
from custom_components.rs485_devices.entities.mk22.plot import draw, lay_out
from tests.rig import fails_with

from .common import Module, fresh

SVG = "{http://www.w3.org/2000/svg}"


def texts_in(svg):
    return [each.text for each in ET.fromstring(svg).iter(f"{SVG}text")]


async def picture(rig):
    image = await async_get_image(rig.hass, rig.entity_id("waveform"))
    assert image.content_type == "image/svg+xml"
    return texts_in(image.content)


async def test_the_picture_follows_the_button_and_the_action(rig):
    module = Module()
    module.ram.put_text(0x0C14, "<a>&", 8)
    await rig.start(module)
    assert (rig.state("waveform"), await picture(rig)) == ("unknown", ["—"])
    assert rig.written() == []
    await rig.call("press", "capture_waveform")
    first = rig.state("waveform")
    assert {"<a>&", "3000 rpm", "720°", "1000"} <= set(await picture(rig))
    module.channels[0].value = 60
    await rig.act("capture_waveform")
    assert first < rig.state("waveform") != "unknown"
    shown = set(await picture(rig))
    assert shown & {"60 rpm", "360°", "720°"} == {"60 rpm", "360°"}


async def test_the_button_needs_control(rig):
    await rig.start(Module(), config={"allow_control": False})
    with fails_with("control_disabled"):
        await rig.call("press", "capture_waveform")
    assert rig.state("waveform") == "unknown"


async def test_no_picture_without_a_bow_channel(rig):
    await rig.start(fresh())
    assert not rig.entities().keys() & {"waveform", "capture_waveform"}


def test_harmonics_are_peak_to_peak():
    angles = [2 * math.tau * n / 512 for n in range(512)]
    samples = [900 + 3 * math.cos(a / 2) + 10 * math.sin(3 * a + 1) for a in angles]
    found = harmonics(Waveform(samples, 3000, 2))
    assert [each.order for each in found] == [n / 2 for n in range(1, 11)]
    assert [each.hertz for each in found] == list(range(25, 251, 25))
    sizes = [each.peak_to_peak for each in found]
    assert sizes == pytest.approx([6, 0, 0, 0, 0, 20, 0, 0, 0, 0], abs=1e-6)
    assert harmonics(Waveform([None, *samples[1:]], 3000, 2)) == []
    assert harmonics(Waveform(samples, 3000, None)) == []


def test_a_missing_sample_is_a_gap():
    plot = lay_out(Waveform([0, 5, None, 10], None, None))
    assert plot.trace == "M0.0000,1.0000 0.2500,0.5000M0.7500,0.0000"
    assert (plot.x_ticks[-1], plot.x_unit) == ((1, 4), "")


@settings(max_examples=60)
@given(
    st.lists(
        st.none() | st.floats(width=32, allow_nan=False, allow_infinity=False),
        min_size=1,
        max_size=4,
    ),
    st.text(max_size=8),
)
def test_any_signal_stays_inside_the_axes(samples, unit):
    waveform = Waveform(samples, 1, 1)
    plot = lay_out(waveform)
    points = plot.trace.replace("M", " ").split()
    assert len(points) == sum(sample is not None for sample in samples)
    assert all(-0.01 <= float(point.split(",")[1]) <= 1.01 for point in points)
    assert 2 <= len({value for _, value in plot.y_ticks}) == len(plot.y_ticks) <= 8
    assert "360°" in texts_in(draw(waveform, unit))
