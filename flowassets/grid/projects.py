"""The assets that make up a project."""

from collections.abc import Iterator

import pandas as pd
import pypsa

from flowassets.constraints import pairs
from flowassets.electrical import topology
from flowassets.grid.changes.selection import MisfitError, component_of, select
from flowassets.grid.editing import CAPACITY
from flowassets.study import Problem
from flowassets.study.problems import suggest
from flowassets.study.settings import Project, Selection

Members = dict[str, pd.Index]
"""Names by component."""


def members(n: pypsa.Network, project: Project) -> Members:
    """The assets that a project names. A link's reverse direction is built with it. Raises MisfitError."""
    found: Members = {}
    for selection in project.assets:
        for component, names in _selected(n, selection):
            found[component] = found.get(component, names).union(names, sort=False)
    return with_reverse_links(n, found)


def with_reverse_links(n: pypsa.Network, found: Members) -> Members:
    if "Link" not in found:
        return found
    twins = topology.reversed_twins(n)
    both = [*twins.items(), *pairs.reversed_links(n).items(), *pairs.rev_links(n).items()]
    others = [name for pair in both if found["Link"].isin(pair).any() for name in pair]
    return found | {"Link": found["Link"].union(pd.Index(others, dtype=object).unique(), sort=False)}


def faults(n: pypsa.Network, projects: dict[str, Project], source: str) -> Iterator[Problem]:
    """Of the projects, in the network that is planned."""
    for name, project in projects.items():
        try:
            found = members(n, project)
        except MisfitError as misfit:
            yield Problem(source, f"projects.{name}", *misfit.args)
            continue
        if found and not any(
            n.c[c].static[f"{CAPACITY[c]}_extendable"][own].any() for c, own in found.items()
        ):
            cause = "nothing of it is extendable, so the plan adds no capacity and it has no benefit"
            remedy = "To value what is there already, take it out of service in a stress test"
            yield Problem(source, f"projects.{name}", cause, remedy, "warning")


def _selected(n: pypsa.Network, selection: Selection) -> Iterator[tuple[str, pd.Index]]:
    if selection.component is not None:
        c = component_of(n, selection.component)
        if c.name not in CAPACITY:
            raise MisfitError(f"a {c.name} has no capacity to build", suggest("", CAPACITY))
        yield c.name, select(n, c, selection)
        return
    for name in selection.name or ():
        kinds = [component for component in CAPACITY if name in n.c[component].static.index]
        if not kinds:
            known = [own for component in reversed(CAPACITY) for own in n.c[component].static.index]
            raise MisfitError(f"no asset has the name {name!r}", suggest(name, known))
        if len(kinds) > 1:
            remedy = f"Write {{component: {kinds[-1]}, name: {name!r}}}"
            raise MisfitError(f"{name!r} is the name of a {' and of a '.join(kinds)}", remedy)
        yield kinds[0], pd.Index([name])
