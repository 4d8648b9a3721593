"""Small SVG charts. Their looks come from classes, since the page's policy forbids style attributes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from partyd.crypto.arrays import Array
from partyd.model.render.markup import escaped

_WIDTH, _HEIGHT = 360, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 344, 12, 274


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: dict[float, str]

    @classmethod
    def covering(cls, title: str, *values: float, unit: float = 1) -> "Axis":
        """From a round number to a round number. The values, and all that is drawn, are in multiples of `unit`."""
        low, high = min(values), max(values)
        if high - low <= 1e-12 * max(abs(low), abs(high)):
            low, high = low - 0.5, high + 0.5
        rough = math.log10((high - low) / 5) + math.log10(unit)
        steps = ((factor, math.floor(rough) + more) for more in (0, 1) for factor in (1, 2, 5))
        factor, power = next((factor, power) for factor, power in steps if math.log10(factor) + power >= rough - 1e-9)
        step = factor * 10 ** (power - math.log10(unit))
        counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
        ticks = {count * step: _tick_text(count * factor, power) for count in counts}
        return cls(title, min(ticks), max(ticks), ticks)

    def place(self, values: Array | Sequence[float], start: float, end: float) -> Array:
        places: Array = start + (np.asarray(values) - self.low) / (self.high - self.low) * (end - start)
        return places.round(1)


def _tick_text(count: int, power: int) -> str:
    """Of count × 10^power."""
    if count == 0:
        return "0"
    if -5 < power <= 3:
        return f"{count * 10.0**power:,.{max(-power, 0)}f}"
    if 3 < power < 12:
        return f"{count * 10 ** (power % 3):,}{'kMG'[power // 3 - 1]}"
    return f"{count}e{power}"


@dataclass
class Chart:
    x: Axis
    y: Axis
    marks: list[str] = field(default_factory=list)

    def _points(self, xs: Array | Sequence[float], ys: Array | Sequence[float]) -> list[tuple[float, float]]:
        across, up = self.x.place(xs, _LEFT, _RIGHT), self.y.place(ys, _BOTTOM, _TOP)
        return list(zip(across.tolist(), up.tolist(), strict=True))

    def line(self, xs: Array | Sequence[float], ys: Array | Sequence[float], style: str) -> None:
        """Points that fall on one spot are drawn once, so that a curve stays small however many records it has."""
        points = " ".join(f"{x:g},{y:g}" for x, y in dict.fromkeys(self._points(xs, ys)))
        self.marks.append(f'<polyline class="{style}" points="{points}"/>')

    def dots(self, xs: Array | Sequence[float], ys: Array | Sequence[float], style: str) -> None:
        self.marks += [f'<circle class="{style}" cx="{x}" cy="{y}" r="4"/>' for x, y in self._points(xs, ys)]

    def bars(self, borders: Array, heights: Array | Sequence[float], style: str) -> None:
        """Each bar stands on zero, between two borders."""
        corners = self._points(borders[:-1], heights), self._points(borders[1:], np.zeros(len(heights)))
        for (left, top), (right, zero) in zip(*corners, strict=True):
            size = f'width="{max(right - left - 3, 1):.1f}" height="{abs(zero - top):.1f}"'
            self.marks.append(f'<rect class="{style}" x="{left + 1.5:.1f}" y="{min(top, zero)}" {size} rx="2"/>')

    def diagonal(self) -> None:
        self.line([self.x.low, self.x.high], [self.y.low, self.y.high], "guide")

    def svg(self, name: str) -> str:
        frame = []
        for y, text in zip(self.y.place(list(self.y.ticks), _BOTTOM, _TOP), self.y.ticks.values(), strict=True):
            frame.append(f'<path class="rule" d="M{_LEFT} {y}H{_RIGHT}"/>')
            frame.append(f'<text class="y" x="{_LEFT - 7}" y="{y}">{text}</text>')
        for x, text in zip(self.x.place(list(self.x.ticks), _LEFT, _RIGHT), self.x.ticks.values(), strict=True):
            frame.append(f'<text x="{x}" y="{_BOTTOM + 15}">{text}</text>')
        frame.append(f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 10}">{escaped(self.x.title)}</text>')
        frame.append(f'<text transform="rotate(-90)" x="{-(_TOP + _BOTTOM) / 2}" y="8">{escaped(self.y.title)}</text>')
        opening = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escaped(name)}">'
        return "\n".join([opening, *frame, *self.marks, "</svg>"])
