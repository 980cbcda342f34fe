"""What pages are made of: sections of figures and tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

# A Plotly figure as plain data: {"data": [...], "layout": {...}}.
Chart = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    """Charts side by side under one title. Without any, the page shows the text `otherwise`."""

    key: str
    title: str
    caption: str
    charts: Sequence[Chart]
    width: Literal["full", "half", "third", "small"] = "small"
    otherwise: str = "There is nothing to show."
    legend: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Listing:
    """A table whose first `labels` columns are text and the others numbers."""

    key: str
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    otherwise: str = "There is nothing to show."


class Section(NamedTuple):
    title: str
    blocks: Sequence[Figure | Listing]


class Measure(NamedTuple):
    """A column of the view `plans`, as a row of a table."""

    column: str
    label: str
    unit: str
    decimals: int = 1
    divisor: float = 1.0


def comparison(
    key: str, title: str, caption: str, plans: Mapping[str, Mapping[str, Any]], measures: Iterable[Measure]
) -> Listing:
    """A table with a column for each flow model."""
    rows = [
        [m.label, m.unit, *(number(plan[m.column], m.decimals, m.divisor) for plan in plans.values())]
        for m in measures
    ]
    return Listing(key, title, caption, ["", "Unit", *plans], rows, labels=2)


def number(value: float | None, decimals: int = 1, divisor: float = 1.0) -> str:
    if value is None or math.isnan(value):
        return "–"
    if value == math.inf:
        return "unlimited"
    return f"{value / divisor:z,.{decimals}f}"


def money(amounts: Iterable[float | None]) -> tuple[float, str]:
    """The divisor and the unit that suit these amounts."""
    largest = max((abs(amount or 0) for amount in amounts), default=0)
    return (1e9, "bn EUR") if largest >= 2e9 else (1e6, "million EUR") if largest >= 2e6 else (1.0, "EUR")
