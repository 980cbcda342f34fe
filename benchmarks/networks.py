"""Run networks under every flow model: python benchmarks/networks.py NETWORK... [--models M...] [--highs 300]

Prints one table row for each network and model: the barrier's iterations in each solve, its time, any
fallback, and the AC check. With --highs, each linear model that is solved once is also given to HiGHS for
that many seconds, and the relative difference in cost is shown. Once HiGHS runs out of time, it is spared
that network's larger LPs.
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
from flowassets.study import Scenario, revise

COLUMNS = (
    "Network",
    "Flow model",
    "Iterations",
    "Seconds",
    "Objective",
    "Faults",
    "AC converged, %",
    "Flow RMSE, MW",
    "Loss RMSE, MW",
    "Against HiGHS",
)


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
    for name in models:
        flow_model = planning.FLOW_MODELS[name]
        first = solves.get(flow_model.repeats, [])
        solves[name] = [*first, *planning.plan(network, name, scenario, done=first)]
        result = solves[name][-1]
        records = [solved.meta["flowassets"]["solve"] for solved in solves[name]]
        faults = [record["fallback_reason"] for record in records if record["fallback_reason"]]
        faults += [
            check for check, violation in planning.verify(result, name).items() if not violation.passed
        ]
        objective, difference = records[-1]["objective"], ""
        if reference and not flow_model.iterative and not flow_model.nonlinear:
            difference = reference.difference(planning.build_model(network, name, scenario), objective)
        print_row(
            path.name,
            name,
            " + ".join(str(record["iterations"]) for record in records),
            " + ".join(f"{record['seconds']:.1f}" for record in records),
            f"{objective:.7e}",
            ", ".join(faults),
            *ac_check(result),
            difference,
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
    print_header(*COLUMNS)
    for path in arguments.networks:
        run(path, scenario, arguments.models, Reference(arguments.highs) if arguments.highs else None)


if __name__ == "__main__":
    main()
