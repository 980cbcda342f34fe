"""The user's own constraints, against PyPSA's `optimize` with the same function."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flowassets
from flowassets import planning
from flowassets.study import InputError, Scenario, load_study, revise
from flowassets_tests import networks

# Functions for PyPSA lean on linopy's default arithmetic, which announces its own end.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
SAME_PROBLEM = {"solver": "highs", "grid": {"max_loading": 1}, "shedding": {"enabled": False}}


def network():
    n = networks.triangle([900, 1500])
    n.snapshot_weightings.loc[:, :] = 3.0
    n.lines.loc["ab", ["s_nom_extendable", "s_nom_min", "capital_cost"]] = True, 500, 5
    n.add("Generator", "new", bus="c", p_nom_extendable=True, capital_cost=400, marginal_cost=1)
    n.generators_t.p_max_pu["new"] = [0.5, 1]
    n.generators["carrier"] = ["coal", "gas", "wind"]
    n.config = {"reserve_mw": 19_000}
    return n


def quota(n, snapshots):
    by_carrier = n.model["Generator-p"].groupby(n.generators.carrier.to_xarray()).sum()
    least = xr.DataArray(pd.Series({"gas": 200.0, "wind": 100.0}).rename_axis("carrier"))
    n.model.add_constraints(by_carrier.sel(carrier=["gas", "wind"]) >= least, name="quota")


def reserve(n, snapshots):
    """Adds a variable and a cost, and pairs labels that differ by their position, as PyPSA-Eur does."""
    held = n.model.add_variables(0, coords=[snapshots, n.generators.index], name="Generator-r")
    power = n.model["Generator-p"]
    n.model.add_constraints(held.loc[:, ["cheap"]] + power.loc[:, ["cheap"]] <= 20_000, name="headroom")
    n.model.add_constraints(held.loc[:, "cheap"] >= n.config["reserve_mw"], name="reserve")
    n.model.add_constraints(power.loc[:, ["dear"]] - 0.1 * power.loc[:, ["cheap"]] >= 0, name="backing")
    n.model.objective += 0.5 * held.sum()


def edited_balance(n, snapshots):
    balance = n.model.constraints["Bus-nodal_balance"]
    balance.update(rhs=balance.rhs + 10)


def corridor(n, snapshots):
    flow = n.model["Line-s"].loc[:, ["ab", "ac"]].sum("name")
    n.model.add_constraints(flow <= pd.Series([700, 800], snapshots), name="corridor")


def own_limit(n, snapshots):
    n.add("GlobalConstraint", "coal", type="", sense="<=", constant=1000)
    n.model.add_constraints(
        n.model["Generator-p"].loc[:, "cheap"].sum() <= 1000, name="GlobalConstraint-coal"
    )


@pytest.mark.parametrize("function", [quota, reserve, edited_balance, corridor, own_limit])
def test_a_function_for_pypsa_gives_pypsas_plan_and_prices(function):
    theirs = network()
    theirs.optimize(extra_functionality=function, include_objective_constant=False, log_to_console=False)
    ours = flowassets.optimize(network(), "lossless", extra_functionality=function, **SAME_PROBLEM)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.global_constraints.mu.to_dict() == pytest.approx(theirs.global_constraints.mu.to_dict())
    for name, rows in flowassets.shadow_prices(ours).groupby("constraint"):
        duals = theirs.model.constraints[name].dual.transpose("snapshot", ..., missing_dims="ignore")
        assert rows.shadow_price.tolist() == pytest.approx(duals.to_numpy().ravel().tolist(), abs=1e-3)
    if function is reserve:
        assert ours.generators_t["r"]["cheap"].tolist() == pytest.approx([19_000, 19_000])


def test_shadow_prices_have_their_labels_and_snapshots():
    solved = flowassets.optimize(network(), "transport", extra_functionality=quota, **SAME_PROBLEM)
    gas = flowassets.shadow_prices(solved).query("label == 'gas'")
    assert gas.snapshot.tolist() == solved.snapshots.tolist()
    assert gas.shadow_price.tolist() == pytest.approx([3 * (50 - 10)] * 2)


@pytest.mark.parametrize("flow_model", ["lossy_transport", "iterative_lossy", "ac"])
def test_every_solve_calls_the_function_with_pypsas_names(flow_model):
    calls = []
    solved = flowassets.optimize(
        network(),
        flow_model,
        extra_functionality=lambda n, snapshots: calls.append(corridor(n, snapshots)),
        solver="barrier" if flow_model == "ac" else "highs",
        iteration={"max_solves": 1},
    )
    assert len(calls) == solved.meta["flowassets"]["solve"]["iteration"]
    flows = (solved.lines_t.p0 - solved.lines_t.p1) / 2
    assert flows[["ab", "ac"]].iloc[0].sum() == pytest.approx(700, abs=0.01)


def test_a_limit_on_the_grid_survives_the_fixed_solve_with_its_price():
    """The barrier meets the limit only to its tolerance, and the fixed solve can no longer price it."""

    def limit(n, snapshots):
        n.model.add_constraints(n.model["Line-s_nom"].sum() == 600, name="steel")

    n = networks.two_buses(900, s_nom=500, s_nom_extendable=True, capital_cost=5)
    n.add("Generator", "dear", bus="b", p_nom=1000, marginal_cost=50)
    scenario = Scenario(extra_functionality=limit, **SAME_PROBLEM | {"solver": {"name": "highs"}})
    (first,) = planning.plan(n, "lossless", scenario)
    first.lines["s_nom_opt"] += 1e-3
    first.meta["flowassets"]["solve"]["capacity_change"] = 0.0
    (last,) = planning.plan(n, "iterative_lossless", scenario, done=[first])
    assert last.lines.s_nom_opt["ab"] == pytest.approx(600.001, abs=1e-6)
    assert flowassets.shadow_prices(last).shadow_price.tolist() == pytest.approx([5 - 40])


def test_integer_variables_give_a_plan_without_prices():
    def whole_units(n, snapshots):
        units = n.model.add_variables(0, 10, integer=True, name="units")
        n.model.add_constraints(n.model["Generator-p"].loc[:, "cheap"] == 400 * units, name="whole")

    solved = flowassets.optimize(
        networks.triangle(), "transport", extra_functionality=whole_units, solver="highs"
    )
    assert solved.objective == pytest.approx(800 * 10 + 100 * 50)
    assert solved.buses_t.marginal_price.isna().all(axis=None)
    assert flowassets.shadow_prices(solved).empty
    with pytest.raises(InputError, match=r"whole_units: .*integer variables"):
        flowassets.optimize(networks.triangle(), "ac", extra_functionality=whole_units)


def study(folder, code, reference="own.py"):
    (folder / "own.py").write_text(code, encoding="utf-8")
    (folder / "study.yaml").write_text(
        f"extra_functionality: {reference}\nsolver.name: highs", encoding="utf-8"
    )
    return load_study(folder / "study.yaml", planning.FLOW_MODELS).scenarios["study"]


CAP = """\
import pathlib
pathlib.Path(__file__).with_name("ran").touch()

