"""A case's tables as a PyPSA network of one snapshot, which lasts an hour."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.electrical.circuits import CIRCUIT
from flowassets.grid.reading.matpower.costs import generator_costs
from flowassets.grid.reading.matpower.statements import Assignment, assignments
from flowassets.grid.reading.matpower.tables import CaseTable, read_number, read_table
from flowassets.study import InputError, Problem
from flowassets.study.problems import first_few, raise_errors
from flowassets.study.text import readings

logger = logging.getLogger(__name__)

CONTROLS = {1: "PQ", 2: "PV", 3: "Slack"}
ISOLATED = 4
FULL_TURN_DEG = 360.0
# No AC flow reaches this multiple of a branch's admittance in per unit: it stands for no limit.
UNREACHABLE_FLOW = 4.0

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_LABELS = ("version", "areas", "bus_name", "gen_name", "branch_name", "gentype", "f", "et", "success")
# MATPOWER adds these constraints and costs to its problem unasked.
_EXTENSIONS = ("A", "N")


def read_case(path: Path, source: str, name: str) -> pypsa.Network:
    """Buses are named by their numbers, and generators and branches by their rows."""
    fields = assignments(_text(path, source), source)
    _check_fields(fields, source)
    base_mva = read_number("baseMVA", fields["baseMVA"], source)
    buses, generators, branches = (read_table(table, fields[table], source) for table in _REQUIRED[1:])
    _check_buses(buses, generators, branches)
    n = pypsa.Network(name=Path(name).stem)
    n.meta = {"flowassets": {"format": topology.MATPOWER}}
    _add_buses(n, buses, generators)
    _add_generators(n, generators, buses, fields)
    _add_branches(n, branches, base_mva)
    return n


def _text(path: Path, source: str) -> str:
    """Only comments and labels can hold other letters than ASCII, so a wrong code page does no harm."""
    data = path.read_bytes()
    return readings(data, source)[0] if b"\0" in data else data.decode("utf-8-sig", errors="replace")


def _check_fields(fields: dict[str, Assignment], source: str) -> None:
    remedy = "Name a MATPOWER case, or copy it again if it was cut short"
    problems = [
        Problem(source, f"mpc.{name}", "is missing", remedy) for name in _REQUIRED if name not in fields
    ]
    for name in _EXTENSIONS:
        if name in fields and fields[name].rows:
            place, cause = (
                f"line {fields[name].line}, mpc.{name}",
                "own constraints and costs are not covered",
            )
            problems.append(Problem(source, place, cause, "Remove it, and use extra_functionality"))
    raise_errors(problems)
    if unread := [name for name in fields if name not in (*_REQUIRED, *_LABELS, "gencost", "genfuel")]:
        logger.warning("%s: %s: not read, as in MATPOWER without its extensions.", source, first_few(unread))


def _check_buses(buses: CaseTable, generators: CaseTable, branches: CaseTable) -> None:
    rows, numbers = buses.values, buses.values.BUS_I
    buses.refuse(numbers % 1 != 0, "BUS_I is {BUS_I:g}", "Give a whole number")
    buses.refuse(numbers.duplicated(), "bus {BUS_I:.0f} is listed before", "Give each bus its own number")
    buses.refuse(~rows.BUS_TYPE.isin([*CONTROLS, ISOLATED]), "BUS_TYPE is {BUS_TYPE:g}", "Write 1, 2, 3 or 4")
    buses.refuse(rows.BASE_KV < 0, "BASE_KV is negative", "Give the voltage in kV, or 0 if it is unknown")
    buses.refuse(rows.VMIN > rows.VMAX, "VMIN is above VMAX", "Swap or widen them")
    for table, column in ((generators, "GEN_BUS"), (branches, "F_BUS"), (branches, "T_BUS")):
        cause = f"{column} is {{{column}:.15g}}, which is not in mpc.bus"
        table.refuse(~table.values[column].isin(numbers), cause, "Correct it, or add the bus")
    if (rows.BUS_TYPE == ISOLATED).all():
        raise InputError([Problem(buses.source, "mpc.bus", "has no bus in service", "Add some")])


def _add_buses(n: pypsa.Network, table: CaseTable, generators: CaseTable) -> None:
    """With their loads and shunts. Those of type 4 are left out, with all that is connected to them."""
    rows = table.values.set_axis(_names(table.values.BUS_I))
    if len(isolated := rows.index[rows.BUS_TYPE == ISOLATED]):
        logger.warning("%s: left out the isolated buses (type 4) %s.", table.source, first_few(isolated))
    rows = rows.drop(isolated)
    running = generators.values[generators.values.GEN_STATUS > 0]
    set_points = running.VG.groupby(_names(running.GEN_BUS)).last().reindex(rows.index)
    kv = rows.BASE_KV.where(rows.BASE_KV > 0, 1.0)
    limits = {"v_mag_pu_min": rows.VMIN, "v_mag_pu_max": rows.VMAX}
    n.add("Bus", rows.index, v_nom=kv, v_mag_pu_set=set_points.fillna(1.0), **limits)
    loads = pd.DataFrame({"p_set": rows.PD, "q_set": rows.QD})
    shunts = pd.DataFrame({"g": rows.GS, "b": rows.BS}).div(kv**2, axis="index")
    for component, kind, values in (("Load", "load", loads), ("ShuntImpedance", "shunt", shunts)):
        _add(n, component, kind, values.assign(bus=rows.index)[values.any(axis="columns")])


def _add_generators(
    n: pypsa.Network, table: CaseTable, buses: CaseTable, fields: dict[str, Assignment]
) -> None:
    rows, bus = table.values, _names(table.values.GEN_BUS)
    active = (rows.GEN_STATUS > 0) & bus.isin(n.buses.index)
    table.refuse(active & (rows.PMIN > rows.PMAX), "PMIN is above PMAX", "Swap or widen them")
    table.refuse(active & (rows.QMIN > rows.QMAX), "QMIN is above QMAX", "Swap or widen them")
    table.refuse(active & (rows.VG <= 0), "VG is {VG:g}", "Give the set point in per unit")
    capacity = np.maximum(rows.PMAX.abs(), rows.PMIN.abs())
    units = pd.DataFrame(
        {
            "bus": bus,
            "active": active,
            "control": rows.GEN_BUS.map(buses.values.set_index("BUS_I").BUS_TYPE).map(CONTROLS),
            "p_nom": capacity,
            "p_min_pu": (rows.PMIN / capacity).fillna(0.0),
            "p_max_pu": (rows.PMAX / capacity).fillna(1.0),
            "q_set": rows.QG,
            "q_min": rows.QMIN,
            "q_max": rows.QMAX,
        }
    )
    if "genfuel" in fields and len(fields["genfuel"].rows) == len(units):
        units["carrier"] = [fuel[1:-1] for fuel in fields["genfuel"].rows]
        n.add("Carrier", units.carrier[units.carrier != ""].unique())
    curves: dict[int, pd.DataFrame] = {}
    if "gencost" in fields and fields["gencost"].rows:
        costs, curves = generator_costs(read_table("gencost", fields["gencost"], table.source), units)
        units = units.join(costs)
    else:
        logger.warning("%s has no mpc.gencost, so generation costs nothing.", table.source)
    _add(n, "Generator", "gen", units[bus.isin(n.buses.index)])
    if curves:
        by_name = {f"gen {row}": curve for row, curve in curves.items()}
        pieces = pd.concat(by_name, axis="columns", names=["name", "attribute"])
        n.c["Generator"].piecewise["marginal_cost"] = pieces.rename_axis("breakpoint")
    _warn_of_reactive_rules(table, active)


def _warn_of_reactive_rules(table: CaseTable, active: pd.Series) -> None:
    rows = table.values
    rules = {
        "capability curve (PC1 to QC2MAX)": rows.PC1 != rows.PC2,
        "constant power factor as a dispatchable load": (
            (rows.PMIN < 0) & (rows.PMAX == 0) & (rows.QMIN != rows.QMAX)
        ),
    }
    for rule, applies in rules.items():
        if len(names := "gen " + rows.index[active & applies].astype(str)):
            logger.warning(
                "%s: %s: only QMIN and QMAX count, not its %s.", table.source, first_few(names), rule
            )


def _add_branches(n: pypsa.Network, table: CaseTable, base_mva: float) -> None:
    """A branch is a transformer if it has a tap or a shift, or joins two voltages."""
    rows = table.values
    table.refuse(rows.RATE_A < 0, "RATE_A is negative", "Give the rating in MVA, or 0 for no limit")
    table.refuse(rows.TAP < 0, "TAP is negative", "Give the ratio, or 0 for a line")
    table.refuse(rows.ANGMIN > rows.ANGMAX, "ANGMIN is above ANGMAX", "Swap or widen them")
    table.refuse(
        rows.F_BUS == rows.T_BUS, "both ends are at bus {F_BUS:.0f}", "Correct one, or remove the row"
    )
    rows = rows[_names(rows.F_BUS).isin(n.buses.index) & _names(rows.T_BUS).isin(n.buses.index)]
    bus0, bus1 = _names(rows.F_BUS), _names(rows.T_BUS)
    shared = pd.DataFrame({"bus0": bus0, "bus1": bus1, "active": rows.BR_STATUS > 0, **_angle_limits(rows)})
    rating, kv = rows.RATE_A.replace(0.0, np.inf), bus0.map(n.buses.v_nom)
    is_line = (rows.TAP == 0) & (rows.SHIFT == 0) & (kv == bus1.map(n.buses.v_nom))

    ohms = kv**2 / base_mva
    lines = shared.assign(s_nom=rating, r=rows.BR_R * ohms, x=rows.BR_X * ohms, b=rows.BR_B / ohms)
    # A row is one circuit, however high its rating.
    _add(n, "Line", "branch", lines.assign(**{CIRCUIT: rating.where(np.isfinite(rating))})[is_line])

    # PyPSA gives a transformer's impedance per unit of its rating, which therefore has to be finite.
    impedance = np.hypot(rows.BR_R, rows.BR_X).clip(lower=1e-6)
    rating = rating.where(np.isfinite(rating), UNREACHABLE_FLOW * base_mva / impedance)
    scale = rating / base_mva
    transformers = shared.assign(s_nom=rating, r=rows.BR_R * scale, x=rows.BR_X * scale, b=rows.BR_B / scale)
    taps = {"model": "pi", "tap_ratio": rows.TAP.replace(0.0, 1.0), "phase_shift": rows.SHIFT}
    _add(n, "Transformer", "branch", transformers.assign(**taps)[~is_line])


def _angle_limits(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Two zeros mean no limit, and so does a full turn each way."""
    least, most = rows.ANGMIN.clip(lower=-FULL_TURN_DEG), rows.ANGMAX.clip(upper=FULL_TURN_DEG)
    free = (least == 0) & (most == 0) | (least == -FULL_TURN_DEG) & (most == FULL_TURN_DEG)
    return {"v_ang_min": least.mask(free, -np.inf), "v_ang_max": most.mask(free, np.inf)}


def _add(n: pypsa.Network, component: str, kind: str, table: pd.DataFrame) -> None:
    if len(table):
        table = table.add_prefix(f"{kind} ", axis="index")
        n.add(component, table.index, **table)


def _names(numbers: pd.Series) -> pd.Series:
    return numbers.map("{:.0f}".format).astype(object).rename(None)
