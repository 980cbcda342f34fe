"""The N-1 screen against linear flows with the circuit really removed."""

import numpy as np
import pandas as pd
import pytest

from flowassets.acflow import screen_outages
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched, with_flows
from flowassets_tests.acflow.oracle import as_built
from flowassets_tests.planning.solving import solve


def loading_without(built, line, circuits):
    n = built.copy()
    if circuits == 1:
        n.remove("Line", line)
    else:
        n.lines.loc[line, "x"] /= 1 - 1 / circuits
        n.lines.loc[line, "s_nom_opt"] *= 1 - 1 / circuits
    n.lpf()
    return n.lines_t.p0.abs() / n.lines.s_nom_opt


def test_agrees_with_a_linear_flow_without_the_circuit():
    n = networks.meshed()
    n.lines["num_parallel"] = [1, 2, 3, 1, 1.4, 1, 2]
    n.remove("ShuntImpedance", "capacitor")
    solved = solve(n, "transport")
    screen, built = screen_outages(solved), as_built(solved)
    assert screen.circuits.min() == 1 < screen.circuits.max()
    after = {line: loading_without(built, line, circuits) for line, circuits in screen.circuits.items()}
    weights = n.snapshot_weightings.generators
    for line, loading in after.items():
        outage = screen.loc[line]
        assert outage.worst_loading_pu == pytest.approx(loading.max(axis=None), rel=1e-5)
        assert outage.worst_loading_pu == pytest.approx(
            loading.at[outage.worst_snapshot, outage.worst_line], rel=1e-5
        )
        assert outage.overloaded_pct == pytest.approx(100 * weights[loading.max(axis=1) > 1].sum() / 8760)
    highest = pd.concat(after).max().clip(lower=screen.base_loading_pu)
    assert screen.post_outage_loading_pu.to_dict() == pytest.approx(highest.to_dict(), rel=1e-5)


def test_two_circuits_are_secure_at_half_their_rating():
    n = with_flows(dispatched(networks.two_buses([700, 400], num_parallel=2)), "Line", ab=[700, 400])
    line = screen_outages(n).loc["ab"]
    assert line.splits_grid
    assert line[["base_loading_pu", "worst_loading_pu", "secure_loading_pu"]].tolist() == pytest.approx(
        [0.7, 1.4, 0.5]
    )
    assert (line.overloaded_pct, line.worst_snapshot) == (50, n.snapshots[0])


def test_the_only_circuit_to_a_bus_splits_the_grid():
    n = networks.triangle()
    n.add("Bus", "spur", v_nom=networks.VOLTAGE)
    n.add("Line", ["spur", "unbuilt"], bus0="c", bus1="spur", x=10, s_nom=100)
    with_flows(dispatched(n), "Line", ab=300).lines.loc["unbuilt", "s_nom_opt"] = 0
    screen = screen_outages(n)
    assert screen.splits_grid.tolist() == [False, False, False, True, False]
    assert screen.worst_loading_pu.tolist() == pytest.approx([0.15, 0.6, 0.6, np.nan, np.nan], nan_ok=True)


def test_circuits_come_from_num_parallel_or_the_rating_and_grow_with_the_plan():
    n = networks.triangle()
    n.lines[["s_nom", "num_parallel"]] = [[5100, 1], [5100, 2], [500, 1]]
    dispatched(n).lines.loc["cb", "s_nom_opt"] = 2000
    assert screen_outages(n).circuits.tolist() == [3, 2, 4]


def test_a_network_without_lines_has_an_empty_screen():
    screen = screen_outages(dispatched(networks.supply_and_demand()))
    assert screen.empty and "secure_loading_pu" in screen
