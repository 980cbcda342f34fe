"""A limit on the angle is congestion, in the views and in the advice."""

import pytest

import flowassets
from flowassets.results.tabulate.congestion import congestion_tables
from flowassets_tests import networks


@pytest.mark.parametrize(
    ("flow_model", "line", "settings", "degrees"),
    [
        ("ac", {}, {}, 60),
        ("lossy", {}, {"grid": {"max_angle_deg": 30}, "solver": "highs"}, 30),
        ("lossless", {"v_ang_max": 20}, {"solver": "highs"}, 20),
    ],
)
def test_a_long_line_is_congested_far_below_its_rating(flow_model, line, settings, degrees, caplog):
    n = networks.two_buses([3000, 500], x=60, r=8, s_nom=4500, length=880, **line)
    n.add("Generator", "local", bus="b", p_nom=500, marginal_cost=80)
    solved = flowassets.optimize(n, flow_model, **settings)
    rents = dict(congestion_tables(solved))["congestion_rents"]
    assert (rents["congested_h"].item(), rents["angle_limited_h"].item()) == (1, 1)
    assert f"the voltage angle is at its limit across 'ab' ({degrees}°)" in caplog.text
    assert "ramp" not in caplog.text and "max_loading" not in caplog.text
