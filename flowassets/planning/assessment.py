"""The stages that test a stored plan. A solve that fails is a finding, and becomes a row that says why."""

from collections.abc import Iterator

from flowassets.grid.stress import require_plans_components
from flowassets.planning.errors import PlanningError
from flowassets.planning.flow_models import FLOW_MODELS
from flowassets.planning.formulation.built import capacities_by_block
from flowassets.planning.horizon.joint import independent_parts
from flowassets.planning.operation import complete, operate
from flowassets.planning.solving import Progress
from flowassets.results.draft import Rows
from flowassets.results.scratch import Checkpoints
from flowassets.results.tabulate import assessment as tabulate
from flowassets.results.tabulate.blocks import labelled
from flowassets.solver import Status
from flowassets.study import Scenario
from flowassets.study.settings import AC
from flowassets.time_axis import Horizon, System, blocks


def true_cost_tables(
    network: System,
    plan: System,
    flow_model: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> Iterator[Rows]:
    """Complete and operate a flow model's plan. One that was made under AC physics needs neither."""
    price, built = scenario.shedding.cost_eur_per_mwh, capacities_by_block(plan, network)
    row = tabulate.claim(plan, price)
    if FLOW_MODELS[flow_model].has_voltages:
        yield "completed_plans", row | tabulate.completion(plan, price) | tabulate.operation(plan, price)
        return
    failures = []
    try:
        solved = complete(network, built, scenario, progress=progress, checkpoints=checkpoints)
        row |= tabulate.completion(solved, price)
        row["solve_seconds"] += tabulate.seconds(solved)
        yield from tabulate.additions(plan, solved, price)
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
    stressed: System,
    plan: System,
    name: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> Iterator[Rows]:
    """Operate a plan in the network of the scenario's stress test of that name: a row for each block."""
    if not isinstance(plan, Horizon):
        require_plans_components(blocks(stressed)[0], plan, name)
    physics = scenario.stress_tests[name].flow_model
    for number, part in enumerate(independent_parts(blocks(stressed))):
        kept = checkpoints.part(str(number)) if checkpoints and number else checkpoints
        try:
            built = capacities_by_block(plan, part)
            solved = operate(part, built, physics, scenario, progress=progress, checkpoints=kept)
        except PlanningError as error:
            failure = {"failure": finding(error)}
            for n in part:
                yield "stress_tests", labelled("stress_tests", tabulate.conditions(n, physics) | failure, n)
            continue
        for given, n in zip(part, solved, strict=True):
            row = tabulate.conditions(given, physics) | tabulate.adequacy(
                n, scenario.shedding.cost_eur_per_mwh
            )
            yield "stress_tests", labelled("stress_tests", row, n)
            yield "stress_test_shedding", labelled("stress_test_shedding", tabulate.shedding(n), n)


def finding(error: PlanningError) -> str:
    """A time limit says nothing about the plan, so it is raised, and the next run tries again."""
    if error.status is Status.TIME_LIMIT:
        raise error
    return str(error)
