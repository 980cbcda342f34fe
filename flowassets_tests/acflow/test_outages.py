"""The rows of the N-1 check, on plans written down by hand."""

import numpy as np
import pandas as pd
import pytest

from flowassets.acflow import check_outages
from flowassets.results import TABLES, parquet
from flowassets.results.tabulate import outage_tables
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched, with_flows
from flowassets_tests.acflow.random_grids import with_ac_flows
from flowassets_tests.results.handmade import solve_facts


def tables(n, linear=True, **security):
    """Each table as it is stored, by its first column."""
    n.meta.setdefault("flowassets", {}).setdefault("solve", solve_facts(1))
    check = check_outages(n, Scenario(security=security), linear=linear, exact_worst=True)
    stored = {}
    for name, columns in outage_tables(n, check):
        rows = parquet.conform(TABLES[name], {"scenario": "", "flow_model": "", **columns})
        stored[name] = pd.DataFrame(rows.to_pylist(), columns=rows.column_names)
        stored[name].index = stored[name]["name" if name == "circuits" else rows.column_names[2]]
    return stored


@pytest.mark.parametrize(("emergency_rating", "secure", "overloaded_pct"), [(1, 0.5, 50), (1.5, 0.75, 0)])
def test_two_circuits_are_secure_at_half_their_emergency_rating(emergency_rating, secure, overloaded_pct):
    n = with_flows(dispatched(networks.two_buses([700, 400], num_parallel=2)), "Line", ab=[700, 400])
    line = tables(n, emergency_rating=emergency_rating)["outages"].loc["ab"]
    assert line.splits_grid and line.is_overloaded == bool(overloaded_pct)
    assert line[["base_loading_pu", "worst_loading_pu", "secure_loading_pu"]].tolist() == pytest.approx(
        [0.7, 1.4, secure]
    )
    assert (line.overloaded_pct, line.worst_snapshot) == (overloaded_pct, 0)
    assert (line.worst_method, line.post_outage_method, line.no_ac_flow_pct) == ("linear", "linear", None)


def test_a_fraction_of_a_circuit_is_all_that_is_left():
    n = with_flows(dispatched(networks.two_buses(200)), "Line", ab=200)
    n.lines["s_nom_opt"] = 1100.0
    found = tables(n)
    assert found["outages"].worst_loading_pu["ab"] == pytest.approx(2)
    assert found["circuits"].loc["ab", "circuit_mw":"circuits_after"].tolist() == [1000, 1, 1.1]


def test_the_only_circuit_to_a_bus_cuts_off_its_load_and_generation():
    n = networks.triangle([300.0, 300])
    n.add("Bus", "spur", v_nom=networks.VOLTAGE)
    n.add("Line", ["spur", "unbuilt"], bus0="c", bus1="spur", x=10, s_nom=100)
    n.add("Load", "farm", bus="spur", p_set=[30, 50])
    n.add("Generator", "wind", bus="spur", p_nom=100)
    with_flows(dispatched(n, wind=[80, 10]), "Line", ab=300).lines.loc["unbuilt", "s_nom_opt"] = 0
    found = tables(n, groups={"storm": ["ab", "ac"]})
    lines, outages = found["outages"], found["branch_outages"]
    assert lines.splits_grid.tolist() == [False, False, False, True, False]
    assert lines.circuits.tolist() == [1, 1, 1, 1, 0]
    assert lines.worst_loading_pu.tolist() == pytest.approx([0.15, 0.6, 0.6, np.nan, np.nan], nan_ok=True)
    cut = outages.loc[outages.splits_grid, "cut_off_buses":"cut_off_generation_mw"].T.to_dict("list")
    assert cut == {"spur": [1, 50, 80], "storm": [1, 0, 0]}
    assert found["security_summary"][["outages", "splitting_outages"]].to_numpy().tolist() == [[5, 2]]


def test_transformers_fail_and_are_overloaded_in_the_view_of_all_outages():
    n = networks.two_buses(600, r=0)
    n.add("Transformer", "ab", bus0="a", bus1="b", x=0.1, s_nom=400, model="pi")
    n.add("Line", "second", bus0="a", bus1="b", x=5000, s_nom=1000)
    found = tables(with_ac_flows(dispatched(n, cheap=600)), linear=False, outages=["ab", "transformer ab"])
    outages, on_transformer = found["branch_outages"], 600 * 5000 / (5000 + 0.1 * 380**2 / 400)
    assert outages[["component", "name", "worst_component", "fails", "method"]].to_numpy().tolist() == [
        ["line", "ab", "transformer", True, "ac"],
        ["transformer", "ab", "line", False, "ac"],
    ]
    assert outages.worst_loading_pu["ab"] == pytest.approx(on_transformer / 400)
    line = found["outages"].loc["ab"]
    assert (line.worst_line, line.overloaded_pct, line.no_ac_flow_pct) == ("second", 0, 0)
    summary = found["security_summary"].iloc[0]
    assert (summary.is_secure, summary.failing_outages, summary.branches_without_outage) == (False, 1, 1)


@pytest.mark.parametrize("linear", [True, False])
def test_only_the_ac_flow_calls_a_plan_secure(linear):
    n = with_ac_flows(dispatched(networks.triangle(300), cheap=300))
    summary = tables(n, linear)["security_summary"].iloc[0]
    assert (summary.failing_outages, summary.is_secure) == (0, not linear)


def test_a_network_without_lines_has_only_its_zones_and_a_summary():
    found = tables(dispatched(networks.supply_and_demand()))
    assert {name: len(rows) for name, rows in found.items() if len(rows)} == {
        "infeed_losses": 2,
        "security_summary": 1,
    }
