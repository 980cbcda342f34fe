"""Numbers and their units, as people read them in messages, tables and the report."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_LARGER = {
    "EUR": ((1e9, "bn EUR"), (1e6, "million EUR")),
    "MW": ((1e3, "GW"),),
    "Mvar": ((1e3, "Gvar"),),
    "MWh": ((1e6, "TWh"), (1e3, "GWh")),
    "t": ((1e6, "Mt"), (1e3, "kt")),
    "MW km": ((1e6, "TW km"), (1e3, "GW km")),
}


class Scale(NamedTuple):
    """One unit and one number of decimals for several values."""

    unit: str
    divisor: float
    decimals: int

    def __call__(self, value: float | None) -> str:
        return number(value, self.decimals, self.divisor)


def scale(
    values: Iterable[float | None], unit: str, digits: int = 3, peers: Iterable[float | None] = ()
) -> Scale:
    """The scale on which the largest value has at least this many digits, in a unit that suits peers too."""
    largest = _largest(values)
    overall = max(largest, _largest(peers))
    divisor, unit = next((step for step in _LARGER.get(unit, ()) if overall >= step[0]), (1, unit))
    decimals = digits - 1 - math.floor(math.log10(largest / divisor)) if largest else 0
    return Scale(unit, divisor, min(max(decimals, 0), digits))


def _largest(values: Iterable[float | None]) -> float:
    return max((abs(value) for value in values if value and math.isfinite(value)), default=0)


def quantity(value: float | None, unit: str, *, convert: bool = True) -> str:
    """Three significant digits, or all whole units. Without `convert`, the unit stays that of the input."""
    if value is None or not math.isfinite(value):
        return number(value)
    if convert:
        unit, divisor, _ = scale([value], unit)
        value = round(value / divisor, 3)  # Less is a solver's noise.
    return f"{value:,.0f} {unit}" if abs(value) >= 100 else f"{value:z.3g} {unit}"


def number(value: float | None, decimals: int = 1, divisor: float = 1.0) -> str:
    if value is None or math.isnan(value):
        return "–"
    if value == math.inf:
        return "unlimited"
    return f"{value / divisor:z,.{decimals}f}"


def percent(value: float | None) -> str:
    """With a second decimal where the first would round to none or all."""
    if value is None:
        return "–"
    return f"{number(value, 2 if 0.005 <= abs(value) < 1 or 99.95 <= value < 99.995 else 1)} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
