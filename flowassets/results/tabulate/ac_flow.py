"""The tables of the AC stage."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets.results.draft import Rows
from flowassets.results.tabulate.series import branch_flow, long_rows

if TYPE_CHECKING:
    import pypsa


def ac_tables(solved: "pypsa.Network", frames: Mapping[str, pd.DataFrame]) -> Iterator[Rows]:
    """The rows of what `acflow.ac_flow` found for a solved network."""

    def matrices(*names: str, prefix: str = "") -> dict[str, np.ndarray]:
        columns = frames[prefix + names[0]].columns
        return {name: frames[prefix + name][columns].to_numpy() for name in names}

    at_buses = matrices("v_mag_pu", "v_ang_deg", "p_mw", "q_mvar", "q_support_mvar")
    yield from long_rows("ac_buses", solved, {"bus": frames["v_mag_pu"].columns}, at_buses)
    for kind in ("line", "transformer"):
        values = matrices("p0_mw", "p1_mw", "q0_mvar", "q1_mvar", "angle_deg", prefix=f"{kind}_")
        values |= branch_flow(values.pop("p0_mw"), values.pop("p1_mw"))
        yield from long_rows(f"ac_{kind}_flows", solved, {kind: frames[f"{kind}_p0_mw"].columns}, values)
    in_zones = matrices("converged", "iterations", "mismatch_mw", "slack_mw")
    in_zones["newton_iterations"] = in_zones.pop("iterations")
    yield from long_rows("ac_convergence", solved, {"zone": frames["converged"].columns}, in_zones)
