"""The security settings: what they mean, what they reach, and how they are refused."""

import pickle

import pytest

from flowassets.cli.selection import Flags
from flowassets.grid import check_network
from flowassets.pipeline import inspection
from flowassets.pipeline.case import Case, cases_of
from flowassets.planning import FLOW_MODELS
from flowassets.results import Stage
from flowassets.study import InputError, Scenario, revise
from flowassets.study.settings import GridLimits
from flowassets_tests import networks
from flowassets_tests.operations.test_keys import ALL, from_stage, keys_of, reached

SECURE = Flags(secure=True).changes()
CHECKED = [
    {"security.emergency_rating": 1.2},
    {"security.outages": ["ab"]},
    {"security.monitored": []},
    {"security.groups": {"tower": ["ab", "ab"]}},
]


def copies(scenario):
    """The scenario as it comes back from a stored case, from Dask and from a plan's settings."""
    case = Case(name="any", scenario=scenario, checksum="")
    yield Case.model_validate_json(case.model_dump_json()).scenario
    yield pickle.loads(pickle.dumps(scenario))
    yield Scenario(**scenario.model_dump(mode="json", include={"grid", "security"}, exclude_defaults=True))


@pytest.mark.parametrize(
    ("given", "applied"), [({}, 1), ({"max_loading": 0.7}, 0.7), ({"max_loading": 0.5}, 0.5)]
)
def test_security_replaces_the_default_cap_but_not_the_users(given, applied):
    plain = Scenario(grid=given)
    assert plain.max_loading == plain.grid.max_loading == given.get("max_loading", 0.7)
    for before in (plain, *copies(plain)):
        secure = revise(before, SECURE, FLOW_MODELS)
        assert {s.max_loading for s in (secure, secure.explicit(), *copies(secure))} == {applied}
    assert GridLimits().max_loading == 0.7


def test_a_given_cap_passes_through_defaults_and_sweeps(load):
    study = load(
        """
        defaults: {security.n_minus_1: true}
        scenarios:
          free:
          swept: {sweep: {grid.max_loading: [0.7, 0.8]}}
        """
    )
    assert [scenario.max_loading for scenario in study.scenarios.values()] == [1, 0.7, 0.8]
    study = load("defaults: {grid.max_loading: 0.7}\nsweep: {security.n_minus_1: [true, false]}")
    assert [scenario.max_loading for scenario in study.scenarios.values()] == [0.7, 0.7]


def test_a_given_cap_of_70_percent_changes_keys_only_under_security():
    cap = {"grid.max_loading": 0.7}
    assert keys_of(cap) == keys_of({})
    assert reached(keys_of(SECURE), keys_of(SECURE | cap)) == from_stage(Stage.SOLUTION, ALL)


@pytest.mark.parametrize("change", CHECKED)
def test_the_choice_of_outages_reaches_the_plan_only_under_security(change):
    assert reached(keys_of({}), keys_of(change)) == from_stage(Stage.AC_FLOW, ALL)
    assert reached(keys_of(SECURE), keys_of(SECURE | change)) == from_stage(Stage.SOLUTION, ALL)


@pytest.mark.parametrize("switch", SECURE)
def test_with_either_switch_every_linear_model_iterates(switch):
    on = {switch: True}
    assert reached(keys_of({}), keys_of(on)) == from_stage(Stage.SOLUTION, ALL)
    fewer = keys_of(on | {"iteration.max_solves": 2})
    assert reached(keys_of(on), fewer) == from_stage(Stage.SOLUTION, ALL - {"ac"})


def test_the_infeed_cap_reaches_the_plan():
    capped = keys_of({"security.max_infeed_loss_mw": 1000})
    assert reached(keys_of({}), capped) == from_stage(Stage.SOLUTION, ALL)


def test_names_may_be_numbers_or_stand_alone(load):
    security = (
        load("security: {outages: [1, a], monitored: b, groups: {No. 1: [2, 2]}}").scenarios["study"].security
    )
    assert (security.outages, security.monitored) == (("1", "a"), ("b",))
    assert security.groups == {"No. 1": ("2", "2")}
    with pytest.raises(InputError, match=r"security\.outages: this is not a list of names"):
        load("security.outages: [[a]]")


def name_problems(n, **settings):
    problems = check_network(n, Scenario(**settings), "grid.nc", needs_resistance=False, needs_length=False)
    return [str(problem) for problem in problems if problem.item.startswith("security")]


def test_unknown_names_are_refused_with_the_nearest():
    n = networks.triangle()
    n.add("Transformer", "ab", bus0="a", bus1="b", x=0.1, s_nom=100)
    assert not name_problems(n, security={"outages": ["ab", "transformer ab"]})
    group, unknown = name_problems(n, security={"monitored": ["abb"], "groups": {"cb": ["ab"]}})
    assert "security.groups.cb: has the name of a branch" in group
    assert "security.monitored: 'abb' is not among the lines" in unknown and "Write 'ab'" in unknown


def test_names_are_those_after_clustering():
    n = networks.triangle()
    n.buses[["x", "y"]] = [[0, 50], [5, 50], [0.1, 50]]
    problems = name_problems(n, clusters=2, security={"outages": list(n.lines.index)})
    assert len(problems) == 3 and all("after clustering" in problem for problem in problems)


def test_models_without_a_voltage_law_are_skipped_or_refused(tmp_path):
    networks.triangle().export_to_netcdf(tmp_path / "grid.nc")

    def inspected(**settings):
        scenario = Scenario(network=tmp_path / "grid.nc", grid={"whole_circuits": True}, **settings)
        [case], _ = cases_of({"any": scenario}, None)
        return case, [p for p in inspection.inspect(case, 1e3).problems if "voltage law" in p.cause]

    case, [message] = inspected()
    assert ALL - set(case.flow_models) == {"transport", "lossy_transport"}
    assert message.severity == "warning" and "'transport', 'lossy_transport'" in message.cause
    _, refusals = inspected(flow_models=["transport", "ac"], stress_tests={"x": {"flow_model": "transport"}})
    assert [(p.item, p.severity) for p in refusals] == [
        ("flow_models", "error"),
        ("stress_tests.x.flow_model", "error"),
    ]
