from flowassets.report.data import ScenarioData
from flowassets.report.palette import Palette
from flowassets.report.verdict import judge
from flowassets.report.verdict.across import compare
from flowassets.study.settings import Thresholds

COLUMNS = ["ac_converged_pct", "flow_error_pct", "loss_error_pct", "total_cost_eur", "expansion_mw_km"]
LINEAR = {
    "transport": (80.0, 30.0, 100.0, 92e6, 120e3),
    "iterative_lossless": (100.0, 4.0, 100.0, 95e6, 100e3),
    "iterative_lossy": (100.0, 1.0, 20.0, 100e6, 100e3),
    "iterative_capacity_aware": (96.0, 2.0, 40.0, 100e6, 125e3),
}
WITH_AC = LINEAR | {"ac": (100.0, 0.0, 0.0, 102e6, 125e3)}
UNREMARKABLE = {
    "co2_t": 2e6, "investment_eur": 4e7, "capital_eur": 7e7, "fixed_capital_eur": 1e7, "objective_eur": 9e7,
    "shedding_eur": 0, "load_shed_mwh": 0, "losses_pct": 0,
} | dict.fromkeys(
    [
        "completed_cost_eur", "regret_pct", "operated_load_shed_mwh", "is_cheaper_than_ac", "too_loose",
        "true_cost_failure", "overloaded_lines", "is_unsettled", "outdated_reason", "worst_bus",
        "co2_price_eur_per_t",
    ]
)  # fmt: skip
SETTINGS = {"shedding_cost_eur_per_mwh": 1e5, "iteration_max_solves": 3, "security_n_minus_1": False}
ONLY_AC = {"ac": WITH_AC["ac"]}


def verdict(figures=LINEAR, changes=None, lines=47, hours=8760, tables=None, **thresholds):
    return judge(scenario("base", figures, changes, lines, hours, tables), Thresholds(**thresholds))


def scenario(name, figures=ONLY_AC, changes=None, lines=47, hours=8760, tables=None, **settings):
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
        "size": [{"lines": lines, "hours": hours, "network_key": "same"}],
        "settings": [SETTINGS | settings],
        "states": [state(model) for model in figures],
    } | (tables or {})
    return ScenarioData(name, Palette([], []), tables)


def state(model, stage="statistics", status="current", stress_test=None):
    return {"flow_model": model, "stage": stage, "status": status, "stress_test": stress_test, "error": "why"}


def regrets(*percentages):
    return {
        model: {"regret_pct": regret, "regret_eur": 1.02e6 * regret, "is_cheaper_than_ac": regret < 0}
        for model, regret in zip(LINEAR, percentages, strict=True)
    }


def stress(name, shed_mwh, model="ac", **columns):
    test = {"flow_model": model, "stress_test": name, "load_shed_mwh": shed_mwh, "load_mwh": 1e8}
    place = {"shedding_hours": 36.0, "worst_bus": "city", "worst_bus_pct": 13.0}
    return test | place | {"snapshots": 365, "failure": None} | columns


def outages(failing=0, **columns):
    """The table of an ac plan's N-1 check."""
    counts = {"splitting_outages": 0, "branches_without_outage": 0, "unmonitored_branches": 0}
    summary = {"flow_model": "ac", "method": "ac", "outages": 40, "failing_outages": failing}
    ratings = {"worst_loading_pu": 1.0, "emergency_rating_pu": 1.0, "rounding_cost_pct": None}
    return {"security": [summary | counts | ratings | {"is_secure": not failing} | columns]}


def build(technology, added_mw, cost_eur=1e6):
    sizes = {"added_mw": added_mw, "added_mwh": None, "added_mvar": None, "annual_cost_eur": cost_eur}
    is_branch = technology in ("AC lines", "HVDC links")
    return {"flow_model": "ac", "technology": technology, "is_branch": is_branch} | sizes


def compared(*scenarios):
    """The comparison, and its text on one line."""
    verdicts = {data.name: judge(data, Thresholds()) for data in scenarios}
    comparison = compare(scenarios, verdicts)
    return comparison, " ".join(comparison.text(verdicts, "").split())


def test_without_ac_the_least_error_decides_and_a_sound_rival_is_named():
    found = verdict()
    assert found.headline == "Recommended: the iterative_lossy plan, with 1 reservation."
    assert found.objections == [
        "iterative_capacity_aware passes the AC check too, yet states the same cost "
        "and builds 25.0 % more grid."
    ]
    assert "`flow_models: [ac]`" in found.reservations[0].next_step


