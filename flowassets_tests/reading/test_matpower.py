"""MATPOWER cases: what they mean, by the format's own equations, and what is said of broken ones."""

import re

import numpy as np
import pandas as pd
import pytest

from flowassets import electrical
from flowassets.acflow import ac_flow
from flowassets.grid import check_network, read_network
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.results.tabulate.units import unit_tables
from flowassets.study import InputError, Scenario
from flowassets.study.settings import ACCheck
from flowassets_tests.acflow.dispatched import dispatched
from flowassets_tests.planning.solving import solve

CASE = """\
function mpc = small
% mpc.bus = [ is in a comment here
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	40	10	0	0	1	1	0	230	1	1.1	0.9;
	7	1	90	30	2	15	1	1	0	110	1	1.06	0.94;
	8	1	20	5	0	0	1	1	0	110	1	1.06	0.94;
	9	4	99	0	0	0	1	1	0	110	1	1.06	0.94;
];
mpc.gen = [
	1	0	0	Inf	-Inf	1.04	100	1	200	10;
	2	60	0	30	-20	1.02	100	1	100	0;
	8	5	3	4	1	1.5	100	1	5	5;
	2	0	0	30	-20	0.5	100	0	500	0;
	9	0	0	30	-20	1	100	1	500	0;
];
mpc.branch = [
	1	2	0.01	0.08	0.05	0	0	0	0	0	1	-360	360;
	1	7	0.004	0.09	0.02	150	0	0	0.97	3	1	0	0;
	2	8	0.002	0.07	0	0	0	0	0	0	1	-5	20;
	7	8	0.02	0.06	0.01	80	0	0	0	0	1	-10	0;
	1	2	0.01	0.08	0.05	90	0	0	0	0	0	-30	30;
	8	9	0.01	0.08	0.05	90	0	0	0	0	1	-30	30;
];
mpc.gencost = [
	2	0	0	2	20	100	0	0	0	0;
	1	0	0	3	10	150	50	550	80	1450;
	2	0	0	1	7	0	0	0	0	0;
	2	0	0	2	1	1000	0	0	0	0;
	2	0	0	2	1	1000	0	0	0	0;
];
"""
RESPELT = {
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "commas": lambda text: re.sub(r"(?<=\S)\t", ", ", text),
    "rows in one line": lambda text: text.replace(";\n\t", "; "),
    "no semicolons": lambda text: text.replace(";", ""),
    "continued": lambda text: text.replace("\t230\t", " ... a note\n 230 "),
    "block comment": lambda text: text + "%{\nmpc.baseMVA = 1;\n%}\nend",
    "labels": lambda text: text + "mpc.bus_name = {'50% = a;'; 'b}'};",
}


@pytest.fixture
def read(tmp_path):
    def read(text=CASE):
        (tmp_path / "small.m").write_bytes(text.encode())
        return read_network(tmp_path / "small.m")

    return read


def admittance_matrix():
    """MATPOWER's branch model, for the buses 1, 2, 7 and 8."""
    matrix = np.diag([0, 0, (2 + 15j) / 50, 0])
    tap = 0.97 * np.exp(1j * np.radians(3))
    for start, end, z, b, ratio in (
        (0, 1, 0.01 + 0.08j, 0.05, 1),
        (0, 2, 0.004 + 0.09j, 0.02, tap),
        (1, 3, 0.002 + 0.07j, 0, 1),
        (2, 3, 0.02 + 0.06j, 0.01, 1),
    ):
        own = 1 / z + 0.5j * b
        block = [[own / abs(ratio) ** 2, -1 / z / np.conj(ratio)], [-1 / z / ratio, own]]
        matrix[np.ix_([start, end], [start, end])] += block
    return matrix


def test_the_power_flow_solves_matpowers_equations(read):
    n = dispatched(normalise(read()), **{"gen 2": 60, "gen 3": 5})
    flow = {key: frame.iloc[0].to_numpy() for key, frame in ac_flow(n, ACCheck(slack="single")).items()}
    voltage = flow["v_mag_pu"] * np.exp(1j * np.radians(flow["v_ang_deg"]))
    power = 50 * voltage * np.conj(admittance_matrix() @ voltage)
    assert flow["v_mag_pu"][:2] == pytest.approx([1.04, 1.02])
    assert [power[1].real, *power[2:]] == pytest.approx([20, -90 - 30j, -15 - 2j], abs=1e-5)


