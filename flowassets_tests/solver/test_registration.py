"""The barrier under PyPSA's and linopy's own calls, and the options of HiGHS."""

import linopy
import numpy as np
import pandas as pd
import pytest
import yaml
from pypsa.optimization import mga

import flowassets
from flowassets_tests import networks

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(linopy.Model, "solve", linopy.Model.solve)
    monkeypatch.setattr(linopy.Model, "compute_infeasibilities", linopy.Model.compute_infeasibilities)
    monkeypatch.setattr(mga, "_worker_init", mga._worker_init)
    flowassets.register_solver()
    flowassets.register_solver()


def program(least=3.0, integer=False):
    model = linopy.Model()
    x = model.add_variables(0, 10, name="x", integer=integer)
    y = model.add_variables(0, 1, name="y")
    model.add_constraints(x + y >= least, name="demand")
    model.add_objective(2 * x + y)
    return model


def test_a_pypsa_script_changes_one_word(registered, tmp_path, caplog, capfd):
    ours, theirs = networks.triangle([900, 1500]), networks.triangle([900, 1500])
    theirs.optimize(solver_name="highs", log_to_console=False)
    capfd.readouterr()
    options = {"Threads": 1, "BarConvTol": 1e-8, "Crossover": 0}
    result = ours.optimize(
        solver_name="flowassets", solver_options=options, log_fn=tmp_path / "log", log_to_console=False
    )
    assert result == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert ours.buses_t.marginal_price.to_numpy() == pytest.approx(
        theirs.buses_t.marginal_price.to_numpy(), abs=1e-3
    )
    assert "barrier: optimal" in (tmp_path / "log").read_text()
    assert "no use for the options Crossover." in caplog.text
    assert capfd.readouterr().out == ""


def test_linopy_gets_its_own_statuses(registered):
    model = program()
    assert model.solve("flowassets") == ("ok", "optimal")
    assert (model.objective.value, model.constraints["demand"].dual.item()) == pytest.approx((5, 2), abs=1e-4)
    assert program(least=12).solve("flowassets") == ("warning", "infeasible")
    whole = program(least=3.5, integer=True)
    assert whole.solve("flowassets") == ("ok", "optimal")
    assert whole.objective.value == pytest.approx(6.5)


def test_the_default_options_of_pypsa_eur_are_understood(registered):
    options = yaml.safe_load(
        "{threads: '1', solver: ipm, run_crossover: 'off', small_matrix_value: 1e-6, time_limit: 1e3, "
        "ipm_optimality_tolerance: 1e-4, primal_feasibility_tolerance: 1e-5, output_flag: 'false'}"
    )
    assert options["ipm_optimality_tolerance"] == "1e-4"
    for model, cost in ((program(), 5), (program(least=3.5, integer=True), 6.5)):
        assert model.solve("flowassets", **options) == ("ok", "optimal")
        assert model.objective.value == pytest.approx(cost, rel=1e-3)
    with pytest.raises(ValueError, match="'TimeLimit' must be a number, not 'soon'"):
        program().solve("flowassets", TimeLimit="soon")


