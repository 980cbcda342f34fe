"""What a plan costs under AC physics: completed where it falls short, and operated as it is."""

from functools import partial

from flowassets.results.schema.definition import PLAN, TECHNOLOGY, Stage, added, flag, number, table, text

_table = partial(table, Stage.TRUE_COST)
_COSTS = {
    "claimed_cost_eur": number("Total cost according to the plan's own flow model"),
    "completed_cost_eur": number("Total cost under AC physics, with the plan's capacities as minimums"),
    "completed_load_shed_mwh": number("Load that even the completed plan leaves unserved"),
    "operated_cost_eur": number("Total cost under AC physics with nothing added, shedding included"),
    "operated_load_shed_mwh": number("Load that is not served if nothing is added"),
    "failure": text("Why completion or operation has no result, whose columns are then NULL"),
}

TABLES = (
    _table(
        "completed_plans",
        "Each plan completed and operated under AC physics. The view true_costs adds the regret.",
        **_COSTS,
        gap=number("Relative optimality gap of the completion"),
        solve_seconds=number("Time to complete and to operate the plan; 0 for ac, which needs neither"),
    ),
    _table(
        "completions",
        "What completion had to add to a plan, and where. Left out are capacity that costs nothing and the "
        "solver's rounding, as in the view investments.",
        **TECHNOLOGY,
        name=text("Name of the component"),
        bus0=text("Its bus; the first of a branch"),
        bus1=text("The other end of a branch"),
        added_mw=number("Power beyond the plan's; NULL for stores"),
        added_mwh=number("Energy capacity beyond the plan's, of storage"),
        annual_cost_eur=number("Capital cost of the addition; annual if the snapshots cover a year"),
        added_mvar=added(number("Compensation beyond the plan's, whose component is compensation")),
    ),
)

TRUE_COSTS = table(
    None,
    "true_costs",
    "What each plan claims to cost, and what it costs under AC physics.",
    **PLAN,
    **_COSTS,
    ac_cost_eur=number("Total cost of the scenario's ac plan; NULL without one"),
    regret_pct=number("Completed cost less that of the ac plan, over the latter"),
    is_cheaper_than_ac=flag("Whether the regret is below zero beyond rounding: ac missed a better optimum"),
)
