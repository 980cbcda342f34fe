"""What pages are made of. A block with nothing to show is left out, unless `otherwise` says why."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from flowassets.report.palette import OTHER
from flowassets.study.quantities import scale

if TYPE_CHECKING:
    from flowassets.report.maps.marks import Map

# A Plotly figure as plain data: {"data": [...], "layout": {...}}.
Chart = dict[str, Any]
Legend = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Block:
    key: str
    title: str
    caption: str
    _: KW_ONLY
    span: Literal["full", "half"] = "full"
    otherwise: str = ""

    kind: ClassVar[str]
    """The macro that draws it."""

    @property
    def is_empty(self) -> bool:
        raise NotImplementedError


@dataclass(frozen=True)
class Figure(Block):
    """Charts side by side under one title."""

    charts: Sequence[Chart]
    width: Literal["full", "half", "third", "small"] = "small"
    legend: Legend = ()
    kind = "figure"

    @property
    def is_empty(self) -> bool:
        return not self.charts


@dataclass(frozen=True)
class Listing(Block):
    """A table whose first `labels` columns are text and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    kind = "listing"

    @property
    def is_empty(self) -> bool:
        return not self.rows


@dataclass(frozen=True)
class Maps(Block):
    """One map, or several by name, of which the reader picks one after the `prompt`."""

    maps: Mapping[str, Map]
    legend: Legend = ()
    prompt: str = ""
    kind = "maps"

    @property
    def is_empty(self) -> bool:
        return not self.maps


class Bar(NamedTuple):
    label: str
    value: float
    colour: str
    text: str
    note: str = ""


@dataclass(frozen=True)
class Ranking(Block):
    """Labelled bars, in panels that share their scale."""

    panels: Mapping[str, Sequence[Bar]]
    kind = "ranking"

    @property
    def is_empty(self) -> bool:
        return not any(self.panels.values())

    @property
    def ends(self) -> tuple[float, float]:
        values = [0, *(bar.value for bars in self.panels.values() for bar in bars)]
        return min(values), max(values)


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]

    @property
    def shown(self) -> list[Block]:
        return [block for block in self.blocks if block.otherwise or not block.is_empty]


class Measure(NamedTuple):
    """A column of a table of plans. Without decimals, the unit and the decimals follow the values."""

    column: str
    label: str
    unit: str
    decimals: int | None = None
    period: str = ""
    stands_alone: bool = False
    """Whether it is too small to share the unit of the measures beside it."""

    def cells(
        self, rows: Collection[Mapping[str, Any]], beside: Iterable[Measure] = ()
    ) -> tuple[str, list[str]]:
        """The unit, which it shares with the like measures beside it, and the value of each row."""
        values = [row[self.column] for row in rows]
        alike = [other for other in beside if other.unit == self.unit and not self.stands_alone]
        peers = [row[other.column] for other in alike for row in rows]
        fitting = scale(values, self.unit, 4 if self.unit == "EUR" else 3, peers)
        if self.decimals is not None:
            fitting = fitting._replace(decimals=self.decimals)
        return f"{fitting.unit} {self.period}".strip(), [fitting(value) for value in values]


def comparison(
    key: str, title: str, caption: str, plans: Mapping[str, Mapping[str, Any]], measures: Iterable[Measure]
) -> Listing:
    """A table with a column for each flow model, and a row for each measure that any has."""
    rows = [
        [measure.label, unit, *cells]
        for measure in measures
        if any(plan[measure.column] is not None for plan in plans.values())
        for unit, cells in [measure.cells(plans.values())]
    ]
    return Listing(key, title, caption, ["", "Unit", *plans], rows, labels=2)


def tabulated(
    labels: Mapping[str, Sequence[str]], rows: Sequence[Mapping[str, Any]], measures: Sequence[Measure]
) -> tuple[list[str], list[Sequence[str]], int]:
    """The header, rows and label count of a table: these columns of text, then the measures that any has."""
    columns = dict(labels)
    for measure in measures:
        if any(row[measure.column] is not None for row in rows):
            unit, cells = measure.cells(rows, measures)
            columns[f"{measure.label}\n{unit}"] = cells
    return list(columns), list(zip(*columns.values(), strict=True)), len(labels)


def largest(values: Mapping[str, float], most: int, least_share: float = 1e-3) -> dict[str, float]:
    """In their order, with the small ones of each sign summed under one name."""
    floor = least_share * max(map(abs, values.values()), default=0)
    kept = {
        name
        for name in sorted(values, key=lambda name: -abs(values[name]))[:most]
        if abs(values[name]) > floor
    }
    rest = [value for name, value in values.items() if name not in kept]
    others = {
        OTHER[0]: sum(value for value in rest if value > 0),
        f"{OTHER[0]} (negative)": sum(value for value in rest if value < 0),
    }
    return {name: values[name] for name in values if name in kept} | {
        name: value for name, value in others.items() if abs(value) > floor
    }


def ranked(values: Mapping[str, float], unit: str, colours: Mapping[str, str]) -> list[Bar]:
    fitting = scale(values.values(), unit)
    return [
        Bar(name, value, colours.get(name, OTHER[1]), f"{fitting(value)} {fitting.unit}")
        for name, value in values.items()
    ]
