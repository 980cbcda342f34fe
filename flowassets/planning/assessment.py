"""The stages that test a stored plan. A solve that fails is a finding, and becomes a row that says why."""

from collections.abc import Iterator

import pypsa

from flowassets.grid.stress import require_plans_components
from flowassets.planning.errors import PlanningError
from flowassets.planning.flow_models import FLOW_MODELS
from flowassets.planning.formulation.built import capacities
from flowassets.planning.operation import complete, operate
from flowassets.planning.solving import Progress
from flowassets.results.draft import Rows
from flowassets.results.scratch import Checkpoints
from flowassets.results.tabulate import assessment as tabulate
from flowassets.solver import Status
from flowassets.study import Scenario
from flowassets.study.settings import AC


def true_cost_tables(
    network: pypsa.Network,
    plan: pypsa.Network,
    flow_model: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> Iterator[Rows]:
    """Complete and operate a flow model's plan. One that was made under AC physics needs neither."""
    price, built = scenario.shedding.cost_eur_per_mwh, capacities(plan, network)
    row = tabulate.claim(plan, price)
    if FLOW_MODELS[flow_model].has_voltages:
        yield "completed_plans", row | tabulate.completion(plan, price) | tabulate.operation(plan, price)
        return
    failures = []
    try:
        solved = complete(network, built, scenario, progress=progress, checkpoints=checkpoints)
        row |= tabulate.completion(solved, price)
        row["solve_seconds"] += tabulate.seconds(solved)
        yield from tabulate.additions(plan, solved, row["completed_cost_eur"])
        del solved
    except PlanningError as error:
        failures.append(f"It cannot be completed. {finding(error)}")
    try:
        solved = operate(network, built, AC, scenario, progress=progress, checkpoints=checkpoints)
        row |= tabulate.operation(solved, price)
        row["solve_seconds"] += tabulate.seconds(solved)
    except PlanningError as error:
        failures.append(f"It cannot be operated. {finding(error)}")
    yield "completed_plans", row | {"failure": " ".join(failures) or None}


def stress_test_tables(
    stressed: pypsa.Network,
    plan: pypsa.Network,
    name: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> Iterator[Rows]:
    """Operate a plan in the network of the scenario's stress test of that name."""
    require_plans_components(stressed, plan, name)
    physics = scenario.stress_tests[name].flow_model
    row = tabulate.conditions(stressed, physics)
    try:
        solved = operate(
            stressed,
            capacities(plan, stressed),
            physics,
            scenario,
            progress=progress,
            checkpoints=checkpoints,
        )
    except PlanningError as error:
        yield "stress_tests", row | {"failure": finding(error)}
        return
    yield "stress_tests", row | tabulate.adequacy(solved, scenario.shedding.cost_eur_per_mwh)
    yield "stress_test_shedding", tabulate.shedding(solved)


def finding(error: PlanningError) -> str:
    """A time limit says nothing about the plan, so it is raised, and the next run tries again."""
    if error.status is Status.TIME_LIMIT:
        raise error
    return str(error)
