"""Time, memory and page size of statistics and the report, on made-up rows.

python benchmarks/report.py                  # 250 buses and 6 models, with 1095 and 4380 snapshots
python benchmarks/report.py --snapshots 500 --keep /tmp/report
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from measuring import in_own_process, peak_gb

from flowassets.electrical import topology
from flowassets.report import write_report
from flowassets.results import Partition, Provenance, ResultsFolder, Stage, statistic_tables, tabulate
from flowassets.study import Scenario

if TYPE_CHECKING:
    import pypsa

MODELS = ("transport", "lossy_transport", "lossless", "iterative_lossless", "lossy", "iterative_lossy")
CARRIERS = ("solar", "onwind", "offwind-ac", "offwind-dc", "ror", "OCGT")
STORAGE = ("battery", "H2", "PHS")
NAME, ORIGIN = "made up", Provenance("benchmark", Scenario())
SOLVE = dict.fromkeys(["capacity_change", "settled", "fallback_reason", "iterations", "objective", "gap"]) | {
    "iteration": 1, "grid_fixed": False, "tangents": 3, "seconds": 1.0, "solver_seconds": 1.0,
    "peak_memory_gb": 1.0, "status": "optimal", "solver": "none", "primal_residual": 0.0,
    "dual_residual": 0.0, "variables": 1, "constraints": 1,
}  # fmt: skip


def make_network(buses: int, snapshots: int, rng: np.random.Generator) -> "pypsa.Network":
    """A lattice with nine units at each bus."""
    import pypsa  # Kept out of the processes whose memory is measured.

    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=snapshots, freq="2h"))
    n.snapshot_weightings.loc[:, :] = 8760 / snapshots
    names, side = pd.Index([f"bus {i}" for i in range(buses)]), int(buses**0.5)
    x, y = np.divmod(np.arange(buses), side) + rng.uniform(-0.3, 0.3, (2, buses))
    n.add("Bus", names, v_nom=380, x=x * 30 / side, y=38 + y * 22 / side)
    pairs = [(i, j) for i in range(buses) for j in (i + 1, i + side) if j < buses and (j > i + 1 or j % side)]
    bus0, bus1 = (names[list(end)] for end in zip(*pairs, strict=True))
    wires = {"r": 5, "x": 50, "s_nom": 1000, "s_max_pu": 0.7, "s_nom_extendable": True, "capital_cost": 1e4}
    n.add(
        "Line",
        bus0 + " to " + bus1,
        bus0=list(bus0),
        bus1=list(bus1),
        length=rng.gamma(5, 35, len(pairs)),
        **wires,
    )
    n.add("Load", names, bus=names, p_set=rng.uniform(500, 2000, (snapshots, buses)))
    unit = {"bus": list(names), "p_nom_extendable": True, "capital_cost": 5e4, "marginal_cost": 1}
    for carrier in CARRIERS:
        n.add(
            "Generator",
            names + f" {carrier}",
            carrier=carrier,
            p_max_pu=rng.random((snapshots, buses)),
            **unit,
        )
    for carrier in STORAGE:
        n.add("StorageUnit", names + f" {carrier}", carrier=carrier, **unit)
    return n


def make_plan(n: "pypsa.Network", rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Fill in a random plan and return AC results that scatter widely around it: the worst case for size."""

    def noise(names: pd.Index, low: float, high: float) -> pd.DataFrame:
        return pd.DataFrame(rng.uniform(low, high, (len(n.snapshots), len(names))), n.snapshots, names)

    lines, buses = n.lines.index, n.buses.index
    n.generators["p_nom_opt"] = rng.gamma(1, 800, len(n.generators))
    n.storage_units["p_nom_opt"] = rng.gamma(1, 300, len(n.storage_units))
    n.lines["s_nom_opt"] = 1000 + rng.gamma(0.5, 800, len(lines))
    n.lines[["r_pu_planned", "r_pu_built", "x_pu_planned", "x_pu_built", "tangent_step_mw"]] = [
        3e-5,
        3e-5,
        3e-4,
        3e-4,
        400,
    ]
    n.generators_t["p"] = noise(n.generators.index, 0.9, 1) * n.generators_t.p_max_pu * n.generators.p_nom_opt
    n.storage_units_t["p"] = noise(n.storage_units.index, -100, 100)
    n.storage_units_t["state_of_charge"] = noise(n.storage_units.index, 0, 600)
    n.buses_t["marginal_price"] = np.exp(noise(buses, 0, 6)) - 2
    flow = noise(lines, -0.8, 0.8).clip(-0.7, 0.7) * n.lines.s_nom_opt
    loss = 3e-5 * flow**2 * noise(lines, 0.5, 1.5)
    n.lines_t["p0"], n.lines_t["p1"] = flow + loss / 2, loss / 2 - flow
    n.meta["flowassets"] = {"solve": SOLVE}

    converged = noise(pd.Index(topology.zones(n).unique()), 0, 1) > 0.03
    flow += noise(lines, -500, 500)
    values = {"p0_mw": flow + 1.5e-5 * flow**2, "p1_mw": 1.5e-5 * flow**2 - flow, "angle_deg": flow * 0.017}
    values |= {name: noise(lines, -100, 100) for name in ("q0_mvar", "q1_mvar")}
    frames = {f"line_{name}": frame for name, frame in values.items()}
    frames |= {f"transformer_{name}": noise(n.transformers.index, 0, 1) for name in values}
    frames |= {
        name: noise(buses, -300, 300)
        for name in ("v_mag_pu", "v_ang_deg", "p_mw", "q_mvar", "q_support_mvar")
    }
    frames = {
        name: frame.mul(np.where(converged.iloc[:, 0], 1, np.nan), axis=0) for name, frame in frames.items()
    }
    return (
        frames
        | {"converged": converged}
        | dict.fromkeys(["iterations", "mismatch_mw", "slack_mw"], converged * 3)
    )


