"""Resolve `busmap: NAME` into what decides that scenario's regions, so that each scenario stands alone."""

from collections.abc import Iterator
from pathlib import Path

from flowassets.study.layers import LayerReader
from flowassets.study.problems import suggest
from flowassets.study.settings import Scenario, SharedRegions


def resolved(reader: LayerReader, scenarios: dict[str, Scenario]) -> Iterator[tuple[str, Scenario]]:
    for name, scenario in scenarios.items():
        if isinstance(scenario.busmap, SharedRegions) and (origin := _origin(reader, scenarios, name)):
            yield name, scenario.model_copy(update=_like(scenario, origin, scenarios[origin]))
        else:
            yield name, scenario


def _origin(reader: LayerReader, scenarios: dict[str, Scenario], name: str) -> str | None:
    """The scenario at the end of the chain. One that names itself, as by the defaults, is such an end."""
    chain, where = [name], ("scenarios", name, "busmap")
    while isinstance(link := scenarios[chain[-1]].busmap, SharedRegions) and link.scenario != chain[-1]:
        if link.scenario not in scenarios:
            cause = f"{link.scenario!r} is neither a scenario nor a .csv file"
            reader.complain(where, cause, suggest(link.scenario, scenarios))
            return None
        if link.scenario in chain:
            reader.complain(
                where, f"leads in a circle, by way of {chain[-1]!r}", "Give one of them `clusters`"
            )
            return None
        chain.append(link.scenario)
    return chain[-1]


def _like(scenario: Scenario, name: str, other: Scenario) -> dict[str, object]:
    if isinstance(other.busmap, Path):
        return {"busmap": other.busmap, "clusters": None}
    if other.clusters is None or other.network == scenario.network:
        return {"busmap": None, "clusters": other.clusters}
    shared = SharedRegions(scenario=name, network=other.network, clusters=other.clusters)
    return {"busmap": shared, "clusters": None}
