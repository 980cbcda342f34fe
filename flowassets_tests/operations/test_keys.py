"""Which results a change reaches."""

import pytest

from flowassets.pipeline import keys
from flowassets.pipeline.case import Case
from flowassets.planning import FLOW_MODELS
from flowassets.results import Stage
from flowassets.study import Scenario, revise

ALL = set(FLOW_MODELS)
ITERATIVE = {"iterative_lossless", "iterative_lossy", "iterative_capacity_aware"}
TANGENTS = {"lossy", "iterative_lossy", "capacity_aware", "iterative_capacity_aware"}
TESTS = {"warm": {"load_factor": 0.9}, "linear": {"flow_model": "lossless"}}


def keys_of(changes, checksum="content"):
    scenario = revise(Scenario(stress_tests=TESTS, projects={"largest 1": {"rank": 1}}), changes, FLOW_MODELS)
    case = Case(name="any", scenario=scenario, checksum=checksum)
    return {
        (partition.stress_test or stage, model): case.key(partition)
        for stage in Stage
        for model in FLOW_MODELS
        for partition in case.partitions_of(stage, model)
    }


def reached(before, after):
    return {partition for partition, key in before.items() if after.get(partition, key) != key}


def from_stage(first, models):
    """The true cost, and a stress test under AC physics, of any plan also follow the settings of ac."""
    stages = [stage for stage in Stage if first in stage.lineage]
    names = [name for stage in stages for name in (TESTS if stage is Stage.STRESS_TESTS else [stage])]
    found = {(name, model) for name in names for model in models}
    physics = {"ac": [Stage.TRUE_COST, "warm"], "lossless": ["linear"]} if first is Stage.SOLUTION else {}
    return found | {(name, model) for used in models for name in physics.get(used, []) for model in ALL}


@pytest.mark.parametrize(
    ("setting", "value", "stage", "models"),
    [
        ("clusters", 5, Stage.NETWORK, ALL),
        ("resolution", "3h", Stage.NETWORK, ALL),
        ("segments", 9, Stage.NETWORK, ALL),
        ("co2_cap_t", 0, Stage.NETWORK, ALL),
        ("costs.solar.capital_cost_factor", 2, Stage.NETWORK, ALL),
        ("grid.max_loading", 0.5, Stage.SOLUTION, ALL),
        ("shedding.enabled", False, Stage.SOLUTION, ALL),
        ("solver.name", "highs", Stage.SOLUTION, ALL - {"ac"}),
        ("rules.battery_power", False, Stage.SOLUTION, ALL),
        ("solver.tolerance", 1e-3, Stage.SOLUTION, ALL),
        ("iteration.max_solves", 2, Stage.SOLUTION, ITERATIVE),
        ("losses.tangents", 5, Stage.SOLUTION, TANGENTS),
        ("losses.line_per_1000km", 0.1, Stage.SOLUTION, {"lossy_transport"}),
        ("losses.hvdc_per_1000km", 0.1, Stage.SOLUTION, TANGENTS | {"lossy_transport", "ac"}),
        ("ac.slack", "single", Stage.AC_FLOW, ALL),
        ("ac.reactive_cost_eur_per_mvar", 1, Stage.STATISTICS, ALL),
        ("voltage.min_pu", 0.9, Stage.AC_FLOW, ALL),
        ("voltage.compensation", False, Stage.SOLUTION, set()),
        ("true_cost", True, Stage.SOLUTION, set()),
        ("solver.threads", 1, Stage.SOLUTION, set()),
        ("solver.time_limit_s", 1, Stage.SOLUTION, set()),
        ("flow_models", ["lossy"], Stage.SOLUTION, set()),
        ("network", "same-content.nc", Stage.NETWORK, set()),
    ],
)
def test_a_setting_reaches_only_what_it_affects(setting, value, stage, models):
    assert reached(keys_of({}), keys_of({setting: value})) == from_stage(stage, models)


def test_an_edit_of_a_stress_test_reaches_that_test_alone():
    edited = keys_of({"stress_tests": TESTS | {"warm": {"load_factor": 0.8}, "new": {}}})
    assert reached(keys_of({}), edited) == {("warm", model) for model in ALL}


def test_the_networks_content_reaches_everything():
    assert reached(keys_of({}), keys_of({}, "other")) == from_stage(Stage.NETWORK, ALL)


def test_a_setting_that_a_release_adds_counts_only_once_it_is_set():
    class Later(Scenario):
        reserve_pct: float = 0.0

    def key(scenario):
        return keys.settings(Stage.SOLUTION, scenario, "lossy")

    assert key(Later()) == key(Scenario()) != key(Later(reserve_pct=5))


def test_the_users_function_counts_by_its_text_and_not_by_its_place(tmp_path):
    def keys_with(name, text):
        (tmp_path / name).write_text(f"def extra_functionality(n, snapshots):\n    {text}\n")
        return keys_of({"extra_functionality": str(tmp_path / name)})

    first = keys_with("a.py", "pass")
    assert first == keys_with("b.py", "pass")
    assert reached(first, keys_with("a.py", "return")) == from_stage(Stage.SOLUTION, ALL)
