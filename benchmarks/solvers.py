"""Time the barrier beside HiGHS on one LP: python benchmarks/solvers.py NETWORK [--flow-model lossy]

Each solver runs in a fresh process, with the same threads and tolerance and no crossover. Time runs from
the built model to the solution in it; memory is the process's peak. A HiGHS method is stopped once it has
taken longer than the one before it, or than --patience times the barrier. With --runs the solvers take turns,
and the ratio is the median of the turns.
"""

import argparse
import logging
import sys
from dataclasses import astuple
from pathlib import Path

from measuring import in_own_process, median_and_range, peak_gb, print_header, print_row

from flowassets import grid, planning, solver
from flowassets.grid.normalise import normalise
from flowassets.solver.warm_up import warm_up
from flowassets.study import Scenario

LINEAR_MODELS = [name for name, model in planning.FLOW_MODELS.items() if not model.nonlinear]


def show(progress: solver.Progress) -> None:
    print(*(f"{figure:.4g}" for figure in astuple(progress)), sep="\t", file=sys.stderr, flush=True)


def measure(
    name: str, arguments: argparse.Namespace, time_limit: float | None
) -> tuple[solver.Outcome, float]:
    logging.disable(logging.WARNING)
    network = normalise(grid.read_network(arguments.network))
    if name == "barrier":
        warm_up()
    outcome = solver.solve(
        planning.build_model(network, arguments.flow_model, Scenario()),
        "barrier" if name == "barrier" else "highs",
        tolerance=arguments.tolerance,
        threads=arguments.threads,
        time_limit=time_limit,
        progress=show if arguments.progress else None,
        options={} if name == "barrier" else {"solver": name, "run_crossover": "off"},
    )
    return outcome, peak_gb()


def compare(arguments: argparse.Namespace) -> float | None:
    """Run each solver once. Returns the time of the fastest other over the barrier's, if there is one."""
    ours = best_of_highs = None
    for name in arguments.solvers:
        limit = None if name == "barrier" else best_of_highs
        if ours and arguments.patience and not limit:
            limit = arguments.patience * ours
        outcome, memory = in_own_process(measure, name, arguments, limit)
        status = outcome.fallback_reason or outcome.status
        objective = "" if outcome.objective is None else f"{outcome.objective:.7e}"
        print_row(name, status, f"{outcome.seconds:.1f}", outcome.iterations, f"{memory:.2f}", objective)
        if name == "barrier":
            ours = outcome.seconds
        elif outcome.status is solver.Status.OPTIMAL:
            best_of_highs = min(outcome.seconds, best_of_highs or outcome.seconds)
    return best_of_highs / ours if ours and best_of_highs else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--flow-model", default="lossy", choices=LINEAR_MODELS)
    parser.add_argument("--solvers", nargs="+", default=["barrier", "hipo", "ipx"])
    parser.add_argument("--tolerance", type=float, default=1e-6)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--patience", type=float)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--progress", action="store_true", help="print each iteration to stderr")
    arguments = parser.parse_args()

    print_header("Solver", "Status", "Seconds", "Iterations", "Peak GB", "Objective")
    if ratios := [ratio for _ in range(arguments.runs) if (ratio := compare(arguments))]:
        print(f"\nThe barrier is {median_and_range(ratios)} times as fast as the fastest other.")


if __name__ == "__main__":
    main()
