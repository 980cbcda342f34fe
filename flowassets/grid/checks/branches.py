"""The electrical data of lines, transformers and HVDC links, as far as the flow models need it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.checks.findings import BRANCHES, Finding, Severity, in_use, where
from flowassets.grid.placeholders import angle_room, unrated_in_matpower
from flowassets.study.problems import suggest

# Where more than this share of the lines lack a value, a model with losses would mean nothing.
_MOST = 0.5
# A line longer than the equator was measured in metres.
_LONGEST_KM = 40_000


def types_and_voltages(n: pypsa.Network) -> Iterator[Finding]:
    for name, known in zip(BRANCHES, (n.line_types, n.transformer_types), strict=True):
        kind = in_use(n, name).type
        unknown = ~kind.isin(["", *known.index])
        if unknown.any():
            first = kind[unknown].iloc[0]
            remedy = f"{suggest(first, known.index)}, or define it in {name.lower()}_types"
            yield from where(n.c[name], unknown, f"the type is not defined (first {first!r})", remedy)
    lines = in_use(n, "Line")
    voltage = n.buses.v_nom[n.buses.index.isin([*lines.bus0, *lines.bus1])]
    unusable = ~(np.isfinite(voltage) & (voltage > 0))
    yield from where(n.c["Bus"], unusable, "v_nom is not a positive number", "Give the voltage in kV")
    start, end = lines.bus0.map(voltage).astype(float), lines.bus1.map(voltage).astype(float)
    cause = "the two ends differ in v_nom, and impedances are taken at that of bus0"
    yield from where(
        n.c["Line"], (start - end).abs() > 0.1 * start, cause, "Join levels by transformers", "warning"
    )


def ratings(n: pypsa.Network) -> Iterator[Finding]:
    dead = n.lines.active & ~n.lines.index.isin(in_use(n, "Line").index)
    if dead.mean() > _MOST:
        cause, remedy = (
            "most lines have no capacity, and are dropped",
            "Give s_nom in MW, or make them extendable",
        )
        yield from where(n.c["Line"], dead, cause, remedy, "warning")
    for name in BRANCHES:
        shut = (angle_room(n, name) == 0)[in_use(n, name).index]
        cause, remedy = "v_ang_max is 0, so no power flows there", "Leave it empty for no limit"
        yield from where(n.c[name], shut, cause, remedy, "warning")
    cause = "MATPOWER gives no rating, so the import has lost the impedance"
    remedy = "Import the case again with overwrite_zero_s_nom"
    yield from where(n.c["Transformer"], unrated_in_matpower(in_use(n, "Transformer")), cause, remedy)
    for name in (*BRANCHES, "Generator"):
        units = in_use(n, name)
        if "status" in units and {"rateB", "mva_base"} & set(units):
            cause = "out of service in MATPOWER (status 0), but active here"
            yield from where(n.c[name], units.status == 0, cause, "Set active to False", "warning")


def impedances(n: pypsa.Network, *, needs_reactance: bool, needs_resistance: bool) -> Iterator[Finding]:
    for name in BRANCHES:
        c, branches = n.c[name], _with_types_applied(n, name)
        finite = np.isfinite(branches[["r", "x", "g", "b"]]).all(axis=1) | unrated_in_matpower(branches)
        yield from where(c, ~finite, "r, x, g or b is NaN or infinite", "Give finite numbers")
        # Between DC buses it is the resistance that divides the flow.
        direct = branches.bus0.isin(topology.dc_buses(n))
        yield from where(c, direct & (branches.r < 0), "the resistance r is negative", "Give 0 or more")
        cause = "the resistance r is negative, which the linear flow models take as no loss"
        remedy = "Give 0 or more, unless they stand for a reduced grid"
        yield from where(c, ~direct & (branches.r < 0), cause, remedy, "warning")
        drop = branches.x.mask(direct, branches.r)
        cause = "there is no reactance x (between DC buses, no r), so both ends act as one bus"
        remedy = "Give it in ohms, or a type and a length, unless they are couplers"
        yield from where(c, (drop == 0) & ~unrated_in_matpower(branches), cause, remedy, "warning")
        if name == "Line":
            yield from _resonances(n, branches[~direct], "error" if needs_reactance else "warning")
        if name == "Line" and needs_resistance:
            cause = "the resistance r is missing, so no losses arise there"
            remedy = "Give r in ohms or a line type, or choose flow models that need no resistance"
            yield from _lacking(n, branches.r == 0, cause, remedy)
    transformers = in_use(n, "Transformer")
    yield from where(
        n.c["Transformer"], transformers.tap_ratio < 0, "tap_ratio is negative", "Give 1 for none"
    )


def lengths(n: pypsa.Network, *, needs_length: bool, needs_losses: bool) -> Iterator[Finding]:
    lines, links = in_use(n, "Line"), in_use(n, "Link")
    links = links[links.index.isin(topology.hvdc_links(n))]
    for name, length in (("Line", lines.length), ("Link", links.length)):
        impossible = (length < 0) | (length > _LONGEST_KM)
        yield from where(n.c[name], impossible, "the length is negative or too great", "Give it in km")
    missing = lines.length == 0
    if needs_length:
        remedy = "Give it in km, or choose flow models that need no length"
        yield from _lacking(n, missing, "the length is missing, so no losses by distance arise there", remedy)
    else:
        cause = "the length is missing, so figures in TWkm and TWh km leave them out"
        yield from where(n.c["Line"], missing, cause, "Give it in km", "warning")
    if needs_losses:
        cause = "the length is missing, so no losses by distance arise there"
        yield from where(
            n.c["Link"], links.length == 0, cause, "Give it in km, unless they are converters", "warning"
        )


def _with_types_applied(n: pypsa.Network, component: str) -> pd.DataFrame:
    """The branches in use. A type's values stand in for r and x, right in sign if not in size."""
    branches = in_use(n, component)
    typed = branches.type != ""
    if component == "Line":
        types = n.line_types
        resistance = branches.type.map(types.r_per_length).astype(float) * branches.length
        reactance = branches.type.map(types.x_per_length).astype(float) * branches.length
    else:
        types = n.transformer_types
        resistance, reactance = (branches.type.map(types[column]).astype(float) for column in ("vscr", "vsc"))
    applied = branches.assign(
        r=branches.r.mask(typed, resistance),
        x=branches.x.mask(typed, reactance),
        b=branches.b.mask(typed, 0.0),
    )
    return applied[branches.type.isin(["", *types.index])]


def _resonances(n: pypsa.Network, lines: pd.DataFrame, severity: Severity) -> Iterator[Finding]:
    """Parallel lines whose susceptances cancel have no linear power flow."""
    lines = lines[(lines.type == "") & (lines.x != 0)]
    if (lines.x < 0).any():
        corridors = np.sort(lines[["bus0", "bus1"]].to_numpy(str), axis=1).T
        susceptance = (1 / lines.x).groupby(list(corridors)).transform("sum")
        cause, remedy = "the reactances in parallel cancel", "Put a series capacitor behind a bus of its own"
        yield from where(n.c["Line"], (susceptance * lines.x).abs() < 1e-9, cause, remedy, severity)


def _lacking(n: pypsa.Network, missing: pd.Series, cause: str, remedy: str) -> Iterator[Finding]:
    """Couplers need neither resistance nor length, as long as there are other lines."""
    lines = _with_types_applied(n, "Line")
    couplers = (lines.r == 0) & (lines.x == 0)
    if not couplers.all():
        missing = missing.drop(couplers.index[couplers])
    yield from where(n.c["Line"], missing, cause, remedy, "error" if missing.mean() > _MOST else "warning")
