"""Run networks under every flow model: python benchmarks/networks.py NETWORK... [--models M...] [--highs 300]

Prints a row for each network: the barrier's iterations in each model's solves, any fallback or broken law,
and the cost and the AC check of the last model. With --highs, each linear model that is solved once is also
given to HiGHS for that many seconds, and the relative difference in cost is shown. Once HiGHS runs out of
time, it is spared that network's larger LPs.
"""

import argparse
import logging
import math
from dataclasses import dataclass
from pathlib import Path

import linopy
import pypsa
from measuring import ac_check, print_header, print_row

from flowassets import grid, planning, solver
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.results.tabulate import assessment
from flowassets.study import Scenario, revise


@dataclass
class Reference:
    """HiGHS on the LPs of one network."""

    seconds: float
    too_many_rows: float = math.inf

    def difference(self, model: linopy.Model, ours: float) -> str:
        if model.ncons >= self.too_many_rows:
            return "not tried"
        outcome = solver.solve(model, "highs", tolerance=1e-7, time_limit=self.seconds)
        if outcome.status is solver.Status.TIME_LIMIT:
            self.too_many_rows = model.ncons
        return outcome.status if outcome.objective is None else f"{ours / outcome.objective - 1:.0e}"


def run(path: Path, scenario: Scenario, models: list[str], reference: Reference | None) -> None:
    network = shape(normalise(grid.read_network(path)), scenario)
    solves: dict[str | None, list[pypsa.Network]] = {None: []}
    iterations, faults, differences = [], [], []
    for name in models:
        flow_model = planning.FLOW_MODELS[name]
        first = solves.get(flow_model.repeats, [])
        solves[name] = [*first, *planning.plan(network, name, scenario, done=first)]
        plan, records = solves[name][-1], [solved.meta["flowassets"]["solve"] for solved in solves[name]]
        iterations.append(" + ".join(str(record["iterations"]) for record in records))
        faults += [f"{name}: {record['fallback_reason']}" for record in records if record["fallback_reason"]]
        faults += [f"{name}: {law}" for law, found in planning.verify(plan, name).items() if not found.passed]
        if reference and not flow_model.iterative and not flow_model.nonlinear:
            model = planning.build_model(network, name, scenario)
            differences.append(reference.difference(model, records[-1]["objective"]))
    cost = assessment.operation(plan, scenario.shedding.cost_eur_per_mwh)["operated_cost_eur"]
    against_highs = [", ".join(differences)] if reference else []
    check = ac_check(plan) if len(plan.lines) else [""] * 3
    print_row(
        f"`{path.name}`", *iterations, ", ".join(faults) or "none", *against_highs, f"{cost:.7e}", *check
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--models", nargs="+", choices=planning.FLOW_MODELS, default=[*planning.FLOW_MODELS])
    parser.add_argument("--clusters", type=int)
    parser.add_argument("--resolution")
    parser.add_argument("--highs", type=float, metavar="SECONDS")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    size = {"clusters": arguments.clusters, "resolution": arguments.resolution}
    scenario = revise(Scenario(), size, planning.FLOW_MODELS)
    against_highs = ["Against HiGHS"] if arguments.highs else []
    last = f"Cost of `{arguments.models[-1]}`, EUR", "AC converged, %", "Flow RMSE, MW", "Loss RMSE, MW"
    print_header("Network", *(f"`{name}`" for name in arguments.models), "Faults", *against_highs, *last)
    for path in arguments.networks:
        run(path, scenario, arguments.models, Reference(arguments.highs) if arguments.highs else None)


if __name__ == "__main__":
    main()
