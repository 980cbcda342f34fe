"""Time `flowassets run` from start to exit: python benchmarks/pipeline.py --network NETWORK --models lossy

The arguments are those of `flowassets run`, without --out. It prints each solve, then the share of the time
that was spent outside the solver, and the peak memory.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
from measuring import peak_gb, print_header, print_row

# An iterative model repeats the row of the first solve that it shares.
SOLVES = """
    SELECT min(flow_model), iteration, solver_iterations, solver_seconds, solve_seconds, peak_memory_gb
    FROM solves GROUP BY ALL ORDER BY ALL
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        command = Path(sys.executable).with_name("flowassets"), "run", *sys.argv[1:], "--out", out
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - began
        with duckdb.connect(Path(out) / "flowassets.duckdb", read_only=True) as database:
            solves = database.sql(SOLVES).fetchall()

    print_header("Flow model", "Solve", "Iterations", "Solver, s", "With building, s", "Peak GB")
    for model, number, iterations, solver_seconds, solve_seconds, memory in solves:
        print_row(model, number, iterations, f"{solver_seconds:.1f}", f"{solve_seconds:.1f}", f"{memory:.2f}")
    outside = 1 - sum(solve[3] for solve in solves) / seconds
    print(f"\n{seconds:.1f} s, {outside:.1%} outside the solver, {peak_gb(resource.RUSAGE_CHILDREN):.2f} GB")


if __name__ == "__main__":
    main()