def market_split():
    """Any choice is feasible, and no solver proves the best one in minutes."""
    model, sizes = linopy.Model(), np.random.default_rng(0).integers(0, 100, (6, 50))
    chosen = model.add_variables(coords=[pd.RangeIndex(50, name="item")], binary=True, name="chosen")
    missed = model.add_variables(0, coords=[pd.RangeIndex(6, name="side")], name="missed")
    for side, row in enumerate(sizes):
        model.add_constraints((chosen * row).sum() + missed.sel(side=side, drop=True) == row.sum() // 2)
    model.add_objective(missed.sum())
    return model


def test_highs_takes_over_with_the_scripts_gap_and_time_limit(registered):
    model = market_split()
    assert model.solve("flowassets", TimeLimit=0.5, output_flag=False) == ("ok", "time_limit")
    assert model.objective.value == pytest.approx(model.solution["missed"].sum().item())
    for gap in ("mip_rel_gap", "MIPGap"):
        model = program(least=3.5, integer=True)
        model.solve("flowassets", output_flag=False, **{gap: 0.05})
        assert model.solver_model.getOptions().mip_rel_gap == 0.05


def test_special_ordered_sets_are_reformulated_on_request(registered):
    model = linopy.Model()
    x = model.add_variables(0, 1, coords=[pd.RangeIndex(3, name="step")], name="x")
    model.add_sos_constraints(x, sos_type=1, sos_dim="step")
    model.add_objective((x * np.array([1, 3, 2])).sum(), sense="max")
    assert model.solve("flowassets", reformulate_sos=True, output_flag=False) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(3)


def test_the_conflicting_rows_can_be_asked_for(registered):
    model = program(least=12)
    model.solve("flowassets", output_flag=False)
    assert model.compute_infeasibilities() == [model.constraints["demand"].labels.item()]


def wind_and_battery():
    n = networks.blank("a", snapshots=12)
    n.snapshot_weightings[["objective", "generators"]] = 730.0
    wind = pd.Series([0.33, 0.79, 0.3, 0.45, 0.13, 0.4, 0.2, 0.26, 0.75, 0.28, 0.49, 0.98], n.snapshots)
    load = pd.Series([854, 985, 743, 985, 794, 827, 948, 823, 865, 708, 926, 861], n.snapshots, float)
    new = {"bus": "a", "p_nom_extendable": True}
    n.add("Load", "town", bus="a", p_set=load)
    n.add("Generator", "wind", capital_cost=110_000, p_max_pu=wind, **new)
    n.add("Generator", ["gas", "nuclear"], capital_cost=[50_000, 900_000], marginal_cost=[70, 8], **new)
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    n.add("StorageUnit", "b", capital_cost=30_000, max_hours=3, cyclic_state_of_charge=True, **losses, **new)
    return n


@pytest.mark.parametrize("missing", [0, 2e-8])
def test_capacities_that_were_fixed_at_their_optimum_are_dispatched_by_the_barrier(
    registered, missing, caplog
):
    n = wind_and_battery()
    n.optimize(solver_name="flowassets", log_to_console=False)
    total, running = n.objective, n.statistics.opex().sum()
    n.optimize.fix_optimal_capacities()
    n.generators["p_nom"] *= 1 - missing
    assert n.optimize(solver_name="flowassets", log_to_console=False) == ("ok", "optimal")
    assert n.objective == pytest.approx(running, abs=1e-6 * total)
    assert "HiGHS takes over" not in caplog.text


@pytest.mark.parametrize("options", [{}, {"solver": "ipm"}])
def test_another_method_must_confirm_that_hipo_found_no_solution(monkeypatch, options):
    solve = linopy.Model.solve

    def with_false_alarm(model, *arguments, **keywords):
        solve(model, *arguments, **keywords)
        if keywords["solver"] in ("hipo", "ipm"):
            model.termination_condition = "infeasible"

    monkeypatch.setattr(linopy.Model, "solve", with_false_alarm)
    assert flowassets.solver.solve(program(), "highs", options=options).objective == pytest.approx(5)
    assert flowassets.solver.solve(program(least=12), "highs", options=options).status == "infeasible"


@pytest.mark.parametrize(("least", "condition"), [(11 + 1e-7, "optimal"), (11.001, "infeasible")])
def test_a_limit_that_is_missed_by_round_off_alone_is_met(registered, least, condition):
    model = linopy.Model()
    x = model.add_variables(0, 11, name="x")
    model.add_constraints(x >= least)
    model.add_objective(2 * x)
    assert model.solve("flowassets", output_flag=False)[1] == condition


@pytest.mark.slow
def test_pypsas_own_processes_know_the_solver(registered):
    n = wind_and_battery()
    n.optimize(solver_name="highs", log_to_console=False)
    search = {"dimensions": {"size": {"Generator": {"p_nom": {"wind": 1}}}}, "log_to_console": False}
    _, found = n.optimize.optimize_mga_in_multiple_directions(
        [{"size": -1}], max_parallel=1, solver_name="flowassets", **search
    )
    *_, expected = n.optimize.optimize_mga_in_direction({"size": -1}, solver_name="highs", **search)
    assert found["size"].item() == pytest.approx(expected["size"], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"presolv": "off"}, "presolv.*not an option of HiGHS. Write 'presolve'"),
        ({"presolve": "never"}, "presolve.*rejects the value 'never'"),
        ({"threads": -1}, "threads.*rejects the value -1"),
        ({"log_file": "no/such/folder/log"}, "log_file.*existing folder"),
    ],
)
def test_an_option_that_highs_rejects_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        flowassets.solver.solve(program(), "highs", options=options)
    with pytest.raises(flowassets.InputError, match=f"solver.options.{message}"):
        flowassets.optimize(networks.two_buses(), solver={"name": "highs", "options": options})


def test_highs_logs_where_it_is_asked_to(tmp_path, capfd):
    flowassets.solver.solve(program(), "highs")
    flowassets.solver.solve(program(), "highs", options={"log_file": str(tmp_path / "log")})
    assert "Optimal" in (tmp_path / "log").read_text()
    assert capfd.readouterr().out == ""
    for switch in ("log_to_console", "output_flag"):
        flowassets.solver.solve(program(), "highs", options={switch: True})
        assert "Optimal" in capfd.readouterr().out
