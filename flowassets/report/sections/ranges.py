"""What all scenarios build, and what depends on an assumption."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from flowassets.report import regions, settings
from flowassets.report.blocks import Block, Listing
from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps.grid import KINDS
from flowassets.study.quantities import listed, scale

_MOST_ROWS = 10
_MOST_NAMED = 2
# Built in every scenario, an asset still depends on them if one builds less than this share of the most.
_STEADY_SHARE = 0.5
_AMOUNTS = {"added_mw": "MW", "added_mwh": "MWh", "added_mvar": "Mvar"}


def blocks(scenarios: Sequence[ScenarioData], references: Mapping[str, str]) -> Iterator[Block]:
    """Scenarios are compared where they have the same regions, under one flow model."""
    groups = regions.groups([data for data in scenarios if data.name in references])
    for number, group in enumerate(group for group in groups if len(group) > 1):
        model = _shared_model(group, references)
        compared = [data for data in group if model in data.plans]
        rows = [row for data in group for row in data.rows("ranges", flow_model=model)]
        scope = f"The plans of {model}"
        if len(compared) < len(references):
            scope += f" in {listed([data.name for data in compared], 4)}"
        for is_grid, noun in ((True, "Corridors"), (False, "Plants and storage")):
            own = [row for row in rows if (row["component"] in KINDS) == is_grid]
            key = f"{noun.split()[0].lower()}-{number}"
            yield _in_all(key, noun, scope, compared, [row for row in own if row["is_built_in_all"]])
            yield _depending(key, noun, scope, compared, [row for row in own if _varies(row)])


def _shared_model(group: Sequence[ScenarioData], references: Mapping[str, str]) -> str:
    """The one that most scenarios have, and of those, the one that most verdicts are about."""
    having, chosen = (
        Counter(m for data in group for m in data.models),
        Counter(references[d.name] for d in group),
    )
    return max(reversed(having), key=lambda model: (having[model], chosen[model]))


def _varies(row: Row) -> bool:
    least, most, _ = _ends(row)
    return least < _STEADY_SHARE * most


def _in_all(key: str, noun: str, scope: str, compared: Sequence[ScenarioData], rows: list[Row]) -> Listing:
    shown = sorted(rows, key=lambda row: -row["min_annual_cost_eur"])[:_MOST_ROWS]
    cells = [[_name(compared[0], row), _range(row)] for row in shown]
    caption = _caption(scope, shown, len(rows))
    return Listing(
        f"firm-{key}", f"{noun} built in every scenario", caption, ["", "Added"], cells, span="half"
    )


def _depending(key: str, noun: str, scope: str, compared: Sequence[ScenarioData], rows: list[Row]) -> Listing:
    shown = sorted(rows, key=lambda row: row["min_annual_cost_eur"] - row["max_annual_cost_eur"])[:_MOST_ROWS]
    varied = settings.varied(compared) if shown else {}
    cells = [[_name(compared[0], row), _reason(row, compared, varied), _range(row)] for row in shown]
    title, caption = f"{noun} that depend on the assumptions", _caption(scope, shown, len(rows))
    return Listing(f"open-{key}", title, caption, ["", "Depends on", "Added"], cells, labels=2, span="half")


def _reason(row: Row, compared: Sequence[ScenarioData], varied: Mapping[str, Sequence[str]]) -> str:
    """The settings that tell the scenarios which build it from the others, or the most from the least."""
    names = [data.name for data in compared]
    short = settings.short_names(names)
    if row["is_built_in_all"]:
        more, less = [row["most_in"]], [row["least_in"]]
        where = f"most in {short[row['most_in']]}; least in {short[row['least_in']]}"
    else:
        more = json.loads(row["built_in"])
        less = [name for name in names if name not in more]
        if min(len(more), len(less)) > _MOST_NAMED:
            where = f"built in {len(more)} of {len(names)} scenarios"
        elif len(more) <= len(less):
            where = f"only in {listed([short[name] for name in more])}"
        else:
            where = f"not in {listed([short[name] for name in less])}"
    deciding = []
    for label, values in varied.items():
        of = dict(zip(names, values, strict=True))
        if {of[name] for name in more}.isdisjoint(of[name] for name in less):
            deciding.append(label)
    return f"{listed(deciding, 3) or 'Several settings'}\n{where}"


def _name(data: ScenarioData, row: Row) -> str:
    mark = " ▲" if row["is_at_maximum"] else " △" if row["scenarios_at_maximum"] else ""
    if row["component"] in KINDS:
        return f"{data.place(row['bus'], row['bus1'])}{mark}\n{KINDS[row['component']]}"
    return f"{row['technology']}{mark}\n{data.place(row['bus'], row['bus1'])}"


def _ends(row: Row) -> tuple[float, float, str]:
    column = next(column for column in _AMOUNTS if row[f"max_{column}"] is not None)
    return row[f"min_{column}"], row[f"max_{column}"], _AMOUNTS[column]


def _range(row: Row) -> str:
    least, most, unit = _ends(row)
    fitting = scale([most], unit)
    return f"{' to '.join(dict.fromkeys([fitting(least) if least else '0', fitting(most)]))} {fitting.unit}"


def _caption(scope: str, shown: list[Row], total: int) -> str:
    caption = f"{scope}, by cost."
    if total > len(shown):
        caption += f" The view investment_ranges has all {total:,}."
    if any(row["is_at_maximum"] for row in shown):
        caption += " ▲ stands at its maximum wherever it is built, so the limit sets its size."
    if any(row["scenarios_at_maximum"] and not row["is_at_maximum"] for row in shown):
        caption += " △ is at its maximum in some scenarios."
    return caption
