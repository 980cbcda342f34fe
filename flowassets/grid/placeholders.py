"""Values that an old PyPSA or a MATPOWER import fills in, and that today's PyPSA would take as limits."""

import logging

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.study.problems import first_few

logger = logging.getLogger(__name__)

DISPATCHED = ("Generator", "StorageUnit", "Store", "Link", "Process")
# Network attributes that only versions before 1.0 wrote.
OLD_ATTRIBUTES = {"now", "max_memusage", "opts", "basis_fn"}
FULL_TURN_DEG = 360.0


def clear_placeholders(n: pypsa.Network) -> None:
    _release_matpower_dispatch(n)
    _release_old_dispatch(n)
    if written_before_1(n):
        # These defaulted to 1 and concerned unit commitment alone. Now they switch the ramp limits on.
        for units in (n.generators, n.links):
            units[["ramp_limit_start_up", "ramp_limit_shut_down"]] = np.nan
    for component in ("Line", "Transformer"):
        _clear_angle_limits(n, component)
    if len(unlimited := n.lines.index[unrated_in_matpower(n.lines)]):
        logger.warning("Read s_nom 0 as MATPOWER does, as no limit, on lines %s.", first_few(unlimited))
        n.lines.loc[unlimited, "s_nom"] = np.inf
    n.transformers["tap_ratio"] = n.transformers.tap_ratio.replace(0.0, 1.0)


def written_before_1(n: pypsa.Network) -> bool:
    """PyPSA forgets a file's version on opening it. Where the reader has not noted it, go by the traces."""
    version = _version(n)
    return version.startswith("0.") if version else bool(OLD_ATTRIBUTES & vars(n).keys())


def angle_limits(n: pypsa.Network, component: str) -> pd.Series:
    """The v_ang_max in force. MATPOWER says "none" by two zeros, or by a full turn each way."""
    branches = n.c[component].static
    low, high = branches.v_ang_min, branches.v_ang_max
    zero = (high == 0) & ((low == 0) | written_before_1(n))
    return high.mask(zero | ((low == -FULL_TURN_DEG) & (high == FULL_TURN_DEG)), np.inf)


def angle_room(n: pypsa.Network, component: str) -> pd.Series:
    """Half the range of angles that a branch may have. In a MATPOWER case it need not lie around zero."""
    most = angle_limits(n, component)
    return (most - n.c[component].static.v_ang_min) / 2 if topology.is_matpower_case(n) else most


def unrated_in_matpower(branches: pd.DataFrame) -> pd.Series:
    """Fixed branches of a MATPOWER case, known by their column rateB, whose rating 0 means no limit."""
    imported = branches["rateB"].notna() if "rateB" in branches else False
    return (branches.s_nom == 0) & ~branches.s_nom_extendable & imported


def _version(n: pypsa.Network) -> str:
    version = str(n.meta.get("flowassets", {}).get("written_by") or "")
    return version if version[:1].isdigit() else ""


def _clear_angle_limits(n: pypsa.Network, component: str) -> None:
    c, limits = n.c[component], angle_limits(n, component)
    if len(zero := limits.index[(c.static.v_ang_max == 0) & np.isinf(limits)]):
        logger.warning("Read v_ang_max 0 as no limit on %s %s.", c.list_name, first_few(zero))
    if written_before_1(n) and len(limited := limits.index[np.isfinite(limits)]):
        logger.warning(
            "v_ang_max limits %s %s, though the PyPSA that wrote it did not. Clear it if it is not meant.",
            c.list_name,
            first_few(limited),
        )
    c.static["v_ang_min"] = c.static.v_ang_min.where(np.isfinite(limits), -np.inf)
    c.static["v_ang_max"] = limits


def _release_matpower_dispatch(n: pypsa.Network) -> None:
    """The import, known by its column mva_base, puts the case's power flow into p_set."""
    units = n.generators
    if "mva_base" in units and len(pinned := units.index[units.mva_base.notna() & units.p_set.notna()]):
        logger.warning("Ignored the p_set of %d generators: it is MATPOWER's power flow.", len(pinned))
        units.loc[pinned, "p_set"] = np.nan


def _release_old_dispatch(n: pypsa.Network) -> None:
    """Before PyPSA 1.0, p_set served the power flow alone. Since then it fixes the dispatch."""
    pinned = {name: _pinned(n, name) for name in DISPATCHED}
    summary = ", ".join(f"{len(names)} {n.c[c].list_name}" for c, names in pinned.items() if len(names))
    if not summary:
        return
    all_pinned = 1 < len(pinned["Generator"]) == len(n.generators)
    if written_before_1(n) or (all_pinned and not _version(n)):
        logger.warning("Ignored the p_set of %s: it was meant for power flow, not to fix dispatch.", summary)
        for name in DISPATCHED:
            n.c[name].static["p_set"] = np.nan
            n.c[name].dynamic["p_set"] = n.c[name].dynamic["p_set"].iloc[:, :0]
    elif not _version(n):
        logger.warning("p_set fixes the dispatch of %s. Clear it if it is for power flow only.", summary)


def _pinned(n: pypsa.Network, component: str) -> pd.Index:
    static, series = n.c[component].static.p_set, n.c[component].dynamic["p_set"]
    return static.index[static.notna() | static.index.isin(series.columns[series.notna().any()])]
