"""Which results a change reaches."""

import shutil
from functools import cache

import pytest

from flowassets.pipeline import keys
from flowassets.pipeline.case import Case
from flowassets.planning import FLOW_MODELS
from flowassets.results import Stage
from flowassets.study import Scenario, revise

ALL = set(FLOW_MODELS)
ITERATIVE = {"iterative_lossless", "iterative_lossy", "iterative_capacity_aware"}
TANGENTS = {"lossy", "iterative_lossy", "capacity_aware", "iterative_capacity_aware"}


def keys_of(changes, checksum="content"):
    case = Case(name="any", scenario=revise(Scenario(), changes, FLOW_MODELS), checksum=checksum)
    return {
        (stage, model): case.key(case.partition(stage, model)) for stage in Stage for model in FLOW_MODELS
    }


def reached(before, after):
    return {partition for partition, key in before.items() if after[partition] != key}


def from_stage(first, models):
    return {(stage, model) for stage in list(Stage)[list(Stage).index(first) :] for model in models}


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
        ("solver.name", "highs", Stage.SOLUTION, ALL),
        ("solver.tolerance", 1e-3, Stage.SOLUTION, ALL),
        ("iteration.max_solves", 2, Stage.SOLUTION, ITERATIVE),
        ("losses.tangents", 5, Stage.SOLUTION, TANGENTS),
        ("losses.line_per_1000km", 0.1, Stage.SOLUTION, {"lossy_transport"}),
        ("losses.hvdc_per_1000km", 0.1, Stage.SOLUTION, TANGENTS | {"lossy_transport"}),
        ("ac.slack", "single", Stage.AC_FLOW, ALL),
        ("ac.reactive_cost_eur_per_mvar", 1, Stage.STATISTICS, ALL),
        ("solver.threads", 1, Stage.SOLUTION, set()),
        ("solver.time_limit_s", 1, Stage.SOLUTION, set()),
        ("flow_models", ["lossy"], Stage.SOLUTION, set()),
        ("network", "same-content.nc", Stage.NETWORK, set()),
    ],
)
def test_a_setting_reaches_only_what_it_affects(setting, value, stage, models):
    assert reached(keys_of({}), keys_of({setting: value})) == from_stage(stage, models)


def test_the_networks_content_reaches_everything():
    assert reached(keys_of({}), keys_of({}, "other")) == from_stage(Stage.NETWORK, ALL)


@pytest.mark.parametrize(
    ("file", "stage", "models"),
    [
        ("grid/shaping.py", Stage.NETWORK, ALL),
        ("solver/interface.py", Stage.SOLUTION, ALL),
        ("acflow/newton.py", Stage.AC_FLOW, ALL),
        ("results/sql/statistics/indicators.sql", Stage.STATISTICS, ALL),
        ("report/site.py", Stage.NETWORK, set()),
        ("cli/app.py", Stage.NETWORK, set()),
    ],
)
def test_code_reaches_its_own_stage_onwards(file, stage, models, tmp_path, monkeypatch):
    copy = shutil.copytree(keys.PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(keys, "PACKAGE", copy)
    uncached = keys.code_version.__wrapped__
    monkeypatch.setattr(keys, "code_version", cache(uncached))
    before = keys_of({})
    (copy / file).write_bytes((copy / file).read_bytes() + b"edit")
    keys.code_version.cache_clear()
    assert reached(before, keys_of({})) == from_stage(stage, models)


def test_every_listed_source_exists_and_no_table_code_is_left_out():
    listed = {keys.PACKAGE / source for sources in keys.SOURCES.values() for source in sources}
    assert all(path.exists() for path in listed)
    assert set((keys.PACKAGE / "results/tabulate").glob("[!_]*.py")) <= listed
