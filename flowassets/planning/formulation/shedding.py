"""Load that goes unserved: its price in the model, and its round-off in the solution."""

from collections.abc import Iterator
from contextlib import contextmanager

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.planning.formulation.assets import Assets
from flowassets.study.settings import Shedding
from flowassets.time_axis import HOURS_PER_YEAR, TimeAxis

SHED = "Bus-load_shed"
# An interior solution sheds a trace everywhere. Below this share of the mean load, it is round-off.
ROUND_OFF = 1e-6


def add_shedding(n: pypsa.Network, settings: Shedding) -> tuple[linopy.Variable, linopy.LinearExpression]:
    """Let each bus shed up to its load. Returns the power and its cost.

    A snapshot of weighting 0 is there to be served, so shedding in it is charged as if it lasted a year.
    """
    load = Assets(n, "Bus").array(electrical.load(n))
    shed = n.model.add_variables(0, load.clip(min=0), name=SHED, mask=load > 0)
    hours = TimeAxis.of(n).cost_hours
    charged = xr.DataArray(np.where(hours == 0, HOURS_PER_YEAR, hours), coords=[n.snapshots])
    return shed, (shed * (settings.cost_eur_per_mwh * charged)).sum()


@contextmanager
def never_free(n: pypsa.Network) -> Iterator[None]:
    """If the block replaces the objective by one without the price of shedding, add that price again."""
    model, own = n.model, topology.shedding_generators(n)
    groups = [model[SHED].labels] if SHED in model.variables else []
    if len(own):
        groups.append(model["Generator-p"].labels.sel(name=own.to_numpy(object)))
    shed = np.concatenate([np.empty(0, int), *(labels.to_numpy().ravel() for labels in groups)])
    before = _coefficients(model)
    yield
    after = _coefficients(model)
    prices = before[before.index.isin(shed) & ~before.index.isin(after.index)]
    if prices.empty:
        return
    # The new objective may count in smaller units than money, and shedding must still come last.
    scale = np.fmax(1.0, after.abs().max() / before.drop(prices.index).abs().max())
    sense = model.objective.sense
    terms = {
        "vars": prices.index.to_numpy(),
        "coeffs": (scale if sense == "min" else -scale) * prices.to_numpy(),
    }
    data = xr.Dataset({name: (linopy.constants.TERM_DIM, values) for name, values in terms.items()})
    model.add_objective(model.objective.expression + linopy.LinearExpression(data, model), True, sense)


def _coefficients(model: linopy.Model) -> pd.Series:
    """By the label of each variable that counts in the objective."""
    data = model.objective.expression.data
    labels, values = (array.to_numpy().ravel() for array in xr.broadcast(data.vars, data.coeffs))
    totals = pd.Series(values[labels >= 0]).groupby(labels[labels >= 0]).sum()
    return totals[totals != 0]


def weightless_penalty(solved: pypsa.Network, settings: Shedding) -> float:
    """The part of the objective that is no cost: the charge for shedding in snapshots of weighting 0."""
    weightless = TimeAxis.of(solved).cost_hours == 0
    shed = np.nansum(electrical.series(solved, "Bus", "load_shed")[weightless])
    return float(settings.cost_eur_per_mwh * HOURS_PER_YEAR * shed)


def mean_load(n: pypsa.Network) -> float:
    """Of the buses and snapshots that have any: the scale of a solve's round-off."""
    load = electrical.load(n).clip(min=0)
    return float(load.sum() / np.count_nonzero(load)) if load.any() else 1.0


def clear_round_off(solved: pypsa.Network) -> None:
    """Leave shedding, that of the network's own generators too, only where there is some."""
    n, load = solved, electrical.load(solved).clip(min=0)
    round_off = ROUND_OFF * mean_load(n)
    shed = pd.DataFrame(np.nan_to_num(electrical.series(n, "Bus", "load_shed")), n.snapshots, n.buses.index)
    n.buses_t["load_shed"] = shed.where(shed > np.minimum(round_off, load / 2), 0.0).clip(upper=load)
    if len(own := topology.shedding_generators(n)):
        dispatch = n.generators_t.p[own]
        n.generators_t.p[own] = dispatch.where((dispatch * n.generators.sign[own]).abs() > round_off, 0.0)