def test_whoever_has_the_ac_plan_is_urged_to_no_linear_model():
    found = verdict(ONLY_AC, tables=outages())
    assert (found.headline, found.recommended) == ("Recommended: the AC plan.", "ac")
    assert found.next_steps == ["Add `stress_tests` to the study, for other weather and more load."]


def test_when_none_passes_the_nearest_is_named_but_not_recommended():
    found = verdict(max_flow_error_pct=0.5)
    assert (found.recommended, found.reference) == (None, "iterative_lossy")
    assert found.objections == ["In the AC check, the flow error is 1.0 %, and should be at most 0.5 %."]
    alone = verdict({"transport": LINEAR["transport"]})
    assert alone.recommended is None and "does not converge in 20.0 % of cases" in alone.objections[0]
    lenient = {"min_converged_pct": 80, "max_flow_error_pct": 30, "max_loss_error_pct": 100}
    tolerated = verdict({"transport": LINEAR["transport"]}, **lenient)
    assert (tolerated.recommended, tolerated.passed, len(tolerated.reservations)) == ("transport", [], 1)


def test_with_ac_the_nearest_linear_model_is_the_one_that_builds_most_alike():
    found = verdict(WITH_AC)
    assert (found.recommended, found.nearest_linear) == ("ac", "iterative_capacity_aware")
    assert found.alternative.endswith("it understates the cost by 2.0 % and builds as much grid.")
    moving = verdict(WITH_AC, {"iterative_capacity_aware": {"is_unsettled": True}})
    assert moving.alternative.endswith("had not converged.")
    assert verdict(WITH_AC, min_converged_pct=99).nearest_linear == "iterative_lossy"
    assert "though it fails the AC check" in verdict(WITH_AC, max_flow_error_pct=0.5).alternative


def test_regret_decides_where_it_is_known_and_one_below_zero_is_said():
    tables = {"stress": [stress("cold", 5.0, "iterative_lossy")]}
    found = verdict(WITH_AC, regrets(1.4, -0.2, 0.1, 0.3), tables=tables)
    assert found.nearest_linear == "iterative_lossy"
    assert found.alternative.endswith(
        "its plan costs 102,000 EUR per year (0.10 %) more than the AC plan. "
        "That model's plan fails 1 stress test: cold."
    )
    assert "the iterative_lossless plan costs 204,000 EUR (0.2 %) less" in found.objections[0]


def test_an_ac_plan_that_fails_the_check_is_not_recommended():
    found = verdict(WITH_AC, {"ac": {"ac_converged_pct": 50.0}})
    assert found.recommended == "iterative_lossy"
    assert found.objections[-1].startswith("The AC plan fails the AC check")


def test_a_plan_that_fails_checks_is_not_ready_and_each_failure_has_its_remedy():
    plan = {
        "load_shed_mwh": 12.0, "operated_load_shed_mwh": 3000.0, "too_loose": 8,
        "post_outage_loading_pct": 131.0, "is_unsettled": True, "last_change_pct": 2.1,
    }  # fmt: skip
    tests = [stress("dry", None, "lossy", failure="infeasible"), stress("cold", 5e6, "lossy")]
    data = scenario(
        "base",
        {"lossy": LINEAR["iterative_lossy"]},
        {"lossy": plan},
        tables={"stress": [*tests, stress("mild", 0.0, "lossy")]},
        stress_tests_cold_network="/home/me/years/2010.nc",
        stress_tests_cold_load_factor=1.1,
        stress_tests_dry_co2_cap_t=0.0,
    )
    found = judge(data, Thresholds())
    assert (found.headline, found.recommended) == ("Not ready to build: the lossy plan.", None)
    assert found.objections == [
        "The plan sheds 12 MWh of load per year.",
        "Operated under AC physics, the plan sheds 3 GWh per year.",
        "The plan sheds 5 TWh in the stress test cold (the weather and load of 2010.nc, 10 % more load). "
        "That is 5.0 % of the load, in 36 h. Bus city has the largest part, 13 %.",
        "The plan cannot be operated at all in the stress test dry (a CO2 cap of 0 t).",
        "The plan is not N-1 secure: by the linear estimate, one outage overloads 8 of 47 lines, "
        "up to 131 %.",
        "Line capacities of lossy had not converged (last change 2.1 %).",
    ]
    assert all("`" in finding.next_step for finding in found.failures + found.reservations)
    assert (
        found.passed == ["AC power flow", "the stress test mild"] and "other weather" not in found.unchecked
    )
    assert max(map(len, found.text().splitlines())) <= 80


