"""Plots as SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#d55e00", "#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#e69f00", "#000000", "#999999"]
WIDTH, LEFT, RIGHT, TOP, BOTTOM = 760, 150, 600, 40, 50


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    logarithmic: bool = False

    @staticmethod
    def around(label: str, values: Sequence[float], logarithmic: bool = False) -> "Axis":
        if not logarithmic:
            return Axis(label, 0, max(values) or 1)
        low, high = math.floor(math.log10(min(values))), math.ceil(math.log10(max(values)))
        return Axis(label, 10.0**low, 10.0 ** max(high, low + 1), True)

    def place(self, value: float, start: float, end: float) -> float:
        low, high, value = (math.log(it) if self.logarithmic else it for it in (self.low, self.high, value))
        return round(start + (end - start) * (value - low) / (high - low), 1)

    def ticks(self) -> list[float]:
        if self.logarithmic:
            return [
                10.0**power for power in range(round(math.log10(self.low)), round(math.log10(self.high)) + 1)
            ]
        unit = 10.0 ** math.floor(math.log10(self.high / 5))
        step = next(unit * factor for factor in (1, 2, 5, 10) if self.high / (unit * factor) <= 7)
        return [step * index for index in range(int(self.high / step) + 1)]


def lines(title: str, x: Axis, y: Axis, series: Mapping[str, Sequence[tuple[float, float]]]) -> str:
    floor = 320
    shapes = [text(LEFT - 70, (TOP + floor) / 2, y.label, "end")]
    for tick in y.ticks():
        height = y.place(tick, floor, TOP)
        shapes += [rule(LEFT, height, RIGHT, height), text(LEFT - 6, height + 4, number(tick), "end")]
    for colour, points in zip(COLOURS, series.values()):
        path = " ".join(f"{x.place(a, LEFT, RIGHT)},{y.place(b, floor, TOP)}" for a, b in points)
        shapes.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
    return frame(title, x, floor, list(series), shapes)


def dots(title: str, x: Axis, rows: Sequence[str], series: Mapping[str, Mapping[str, float]]) -> str:
    """One row for each name. An infinite value is a ring past the end of the axis."""
    pitch = 24
    shapes = []
    for index, row in enumerate(rows):
        middle = TOP + pitch * (index + 0.5)
        shapes += [rule(LEFT, middle, RIGHT, middle), text(LEFT - 8, middle + 4, row, "end")]
        for order, (colour, values) in enumerate(zip(COLOURS, series.values())):
            if row in values:
                missed = math.isinf(values[row])
                across = RIGHT + 10 + 9 * order if missed else x.place(values[row], LEFT, RIGHT)
                shapes.append(dot(across, middle, colour, filled=not missed))
    return frame(title, x, TOP + pitch * len(rows), list(series), shapes)


def frame(title: str, x: Axis, floor: float, names: Sequence[str], shapes: Sequence[str]) -> str:
    parts = [text((LEFT + RIGHT) / 2, 22, title), text((LEFT + RIGHT) / 2, floor + 38, x.label)]
    for tick in x.ticks():
        across = x.place(tick, LEFT, RIGHT)
        parts += [rule(across, TOP, across, floor), text(across, floor + 18, number(tick))]
    for index, (colour, name) in enumerate(zip(COLOURS, names)):
        height = TOP + 18 * index
        parts += [dot(RIGHT + 64, height, colour), text(RIGHT + 72, height + 4, name, "start")]
    size = f'width="{WIDTH}" height="{max(floor + BOTTOM, TOP + 18 * len(names))}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([opening, f'<rect {size} fill="white"/>', *parts, *shapes, "</svg>\n"])


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:g}"


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'


def rule(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="#ddd"/>'


def dot(x: float, y: float, colour: str, filled: bool = True) -> str:
    return f'<circle cx="{x}" cy="{y}" r="3.5" stroke="{colour}" fill="{colour if filled else "none"}"/>'
