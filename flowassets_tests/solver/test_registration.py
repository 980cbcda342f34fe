"""The barrier under PyPSA's and linopy's own calls, and the options of HiGHS."""

import linopy
import pytest

import flowassets
from flowassets_tests import networks

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(linopy.Model, "solve", linopy.Model.solve)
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
