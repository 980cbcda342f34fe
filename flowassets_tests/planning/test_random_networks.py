"""Random networks cost the same through `flowassets run` as in PyPSA's own model.

For a long run, give other seeds: FLOWASSETS_TEST_SEEDS=100:200.
"""

import os
import re
import subprocess
import sys

import duckdb
import numpy as np
import pypsa
import pytest
import yaml
from pypsa.descriptors import nominal_attrs

from flowassets.results import ResultsFolder
from flowassets_tests.random_networks import CAPACITY_ENDINGS, DRAWS, random_network

SEEDS = range(*map(int, os.environ.get("FLOWASSETS_TEST_SEEDS", "0:8").split(":")))
MODELS = ["transport", "lossless", "lossy"]
AS_PYPSA = {
    "losses": {"hvdc_per_1000km": 0},
    "grid": {"max_loading": 1, "line_max_added_mw": 1e6, "hvdc_max_mw": 1e6},
    "shedding": {"enabled": False},
    "solver": {"tolerance": 1e-8},
}
REFUSED = "quadratic|committable|maint|start_up_cost|shut_down_cost|stand_by|min_.*_time|down_time"
# Modules make an integer program, and are compared with PyPSA's in test_rounding.py.
MODULES = {"p_nom_mod", "s_nom_mod", "e_nom_mod"}
WITHOUT_EFFECT = {"name", "type", "weight", "terrain_factor", "v_ang_min"}


def bounded(seed):
    """PyPSA places its tangents by each branch's largest capacity, which must then be finite."""
    n = random_network(seed)
    for branches in (n.lines, n.transformers):
        branches["s_nom_max"] = branches.s_nom_max.replace(np.inf, 5000.0)
        branches["r"] = branches.r.clip(lower=0)  # where PyPSA would gain power
    if not n.lines.r.any():  # A model with losses refuses such a network.
        n.lines["r"] = n.lines.x.abs() / 10 + 0.1
    return n


def pypsas_cost(n, flow_model):
    """That of one year, with the capital cost of what is fixed. None if there is no plan."""
    periods = n.has_investment_periods
    # PyPSA fails on an inactive asset that has a set capacity or a limit on its energy.
    for component in nominal_attrs:
        if not (c := n.c[component]).empty:
            n.remove(component, c.static.index[~c.get_active_assets(2030 if periods else None)])
    options = {"multi_investment_periods": periods, "include_objective_constant": False}
    if flow_model == "lossy":
        options["transmission_losses"] = {"mode": "tangents", "segments": 3}
    # The model alone, since PyPSA's angles afterwards fail on a branch without impedance.
    try:
        model = n.optimize.create_model(**options)
    except ValueError as error:
        if "Empty LHS" not in str(error):
            raise
        return None  # A load that nothing can reach.
    if flow_model == "transport":
        model.remove_constraints([name for name in model.constraints if re.search("Kirchhoff|v_ang", name)])
    if model.solve("highs", io_api="direct", output_flag=False) != ("ok", "optimal"):
        return None
    cost = model.objective.value / (n.investment_period_weightings.objective.item() if periods else 1)
    for component, nominal in nominal_attrs.items():
        if not (c := n.c[component]).empty:
            fixed = ~c.static[f"{nominal}_extendable"]
            cost += (c.static[nominal].replace(np.inf, 0) * c.periodized_cost.to_numpy())[fixed].sum()
    return cost


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder of networks, our cost for each that has a plan, and what the run printed."""
    folder = tmp_path_factory.mktemp("random")
    for seed in SEEDS:
        bounded(seed).export_to_netcdf(folder / f"{seed}.nc")
    scenarios = {f"seed-{seed}": {"network": f"{seed}.nc"} for seed in SEEDS}
    document = {"defaults": {"flow_models": MODELS, **AS_PYPSA}, "scenarios": scenarios}
    (folder / "study.yaml").write_text(yaml.safe_dump(document), encoding="utf-8")
    command = [sys.executable, "-m", "flowassets", "run", folder / "study.yaml", "--out", folder / "results"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    (folder / "run.log").write_text(run.stdout + run.stderr, encoding="utf-8")
    with duckdb.connect(ResultsFolder(folder / "results").database, read_only=True) as database:
        rows = database.sql("SELECT scenario, flow_model, total_cost_eur FROM indicators").fetchall()
    costs = {(scenario, flow_model): cost for scenario, flow_model, cost in rows}
    return folder, costs, run.stdout + run.stderr


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
@pytest.mark.parametrize("flow_model", MODELS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_is_pypsas(study, seed, flow_model):
    folder, costs, printed = study
    try:
        expected = pypsas_cost(bounded(seed), flow_model)
    except NotImplementedError as error:
        pytest.skip(f"PyPSA cannot build this one: {error!r}")
    if expected is None:
        assert re.search(
            rf"seed-{seed} / {flow_model}.*The problem is (infeasible\. .*\d|unbounded)", printed
        ), folder
    else:
        assert costs.get((f"seed-{seed}", flow_model)) == pytest.approx(expected, rel=1e-6, abs=1e-3), folder


def test_every_attribute_is_drawn_refused_or_without_effect():
    n = pypsa.Network()
    for component, drawn in DRAWS.items():
        inputs = n.c[component].defaults.query("status != 'Output'").index
        capacity = [f"{nominal_attrs.get(component)}{end}" for end in CAPACITY_ENDINGS]
        rest = inputs.difference(
            [*drawn, *capacity, *MODULES, *WITHOUT_EFFECT, "bus", "bus0", "bus1", "carrier"]
        )
        assert [name for name in rest if not re.search(REFUSED, name)] == [], component
