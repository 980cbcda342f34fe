"""PyPSA's own power flow on the exported file must find the plan again."""

import numpy as np
import pypsa
import pytest

from flowassets import planning
from flowassets.grid.normalise import normalise
from flowassets.planning.as_built import as_built
from flowassets.results.netcdf import write_network
from flowassets.study import Scenario
from flowassets_tests import networks


def awkward():
    """Shed load, a bus held by storage alone, an unbuilt line, a DC grid, a process and a delay."""
    n = networks.triangle([900.0, 400.0, 1500.0])
    n.generators["p_nom"] = [1100.0, 200.0]
    n.loads["q_set"] = 60.0
    n.lines.loc["ab", ["s_nom_extendable", "capital_cost"]] = True, 1.0
    n.add("Line", "dear", bus0="a", bus1="c", r=6, x=50, s_nom=500, s_nom_extendable=True, capital_cost=1e9)
    n.add("StorageUnit", "battery", bus="c", p_nom=50, cyclic_state_of_charge=True)
    n.add("Bus", ["a DC", "b DC"], carrier="DC", v_nom=500)
    n.add("Line", "cable", bus0="b DC", bus1="a DC", r=5, s_nom=200)
    n.add("Link", ["in", "out"], bus0=["a", "b"], bus1=["a DC", "b DC"], p_nom=200, p_min_pu=-1, length=300)
    n.add("Bus", ["heat", "gas"], carrier=["heat", "gas"])
    n.add("Load", ["heat", "gas"], bus=["heat", "gas"], p_set=30)
    n.add("Process", "pump", bus0="c", bus1="heat", rate1=3, p_nom=50)
    n.add("Link", "pipe", bus0="a", bus1="gas", efficiency=0.5, p_nom=100, delay=1)
    return n


def power_flow(plan, tmp_path):
    write_network(as_built(plan), tmp_path / "plan.nc")
    n = pypsa.Network(tmp_path / "plan.nc")
    assert n.pf().converged.all(axis=None)
    return n


@pytest.mark.parametrize(
    ("network", "settings"),
    [
        (networks.meshed, {}),
        (networks.meshed, {"voltage": {"optimize": True}}),
        (awkward, {"shedding": {"cost_eur_per_mwh": 1000}}),
    ],
)
def test_a_plain_power_flow_gives_the_planned_flows(network, settings, tmp_path):
    *_, plan = planning.plan(normalise(network()), "ac", Scenario(**settings))
    n = power_flow(plan, tmp_path)
    for component in ("Line", "Transformer", "Link"):
        names = n.c[component].static.query("active").index.intersection(plan.c[component].static.index)
        for end in ("p0", "p1") if len(names) else ():
            found, planned = (own.c[component].dynamic[end][names].to_numpy() for own in (n, plan))
            if component == "Link":
                found, planned = (values[:, names != "pipe"] for values in (found, planned))
            assert found == pytest.approx(planned, abs=0.1), (component, end)
    generators = plan.generators.index
    assert n.generators_t.p[generators].to_numpy() == pytest.approx(plan.generators_t.p.to_numpy(), abs=0.1)
    grid = plan.buses.index[plan.buses.carrier == "AC"]
    assert np.allclose(n.buses_t.v_mag_pu[grid], plan.buses_t.v_mag_pu[grid], atol=1e-4)
    assert n.lines.s_nom.tolist() == pytest.approx(plan.lines.s_nom_opt[n.lines.index].tolist())
    assert not n.generators.p_nom_extendable.any()
    assert (plan.lines.s_nom_opt > 1.1 * plan.lines.s_nom).any(), (
        "the grid must grow for this to test anything"
    )


def test_the_slack_is_at_the_most_strongly_connected_plant():
    n = networks.two_buses(500.0)
    n.add("Bus", "c", v_nom=networks.VOLTAGE)
    n.add("Line", "bc", bus0="b", bus1="c", r=1, x=10, s_nom=1000)
    n.add("Generator", "small", bus="b", p_nom=1, marginal_cost=50)
    *_, plan = planning.plan(normalise(n), "ac", Scenario())
    assert as_built(plan).generators.control.to_dict() == {"cheap": "PV", "small": "Slack"}
