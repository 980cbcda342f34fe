"""Values that PyPSA accepts, and that were likely not meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.attributes import Time, treated
from flowassets.grid.checks.findings import BRANCHES, Finding, assets, ever_nonzero, extreme, in_use, where
from flowassets.grid.checks.names import name_slips
from flowassets.grid.clustering.geography import coordinates
from flowassets.grid.editing import CONVERTERS
from flowassets.grid.placeholders import angle_room
from flowassets.grid.stocks import stocks
from flowassets.grid.timing.delays import delayed, keeps_energy
from flowassets.study import Scenario
from flowassets.time_axis import TimeAxis

# The largest size at which a share is still believable. Dynamic line ratings reach twice the static one.
_SHARES = {
    **dict.fromkeys(["p_max_pu", "p_min_pu", "e_max_pu", "e_min_pu", "efficiency", "v_mag_pu_set"], 1.5),
    **dict.fromkeys(["efficiency_store", "efficiency_dispatch", "discount_rate"], 1.0),
    **dict.fromkeys(["s_max_pu", "ramp_limit_up", "ramp_limit_down"], 3.0),
}
# Heat pumps give several times what they take.
_HIGHEST_CONVERSION = 15.0
# Lignite emits about 0.4 t per MWh of fuel, and some 1.2 t per MWh of power.
_HIGHEST_EMISSIONS = 5.0


def slips(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    yield from name_slips(n, scenario)
    yield from _percentages(n)
    yield from _shut_branches(n)
    yield from _coordinates(n)
    yield from _weightings(n)
    yield from _delays(n)


def _percentages(n: pypsa.Network) -> Iterator[Finding]:
    for c, static in [*assets(n), (n.c["Bus"], n.buses)]:
        shares = _SHARES | (
            dict.fromkeys(["efficiency", "rate1"], _HIGHEST_CONVERSION) if c.name in CONVERTERS else {}
        )
        for attribute in static.columns.intersection(list(shares)).intersection(c.defaults.index):
            size = np.maximum(extreme(c, static, attribute, "max"), -extreme(c, static, attribute, "min"))
            large = np.isfinite(size) & (size > shares[attribute])
            if attribute in ("p_max_pu", "p_min_pu"):
                # With a fixed p_nom of 1, these are a way to give bounds in MW.
                large &= (static.p_nom != 1) | static.p_nom_extendable
            if c.name == "Store" and large.any():
                # A stock's bounds are scaled with the length of a stress test.
                large &= ~static.index.isin(stocks(n))
            cause = f"{attribute} is a share, and reaches {size[large].max():g}"
            yield from where(c, large, cause, "If that is a percentage, divide it by 100", "warning")
    heavy = n.carriers.co2_emissions.abs().between(_HIGHEST_EMISSIONS, np.inf, "neither")
    cause = "co2_emissions is far above that of any fuel"
    yield from where(n.c["Carrier"], heavy, cause, "Give it in tonnes per MWh, not in kg", "warning")


def _shut_branches(n: pypsa.Network) -> Iterator[Finding]:
    remedy = "Leave the limit out for none, or set active to False to open the branch"
    for name in BRANCHES:
        c, branches = n.c[name], in_use(n, name)
        angle = angle_room(n, name)[branches.index]
        shutting = {
            "s_max_pu is 0": ~ever_nonzero(c, branches, "s_max_pu") & branches.s_max_pu.notna(),
            "s_nom_max is 0": branches.s_nom_extendable & (branches.s_nom_max == 0) & (branches.s_nom > 0),
        }
        for limit, shut in shutting.items():
            cause = f"{limit}, so nothing flows there, and the voltage law holds both ends at one angle"
            yield from where(c, shut, cause, remedy, "warning")
        yield from where(
            c, angle < 0, "v_ang_max is negative, which no flow can meet", "Give its size in degrees"
        )
        cause = "v_ang_max is below 2 degrees, and all but shuts the branch"
        yield from where(
            c, angle.between(0, 2, "neither"), cause, "Give it in degrees, not in radians", "warning"
        )
    links = in_use(n, "Link")
    links = links[links.index.isin(topology.hvdc_links(n))]
    idle = ~ever_nonzero(n.c["Link"], links, "p_max_pu") & ~ever_nonzero(n.c["Link"], links, "p_min_pu")
    yield from where(
        n.c["Link"], idle, "p_min_pu and p_max_pu are 0, so nothing flows there", remedy, "warning"
    )
    capped = links.p_nom_extendable & (links.p_nom_max == 0) & (links.p_nom > 0)
    yield from where(n.c["Link"], capped, "p_nom_max is 0, so nothing flows there", remedy, "warning")


def _coordinates(n: pypsa.Network) -> Iterator[Finding]:
    buses = n.buses.loc[topology.electricity_buses(n), ["x", "y"]]
    if (buses == 0).all(axis=None):
        return
    cause = "x and y are missing or no longitude and latitude, so clustering cannot go by position"
    yield from where(n.c["Bus"], coordinates(buses).x.isna(), cause, "Give them in degrees", "warning")


def _weightings(n: pypsa.Network) -> Iterator[Finding]:
    """Storage often keeps its own clock, but costs and energy are meant to cover the same time."""
    untouched = (TimeAxis.of(n).weightings[["objective", "generators"]] == 1).all()
    if untouched.sum() == 1:
        cause = (
            f"the weighting {untouched.idxmax()} is 1 throughout and {untouched.idxmin()} is not, "
            "so costs cover another time than energy and emissions do"
        )
        yield Finding(
            "snapshots", cause, "Give both the hours that each stands for, unless that is meant", "warning"
        )


def _delays(n: pypsa.Network) -> Iterator[Finding]:
    weightings = TimeAxis.of(n).weightings.set_axis(pd.RangeIndex(len(n.snapshots)))
    if not (weightings.generators.sum(skipna=False) > 0):
        return
    for c in (n.c[name] for name in CONVERTERS):
        for attribute in treated(c, Time.DELAY):
            for delay, cyclic, names in delayed(c, attribute):
                cause = (
                    f"PyPSA's {attribute} shifts power, and so creates or destroys energy on uneven snapshots"
                )
                faulty = pd.Series(not keeps_energy(c, weightings, delay, cyclic), names)
                yield from where(c, faulty, cause, f"Use even snapshots, or set {attribute} to 0", "warning")
