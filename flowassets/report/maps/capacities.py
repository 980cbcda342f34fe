"""The map of a plan, and the maps of how other plans differ from it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from flowassets.report.blocks import Maps
from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps.canvas import Canvas, Point
from flowassets.report.maps.grid import KINDS, Corridor, corridor, faint_grid, site_names
from flowassets.report.maps.marks import Map, Mark, Name, half_pie, place_names, size_legend
from flowassets.report.palette import OTHER, lightened
from flowassets.report.verdict.headline import plan_of
from flowassets.study.quantities import quantity

_BRANCH_COLOURS = {
    ("line", "existing"): "#b4bdc7",
    ("line", "new"): "#d9480f",
    ("hvdc_link", "existing"): "#d5bfe2",
    ("hvdc_link", "new"): "#8e44ad",
}
_MORE, _LESS = "#0b7a57", "#d9480f"
_MOST_TECHNOLOGIES = 11
# On a narrow screen, as report.css sets it.
_BADGE_RADIUS = 20
# Half circles and branches on each map of differences, which bounds the size of a page.
_MOST_DIFFERENCES = 400
# Of the largest capacity; a smaller difference is the solver's rounding.
_LEAST_SHARE = 1e-4

# A technology at a site, whether it goes into the upper half circle, and its MW.
Amount = tuple[Row, bool, float]


class Half(NamedTuple):
    """The capacities that one half circle stands for."""

    place: Point
    is_upper: bool
    capacities: dict[str, float]

    @property
    def total(self) -> float:
        return sum(self.capacities.values())


def of_plan(data: ScenarioData, canvas: Canvas, model: str) -> Maps:
    units = data.rows("site_capacities", flow_model=model)
    amounts = [(row, part == "new_mw", row[part]) for row in units for part in ("new_mw", "existing_mw")]
    colours = _colours(data, amounts)
    halves = _halves(canvas, colours, amounts)
    largest = max((half.total for half in halves), default=0)
    branches: dict[Corridor, Counter[str]] = defaultdict(Counter)
    for row in data.rows("branch_capacities", flow_model=model):
        branches[corridor(row)].update(existing=row["existing_mw"], new=row["new_mw"])
    sizes = [size for parts in branches.values() for size in parts.values() if math.isfinite(size)]
    widest = max(sizes, default=0)
    numbers = _numbers(data, canvas)
    texts, radii = _names(data, canvas, halves, largest)
    drawn = Map(
        canvas,
        [
            *_corridors(data, canvas, branches, widest),
            *_pies(data, canvas, halves, colours, largest, ("new", "existing"), paling=0.55),
        ],
        place_names(canvas, texts, radii | {(number.x, number.y): _BADGE_RADIUS for number in numbers}),
        size_legend(canvas, (largest, "MW"), (widest, "MW")),
        numbers,
    )
    parts = {(key.component, part) for key, parts in branches.items() for part in +parts}
    legend = [(f"{KINDS[k]}, {part}", c) for (k, part), c in _BRANCH_COLOURS.items() if (k, part) in parts]
    caption = (
        "Upper half circles are new capacity on the power grid; pale lower halves are existing plants and "
        "storage. Beside a line runs what is added to it."
    )
    if numbers:
        caption += " The numbers are the rows of the table of corridors."
    return Maps("plan-map", "Where to build", caption, {model: drawn}, [*colours.items(), *legend])


def of_differences(data: ScenarioData, canvas: Canvas, reference: str, first: str | None) -> Maps:
    """A map for each plan that differs, all on one scale."""
    amounts, branches = {}, {}
    for model in sorted(data.models, key=lambda model: model != first):
        units = _changes(data, "site_capacities", model, reference, ("site", "technology"))
        lines = _changes(data, "branch_capacities", model, reference, Corridor._fields)
        if units or lines:
            amounts[model] = [(row, mw > 0, abs(mw)) for row, mw in units]
            branches[model] = lines[:_MOST_DIFFERENCES]
    colours = _colours(data, chain(*amounts.values()))
    halves = {model: _halves(canvas, colours, plan) for model, plan in amounts.items()}
    largest = max((half.total for plan in halves.values() for half in plan), default=0)
    widest = max((abs(mw) for plan in branches.values() for _, mw in plan), default=0)
    maps = {}
    for model, plan in halves.items():
        shown = plan[:_MOST_DIFFERENCES]
        strokes = [
            Mark(
                corridor(row).path(canvas),
                _MORE if mw > 0 else _LESS,
                width,
                f"{corridor(row).label(data)}: {quantity(abs(mw), 'MW')} {'more' if mw > 0 else 'less'}",
            )
            for row, mw in branches[model]
            if (width := canvas.widest_line * abs(mw) / widest) > 0.3
        ]
        pies = _pies(data, canvas, shown, colours, largest, ("more", "less"))
        maps[model] = Map(
            canvas,
            [faint_grid(data, canvas, reference), *strokes, *pies],
            place_names(canvas, *_names(data, canvas, shown, largest)),
            size_legend(canvas, (largest, "MW"), (widest, "MW")),
        )
    legend = [*colours.items(), *([("More grid", _MORE), ("Less grid", _LESS)] if widest else [])]
    caption = (
        f"Against {plan_of(reference)}. The upper half of a circle is what the other plan builds more "
        "of, and the lower half what it builds less of. All plans share one scale."
    )
    return Maps("difference-map", "Where another plan differs", caption, maps, legend, "The plan of")


def _numbers(data: ScenarioData, canvas: Canvas) -> list[Name]:
    """Each as near to the middle of its corridor as the others let it."""
    numbers: list[Name] = []

    def room(point: Point) -> float:
        return min([2 * _BADGE_RADIUS, *(math.dist(point, (other.x, other.y)) for other in numbers)])

    for row in data.rows("reinforcements"):
        points = (corridor(row).point(canvas, share) for share in (0.5, 0.4, 0.6, 0.3, 0.7, 0.15, 0.85))
        numbers.append(Name(str(row["number"]), *max(points, key=room)))
    return numbers


def _changes(
    data: ScenarioData, table: str, model: str, reference: str, key: tuple[str, ...]
) -> list[tuple[Row, float]]:
    """By how much one plan's capacities exceed the other's, the largest difference first."""
    changes: dict[tuple, float] = defaultdict(float)
    least = 0.01
    for sign, plan in ((1, model), (-1, reference)):
        for row in data.rows(table, flow_model=plan):
            if math.isfinite(capacity := row["existing_mw"] + row["new_mw"]):
                changes[tuple(row[column] for column in key)] += sign * capacity
                least = max(least, _LEAST_SHARE * capacity)
    found = [(dict(zip(key, item, strict=True)), mw) for item, mw in changes.items() if abs(mw) > least]
    return sorted(found, key=lambda change: -abs(change[1]))


def _colours(data: ScenarioData, amounts: Iterable[Amount]) -> dict[str, str]:
    """Of the largest technologies. The rest go by one name."""
    totals: dict[str, float] = defaultdict(float)
    for row, _, mw in amounts:
        totals[row["technology"]] += mw
    names = sorted(totals, key=lambda name: -totals[name])[:_MOST_TECHNOLOGIES]
    colours = {name: data.palette.technologies[name] for name in names}
    return colours | dict([OTHER] if len(totals) > len(colours) else [])


def _halves(canvas: Canvas, colours: Mapping[str, str], amounts: Iterable[Amount]) -> list[Half]:
    """The largest first, so that none hides another. Buses in one place share their circle."""
    sums: dict[tuple[Point, bool], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row, is_upper, amount in amounts:
        if amount > 0:
            technology = row["technology"] if row["technology"] in colours else OTHER[0]
            sums[canvas.places[row["site"]], is_upper][technology] += amount
    return sorted((Half(*key, capacities) for key, capacities in sums.items()), key=lambda half: -half.total)


def _radius(canvas: Canvas, half: Half, largest: float) -> float:
    return canvas.largest_radius * math.sqrt(half.total / largest)


def _pies(
    data: ScenarioData,
    canvas: Canvas,
    halves: list[Half],
    colours: Mapping[str, str],
    largest: float,
    words: tuple[str, str],
    paling: float = 0,
) -> Iterator[Mark]:
    names = site_names(data, canvas)
    for half in halves:
        radius = _radius(canvas, half, largest)
        # A sector whose rim is shorter than this cannot be seen.
        parts = {
            name: mw for name in colours if (mw := half.capacities.get(name, 0)) * radius > 0.15 * half.total
        }
        paths = half_pie(half.place, radius, list(parts.values()), upper=half.is_upper)
        for path, (name, mw) in zip(paths, parts.items(), strict=True):
            tip = f"{names[half.place]}, {name}: {quantity(mw, 'MW')} {words[not half.is_upper]}"
            yield Mark(path, lightened(colours[name], paling * (not half.is_upper)), tip=tip)


def _names(
    data: ScenarioData, canvas: Canvas, halves: list[Half], largest: float
) -> tuple[dict[Point, str], dict[Point, float]]:
    """The names of places, those with the largest circles first, and the radii of those circles."""
    radii = {half.place: _radius(canvas, half, largest) for half in reversed(halves)}
    names = site_names(data, canvas)
    return dict(sorted(names.items(), key=lambda item: -radii.get(item[0], 0))), radii


def _corridors(
    data: ScenarioData, canvas: Canvas, branches: Mapping[Corridor, Counter[str]], widest: float
) -> Iterator[Mark]:
    """What is added runs beside what exists, and over the other corridors."""
    for part, other, side in (("existing", "new", -1), ("new", "existing", 1)):
        for key, parts in branches.items():
            widths = {
                name: max(canvas.widest_line * min(mw / (widest or 1), 1), 1) if mw > 1e-3 * widest else 0
                for name, mw in parts.items()
            }
            if widths[part] or (part == "existing" and parts[part]):
                path = key.path(canvas, side * widths[other] / 2)
                tip = f"{key.label(data)}: {quantity(parts[part], 'MW')} {part}"
                yield Mark(path, _BRANCH_COLOURS[key.component, part], widths[part] or 0.5, tip)