def test_a_sound_plan_is_told_what_was_not_checked():
    link = {"largest_link": [{"flow_model": "ac", "name": "north", "capacity_mw": 20_000.0}]}
    passed, unchecked = verdict(ONLY_AC, tables=outages() | link).coverage
    assert passed == "No problems found in: AC power flow; line outages."
    assert unchecked.startswith(
        "Not checked: HVDC outages (the largest link, north, has 20 GW); plant outages"
    )
    assert unchecked.endswith("other weather.")


def test_the_grid_is_named_however_many_technologies_cost_more():
    plants = [build(f"plant {i}", 1000.0) for i in range(9)]
    found = verdict(ONLY_AC, tables={"builds": [*plants, build("AC lines", 40.0), build("HVDC links", 2e3)]})
    assert found.builds.endswith(
        "5 more technologies. The grid gains AC lines (40 MW) and HVDC links (2 GW)."
    )
    assert verdict(ONLY_AC, tables={"builds": plants}).builds.endswith("The grid stays as it is.")


def test_a_passed_test_that_is_fine_enough_answers_for_averaged_snapshots():
    row = {"finding": "average away the peak: it is lower", "remedy": "Refine", "snapshots_needed": 1460}

    def unserved(*tests):
        return verdict(ONLY_AC, tables={"averaging": [row], "stress": tests}).figures["Unserved load"]

    assert unserved() == unserved(stress("daily", 0.0)) == "none in the averaged snapshots"
    assert unserved(stress("hourly", 9.0, snapshots=8760)) == "none in the averaged snapshots"
    assert unserved(stress("hourly", 0.0, snapshots=8760)) == "none"


def test_without_lines_the_most_detailed_model_is_taken_and_sums_say_their_period():
    found = verdict(lines=0, hours=168)
    assert (found.recommended, found.objections) == ("iterative_capacity_aware", [])
    assert verdict(changes={"iterative_lossy": {"losses_pct": 0.4}}, lines=0).recommended == "iterative_lossy"
    assert found.figures["Cost"] == "100 million EUR over 168 h"
    assert verdict().figures["Emissions"] == "2 Mt CO2 per year"
    assert verdict(ONLY_AC, {"ac": {"co2_t": None}}).figures["Emissions"] == "unknown"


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


def test_of_plans_for_one_system_the_most_complete_secure_one_is_recommended():
    def secure(name, cost, tables=None, **settings):
        changes = {"ac": {"total_cost_eur": cost}}
        return scenario(
            name, changes=changes, tables=tables or outages(), security_n_minus_1=True, **settings
        )

    plain = scenario("plain", tables=outages(failing=3))
    partial = secure("partial", 103e6, outages(branches_without_outage=9), grid_whole_circuits=True)
    whole = secure("whole", 107.1e6, grid_whole_circuits=True)
    comparison, text = compared(plain, partial, secure("smooth", 104e6), whole)
    assert comparison.headline == "Recommended: the AC plan of scenario whole."
    assert "5.1 million EUR per year (5.0 %) more than the plan of plain, which is not N-1 secure." in text
    assert (
        compared(plain, secure("tested", 1e8, outages() | {"stress": [stress("a", 5)]}))[0].recommended
        is None
    )
    other_future = scenario("cheap", tables=outages(), shedding_cost_eur_per_mwh=3e3)
    comparison, text = compared(plain, whole, other_future)
    assert comparison.recommended is None and "take the verified secure plan: whole." in text


def test_what_scenarios_share_is_said_once_and_what_differs_names_them():
    def future(factor, *tests):
        tables = outages(failing=3) | {"stress": tests, "builds": [build("solar", 1e4 / factor)]}
        return scenario(f"at {factor}", tables=tables, costs_solar_capital_cost_factor=factor)

    _, text = compared(
        future(0.5), future(0.8), future(1.0, stress("calm", 1e3)), future(2.0, stress("calm", 156e6))
    )
    assert text.startswith("Not ready to build: all 4 plans. The scenarios differ in: Capital cost of solar.")
    assert text.count("not N-1 secure") == text.count("--secure") == text.count("Not checked") == 1
    assert "The plans build solar (5 to 20 GW)." in text
    assert "In at 1.0 and at 2.0, worst in at 2.0: The plan sheds 156 TWh in the stress test calm" in text
