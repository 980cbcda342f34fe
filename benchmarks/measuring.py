"""What the benchmarks share."""

import platform
import re
import resource
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import pypsa

Result = TypeVar("Result")


def peak_gb(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def best_seconds(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def median_and_range(values: Sequence[float]) -> str:
    spread = f" ({min(values):.1f} to {max(values):.1f})" if len(values) > 1 else ""
    return f"{statistics.median(values):.1f}{spread}"


def machine() -> str:
    """The processor, and the rate of a large matrix product on all its cores."""
    import numpy as np

    from flowassets.machine.hardware import cores

    matrix, cpuinfo = np.ones((3000, 3000)), Path("/proc/cpuinfo")
    rate = 2 * len(matrix) ** 3 / best_seconds(lambda: matrix @ matrix) / 1e9
    name = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{name[1] if name else platform.machine()}, {len(cores())} cores, peak {rate:.0f} GFLOP/s."


def in_own_process(work: Callable[..., Result], *arguments: object) -> Result:
    """A fresh process has a peak memory of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def ac_check(solved: "pypsa.Network") -> tuple[str, str, str]:
    """The share of zone-snapshots that converge, and the RMSE of the lines' flows and losses."""
    from flowassets.acflow import ac_flow
    from flowassets.study import Scenario

    flow = ac_flow(solved, Scenario().ac)
    at0, at1 = ((flow[f"line_{end}_mw"] - solved.lines_t[end]).stack().dropna() for end in ("p0", "p1"))
    errors = [f"{(error**2).mean() ** 0.5:.1g}" for error in ((at0 - at1) / 2, at0 + at1)]
    return f"{100 * flow['converged'].to_numpy().mean():.1f}", errors[0], errors[1]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*columns: str) -> None:
    print_row(*columns)
    print_row(*["---"] * len(columns))
