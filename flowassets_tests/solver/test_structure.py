"""Presolve, and the place of the linking variables."""

import linopy
import numpy as np
import pandas as pd
import pytest

from flowassets import solver
from flowassets.solver import ordering
from flowassets.solver.certificate import certify
from flowassets.solver.presolve import presolve
from flowassets.solver.program import read_program, read_solution
from flowassets.solver.standard_form import standard_form
from flowassets_tests.solver.programs import expansion_model, simplex_objective


def coupled_model():
    """A store with a free dispatch, a charger in a ratio to its discharger, and a vent that costs nothing."""
    m, hour = linopy.Model(), pd.RangeIndex(24, name="hour")
    charger, discharger = m.add_variables(0, name="charger"), m.add_variables(0, 30, name="discharger")
    vent = m.add_variables(0, name="vent")
    charge, discharge, level, vented, gas = (
        m.add_variables(0, coords=[hour], name=name) for name in ("in", "out", "level", "vented", "gas")
    )
    dispatch = m.add_variables(coords=[hour], name="dispatch")
    m.add_constraints(charge <= charger)
    m.add_constraints(discharge <= discharger)
    m.add_constraints(vented <= 0.5 * vent)
    m.add_constraints(charger == 0.9 * discharger, name="ratio")
    m.add_constraints(level - level.roll(hour=1) + 3 * dispatch == 0)
    m.add_constraints(dispatch + 0.9 * charge - discharge == 0)
    m.add_constraints(gas + discharge - charge - vented == pd.Series(100 * np.sin(hour / 3), hour))
    m.add_objective(5 * charger + 60 * gas.sum() + 0.1 * dispatch.isel(hour=0, drop=True))
    return m


def test_presolve_takes_out_what_has_no_central_point_and_restores_it():
    model = coupled_model()
    program = read_program(model)
    assert presolve(program)[0].matrix.shape[1] == len(program.cost) - 24 - 2

    outcome = solver.solve(model)
    assert outcome.solver == "barrier"
    assert outcome.objective == pytest.approx(simplex_objective(program), rel=2e-6)
    assert model.solution["vent"].item() == pytest.approx(2 * model.solution["vented"].max().item())
    assert model.solution["charger"].item() == pytest.approx(27, rel=1e-4)
    assert model.constraints["ratio"].dual.item() < -1


def test_the_ratio_takes_its_price_from_the_bound_that_left_with_it():
    model = coupled_model()
    solver.solve(model)
    ours = model.constraints["ratio"].dual.item()
    solver.solve(model, "highs")
    assert max(certify(read_program(model), read_solution(model))) < 1e-6
    assert ours == pytest.approx(model.constraints["ratio"].dual.item(), rel=1e-3)


@pytest.mark.parametrize("threads", [1, 2])
def test_more_linking_variables_than_a_border_takes_go_into_the_tree(monkeypatch, threads):
    monkeypatch.setattr(ordering, "MAX_BORDER", 5)
    monkeypatch.setattr("flowassets.solver.driver.INEQUALITIES_PER_THREAD", 100)
    model = expansion_model(hours=12, sites=30)
    assert standard_form(presolve(read_program(model))[0], {}, None).tree.is_linking.sum() == 90
    outcome = solver.solve(model, threads=threads)
    assert outcome.solver == "barrier"
    assert outcome.objective == pytest.approx(simplex_objective(read_program(model)), rel=2e-6)


def carbon_model(running_total):
    """Gas burnt in winter is captured in summer, by one row for the year or through a free running total."""
    m, day = linopy.Model(), pd.RangeIndex(365, name="day")
    rng = np.random.default_rng(0)
    sun = pd.Series((1.1 - np.cos(2 * np.pi * day / 365)) * rng.uniform(0.5, 1, 365), day)
    panels, plant = m.add_variables(0, name="panels"), m.add_variables(0, name="plant")
    solar, gas, capture = (m.add_variables(0, coords=[day], name=name) for name in ("pv", "gas", "capture"))
    m.add_constraints(solar <= sun * panels)
    m.add_constraints(capture <= plant)
    m.add_constraints(solar + gas - 0.5 * capture == 100)
    emitted = gas - capture
    if running_total:
        rate, total = (m.add_variables(coords=[day], name=name) for name in ("rate", "total"))
        m.add_constraints(rate == emitted)
        m.add_constraints(total - total.shift(day=1).fillna(0) == 24 * rate)
        m.add_constraints(total.isel(day=-1) <= 0)
    else:
        m.add_constraints(emitted.sum() <= 0)
    m.add_objective(5000 * panels + 3000 * plant + 30 * gas.sum())
    return m


def test_a_free_variable_that_has_far_to_go_is_not_held_back():
    chained, summed = (solver.solve(carbon_model(running_total)) for running_total in (True, False))
    assert chained.solver == summed.solver == "barrier"
    assert chained.objective == pytest.approx(summed.objective, rel=2e-6)
    assert chained.iterations <= summed.iterations + 4