def cap(n, snapshots):
    power = n.model["Generator-p"].loc[:, "{name}"]
    n.model.add_constraints(power <= 100, name="cap")
"""


def test_a_studys_file_is_run_by_a_solve_alone_and_as_it_was_read(tmp_path):
    scenario = study(tmp_path, CAP.format(name="cheap"), "own.py:cap")
    scenario = Scenario.model_validate_json(revise(scenario, {"clusters": 3}, []).model_dump_json())
    assert not (tmp_path / "ran").exists()
    edited = study(tmp_path, CAP.format(name="dear"), "own.py:cap")
    assert edited.extra_functionality.digest != scenario.extra_functionality.digest
    (solved,) = planning.plan(networks.triangle(), "transport", scenario)
    assert (tmp_path / "ran").exists()
    np.testing.assert_allclose(solved.generators_t.p, [[100, 800]], atol=1e-4)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (CAP.format(name="chaep"), r"own.py: line 5: `power = n.model.*` raised KeyError"),
        ("import nothing\ndef cap(n, s): pass", r"own.py: line 1: .*ModuleNotFoundError"),
        ("def cap(n, s):\n    raise SystemExit", r"own.py: line 2: .*SystemExit"),
        ("def cap(n, s, snakemake): pass", r"own.py: cap: .*snakemake.*two arguments"),
    ],
)
def test_an_error_in_the_file_is_shown_with_its_line(tmp_path, code, message):
    scenario = study(tmp_path, code, "own.py:cap")
    with pytest.raises(InputError, match=message):
        planning.build_model(networks.triangle(), "transport", scenario)


@pytest.mark.parametrize(
    ("code", "reference", "message"),
    [
        ("def cap(n, s): pass", "other.py", "no such file"),
        ("def cap(n, s): pass", "own.py:cpa", "cpa: is not defined in this file. Write 'cap'"),
        ("def cap(n, s): pass", "own.cap", "names no function"),
        ("\ndef cap(n, s) pass", "own.py:cap", "line 2: is not valid Python"),
        ("", "{file: own.py, name: cap, source: 'print(1)'}", "names no function"),
    ],
)
def test_a_file_that_cannot_serve_is_refused_with_the_study(tmp_path, code, reference, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, code, reference)
