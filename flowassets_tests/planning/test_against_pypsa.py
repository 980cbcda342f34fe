"""Where PyPSA has the same model, it must find the same optimum."""

import numpy as np
import pandas as pd
import pytest

from flowassets_tests import networks
from flowassets_tests.planning.solving import solve

TANGENTS = {"mode": "tangents", "segments": 3}


def with_rare_features():
    n = networks.meshed()
    n.links.loc["cable", "length"] = 0  # PyPSA's two-way link cannot lose power.
    n.lines["s_max_pu"] = 0.7
    n.lines_t["s_max_pu"] = n.lines_t.s_max_pu.clip(upper=0.7)
    n.lines["s_nom_max"] = 4000.0
    n.transformers["s_nom_max"] = 2000.0
    n.lines.loc["ns", "v_ang_max"] = 12
    n.lines.loc["wn", "s_nom_set"] = 800
    n.transformers.loc["tapped", ["phase_shift_min", "phase_shift_max"]] = -1, 1
    n.generators.loc["biomass", "e_sum_max"] = 1e6
    n.generators.loc["biomass", "sign"] = 0.5
    n.links.loc["fuel cell", "delay"] = 1000
    n.add("Bus", "heat", carrier="heat")
    n.add("Load", "heat", bus="heat", p_set=20)
    n.add("Generator", "boiler", bus="heat", p_nom=np.inf, marginal_cost=30)
    n.add(
        "Link", "chp", bus0="hydrogen", bus1="east", bus2="heat", efficiency=0.45, efficiency2=0.4, p_nom=40
    )
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC, DC"}
    n.add("GlobalConstraint", "volume", sense="<=", constant=9.8e5, **volume)
    n.global_constraints.loc["co2", "constant"] = 2e5
    return n


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("flow_model", "losses"), [("lossless", False), ("lossy", TANGENTS)])
def test_cost_capacities_and_prices(flow_model, losses):
    theirs = with_rare_features()
    ours = solve(theirs, flow_model, solver={"tolerance": 1e-9}, shedding={"enabled": False})
    status = theirs.optimize(transmission_losses=losses, include_objective_constant=False, output_flag=False)
    assert status == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert (theirs.global_constraints.mu < -1).all()
    for attribute in (
        lambda n: n.generators.p_nom_opt,
        lambda n: n.lines.s_nom_opt,
        lambda n: n.global_constraints.mu,
        # The price of hydrogen is not unique while its store is empty.
        lambda n: n.buses_t.marginal_price.drop(columns="hydrogen").stack(),
    ):
        pd.testing.assert_series_equal(attribute(ours), attribute(theirs), rtol=1e-4, atol=0.01)


def test_a_network_without_costs_or_lines_is_planned():
    n = networks.blank("a")
    n.add("Generator", "free", bus="a", p_nom=10)
    n.add("Load", "town", bus="a", p_set=7)
    solved = solve(n, "iterative_lossy", shedding={"enabled": False})
    assert solved.generators_t.p.iloc[0, 0] == pytest.approx(7)
