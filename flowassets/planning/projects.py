"""What a project is worth: the plan is operated without the capacity that the project adds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.grid import projects
from flowassets.grid.changes.selection import MisfitError
from flowassets.grid.editing import refuse
from flowassets.planning.assessment import finding
from flowassets.planning.errors import PlanningError
from flowassets.planning.formulation.built import capacities
from flowassets.planning.operation import operate
from flowassets.planning.solving import Progress
from flowassets.results.draft import Rows
from flowassets.results.scratch import Checkpoints
from flowassets.results.tabulate import projects as tabulate
from flowassets.study import Scenario
from flowassets.study.settings import WHOLE_PLAN

GRID = ("line", "transformer", "hvdc_link")


def project_tables(
    network: pypsa.Network,
    plan: pypsa.Network,
    flow_model: str,
    name: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> Iterator[Rows]:
    """Operate a plan without one project, or with all. A project that adds nothing takes no solve."""
    built = capacities(plan, network)
    if name != WHOLE_PLAN:
        additions = tabulate.additions(plan)
        found = _members(plan, additions, name, scenario)
        own = additions[[row.name in found.get(row.kind, ()) for row in additions.itertuples()]]
        yield "project_assets", dict(own.drop(columns=["kind", "is_built"]))
        if not own.is_built.any():
            return
        for component, names in found.items():
            existing = plan.c[component].static[NOMINAL[component]][names]
            built[component] = built[component].copy()
            built[component][names] = np.minimum(built[component][names], existing)
    try:
        solved = operate(network, built, flow_model, scenario, progress=progress, checkpoints=checkpoints)
    except PlanningError as error:
        yield "project_operation", tabulate.failure(finding(error))
        return
    yield "project_operation", tabulate.operation(solved, scenario.shedding.cost_eur_per_mwh)


def _members(plan: pypsa.Network, additions: pd.DataFrame, name: str, scenario: Scenario) -> projects.Members:
    project = (scenario.projects or {})[name]
    if project.rank is None:
        try:
            return projects.members(plan, project)
        except MisfitError as misfit:
            refuse(plan, f"projects.{name}", *misfit.args)
    grid = additions[additions.is_built & additions.component.isin(GRID)]
    ranked = grid.sort_values(["annual_cost_eur", "added_mw"], ascending=False, kind="stable")
    chosen = ranked.iloc[project.rank - 1 : project.rank]
    return projects.with_reverse_links(plan, {row.kind: pd.Index([row.name]) for row in chosen.itertuples()})
