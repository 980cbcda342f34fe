"""What maps are drawn from: SVG paths, names that do not collide, and a legend of sizes."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flowassets.report.maps.canvas import WIDTH, Canvas, Point
from flowassets.report.palette import MUTED
from flowassets.study.quantities import scale

# The size of names on a wide and on a narrow screen, as report.css sets it.
_FONT_SIZES = {"wide": 13, "narrow": 24}
_MOST_NAMES = 60

Box = tuple[float, float, float, float]


class Mark(NamedTuple):
    """A path that is stroked if it has a width, and filled if not."""

    path: str
    colour: str
    width: float = 0
    tip: str = ""


class Name(NamedTuple):
    text: str
    x: float
    y: float
    screen: str = ""


@dataclass(frozen=True)
class Map:
    canvas: Canvas
    marks: Sequence[Mark]
    names: Sequence[Name]
    samples: Sequence[tuple[Mark, Name]] = ()
    """The legend of sizes, in a strip of its own."""
    numbers: Sequence[Name] = ()
    """Those of the rows of a table."""

    @property
    def strip_height(self) -> float:
        return self.canvas.largest_radius + 56 if self.samples else 0


def stroke(start: Point, end: Point, offset: float = 0, bow: float = 0) -> str:
    """A line, moved sideways by the offset, and bowed by a share of its length."""
    length = math.dist(start, end) or 1
    across = (start[1] - end[1]) / length, (end[0] - start[0]) / length

    def beside(point: Point, distance: float) -> str:
        return f"{point[0] + distance * across[0]:.1f} {point[1] + distance * across[1]:.1f}"

    middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    course = f"Q{beside(middle, offset + bow * length)} " if bow else "L"
    return f"M{beside(start, offset)}{course}{beside(end, offset)}"


def along(start: Point, end: Point, share: float, bow: float = 0) -> Point:
    """The point at this share of the way of such a line."""
    dx, dy, aside = end[0] - start[0], end[1] - start[1], 2 * share * (1 - share) * bow
    return round(start[0] + share * dx - aside * dy, 1), round(start[1] + share * dy + aside * dx, 1)


def disc(centre: Point, radius: float) -> str:
    arc = f"a{radius:.1f} {radius:.1f} 0 0 0"
    return f"M{centre[0] - radius:.1f} {centre[1]}{arc} {2 * radius:.1f} 0{arc} {-2 * radius:.1f} 0z"


def half_pie(centre: Point, radius: float, parts: Sequence[float], *, upper: bool) -> Iterator[str]:
    """A sector for each part, from left to right."""

    def rim(angle: float) -> str:
        rise = radius * math.sin(angle) * (1 if upper else -1)
        return f"{centre[0] - radius * math.cos(angle):.1f} {centre[1] - rise:.1f}"

    start, total = 0.0, sum(parts)
    for part in parts:
        end = start + math.pi * part / total
        yield f"M{centre[0]} {centre[1]}L{rim(start)}A{radius:.1f} {radius:.1f} 0 0 {upper:d} {rim(end)}z"
        start = end


def place_names(canvas: Canvas, texts: Mapping[Point, str], radii: Mapping[Point, float]) -> list[Name]:
    """As many as fit beside their circles, the first first."""
    names = []
    for screen, size in _FONT_SIZES.items():
        # Small circles may be written over.
        taken = [
            (x - 0.8 * r, y - 0.8 * r, x + 0.8 * r, y + 0.7 * r)
            for (x, y), r in radii.items()
            if r > size / 2
        ]
        for (x, y), text in list(texts.items())[:_MOST_NAMES]:
            half_width, half_height, gap = (
                0.3 * size * len(text) + 2,
                0.6 * size,
                max(radii.get((x, y), 0) + 2, 6),
            )
            beside, above = gap + half_width, gap + half_height
            for cx, cy in ((x + beside, y), (x - beside, y), (x, y - above), (x, y + above)):
                box = (cx - half_width, cy - half_height, cx + half_width, cy + half_height)
                is_inside = box[0] > 0 and box[1] > 0 and box[2] < WIDTH and box[3] < canvas.height
                if is_inside and not any(_overlap(box, other) for other in taken):
                    taken.append(box)
                    names.append(Name(text, round(cx), round(cy + 0.35 * size), screen))
                    break
    return names


def size_legend(
    canvas: Canvas, circles: tuple[float, str] | None, lines: tuple[float, str], boldness: float = 1
) -> list[tuple[Mark, Name]]:
    """Round samples of half circles and of lines, given the value and the unit of the largest of each."""
    base = canvas.height + canvas.largest_radius + 14

    def circle(x: float, share: float) -> Mark:
        [path] = half_pie((x, base), canvas.largest_radius * math.sqrt(share), [1], upper=True)
        return Mark(path, MUTED)

    def line(x: float, share: float) -> Mark:
        return Mark(
            stroke((x - 35, base - 8), (x + 35, base - 8)), MUTED, boldness * canvas.widest_line * share
        )

    samples: list[tuple[Mark, Name]] = []
    for sizes, draw in ((circles, circle), (lines, line)):
        if sizes and sizes[0] > 0:
            largest, unit = sizes
            top = round_down(largest)
            for value in (top, round_down(top / 4)):
                x, fitting = 125 + 250 * len(samples), scale([value], unit)
                name = Name(f"{value / fitting.divisor:,g} {fitting.unit}", x, base + 28)
                samples.append((draw(x, value / largest), name))
    return samples


def colour_classes(
    steps: Sequence[float], ramp: Sequence[str], unit: str
) -> tuple[Callable[[float], str], list[tuple[str, str]]]:
    """The colour of a value, and the legend."""
    colours = [ramp[round(i * (len(ramp) - 1) / len(steps))] for i in range(len(steps) + 1)]
    between = [f"{low:,g} to {high:,g}" for low, high in pairwise(steps)]
    labels = [f"under {steps[0]:,g}", *between, f"{steps[-1]:,g} {unit} or more"]
    return lambda value: colours[bisect_right(steps, value)], list(zip(labels, colours, strict=True))


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((step for step in (2, 5) if step * power <= value), default=1) * power


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
