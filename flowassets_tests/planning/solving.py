"""Solve test networks, each first solve only once."""

from pypsa.descriptors import nominal_attrs

from flowassets import planning
from flowassets.grid.normalise import normalise
from flowassets.study import Scenario

MODELS = list(planning.FLOW_MODELS)
LINEAR_MODELS = [name for name, model in planning.FLOW_MODELS.items() if not model.nonlinear]
SINGLE_SOLVE_MODELS = [name for name in LINEAR_MODELS if not planning.FLOW_MODELS[name].iterative]
ITERATIVE_MODELS = [name for name, model in planning.FLOW_MODELS.items() if model.iterative]


class Plans(dict):
    """All solves of one network by flow model, made when first asked for."""

    def __init__(self, network, **settings):
        super().__init__()
        self.network, self.scenario = normalise(network), Scenario(**settings)

    def __missing__(self, flow_model):
        first = planning.FLOW_MODELS[flow_model].repeats
        done = self[first] if first else []
        self[flow_model] = [*done, *planning.plan(self.network, flow_model, self.scenario, done=done)]
        return self[flow_model]

    def result(self, flow_model):
        return self[flow_model][-1]


def solve(network, flow_model, **settings):
    return Plans(network, **settings).result(flow_model)


def record(solved):
    return solved.meta["flowassets"]["solve"]


def total_cost(n):
    """Capital and variable costs, from the components."""
    capital = sum(
        n.c[c].static.capital_cost @ n.c[c].static[f"{nom}_opt"] for c, nom in nominal_attrs.items()
    )
    dispatch = (("Generator", "p"), ("StorageUnit", "p_dispatch"), ("Link", "p0"))
    hourly = sum((n.c[c].dynamic[p] * n.c[c].static.marginal_cost).sum(axis=1) for c, p in dispatch)
    return capital + hourly @ n.snapshot_weightings.objective
