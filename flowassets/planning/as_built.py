"""A plan as the network that it builds, with its dispatch as set points for PyPSA's own power flow."""

import logging

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import reactive, topology, voltages
from flowassets.grid.clustering.merging import unique_names
from flowassets.grid.editing import CONVERTERS, drop, editable_copy
from flowassets.results.solve_record import SolveRecord
from flowassets.study.problems import first_few
from flowassets.study.settings import Voltage

logger = logging.getLogger(__name__)

UNITS = ("Generator", "StorageUnit", "Store")
# PyPSA divides by the impedance. This one, in per unit on 1 MVA, lets it converge and moves no flow.
LEAST_REACTANCE = 1e-9
# Less power than this, in MW or Mvar, is what an interior solution leaves of nothing.
TRACE = 1e-4


def as_built(plan: pypsa.Network) -> pypsa.Network:
    """A copy with nothing extendable, impedances that fit its capacities, and set points."""
    n = editable_copy(plan)
    settings = voltages.settings_of(plan, Voltage(**(SolveRecord.of(plan).settings or {}).get("voltage", {})))
    _build_branches(n, plan)
    for component, nominal in NOMINAL.items():
        static = n.c[component].static
        static[nominal] = static[f"{nominal}_opt"].where(static[f"{nominal}_extendable"], static[nominal])
        static[f"{nominal}_extendable"] = False
        static[f"{nominal}_set"] = np.nan
    _dc_lines_to_links(n)
    _set_dispatch(n, settings)
    _add_shedding(n)
    _hold_voltages(n, plan, settings)
    return n


def _build_branches(n: pypsa.Network, plan: pypsa.Network) -> None:
    """Parallel circuits divide a line's impedance. A transformer's is per unit of its rating, and stays."""
    table = electrical.branch_table(plan)
    lines, transformers = table.iloc[: len(n.lines)], table.iloc[len(n.lines) :]
    ohms = n.lines.bus0.map(n.buses.v_nom).to_numpy(float) ** 2
    for column, factor in (("r", ohms), ("x", ohms), ("g", 1 / ohms), ("b", 1 / ohms)):
        n.lines[column] = lines[column].to_numpy() * factor
    for static, own, base in ((n.lines, lines, ohms), (n.transformers, transformers, transformers.capacity)):
        growth = (own.capacity / own.rating).to_numpy()
        static["num_parallel"] *= np.where(np.isfinite(growth), growth, 1.0)
        static["active"] = ~own.is_open.to_numpy()
        is_coupler = ((own.r == 0) & (own.x == 0)).to_numpy()
        static["x"] = np.where(is_coupler, LEAST_REACTANCE * np.asarray(base), static.x)
        static.drop(columns=topology.UNBUILT, errors="ignore", inplace=True)
    _set_phase_shifts(n, np.degrees(electrical.phase_shifts(plan)[:, len(n.lines) :]))


def _set_phase_shifts(n: pypsa.Network, degrees: np.ndarray) -> None:
    shifts = pd.DataFrame(degrees, n.snapshots, n.transformers.index)
    varying = shifts.columns[(shifts.max() - shifts.min()) > 1e-6]
    n.transformers["phase_shift"] = shifts.mean()
    n.transformers[["phase_shift_min", "phase_shift_max"]] = 0.0
    n.transformers_t["phase_shift"] = shifts[varying]
    if len(varying):
        logger.warning(
            "The phase shift of the transformers %s varies, and PyPSA's pf reads only the static value, "
            "which is their mean. For the planned flows, first set it to a snapshot's own, from "
            "transformers_t.phase_shift.",
            first_few(varying),
        )


def _dc_lines_to_links(n: pypsa.Network) -> None:
    """PyPSA's power flow takes no lines between DC buses."""
    lines = n.lines[n.lines.bus0.isin(topology.dc_buses(n))]
    if lines.empty:
        return
    names = pd.Index(unique_names(lines.index, taken=n.links.index))
    flows = {end: electrical.series(n, "Line", end, lines.index) for end in ("p0", "p1")}
    own = lines[["bus0", "bus1", "length", "capital_cost"]].assign(p_nom=lines.s_nom, p_nom_opt=lines.s_nom)
    n.add("Link", names, carrier="DC", p_min_pu=-1.0, **own.set_axis(names))
    for end, values in flows.items():
        n.links_t[end] = n.links_t[end].join(pd.DataFrame(values, n.snapshots, names))
    drop(n.c["Line"], lines.index)
    logger.info("The lines %s between DC buses are written as links, for PyPSA's pf.", first_few(lines.index))


def _set_dispatch(n: pypsa.Network, settings: Voltage) -> None:
    for component in UNITS:
        _set(n, component, "p_set", electrical.series(n, component, "p"))
        if settings.optimize:
            _set(n, component, "q_set", electrical.series(n, component, "q"))
    rest = np.zeros((len(n.snapshots), len(n.buses)))
    for component in CONVERTERS:
        if len(n.c[component].static):
            rest += _set_conversion(n, component)
    _add_loads(n, "link losses", p_set=rest)


