import pytest

from flowassets.report.data import ScenarioData
from flowassets.report.palette import Palette
from flowassets.report.units import quantity
from flowassets.report.verdict import judge
from flowassets.study.settings import Thresholds

COLUMNS = ["ac_converged_pct", "flow_error_pct", "loss_error_pct", "total_cost_eur", "expansion_mw_km"]
LINEAR = {
    "transport": (80.0, 30.0, 100.0, 92e6, 120e3),
    "iterative_lossless": (100.0, 4.0, 100.0, 95e6, 100e3),
    "iterative_lossy": (100.0, 1.0, 20.0, 100e6, 100e3),
    "iterative_capacity_aware": (96.0, 2.0, 40.0, 100e6, 125e3),
}
WITH_AC = LINEAR | {"ac": (100.0, 0.0, 0.0, 102e6, 125e3)}
UNREMARKABLE = {"co2_t": 2e6, "investment_eur": 4e7, "load_shed_mwh": 0, "losses_pct": 0} | dict.fromkeys(
    [
        "completed_cost_eur", "regret_pct", "operated_load_shed_mwh", "is_cheaper_than_ac", "too_loose",
        "true_cost_failure", "overloaded_lines", "branches_at_maximum", "is_unsettled", "outdated_reason",
    ]
)  # fmt: skip


def verdict(figures=LINEAR, changes=None, lines=47, hours=8760, tables=None, **thresholds):
    """The plans have no solve times, so a verdict that looked at a clock would fail."""
    plans = [
        {"flow_model": model, **dict(zip(COLUMNS, row, strict=True)), **UNREMARKABLE}
        | (changes or {}).get(model, {})
        for model, row in figures.items()
    ]
    differences = [
        {
            "flow_model": plan["flow_model"],
            "baseline_model": base["flow_model"],
            "cost_difference_pct": 100 * (plan["total_cost_eur"] / base["total_cost_eur"] - 1),
            "expansion_difference_twkm": (plan["expansion_mw_km"] - base["expansion_mw_km"]) / 1e6,
            "expansion_difference_pct": (
                grid := 100 * (plan["expansion_mw_km"] / base["expansion_mw_km"] - 1)
            ),
            "grid_mismatch_pct": abs(grid),
            "generation_mismatch_pct": None,
        }
        for plan in plans
        for base in plans
    ]
    tables = {
        "plans": plans,
        "differences": differences,
        "deviations": [row for row in differences if row["baseline_model"] == "ac"],
        "size": [{"lines": lines, "hours": hours}],
        "states": [state(model) for model in figures],
    } | (tables or {})
    return judge(ScenarioData("base", Palette([], []), tables), Thresholds(**thresholds))


def state(model, stage="statistics", status="current", stress_test=None):
    return {"flow_model": model, "stage": stage, "status": status, "stress_test": stress_test, "error": "why"}


def regrets(*percentages):
    return {
        model: {"regret_pct": regret, "completed_cost_eur": 1.0, "is_cheaper_than_ac": regret < 0}
        for model, regret in zip(LINEAR, percentages, strict=True)
    }


def test_without_ac_the_least_error_decides_and_a_sound_rival_is_named():
    found = verdict()
    assert (found.headline, found.recommended) == ("Build the plan of iterative_lossy.", "iterative_lossy")
    assert found.objections == [
        "iterative_capacity_aware meets the thresholds too, yet states the same cost "
        "and builds 25.0 % more grid."
    ]
    steps = " ".join(found.next_steps)
    for step in (
        "flow model ac",
        "true_cost: true",
        "stress_tests",
        "not run: capacity_aware, lossy, lossless and",
    ):
        assert step in steps


def test_when_none_passes_the_nearest_is_named_but_not_recommended():
    found = verdict(max_flow_error_pct=0.5)
    assert (found.recommended, found.reference) == (None, "iterative_lossy")
    assert found.objections == ["Flow error is 1.0 % and should be at most 0.5 %."]
    assert verdict({"transport": LINEAR["transport"]}).recommended is None
    lenient = {"min_converged_pct": 80, "max_flow_error_pct": 30, "max_loss_error_pct": 100}
    assert verdict({"transport": LINEAR["transport"]}, **lenient).recommended == "transport"


