"""Where, when and why a plan sheds load."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.constraints.rules import ATMOSPHERE
from flowassets.electrical import topology
from flowassets.planning.diagnosis.messages import amount, limit_name
from flowassets.planning.formulation.assets import Assets
from flowassets.results.angles import binding_angles
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis

logger = logging.getLogger(__name__)

# An interior solution reaches no limit exactly.
AT_LIMIT = 0.999


def warn(solved: pypsa.Network, flow_model: str) -> None:
    n, shed = solved, electrical.load_shed(solved)
    if not shed.any():
        return
    snapshot, bus = (int(i) for i in np.unravel_index(shed.argmax(), shed.shape))
    own = shed[snapshot, bus] > electrical.series(n, "Bus", "load_shed")[snapshot, bus]
    logger.warning(
        "%s sheds %s of load, at worst %s at %r at %s%s. %s",
        flow_model,
        amount(float(TimeAxis.of(n).energy(shed).sum()), "MWh"),
        amount(shed.max()),
        n.buses.index[bus],
        n.snapshots[snapshot],
        ", through the network's own shedding generators" if own else "",
        " ".join(_advice(n, snapshot, bus, own)),
    )


def _advice(n: pypsa.Network, snapshot: int, bus: int, own: bool) -> Iterator[str]:
    """Why the generators that are connected to a bus did not serve it."""
    units = _generators(n, snapshot, bus)
    helpful = units[units.idle | units.can_grow]
    if helpful.empty:
        cause = (
            "No generator is connected to it"
            if units.empty
            else "All generators that reach it are at their limit"
        )
        yield f"{cause}: add generation or storage, raise p_nom_max, or connect it to more."
        return
    prices = pd.Series(electrical.series(n, "Bus", "marginal_price")[snapshot], n.buses.index)
    angles = _binding_angles(n, snapshot)
    full = _full_branches(n, snapshot, but=angles)
    # Without prices, in a snapshot of weighting 0, any other bus may lie behind a bottleneck.
    cheaper = (helpful.bus != n.buses.index[bus]) & ~(helpful.bus.map(prices) > 0.9 * prices.iloc[bus])
    if (len(full) or len(angles)) and cheaper.any():
        yield from _bottlenecks(_by_price_gap(full, prices), _by_price_gap(angles, prices))
        helpful = helpful[~cheaper]
    if limits := [limit_name(n, name) for name in _binding_limits(n, helpful.carrier)]:
        yield f"Generation is held back by {' and '.join(limits)}: loosen that, or allow other generation."
    elif helpful.idle.any():
        idle = first_few(helpful.index[helpful.idle])
        yield f"Capacity stands idle at {idle}: look at its marginal cost, ramp limits and e_sum_max."
    elif len(helpful):
        price = "the marginal cost of those generators" if own else "shedding.cost_eur_per_mwh"
        yield f"Shedding costs less than building more of {first_few(helpful.index)}: raise {price}."


def _bottlenecks(full: pd.DataFrame, angles: pd.DataFrame) -> Iterator[str]:
    opening = "Power is to be had elsewhere, but"
    if len(angles):
        limited = ", ".join(f"{name!r} ({degrees:g}°)" for name, degrees in angles.degrees.head(3).items())
        yield (
            f"{opening} the voltage angle is at its limit across {limited}: lower the reactance with more "
            "circuits, or add an HVDC link or local supply. A lower limit than the 60° of ac comes from "
            "grid.max_angle_deg or the branch's v_ang_max."
        )
        opening = "Besides,"
    if len(full):
        yield (
            f"{opening} the grid is full at {first_few(full.index[:3])}: "
            "allow more transmission, or raise grid.max_loading for lines."
        )


def _by_price_gap(branches: pd.DataFrame, prices: pd.Series) -> pd.DataFrame:
    gaps = (branches.bus0.map(prices) - branches.bus1.map(prices)).abs()
    return branches.assign(gap=gaps).sort_values("gap", ascending=False)


def _binding_angles(n: pypsa.Network, snapshot: int) -> pd.DataFrame:
    """The branches that are at a limit on their angle, with that limit in `degrees`."""
    tables = [
        n.c[component]
        .static[["bus0", "bus1"]]
        .assign(component=component, degrees=binding_angles(n, component)[snapshot])
        for component in electrical.BRANCHES
    ]
    return pd.concat(tables).dropna(subset="degrees")


def _generators(n: pypsa.Network, snapshot: int, bus: int) -> pd.DataFrame:
    """The generators with some path to a bus, and whether each is `idle` in part, or `can_grow`."""
    ends = [(n.c[c].static.bus0, n.c[c].static[port]) for c, port in _ports(n)]
    island = topology.islands(n.buses.index, *(pd.concat(side) for side in zip(*ends, strict=True)))
    units = n.generators
    share, dispatch = (electrical.series(n, "Generator", name)[snapshot] for name in ("p_max_pu", "p"))
    available = share * units.p_nom_opt.where(share > 0, 0.0)
    units = units.assign(
        idle=AT_LIMIT * available - dispatch > 1e-3,
        can_grow=units.p_nom_extendable & (share > 0) & (units.p_nom_opt < AT_LIMIT * units.p_nom_max),
    )
    connected = units.bus.map(island) == island.iloc[bus]
    return units[connected & (units.sign > 0) & ~units.index.isin(topology.shedding_generators(n))]


def _ports(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    for component in (*electrical.BRANCHES, "Link", "Process"):
        yield from ((component, port) for port in topology.link_ports(n.c[component].static)[1:])


def _full_branches(n: pypsa.Network, snapshot: int, but: pd.DataFrame) -> pd.DataFrame:
    full = []
    for component in (*electrical.BRANCHES, "Link", "Process"):
        branches, is_passive = Assets(n, component), component in electrical.BRANCHES
        p0, p1, p, share = (
            electrical.series(n, component, name)[snapshot]
            for name in ("p0", "p1", "p", "s_max_pu" if is_passive else "p_max_pu")
        )
        used = np.abs(p0 - p1) / 2 + p0 + p1 if is_passive else np.abs(p)
        limit = share * branches.static[f"{branches.nominal}_opt"].where(share > 0, 0.0)
        at_limit = branches.static.loc[used >= AT_LIMIT * limit - 1e-3, ["bus0", "bus1"]]
        full.append(at_limit.drop(but.index[but.component == component], errors="ignore"))
    return pd.concat(full)


def _binding_limits(n: pypsa.Network, carriers: pd.Series) -> Iterator[str]:
    """The global constraints that have a shadow price and count one of these carriers."""
    limits = n.global_constraints
    for name, limit in limits[limits.mu.abs() > 1e-3].iterrows():
        counted = [limit.carrier_attribute]
        if limit.type == ATMOSPHERE:  # Links emit into it, and any generator may supply their fuel.
            counted = carriers
        elif limit.type == "primary_energy":
            counted = n.carriers.index[n.carriers[limit.carrier_attribute] > 0]
        if carriers.isin(counted).any():
            yield name