def store_rows(path: Path, buses: int, snapshots: int) -> int:
    from flowassets.acflow import check_outages

    folder, rng = ResultsFolder.create(path), np.random.default_rng(0)
    n = make_network(buses, snapshots, rng)
    with folder.publishing(Partition(Stage.NETWORK, NAME), ORIGIN) as draft:
        draft.write(tabulate.network_tables(n))
    rows = draft.row_counts.total()
    for model in MODELS:
        frames = make_plan(n, rng)
        with folder.publishing(Partition(Stage.SOLUTION, NAME, model), ORIGIN) as plan:
            plan.write(tabulate.solution_tables(n, ORIGIN.settings, is_final=True))
        with folder.publishing(Partition(Stage.AC_FLOW, NAME, model), ORIGIN) as check:
            check.write(tabulate.ac_tables(n, frames))
            check.write(tabulate.outage_tables(n, check_outages(n, ORIGIN.settings, linear=True)))
        rows += plan.row_counts.total() + check.row_counts.total()
    return rows


def summarise(path: Path) -> int:
    """Statistics of all models, then the report. Returns the size of the largest page."""
    folder = ResultsFolder(path)
    for model in MODELS:
        partition = Partition(Stage.STATISTICS, NAME, model)
        with folder.publishing(partition, ORIGIN) as draft:
            draft.write(statistic_tables(folder, partition, ORIGIN.settings))
    return max(page.stat().st_size for page in write_report(folder).parent.glob("*.html"))


def measure(step: Callable[..., int], *arguments: object) -> tuple[int, float, float]:
    """The step's result, its seconds and its process's peak memory in GB."""
    began = time.perf_counter()
    result = step(*arguments)
    return result, time.perf_counter() - began, peak_gb()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--buses", type=int, default=250)
    parser.add_argument("--snapshots", type=int, nargs="+", default=[1095, 4380])
    parser.add_argument("--keep", type=Path, help="results folder to write and leave")
    options = parser.parse_args()
    print("| Snapshots | Million rows | Storing, s | Statistics and report, s | Their peak, GB | Page, MB |")
    print("|---|---|---|---|---|---|")
    for snapshots in options.snapshots:
        with tempfile.TemporaryDirectory() as temporary:
            path = options.keep or Path(temporary)
            rows, storing, _ = in_own_process(measure, store_rows, path, options.buses, snapshots)
            page, seconds, peak = in_own_process(measure, summarise, path)
        print(
            f"| {snapshots} | {rows / 1e6:.1f} | {storing:.1f} "
            f"| {seconds:.1f} | {peak:.2f} | {page / 1e6:.1f} |"
        )


if __name__ == "__main__":
    main()
