"""The electrical data of lines, transformers and HVDC links, as far as the flow models need it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets import topology
from flowassets.grid.checks.findings import BRANCHES, Finding, Severity, in_use, where
from flowassets.study.problems import suggest

# A few ideal lines are couplers. Beyond this share, a model with losses would mean nothing.
_MOST = 0.5
# A line longer than the equator was measured in metres.
_LONGEST_KM = 40_000


def types_and_voltages(n: pypsa.Network) -> Iterator[Finding]:
    for name, known in zip(BRANCHES, (n.line_types, n.transformer_types), strict=True):
        kind = in_use(n, name).type
        unknown = ~kind.isin(["", *known.index])
        if unknown.any():
            first = kind[unknown].iloc[0]
            mend = f"{suggest(first, known.index)}, or define it in {name.lower()}_types"
            yield from where(n.c[name], unknown, f"the type is not defined (first {first!r})", mend)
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
        cause = "most lines have no capacity, and are dropped even if they are extendable"
        yield from where(n.c["Line"], dead, cause, "Give s_nom in MW, or s_nom_min for a new line", "warning")


def impedances(n: pypsa.Network, *, needs_reactance: bool, needs_resistance: bool) -> Iterator[Finding]:
    for name in BRANCHES:
        c, branches = n.c[name], _with_types_applied(n, name)
        finite = np.isfinite(branches[["r", "x", "g", "b"]]).all(axis=1)
        yield from where(c, ~finite, "r, x, g or b is NaN or infinite", "Give finite numbers")
        yield from where(c, branches.r < 0, "the resistance r is negative", "Give a value of 0 or more")
        # Between DC buses it is the resistance that divides the flow.
        direct = branches.bus0.map(n.buses.carrier).astype(str).str.strip().str.upper().isin(["DC", "HVDC"])
        severity: Severity = "error" if needs_reactance else "warning"
        mend = "Give a positive value, or a type and a length; the voltage law and the AC check need it"
        yield from where(
            c, ~direct & (branches.x <= 0), "the reactance x is zero or negative", mend, severity
        )
        yield from where(c, direct & (branches.r == 0), "a DC line has no resistance r", mend, severity)
        if needs_resistance and name == "Line":
            cause = "the resistance r is missing, so no losses arise there"
            mend = "Give r in ohms or a line type, or choose flow models that need no resistance"
            yield from _lacking(n, branches.r == 0, cause, mend)
    transformers = in_use(n, "Transformer")
    yield from where(
        n.c["Transformer"], transformers.tap_ratio <= 0, "tap_ratio is not positive", "Give 1 for none"
    )


def lengths(n: pypsa.Network, *, needs_length: bool, needs_losses: bool) -> Iterator[Finding]:
    lines, links = in_use(n, "Line"), in_use(n, "Link")
    links = links[links.index.isin(topology.hvdc_links(n))]
    for name, length in (("Line", lines.length), ("Link", links.length)):
        impossible = (length < 0) | (length > _LONGEST_KM)
        yield from where(n.c[name], impossible, "the length is negative or too great", "Give it in km")
    missing = lines.length == 0
    if needs_length:
        mend = "Give it in km, or choose flow models that need no length"
        yield from _lacking(n, missing, "the length is missing, so no losses by distance arise there", mend)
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


def _lacking(n: pypsa.Network, missing: pd.Series, cause: str, mend: str) -> Iterator[Finding]:
    yield from where(n.c["Line"], missing, cause, mend, "error" if missing.mean() > _MOST else "warning")
