"""Views that are worked out when they are read. Each has the `.sql` file of its name."""

from flowassets.results.schema.definition import (
    CONDITION,
    LINE,
    PERIOD,
    PLAN,
    SCENARIO,
    TECHNOLOGY,
    UNIT,
    count,
    flag,
    integer,
    number,
    table,
    text,
)
from flowassets.results.schema.projects import PROJECT_BENEFITS
from flowassets.results.schema.true_cost import TRUE_COSTS

_DIFFERENCES = {
    "cost_difference_eur": number("Total cost less the baseline's"),
    "cost_difference_pct": number("The same, over the baseline's"),
    "expansion_difference_twkm": number("Network expansion less the baseline's"),
    "expansion_difference_pct": number("The same, over the baseline's; NULL if that builds next to nothing"),
}
_SAME_REGIONS = {
    "has_same_regions": flag(
        "Whether both have the same regions; if not, some of the difference is due to that"
    )
}

VIEWS = (
    TRUE_COSTS,
    PROJECT_BENEFITS,
    table(
        None,
        "scenario_regions",
        "Which scenarios have the same regions. Between the others, buses and corridors of one name differ.",
        **SCENARIO,
        regions=count("Electricity buses"),
        is_clustered=flag("Whether they are clusters; all scenarios without any count as having the same"),
        regions_of=text("The first, by name, of the scenarios with the same regions"),
    ),
    table(
        None,
        "plan_comparison",
        "Every plan against every other, across scenarios and flow models at once.",
        **PLAN,
        baseline_scenario=text("Scenario of the plan compared with"),
        baseline_model=text("Flow model of the plan compared with"),
        **_DIFFERENCES,
        **_SAME_REGIONS,
    ),
    table(
        None,
        "model_comparison",
        "Every flow model against every other, within a scenario.",
        **PLAN,
        baseline_model=text("Flow model compared with"),
        **_DIFFERENCES,
    ),
    table(
        None,
        "ac_comparison",
        "How far each other flow model is from ac, the baseline. A scenario without an ac plan has no rows. "
        "Generation and mismatches cover what a plan may extend at a cost, in its last period.",
        **PLAN,
        **_DIFFERENCES,
        grid_mismatch_twkm=number("Absolute differences in capacity times length, over lines and HVDC links"),
        grid_mismatch_pct=number("The same, over ac's network expansion; NULL if that is next to nothing"),
        generation_difference_mw=number("Capacity of generators less ac's"),
        generation_difference_pct=number("The same, over ac's; NULL if that is next to nothing"),
        generation_mismatch_mw=number("Absolute differences in capacity, summed over generators"),
        generation_mismatch_pct=number("The same, over ac's capacity; NULL if that is next to nothing"),
    ),
    table(
        None,
        "scenario_comparison",
        "Every scenario against every other, under the same flow model.",
        **PLAN,
        baseline_scenario=text("Scenario compared with"),
        **_DIFFERENCES,
        **_SAME_REGIONS,
    ),
    table(
        None,
        "investments",
        "Each thing to build. Left out are capacity that costs nothing, which is in free_capacity, and "
        "the solver's rounding: additions under 1 kW or kWh, or under a millionth of all costs; more, up to "
        "the optimality gap, under a loose tolerance.",
        **PLAN,
        **UNIT,
        bus1=text("The other end of a branch"),
        country=text("Country of the bus"),
        country1=text("Country of the other end"),
        length_km=number("Length of a line or HVDC link"),
        added_mw=number("Power beyond the existing; NULL for stores"),
        added_mwh=number("Energy capacity beyond the existing, of storage"),
        annual_cost_eur=number("Capital cost of the addition; annual if the snapshots cover a year"),
        is_at_maximum=flag("Whether the plan builds all that it may"),
        added_mvar=number("Reactive power of compensation, whose component is compensation"),
        overnight_cost_eur=number(
            "What the addition costs to build: from overnight_cost, or from capital_cost, discount_rate and "
            "lifetime; NULL where the network gives neither"
        ),
        **PERIOD,
    ),
    table(
        None,
        "free_capacity",
        "What a plan builds of capacity that has no capital cost in the network, such as a fuel cell that is "
        "paid for with its electrolyser. Unless a constraint ties it, any amount above its use is as good.",
        **PLAN,
        **UNIT,
        bus1=text("The other end of a branch"),
        country=text("Country of the bus"),
        added_mw=number("Power beyond the existing; NULL for stores"),
        added_mwh=number("Energy capacity beyond the existing, of storage"),
        peak_use_mw=number("The most power that it carries; for a link, at bus0"),
        peak_use_mwh=number("The most energy that it holds"),
        **PERIOD,
    ),
    table(
        None,
        "investment_ranges",
        "The least and the most that the scenarios build of each corridor, and of each technology at each "
        "bus. A range covers the plans of one flow model in the scenarios that have the same regions.",
        flow_model=PLAN["flow_model"],
        regions_of=text("The scenarios compared, as in scenario_regions"),
        **TECHNOLOGY,
        bus=text("Its bus; of a corridor, the end that comes first by name"),
        bus1=text("The other end of a branch"),
        scenarios=count("Scenarios compared"),
        scenarios_building=count("Those that build any of it"),
        is_built_in_all=flag("Whether all of them do"),
        **{
            f"{end}_{column}": number(f"The {word} {meaning}")
            for column, meaning in (
                ("added_mw", "power added; NULL for stores"),
                ("added_mwh", "energy capacity added, of storage"),
                ("added_mvar", "reactive power added, of compensation"),
                ("annual_cost_eur", "capital cost of the addition"),
            )
            for end, word in (("min", "least"), ("max", "most"))
        },
        least_in=text("A scenario that builds the least"),
        most_in=text("A scenario that builds the most"),
        built_in=text("The scenarios that build any, as a JSON list"),
        scenarios_at_maximum=count("Those that build all that they may"),
        is_at_maximum=flag("Whether all that build it do so: the limit then sets its size, not its worth"),
    ),
    table(
        None,
        "plan_summary",
        "Each plan in one row: what it costs, builds and emits. With periods or conditions, figures are "
        "combined as in indicators, and what is built is that of all periods.",
        **PLAN,
        total_cost_eur=number("Capital cost of all capacity, existing included, plus variable costs"),
        investment_eur=number(
            "Capital cost of all that is to be built; annual if the snapshots cover a year"
        ),
        added_generation_mw=number("Generators to build"),
        added_storage_mwh=number("Storage to build, of all carriers"),
        network_expansion_twkm=number("Added capacity times length, over lines and HVDC links"),
        co2_t=number("Net emissions"),
        co2_price_eur_per_t=number("What a tonne less under the CO2 cap would cost; NULL without a cap"),
        price_eur_per_mwh=number("Mean price of the electricity consumed"),
        load_shed_mwh=number("Load not served"),
    ),
    table(
        None,
        "key_figures",
        "Capacities, emissions and prices, a row for each figure. PIVOT sets scenarios or flow models side "
        "by side.",
        **PLAN,
        figure=text(
            "A column of plan_summary; or capacity_mw, capacity_mwh or carrier_co2_t of a technology"
        ),
        component=text("Kind of component; NULL for a figure of the whole plan"),
        carrier=text("Its carrier; NULL for a figure of the whole plan"),
        value=number("The figure, in the unit that its name ends in"),
        period=integer("Period of a technology's figure; NULL without periods, and for the whole plan"),
    ),
    table(
        None,
        "capacity_correlation",
        "How alike two flow models place the extendable capacity of a technology, in the last period.",
        **PLAN,
        other_model=text("Flow model compared with"),
        **TECHNOLOGY,
        units=count("Components compared"),
        correlation=number("Pearson's correlation of their capacities; NULL if either plan's are all alike"),
    ),
    table(
        None,
        "security_margins",
        "Whether each line's loading limit is too loose or too tight for the loss of one circuit anywhere.",
        **PLAN,
        **LINE,
        max_loading_pu=number("Limit applied in the plan"),
        base_loading_pu=number("Highest loading with the grid intact"),
        post_outage_loading_pu=number("Highest loading after any outage"),
        secure_loading_pu=number("Limit that would just have kept the line within its rating"),
        finding=text(
            "not monitored, too loose (an outage overloads it), no AC flow (after its own outage), "
            "splits grid (losing all its circuits does), too tight (it reaches a limit below "
            "secure_loading_pu, and no outage takes it past 95 %) or adequate"
        ),
        method=text("Of post_outage_loading_pu: ac for the AC flow, linear for the linear estimate"),
        no_ac_flow_pct=number(
            "Share of the time in which its outage leaves no AC flow; NULL for a linear model"
        ),
        **PERIOD,
        **CONDITION,
    ),
)