def _set_conversion(n: pypsa.Network, component: str) -> np.ndarray:
    """PyPSA multiplies the set point by each port's efficiency, whichever way the power flows.

    So HVDC losses become an efficiency by snapshot. Returns by bus what that leaves over, as under a delay.
    """
    static, rest = n.c[component].static, np.zeros((len(n.snapshots), len(n.buses)))
    sent = electrical.series(n, component, "p0" if component == "Link" else "p")
    _set(n, component, "p_set", sent)
    if component == "Link":
        hvdc = topology.hvdc_links(n)
        start, end = (electrical.series(n, "Link", port, hvdc) for port in ("p0", "p1"))
        ratio = np.divide(-end, start, out=np.ones(start.shape), where=abs(start) > TRACE)
        efficiency = pd.DataFrame(np.where(abs(ratio - 1) < 0.5, ratio, 1.0), n.snapshots, hvdc)
        n.links_t["efficiency"] = n.links_t.efficiency.drop(columns=hvdc, errors="ignore").join(efficiency)
    for port in topology.link_ports(static):
        drawn = electrical.series(n, component, port.replace("bus", "p"))
        rest += electrical.by_bus(n, drawn + sent * electrical.port_rates(n, component, port), static[port])
    return rest


def _add_shedding(n: pypsa.Network) -> None:
    shed = electrical.series(n, "Bus", "load_shed")
    _add_loads(n, "load shed", p_set=-shed, q_set=-reactive.per_mw_shed(n) * shed)


def _hold_voltages(n: pypsa.Network, plan: pypsa.Network, settings: Voltage) -> None:
    """PyPSA holds a voltage only with a generator, and takes a PQ bus's reactive power only from q_set."""
    branches = electrical.branch_table(plan).query("~is_open")
    islands = topology.islands(n.buses.index, branches.bus0, branches.bus1)
    is_electric = n.buses.index.isin(topology.electricity_buses(n))
    holds = (
        voltages.holds_voltage(plan, settings, islands) & is_electric & (n.buses.carrier != "DC").to_numpy()
    )
    held = n.buses.index[holds]
    n.buses_t["v_mag_pu_set"] = pd.DataFrame(voltages.set_points(plan)[:, holds], n.snapshots, held)
    # PyPSA also needs a slack generator in every sub-network, even in a lone bus of hydrogen.
    closed = pd.concat([n.lines, n.transformers]).query("active")
    parts = topology.islands(n.buses.index, closed.bus0, closed.bus1)
    unsupplied = parts[~parts.isin(parts[[*n.generators.bus, *held]])].drop_duplicates()
    if len(bare := held.difference(n.generators.bus).union(unsupplied.index)):
        names = unique_names(bare + " voltage control", taken=n.generators.index)
        n.add("Generator", names, bus=bare.to_numpy(), carrier="voltage control", p_set=0.0)
    # From a flat start the slack takes all losses at first. At a weak bus, that leads to another solution.
    strength = 1 / branches.x.abs().clip(lower=LEAST_REACTANCE)
    admittance = (
        pd.concat([strength.set_axis(branches[end]) for end in ("bus0", "bus1")]).groupby(level=0).sum()
    )
    units = n.generators.sort_values("p_nom", ascending=False, kind="stable")
    units = units.sort_values("bus", key=lambda bus: -bus.map(admittance).astype(float), kind="stable")
    units = units.sort_values("bus", key=lambda bus: ~bus.isin(held), kind="stable")
    is_slack = ~units.bus.map(parts).duplicated()
    control = pd.Series(np.where(units.bus.isin(held), "PV", "PQ"), units.index).mask(is_slack, "Slack")
    n.generators["control"] = control
    planned = electrical.series(plan, "Bus", "q") if settings.optimize else reactive.given(plan, settings)
    given = np.zeros(planned.shape)
    for component in (*UNITS, "Load"):
        static = n.c[component].static
        _set(n, component, "q_set", own := np.nan_to_num(electrical.series(n, component, "q_set")))
        given += electrical.by_bus(n, static.sign.to_numpy(float) * own, static.bus)
    _add_loads(n, "reactive power", q_set=(given - planned) * (is_electric & ~holds))


def _set(n: pypsa.Network, component: str, attribute: str, values: np.ndarray) -> None:
    c = n.c[component]
    c.dynamic[attribute] = pd.DataFrame(values, n.snapshots, c.static.index)


def _add_loads(n: pypsa.Network, carrier: str, **by_bus: np.ndarray) -> None:
    """A load at each bus that has any of these powers."""
    has_any = np.any([(abs(values) > TRACE).any(axis=0) for values in by_bus.values()], axis=0)
    if has_any.any():
        buses = n.buses.index[has_any]
        names = pd.Index(unique_names(buses + f" {carrier}", taken=n.loads.index))
        series = {key: pd.DataFrame(values[:, has_any], n.snapshots, names) for key, values in by_bus.items()}
        n.add("Load", names, bus=buses.to_numpy(), carrier=carrier, **series)
