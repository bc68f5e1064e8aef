"""Keeps an MK22's last waveform, and describes its image entity and capture button."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from homeassistant.util import dt as dt_util

from ...devices.mk22 import Mk22
from ...devices.mk22.registers import Function
from ...devices.mk22.waveform import Waveform
from ..descriptions import ButtonDescription, Description, ImageDescription
from .plot import draw

BOW_CHANNEL = 3
_IMAGE = "waveform"


class Capture(NamedTuple):
    """A waveform, with the channel's name and unit as they were at the time."""

    waveform: Waveform
    time: datetime
    name: str
    unit: str | None


_last = WeakKeyDictionary[Mk22, Capture]()


def can_capture(module: Mk22) -> bool:
    """Return whether the module is set up to record a waveform."""
    channel = module.readings.channel(BOW_CHANNEL)
    return channel is not None and channel.function is Function.BOW


def last_capture(module: Mk22) -> Capture | None:
    """Return the last waveform since the device was set up, whoever asked for it."""
    return _last.get(module)


async def capture(module: Mk22) -> Capture:
    """Record a waveform, and show it in the image entity."""
    waveform = await module.capture_waveform()
    channel = module.readings.channel(BOW_CHANNEL)
    name, unit = (channel.name, channel.unit) if channel else ("", None)
    _last[module] = Capture(waveform, dt_util.utcnow(), name, unit)
    module.updates.notify(_IMAGE)
    return _last[module]


def describe_waveform(module: Mk22) -> Iterator[Description]:
    """Describe the waveform image and capture button, which need no polling."""
    if not can_capture(module):
        return
    yield ImageDescription(
        key=_IMAGE,
        polls=(),
        value_fn=lambda: last.time if (last := last_capture(module)) else None,
        svg_fn=partial(_picture, module),
    )
    yield ButtonDescription(
        key="capture_waveform", polls=(), press_fn=partial(capture, module)
    )


def _picture(module: Mk22) -> str:
    last = last_capture(module)
    return draw(last.waveform, last.unit) if last else draw(None, None)
