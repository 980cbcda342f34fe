"""Random linear programs with a known outcome, and HiGHS's simplex as their oracle."""

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, sparse

from flowassets.solver.driver import run_barrier
from flowassets.solver.newton import NewtonSystem
from flowassets.solver.program import AT_LEAST, AT_MOST, EQUAL, Program
from flowassets.solver.settings import SolveSettings


def solvable(seed, degenerate=False, redundant=False, free=False, badly_scaled=False):
    """Built around a primal and a dual feasible point, so it has an optimum."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 40), rng.integers(2, 50)
    a = np.zeros((rows, columns))
    for row in a:
        chosen = rng.choice(columns, min(columns, rng.choice([1, 2, 2, 3, 5, 9])), replace=False)
        row[chosen] = rng.choice([-1, 1], len(chosen)) * rng.uniform(0.2, 3, len(chosen))
    sense = rng.choice([AT_MOST, EQUAL, AT_LEAST], rows)
    if redundant:
        a = np.vstack([a, rng.integers(-1, 2, (3, rows)) * (sense == EQUAL) @ a, a[:2]])
        sense = np.concatenate([sense, [EQUAL] * 3, sense[:2]])

    def room(size):
        return rng.uniform(0, 5, size) * (rng.random(size) > (0.6 if degenerate else 0))

    x = rng.uniform(-5, 10, columns)
    has_lower, has_upper = rng.random(columns) > (0.4 if free else 0), rng.random(columns) > 0.5
    lower, upper = (
        np.where(has_lower, x - room(columns), -np.inf),
        np.where(has_upper, x + room(columns), np.inf),
    )
    y = np.where(sense == EQUAL, rng.normal(size=len(a)), -sense * room(len(a)))
    cost = a.T @ y + has_lower * room(columns) - has_upper * room(columns)
    rhs = a @ x + sense * room(len(a))
    spread = 3 * badly_scaled
    r, c = (10 ** rng.uniform(-spread, spread, size) for size in a.shape)
    return Program(
        sparse.csr_array(a * r[:, None] * c), sense.astype(np.int8), rhs * r, cost * c, lower / c, upper / c
    )


def infeasible(seed):
    """A sum of rows contradicts the new one, which presolve cannot see."""
    p = solvable(seed)
    weights = np.where(p.sense == AT_LEAST, -1, 1) * np.random.default_rng(seed).uniform(0.5, 1, len(p.rhs))
    return p._replace(
        matrix=sparse.vstack([p.matrix, sparse.csr_array([weights @ p.matrix])], format="csr"),
        sense=np.append(p.sense, np.int8(AT_LEAST)),
        rhs=np.append(p.rhs, weights @ p.rhs + 1),
    )


def unbounded(seed):
    """Two new variables cancel in every row, and together they earn."""
    p = solvable(seed)
    column = p.matrix[:, [p.matrix.indices[0]]]
    return p._replace(
        matrix=sparse.hstack([p.matrix, column, -column], format="csr"),
        cost=np.append(p.cost, [-2, 1]),
        lower=np.append(p.lower, [0, 0]),
        upper=np.append(p.upper, [np.inf, np.inf]),
    )


def simplex_objective(p):
    limits = np.where(p.sense == AT_MOST, -np.inf, p.rhs), np.where(p.sense == AT_LEAST, np.inf, p.rhs)
    result = optimize.milp(
        p.cost,
        constraints=optimize.LinearConstraint(p.matrix, *limits),
        bounds=optimize.Bounds(p.lower, p.upper),
    )
    assert result.success
    return result.fun


def barrier(program, **settings):
    return run_barrier(lambda: program, SolveSettings(1e-7, None, 1, None, None, None, **settings))


def ruin_one_factor(monkeypatch, below):
    """Spoil all steps of the first iteration with a dual residual below this. It joins the list returned."""
    refined, ruined = NewtonSystem._refined, []

    def ruin_one(self, step, accuracy):
        error = refined(self, step, accuracy)
        if self._residuals.dual < below and not ruined:
            ruined.append(self._residuals)
        if ruined and ruined[0] is self._residuals:
            step.dx[:] += 1e20
            return 1e20
        return error

    monkeypatch.setattr(NewtonSystem, "_refined", ruin_one)
    return ruined


def expansion_model(hours=40, sites=3, seed=0, gas_price=60.0):
    """Wind, gas and storage at sites on a ring: the structure that the barrier is made for."""
    rng = np.random.default_rng(seed)
    site, hour = pd.RangeIndex(sites, name="site"), pd.RangeIndex(hours, name="hour")
    wind_share, demand = (
        xr.DataArray(rng.uniform(*r, (hours, sites)), [hour, site]) for r in ((0, 1), (50, 100))
    )
    m = linopy.Model()
    turbines, store, cable = (
        m.add_variables(0, coords=[site], name=n) for n in ("turbines", "store", "cable")
    )
    wind, gas, level = (m.add_variables(0, coords=[hour, site], name=n) for n in ("wind", "gas", "level"))
    flow = m.add_variables(coords=[hour, site], name="flow")
    m.add_constraints(wind <= wind_share * turbines)
    m.add_constraints(level <= store)
    m.add_constraints(flow <= cable)
    m.add_constraints(-flow <= cable)
    supply = wind + gas + 0.98 * level.roll(hour=1) - level + flow.roll(site=1) - flow
    m.add_constraints(supply == demand, name="balance")
    m.add_constraints(gas.sum() <= 0.1 * float(demand.sum()), name="fuel")
    m.add_objective(hours * (20 * turbines + 3 * store + cable).sum() + gas_price * gas.sum())
    return m
