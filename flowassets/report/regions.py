"""Scenarios whose buses are different regions under the same names."""

from collections.abc import Sequence

from flowassets.report.data import ScenarioData
from flowassets.study.quantities import counted, listed


def groups(scenarios: Sequence[ScenarioData]) -> list[list[ScenarioData]]:
    """Those with the same regions, each."""
    found: dict[str, list[ScenarioData]] = {}
    for data in scenarios:
        for row in data.rows("regions"):
            found.setdefault(row["regions_of"], []).append(data)
    return list(found.values())


def warning(scenarios: Sequence[ScenarioData]) -> str:
    """Empty if all have the same regions."""
    if len(alike := groups(scenarios)) < 2:
        return ""
    parts = [
        f"{counted(own[0].size['buses'], 'region')} in {listed([data.name for data in own], 3)}"
        for own in alike
    ]
    shown = "; ".join(parts[:5]) + ("; and more" if len(parts) > 5 else "")
    counts = [own[0].size["buses"] for own in alike]
    remedy = (
        f" To give them the same, set `busmap: {alike[0][0].name}`." if len(set(counts)) < len(counts) else ""
    )
    return (
        f"The scenarios have different regions ({shown}). A bus or a corridor of one name need not be the "
        f"same place in each, so compare their totals only.{remedy}"
    )