def test_status_limits_and_ratings(read):
    given = read()
    problems = check_network(given, Scenario(), "small.m", needs_resistance=True, needs_length=False)
    assert [problem.cause[:21] for problem in problems] == ["the length is missing"]
    n = normalise(given)
    assert n.buses.v_mag_pu_min.to_dict() == {"1": 0.9, "2": 0.9, "7": 0.94, "8": 0.94}
    assert n.generators[["q_min", "q_max"]].to_numpy().tolist() == [[-np.inf, np.inf], [-20, 30], [1, 4]]
    assert n.lines.s_nom.to_dict() == {"branch 1": np.inf, "branch 4": 80}
    assert n.transformers.s_nom["branch 3"] > 2 * 1.1**2 * 50 / 0.07, "more than can ever flow"
    limits = [np.column_stack(electrical.angle_limits(n, name)).tolist() for name in electrical.BRANCHES]
    assert limits == [[[-np.inf, np.inf], [-10, 0]], [[-np.inf, np.inf], [-5, 20]]]


def test_the_total_cost_is_that_of_gencost_with_its_constants(read):
    plan = solve(read(), "transport", solver={"name": "highs"})
    assert plan.generators_t.p.iloc[0].tolist() == pytest.approx([95, 50, 5])
    costs = pd.concat(pd.DataFrame(rows) for name, rows in unit_tables(plan, 0) if name == "costs")
    assert costs.variable_cost_eur.sum() == pytest.approx(20 * 95 + 100 + 550 + 7)


def test_an_angle_limit_on_one_side_binds_on_that_side_alone(read):
    def flow(limits):
        case = CASE.replace("\t1\t-10\t0;", f"\t1\t{limits};")
        return solve(read(case), "lossless", solver={"name": "highs"}).lines_t.p0["branch 4"].item()

    at_minus_2_degrees = 50 * np.radians(-2) / 0.06
    assert flow("-360\t2") < at_minus_2_degrees - 1
    assert flow("-2\t360") == pytest.approx(at_minus_2_degrees)


def test_merged_generators_add_up_their_reactive_ranges_and_constant_costs(read):
    n = normalise(read())
    n.add("Generator", "twin", **n.generators.loc["gen 3"].to_dict() | {"bus": "7"})
    units = shape(n, Scenario(clusters=1)).generators
    assert sorted(units[["q_max", "no_load_cost"]].to_numpy().tolist()) == [[8, 14], [30, 50], [np.inf, 100]]


@pytest.mark.parametrize("spelling", RESPELT)
def test_other_spellings_give_the_same_network(read, spelling):
    expected, respelt = read(), read(RESPELT[spelling](CASE))
    for component in ("Bus", "Generator", "Load", "Line", "Transformer", "ShuntImpedance"):
        pd.testing.assert_frame_equal(respelt.c[component].static, expected.c[component].static)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("\t40\t10\t", "\t40\t", 7, "has 12 values, where 13 are expected"),
        ("\t40\t10\t", "\t4O\t10\t", 7, "'4O' is not a number"),
        ("\t40\t10\t", "\t40,5\t10\t", 7, "decimal commas"),
        ("\t40\t10\t", "\tNaN\t10\t", 7, "PD is nan"),
        ("\t8\t1\t20", "\t7\t1\t20", 9, "bus 7 is listed before"),
        ("\t7\t8\t0.02", "\t7\t88\t0.02", 23, "T_BUS is 88, which is not in mpc.bus"),
        ("\t200\t10;", "\t200\t300;", 13, "PMIN is above PMAX"),
        ("0.94;\n];", "0.94;", 5, "no closing bracket"),
        ("= 50;", "= 25 * 2;", 4, "no code is executed"),
        ("mpc.gencost", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gencost", 27, "no code is executed"),
        ("2\t20\t100\t0\t0", "3\t-1\t20\t100\t0", 28, "concave"),
        ("2\t20\t100\t0\t0", "4\t1\t1\t20\t100", 28, "above the square"),
        ("80\t1450", "80\t600", 29, "not convex"),
        ("3\t10\t150", "4\t10\t150", 29, "NCOST is 4"),
        ("\t2\t0\t0\t1\t7\t0\t0\t0\t0\t0;\n", "", 31, "4 rows for 5 generators"),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, line, message):
    with pytest.raises(InputError, match=rf"small\.m: line {line}\b.*{re.escape(message)}"):
        read(CASE.replace(old, new, 1))


def test_a_case_that_is_cut_short_is_refused(read):
    for length in range(0, CASE.index("];\nmpc.gencost"), 7):
        with pytest.raises(InputError):
            read(CASE[:length])


def test_the_published_cases_pass_the_checks(real_networks):
    for path in sorted((real_networks / "pglib").glob("*case[1-3]??_*.m")):
        n = read_network(path)
        assert len(n.buses) == int(re.search(r"case(\d+)", path.name)[1])
        problems = check_network(n, Scenario(), path.name, needs_resistance=True, needs_length=False)
        assert [str(problem) for problem in problems if problem.severity == "error"] == []
