"""Which branches a limit on the voltage angle holds back."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowassets.electrical import branch_table, phase_shifts, series
from flowassets.electrical.branches import AC_MAX_ANGLE_DEG
from flowassets.results.solve_record import SolveRecord
from flowassets.study.settings import GridLimits

if TYPE_CHECKING:
    import pypsa

# An interior-point solver stays a little inside the limits that bind.
NEAR = 1e-3


def binding_angles(solved: pypsa.Network, component: str) -> np.ndarray:
    """By snapshot and line or transformer, the limit in degrees that its angle has reached, or else NaN."""
    n, static, record = solved, solved.c[component].static, SolveRecord.find(solved)
    reached = np.full((len(n.snapshots), len(static)), np.nan)
    if static.empty or record is None:
        return reached
    at_buses = np.degrees(series(n, "Bus", "v_ang"))
    angle0, angle1 = (at_buses[:, n.buses.index.get_indexer(static[end])] for end in ("bus0", "bus1"))
    across = angle0 - angle1
    limits = [(across, static[own].abs().to_numpy(float)) for own in ("v_ang_min", "v_ang_max")]
    of_lines = GridLimits(**(record.settings or {}).get("grid", {})).max_angle_deg
    if record.local_optimum:  # Under AC physics, the limits hold for the true angles.
        shift = 0 if component == "Line" else np.degrees(phase_shifts(n)[:, len(n.lines) :])
        most = min(AC_MAX_ANGLE_DEG, of_lines) if of_lines and component == "Line" else AC_MAX_ANGLE_DEG
        limits.append((across - shift, np.full(len(static), most)))
    elif of_lines and component == "Line":
        reached[_at_capped_loading(n, of_lines)] = of_lines
    for angle, limit in limits:
        reached = np.where(np.isclose(abs(angle), limit, rtol=NEAR) & (limit > 0), limit, reached)
    return reached


def _at_capped_loading(n: pypsa.Network, max_angle_deg: float) -> np.ndarray:
    """Linear models keep the angle by a lower s_max_pu, of which losses take up a part."""
    lines = branch_table(n, capacity=None).loc["Line"]
    p0, p1 = (series(n, "Line", end) for end in ("p0", "p1"))
    full_load_angle = (lines.x.abs() * lines.rating).where(~lines.is_dc).replace([0, np.inf], np.nan)
    limit = (np.radians(max_angle_deg) / full_load_angle * n.lines.s_nom_opt).to_numpy()
    return (abs(p0 - p1) / 2 + p0 + p1 > (1 - NEAR) * limit) & (limit > NEAR)
