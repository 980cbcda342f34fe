"""What each project adds, and how the plan runs without it."""

from functools import partial

from flowassets.results.schema.definition import PLAN, UNIT, Stage, added_table, count, number, table, text
from flowassets.study.settings import WHOLE_PLAN

_PROJECT = {"project": text("Name of the project; for the largest reinforcements, largest 1 and so on")}
_table = partial(table, Stage.PROJECTS, **_PROJECT)
_ADDED = {
    "added_mw": number("Power beyond the existing; NULL for stores"),
    "added_mwh": number("Energy capacity beyond the existing, of storage"),
    "annual_cost_eur": number("Capital cost of the addition; annual if the snapshots cover a year"),
    "overnight_cost_eur": number("What it costs to build; NULL where the network has no means to tell"),
}

TABLES = (
    added_table(
        _table(
            "project_assets",
            "The assets of each project, and what the plan adds of them.",
            **UNIT,
            bus1=text("The other end of a branch"),
            **_ADDED,
        )
    ),
    added_table(
        _table(
            "project_operation",
            f"The plan operated without each project, and as the project `{WHOLE_PLAN}` with all of them.",
            failure=text("Why it could not be operated, even with shedding; the figures are then NULL"),
            operating_cost_eur=number("Marginal, storage and spill costs, without the cost of shedding"),
            shedding_cost_eur=number("Cost of the load not served"),
            co2_t=number("Net emissions"),
            curtailed_mwh=number(
                "Energy that was on offer and not used, of plants whose availability varies"
            ),
            losses_mwh=number("Losses of lines, transformers and HVDC links"),
            load_shed_mwh=number("Load not served"),
            solve_seconds=number("Time to build and solve the problem"),
        )
    ),
)

PROJECT_BENEFITS = table(
    None,
    "project_benefits",
    "What each project is worth. A change is the plan with the project less the plan without it, so a saving "
    "is negative. Benefits of several projects do not add up.",
    **PLAN,
    **_PROJECT,
    assets=text("Its assets, with the buses of a single one"),
    asset_count=count("How many they are"),
    **_ADDED,
    running_cost_change_eur=number("Change in running cost, without the cost of shedding"),
    co2_change_t=number("Change in emissions; none while a cap binds in both cases"),
    curtailment_change_mwh=number("Change in curtailed energy"),
    losses_change_mwh=number("Change in the grid's losses"),
    load_shed_change_mwh=number("Change in the load not served"),
    shedding_cost_change_eur=number("Change in the cost of that load"),
    benefit_eur=number("Running cost and cost of shedding that the project saves"),
    net_benefit_eur=number("That, less its annual cost"),
    benefit_cost_ratio=number("That benefit over its annual cost"),
    failure=text("Why the plan could not be operated; the changes are then NULL"),
)
