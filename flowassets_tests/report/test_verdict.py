import polars as pl
import pytest

from flowassets.report.data import ScenarioData
from flowassets.report.palette import Palette
from flowassets.report.verdict import judge
from flowassets.study.settings import Thresholds

COLUMNS = [
    "flow_model",
    "ac_converged_pct",
    "flow_error_pct",
    "loss_error_pct",
    "solve_seconds",
    "cost",
    "grid",
]
PLANS = [
    ("transport", 80.0, 30.0, 100.0, 1.0, 92.0, 120.0),
    ("iterative_lossless", 96.0, 4.0, 100.0, 8.0, 95.0, 100.0),
    ("iterative_lossy", 96.0, 2.0, 40.0, 20.0, 100.0, 100.0),
    ("iterative_capacity_aware", 99.0, 1.0, 20.0, 21.0, 100.0, 125.0),
]


def scenario(shed=0.0, more=(), **frames):
    plans = pl.DataFrame([*PLANS, *more], COLUMNS, orient="row").with_columns(
        load_shed_mwh=shed, outdated_reason=None
    )
    differences = plans.join(plans, how="cross").select(
        "flow_model",
        baseline_model="flow_model_right",
        cost_difference_pct=100 * (pl.col.cost / pl.col.cost_right - 1),
        expansion_difference_twkm=pl.col.grid - pl.col.grid_right,
        expansion_difference_pct=100 * (pl.col.grid / pl.col.grid_right - 1),
    )
    frames = {"plans": plans, "differences": differences, "lengths": pl.DataFrame({"lines": [3]})} | frames
    return ScenarioData("base", Palette([], []), frames)


@pytest.mark.parametrize(
    ("thresholds", "recommended"),
    [
        ({}, "iterative_lossy"),
        ({"min_converged_pct": 99}, "iterative_capacity_aware"),
        ({"max_loss_error_pct": 100}, "iterative_lossless"),
        ({"min_converged_pct": 0, "max_flow_error_pct": 30, "max_loss_error_pct": 100}, "transport"),
    ],
)
def test_the_quickest_model_within_the_thresholds_is_recommended(thresholds, recommended):
    verdict = judge(scenario(), Thresholds(**thresholds))
    assert verdict.recommended == recommended
    assert verdict.headline.startswith(f"Use {recommended}:")


def test_the_others_are_measured_against_it():
    assert judge(scenario(), Thresholds()).differences == {
        "transport": "costs 8.0 % less, builds 20.0 % more grid",
        "iterative_lossless": "costs 5.0 % less, builds as much grid",
        "iterative_capacity_aware": "costs the same, builds 25.0 % more grid",
    }


def test_when_none_passes_the_nearest_is_named_but_not_recommended():
    verdict = judge(scenario(), Thresholds(max_flow_error_pct=0.5))
    assert (verdict.recommended, verdict.reference) == (None, "iterative_capacity_aware")
    assert "Flow error is 1.0 % and should be at most 0.5 %" in verdict.explanation


def test_ac_is_the_reference_though_a_linear_model_is_quicker():
    data = scenario(more=[("ac", 100.0, 0.0, 0.0, 30.0, 102.0, 125.0)])
    verdict = judge(data, Thresholds())
    assert (verdict.recommended, verdict.reference, verdict.warnings) == ("ac", "ac", [])
    assert verdict.explanation.endswith(
        "iterative_lossy is the quickest linear model that meets the thresholds. "
        "It understates the cost by 2.0 % and builds 20.0 % less grid."
    )
    strict = judge(data, Thresholds(max_flow_error_pct=0.5)).explanation
    assert "No linear model meets the thresholds; iterative_capacity_aware comes nearest" in strict


def test_an_ac_plan_that_fails_the_check_is_not_recommended():
    verdict = judge(scenario(more=[("ac", 50.0, 0.0, 0.0, 1.0, 102.0, 125.0)]), Thresholds())
    assert verdict.recommended == "iterative_lossy"
    assert "does not confirm the plan of ac" in verdict.warnings[0]


def test_shed_load_stale_models_and_unsettled_iterations_are_named():
    states = pl.DataFrame({"flow_model": ["lossy", "transport"], "status": ["stale", "current"]})
    iterations = pl.DataFrame(
        {
            "flow_model": ["iterative_lossy"] * 3 + ["iterative_lossless"] * 3,
            "settled": [False, False, None, False, True, None],
        }
    )
    stale, shed, moving = judge(scenario(12.0, states=states, iterations=iterations), Thresholds()).warnings
    assert "left out: lossy." in stale
    assert "up to 12.0 MWh" in shed
    assert moving.endswith("stopped: iterative_lossy.")
    assert judge(scenario(1e-7), Thresholds()).warnings == []