def test_with_ac_the_nearest_linear_model_is_the_one_that_builds_most_alike():
    found = verdict(WITH_AC)
    assert (found.recommended, found.nearest_linear, found.objections) == (
        "ac",
        "iterative_capacity_aware",
        [],
    )
    assert found.alternative.endswith("It understates the cost by 2.0 % and builds as much grid.")
    moving = verdict(WITH_AC, {"iterative_capacity_aware": {"is_unsettled": True}})
    assert moving.alternative.endswith("Its iteration had not settled.")
    assert verdict(WITH_AC, min_converged_pct=99).nearest_linear == "iterative_lossy"
    assert "though it misses the thresholds" in verdict(WITH_AC, max_flow_error_pct=0.5).alternative


def test_regret_decides_where_it_is_known_and_one_below_zero_is_said():
    stress = [{"flow_model": "iterative_lossy", "stress_test": "cold", "load_shed_mwh": 5.0}]
    found = verdict(WITH_AC, regrets(1.4, -0.2, 0.1, 0.3), tables={"stress": stress})
    assert found.alternative.endswith("It fails 1 stress test: cold.")
    assert found.nearest_linear == "iterative_lossy"
    assert "a regret of 0.10 %. iterative_lossless has less regret, -0.20 %" in found.alternative
    assert "ac missed a better optimum: completed, the plan of iterative_lossless" in found.objections[0]
    assert not any("true_cost: true" in step for step in found.next_steps)


def test_an_ac_plan_that_fails_the_check_is_not_recommended():
    found = verdict(WITH_AC, {"ac": {"ac_converged_pct": 50.0}})
    assert found.recommended == "iterative_lossy"
    assert "does not confirm the plan of ac" in found.objections[0]


def test_everything_that_speaks_against_the_plan_is_named():
    plan = {
        "load_shed_mwh": 12.0, "operated_load_shed_mwh": 3000.0, "branches_at_maximum": ["A1", "B2"],
        "too_loose": 8, "post_outage_loading_pct": 131.0,
        "is_unsettled": True, "last_change_pct": 4.0,
    }  # fmt: skip
    test = {"flow_model": "lossy", "shedding_hours": 36.0, "worst_bus": "city", "failure": None}
    stress = [
        test | {"stress_test": "cold", "load_shed_mwh": 5e6},
        test | {"stress_test": "mild", "load_shed_mwh": 0.0},
        test | {"stress_test": "dry", "load_shed_mwh": None, "failure": "infeasible"},
    ]
    found = verdict({"lossy": LINEAR["iterative_lossy"]}, {"lossy": plan}, tables={"stress": stress})
    assert found.objections == [
        "It sheds 12.0 MWh of load per year, whose price is part of its cost.",
        "Operated under AC physics, it sheds 3.00 GWh per year.",
        "It fails the stress test cold: 5.00 TWh are shed in 36 h, most at bus city.",
        "It fails the stress test dry: it cannot be operated at all.",
        "It is not N-1 secure: by the linear estimate, one outage overloads 8 of 47 lines, up to 131 %.",
        "2 lines or links are at their maximum, so limits shape the plan: A1 and B2.",
        "Its iteration had not settled: grid capacities still moved by 4.0 %.",
    ]
    assert any(step.startswith("Run with --secure") for step in found.next_steps)
    assert max(map(len, found.text().splitlines())) <= 80


def test_without_lines_the_most_detailed_model_is_taken_and_sums_say_their_period():
    found = verdict(lines=0, hours=168)
    assert (found.recommended, found.objections) == ("iterative_capacity_aware", [])
    assert verdict(changes={"iterative_lossy": {"losses_pct": 0.4}}, lines=0).recommended == "iterative_lossy"
    assert found.figures["Cost"] == "100 million EUR over 168 h"
    assert verdict().figures["Emissions"] == "2.00 Mt CO2 per year"


def test_stale_plans_and_failed_stress_tests_are_noticed_but_a_stale_stress_test_is_not():
    states = [
        state("lossy", "solution", "stale"),
        state("transport", "stress_tests", "stale", "gone"),
        state("iterative_lossy", "stress_tests", "failed", "cold"),
    ]
    found = verdict(tables={"states": states})
    assert found.notices == [
        "iterative_lossy failed at the stress test cold: why",
        "Stale or unfinished, and left out: lossy. Run the study again.",
    ]
    assert "under cold is unknown" in found.objections[0]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(123_456, "MW", "123 GW"), (999, "MW", "999 MW"), (-2.5e9, "EUR", "-2.50 bn EUR"), (0, "t", "0 t")],
)
def test_a_quantity_takes_the_unit_that_fits(value, unit, text):
    assert quantity(value, unit) == text
