"""Each remedy in a verdict is followed to the letter, and its objection must go."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from flowassets.report import verdicts
from flowassets_tests import networks
from flowassets_tests.operations.project import Project

GROWING = {"s_nom_extendable": True, "capital_cost": 1}


def town():
    """One circuit feeds a town of 1,000 MW."""
    n = networks.two_buses([1000.0, 600], s_nom=1600, s_nom_min=1600, x=20, r=2, **GROWING)
    n.add("Generator", "condenser", bus="b", p_nom=1, capital_cost=500, marginal_cost=1e4)
    return n


def ring():
    n = networks.triangle([1500.0, 300])
    n.lines["s_nom_extendable"], n.lines["capital_cost"], n.lines["s_nom_min"] = True, 1.0, n.lines.s_nom
    return n


def double_circuit():
    """Within 70 % of two circuits, and beyond what one can carry."""
    n = town()
    n.lines["num_parallel"] = 2
    return n


def fixed_town():
    n = town()
    n.lines["s_nom_extendable"] = False
    return n


def corridors(**limits):
    """Cheap power would take 12 GW of line and 30 GW of link."""
    n = networks.two_buses(
        8000.0, x=2, r=0.1, s_nom_min=1000, s_nom_max=limits.get("line", np.inf), **GROWING
    )
    n.generators["p_nom"] = 1e5
    n.add("Bus", "c", v_nom=networks.VOLTAGE)
    n.add("Load", "abroad", bus="c", p_set=30_000)
    n.add("Generator", ["dear b", "dear c"], bus=["b", "c"], p_nom=1e5, marginal_cost=50)
    cable = {"p_nom_extendable": True, "p_nom_max": limits.get("link", np.inf), "capital_cost": 1}
    n.add("Link", "cable", bus0="a", bus1="c", carrier="DC", length=100, **cable)
    return n


def days(peak_cost=10.0):
    """Two days of sun from 6 to 18, with a peak in the evening."""
    n = networks.blank("a", snapshots=48)
    hour = n.snapshots.hour
    n.add(
        "Load", "town", bus="a", p_set=pd.Series(np.where((hour >= 18) & (hour < 21), 150, 100), n.snapshots)
    )
    sun = pd.Series(np.where((hour >= 6) & (hour < 18), 0.8, 0), n.snapshots)
    n.add(
        "Generator", "solar", bus="a", carrier="solar", p_max_pu=sun, p_nom_extendable=True, capital_cost=50
    )
    n.add("Generator", "gas", bus="a", p_nom_extendable=True, capital_cost=peak_cost, marginal_cost=40)
    return n


def weak_line():
    """Reactive power takes up what active power leaves of the rating."""
    n = networks.two_buses(600.0, x=10, r=1, s_nom=700, s_nom_min=700, **GROWING)
    n.loads["q_set"] = 700.0
    return n


def reinforced_ring():
    n = ring()
    n.lines.loc["ab", ["s_nom", "s_nom_min"]] = 1100.0
    return n


AC, LINEAR = {"flow_models": ["ac"]}, {"flow_models": ["lossless"]}
# By scenario: its network, its settings, and the topic of the objection.
QUICK = {
    "town": (town, AC, "has outages that split the grid"),
    "default maxima": (corridors, LINEAR, "is held back by the study's default maximum"),
    "daily": (days, LINEAR | {"resolution": "24h"}, "rests on averaged snapshots"),
}
SLOW = {
    "double": (double_circuit, AC, "is not N-1 secure"),
    "fixed bridge": (fixed_town, AC, "has outages that split the grid"),
    "own maxima": (
        lambda: corridors(line=3000, link=9000),
        LINEAR,
        "is held back by the network's own maximum",
    ),
    "growth": (days, AC | {"stress_tests": {"no": {"load_factor": 1.2}}}, "fails the stress test no"),
    "transport": (double_circuit, {"flow_models": ["transport"]}, "is not N-1 secure"),
    "lossless": (ring, LINEAR, "is not confirmed by the AC power flow"),
    "reactive": (weak_line, AC, "overloads lines"),
    "segments": (days, LINEAR | {"segments": 2}, "rests on averaged snapshots"),
    "hourly": (
        days,
        AC | {"resolution": "24h", "stress_tests": {"t": {"resolution": "1h"}}},
        "fails the stress test t",
    ),
    "dear peak": (lambda: days(peak_cost=1e6), LINEAR, "sheds load"),
    "unsettled": (
        reinforced_ring,
        {"flow_models": ["iterative_lossy"], "iteration.max_solves": 2},
        "had not converged",
    ),
}


def run(flowassets, project, scenarios):
    project.study.write_text(yaml.safe_dump({"defaults": {"solver.threads": 1}, "scenarios": scenarios}))
    ended = flowassets("run", *project.arguments)
    assert ended.code == 0, ended.err
    return ended, verdicts(project.folder)


def followed(scenario, remedy):
    """The scenario with every setting that the remedy spells out."""
    dropped = re.findall(r"in place of (\w+)", remedy)
    changes = [yaml.safe_load(setting) for setting in re.findall(r"`([\w.]+: [^`]+)`", remedy)]
    assert changes, remedy
    kept = {key: value for key, value in scenario.items() if key not in dropped}
    return kept | {key: value for change in changes for key, value in change.items()}


def follow_all(flowassets, folder, cases):
    """Gives the first run and its verdicts."""
    project, scenarios = Project(folder), {}
    for name, (network, settings, _) in cases.items():
        network().export_to_netcdf(folder / f"{name}.nc")
        scenarios[name] = {"network": f"{name}.nc"} | settings
    first, before = run(flowassets, project, scenarios)
    remedies = {
        name: found.next_step
        for name in cases
        for found in before[name].findings
        if found.topic == cases[name][2]
    }
    assert {name: before[name].objections for name in cases.keys() - remedies.keys()} == {}
    scenarios = {name: followed(scenarios[name], remedies[name]) for name in cases}
    _, after = run(flowassets, project, scenarios)
    left = {
        name: found.text for name in cases for found in after[name].findings if found.topic == cases[name][2]
    }
    assert left == {}
    return first, before


@pytest.mark.slow
def test_a_bridge_default_maxima_and_daily_means_are_named_and_cured(flowassets, tmp_path):
    ended, found = follow_all(flowassets, tmp_path, QUICK)
    assert (
        "The outage of line ab splits the grid, and cuts off up to 1 GW of load." in found["town"].objections
    )
    assert "500 EUR for the capital" not in found["town"].accounts  # The line's 1,600 EUR are part of it.
    assert "link cable (a – c, 20 GW) and line ab (a – b, 6 GW)" in found["default maxima"].text(500)
    assert found["daily"].figures["Unserved load"] == "none in the averaged snapshots"
    assert "solar runs 100 % of the time instead of 50 %, and the load peaks at 106 MW instead of 150 MW" in (
        " ".join(ended.err.split())
    )
    assert ended.out.count("Verdict") == ended.out.count("Not checked") == 1


@pytest.mark.long
def test_every_other_remedy_cures_its_objection(flowassets, tmp_path):
    follow_all(flowassets, tmp_path, SLOW)
