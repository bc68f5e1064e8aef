"""Lays out an MK22 waveform as a plot, and draws the plot as an SVG image."""

from dataclasses import dataclass
from html import escape
from itertools import groupby
import math

from ...devices.mk22.waveform import Waveform

_WIDTH, _HEIGHT = 480, 270
_LEFT, _TOP, _INNER_WIDTH, _INNER_HEIGHT = 64, 36, 392, 200
_STEPS = 4
# An SVG image cannot read the dashboard's theme, only whether it is dark.
_STYLE = (
    "svg{background:#fff;font:14px sans-serif}text{fill:#212121}"
    "line{stroke:#8886}path{fill:none;stroke:#0288d1;stroke-width:2}"
    "@media(prefers-color-scheme:dark){svg{background:#1c1c1c}text{fill:#e1e1e1}}"
)

# A place along an axis from 0 to 1, and the value there.
type Tick = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Plot:
    """A waveform in a square from 0 to 1, with the origin at the top left."""

    x_ticks: list[Tick]
    x_unit: str
    """Degrees of the rotor, or nothing where the ticks only count samples."""
    y_ticks: list[Tick]
    trace: str
    """An SVG path, with a gap for each invalid sample."""


def lay_out(waveform: Waveform) -> Plot:
    """Return the plot, with round values on its axes."""
    samples = waveform.samples
    levels = _levels([sample for sample in samples if sample is not None])
    top, height = levels[-1], levels[-1] - levels[0]
    points = [
        None if y is None else f"{n / len(samples):.4f},{(top - y) / height:.4f}"
        for n, y in enumerate(samples)
    ]
    runs = (run for is_known, run in groupby(points, key=bool) if is_known)
    length = 360 * (waveform.revolutions or 0) or len(samples)
    return Plot(
        x_ticks=[(n / _STEPS, length * n / _STEPS) for n in range(_STEPS + 1)],
        x_unit="°" if waveform.revolutions else "",
        y_ticks=[((top - level) / height, level) for level in levels],
        trace="".join("M" + " ".join(map(str, run)) for run in runs),
    )


def _levels(values: list[float]) -> list[float]:
    """Return multiples of 1, 2 or 5 times a power of ten that enclose the values."""
    low, high = min(values, default=0), max(values, default=0)
    # Widen the range for a flat line, or one that differs only in a float's last
    # digits.
    if high - low <= (least := abs(high) * 1e-4):
        low, high = low - (least or 1), high + (least or 1)
    rough = (high - low) / (_STEPS + 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= rough)
    multiples = range(math.floor(low / step), math.ceil(high / step) + 1)
    return [float(f"{n * step:.6g}") for n in multiples]


def draw(waveform: Waveform | None, unit: str | None) -> str:
    """Return the plot as an SVG document, or a dash if there is no waveform."""
    if waveform is None:
        return _document(_text(_WIDTH / 2, _HEIGHT / 2, "middle", "\N{EM DASH}"))
    plot = lay_out(waveform)
    right, bottom = _LEFT + _INNER_WIDTH, _TOP + _INNER_HEIGHT
    parts = [_text(8, 20, "start", unit or "")]
    if waveform.speed:
        parts.append(_text(right, 20, "end", f"{waveform.speed:.5g} rpm"))
    for place, value in plot.x_ticks:
        x = _LEFT + place * _INNER_WIDTH
        parts.append(f'<line x1="{x:g}" x2="{x:g}" y1="{_TOP}" y2="{bottom}"/>')
        parts.append(_text(x, bottom + 22, "middle", f"{value:g}{plot.x_unit}"))
    for place, value in plot.y_ticks:
        y = _TOP + place * _INNER_HEIGHT
        parts.append(f'<line x1="{_LEFT}" x2="{right}" y1="{y:g}" y2="{y:g}"/>')
        parts.append(_text(_LEFT - 6, y + 5, "end", f"{value:g}"))
    parts.append(
        f'<path d="{plot.trace}" vector-effect="non-scaling-stroke" transform='
        f'"translate({_LEFT} {_TOP}) scale({_INNER_WIDTH} {_INNER_HEIGHT})"/>'
    )
    return _document("".join(parts))


def _text(x: float, y: float, anchor: str, words: str) -> str:
    # XML cannot represent control characters.
    shown = escape("".join(filter(str.isprintable, words)))
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{shown}</text>'


def _document(content: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        f'width="{2 * _WIDTH}" height="{2 * _HEIGHT}">'
        f"<style>{_STYLE}</style>{content}</svg>"
    )
