"""The limits on the grid that bind the chosen plan, whose limit each is, and how to lift it."""

import math
from collections.abc import Iterator

from flowassets.report import settings
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict.choice import Choice
from flowassets.report.verdict.finding import Finding
from flowassets.study.quantities import listed, quantity

# A remedy raises a limit by this factor, so that it seldom binds again.
_ROOM = 10
_MOST_NAMED = 4
_MAXIMA = {
    "line": ("Line", "s_nom_max"),
    "transformer": ("Transformer", "s_nom_max"),
    "hvdc_link": ("Link", "p_nom_max"),
}
_GLOBAL = {
    "transmission_volume_expansion_limit": "the volume of the grid",
    "transmission_expansion_cost_limit": "the cost of the grid",
}


def findings(choice: Choice) -> Iterator[Finding]:
    data, model = choice.data, choice.reference
    rows = data.rows("at_maximum", flow_model=model)
    if own := [row for row in rows if row["has_maximum"]]:
        yield _finding(data, own, "the network's own maximum", _in_network(own))
    if default := [row for row in rows if row["has_maximum"] is False]:
        yield _finding(data, default, "the study's default maximum", _in_study(default))
    if unknown := [row for row in rows if row["has_maximum"] is None]:  # A release did not store whose it is.
        remedy = f"{_in_network(unknown)} If the network has none: {_in_study(unknown)}"
        yield _finding(data, unknown, "a maximum", remedy)
    for limit in data.rows("grid_limits", flow_model=model):
        yield Finding(
            f"The network's limit on {_GLOBAL[limit['type']]}, {limit['name']}, holds the plan back.",
            f"Raise its constant, or do without it: {_changes(_removal(limit['name']))}.",
            topic=f"is held back by {limit['name']}",
        )


def _finding(data: ScenarioData, rows: list[Row], whose: str, remedy: str) -> Finding:
    names = [
        f"{row['component'].removeprefix('hvdc_')} {row['name']} ({data.place(row['bus'], row['bus1'])}, "
        f"{quantity(row['capacity_mw'], 'MW')})"
        for row in rows
    ]
    count = "1 branch is" if len(rows) == 1 else f"{len(rows):,} branches are"
    return Finding(
        f"{count} built up to {whose}, so more grid would be cheaper.",
        remedy,
        f"{'That is' if len(rows) == 1 else 'They are'} {listed(names, 2)}.",
        topic=f"is held back by {whose}",
        size=len(rows),
    )


def _in_network(rows: list[Row]) -> str:
    edits = []
    for kind, (component, attribute) in _MAXIMA.items():
        if names := [settings.quoted(row["name"]) for row in rows if row["component"] == kind]:
            which = f", name: [{', '.join(names)}]" if len(names) <= _MOST_NAMED else ""
            edits.append(f"{{component: {component}{which}, scale: {{{attribute}: {_ROOM}}}}}")
    return f"The maxima under grid do not apply here. To raise the network's own, {_changes(*edits)}."


def _removal(constraint: str) -> str:
    return f"{{component: GlobalConstraint, name: {settings.quoted(constraint)}, remove: true}}"


def _changes(*edits: str) -> str:
    return f"add `changes: [{', '.join(edits)}]`"


def _in_study(rows: list[Row]) -> str:
    needed: dict[str, float] = {}
    for row in rows:
        key = "grid.hvdc_max_mw" if row["component"] == "hvdc_link" else "grid.line_max_added_mw"
        needed[key] = max(needed.get(key, 0), _ROOM * row["capacity_mw"])
    return f"Set {listed([f'`{key}: {_rounded_up(mw)}`' for key, mw in needed.items()])}."


def _rounded_up(value: float) -> int:
    """To one significant digit."""
    power = 10 ** max(math.floor(math.log10(value)), 0)
    return power * math.ceil(value / power - 1e-3)
