"""The solver's time and the peak memory of plans: python benchmarks/plans.py NETWORK... [--models ac]

Each plan runs in a fresh process, on a network that another process has clustered and resampled. Runs take
turns, so that a machine whose speed drifts favours none. A time is the median of the runs, with their range.
"""

import argparse
import logging
import sys
import tempfile
from collections import defaultdict
from itertools import product
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from measuring import in_own_process, median_and_range, peak_gb, print_header, print_row

if TYPE_CHECKING:
    from flowassets.solver import Progress

THIS_CLONE = Path(__file__).resolve().parents[1]


class Run(NamedTuple):
    iterations: int
    seconds: float
    objective: float
    peak_gb: float
    libraries_gb: float


class EnoughIterations(Exception):
    """Carries the run so far. On the way out, the model returns to memory beside the solver."""


def shaped(path: Path, settings: dict, folder: Path) -> Path:
    from flowassets import grid
    from flowassets.grid.normalise import normalise
    from flowassets.grid.shaping import shape
    from flowassets.study import Scenario

    logging.disable(logging.WARNING)
    shape(normalise(grid.read_network(path)), Scenario(**settings)).export_to_netcdf(folder / path.name)
    return folder / path.name


def measure(clone: Path, path: Path, flow_model: str, arguments: argparse.Namespace) -> Run:
    sys.path.insert(0, str(clone))
    from flowassets import grid, planning
    from flowassets.grid.normalise import normalise
    from flowassets.solver.warm_up import warm_up
    from flowassets.study import Scenario
    from flowassets_tests.networks import triangle

    def follow(_: int, progress: "Progress") -> None:
        if arguments.progress:
            print(progress, f"{peak_gb():.2f} GB", file=sys.stderr, flush=True)
        if progress.iteration == arguments.iterations:
            raise EnoughIterations(Run(progress.iteration, progress.seconds, nan, peak_gb(), libraries))

    logging.disable(logging.INFO if arguments.progress else logging.WARNING)
    warm_up()
    list(planning.plan(normalise(triangle()), flow_model, Scenario()))
    libraries = peak_gb()
    try:
        *_, solved = planning.plan(
            normalise(grid.read_network(path)), flow_model, Scenario(), progress=follow
        )
    except EnoughIterations as stop:
        return stop.args[0]
    record = solved.meta["flowassets"]["solve"]
    return Run(record["iterations"], record["solver_seconds"], record["objective"], peak_gb(), libraries)


def report(runs: dict[tuple[Path, str, Path], list[Run]], has_clones: bool) -> None:
    figures = "Iterations", "Solver, s", "Peak GB", "Beyond the libraries", "Objective"
    print_header("Network", "Flow model", *["Clone"] * has_clones, *figures, "Time over the first row's")
    first = next(iter(runs.values()))
    for (path, flow_model, clone), own in runs.items():
        run = max(own, key=lambda run: run.peak_gb)
        print_row(
            path.name,
            flow_model,
            *[clone.name] * has_clones,
            run.iterations,
            median_and_range([run.seconds for run in own]),
            f"{run.peak_gb:.2f}",
            f"{run.peak_gb - run.libraries_gb:.2f}",
            f"{run.objective:.7e}".replace("nan", "stopped"),
            median_and_range([run.seconds / other.seconds for run, other in zip(own, first, strict=True)]),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--models", nargs="+", default=["ac"])
    parser.add_argument("--clusters", type=int)
    parser.add_argument("--resolution")
    parser.add_argument("--co2-cap-t", type=float)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--beside", type=Path, metavar="CLONE", help="also run the code in this folder")
    parser.add_argument("--iterations", type=int, help="stop after so many")
    parser.add_argument("--progress", action="store_true", help="print each iteration to stderr")
    arguments = parser.parse_args()

    settings = {key: vars(arguments)[key] for key in ("clusters", "resolution", "co2_cap_t")}
    clones = [THIS_CLONE, arguments.beside.resolve()] if arguments.beside else [THIS_CLONE]
    runs = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        paths = arguments.networks
        if any(value is not None for value in settings.values()):
            paths = [in_own_process(shaped, path, settings, Path(folder)) for path in paths]
        for _, path, flow_model, clone in product(range(arguments.runs), paths, arguments.models, clones):
            runs[path, flow_model, clone].append(in_own_process(measure, clone, path, flow_model, arguments))
    report(runs, has_clones=len(clones) > 1)


if __name__ == "__main__":
    main()
