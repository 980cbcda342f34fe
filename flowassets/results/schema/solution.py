"""What each solve of a flow model planned."""

from functools import partial

from flowassets.results.schema.definition import (
    BRANCH_FLOW,
    BUS,
    LINE,
    LINK,
    LINK_KIND,
    SNAPSHOT,
    SOLVE,
    TECHNOLOGY,
    TRANSFORMER,
    UNIT,
    Stage,
    added,
    added_table,
    count,
    flag,
    integer,
    number,
    table,
    text,
)

_table = partial(table, Stage.SOLUTION, **SOLVE)
_ANY_TECHNOLOGY = TECHNOLOGY | {
    "component": text(f"{TECHNOLOGY['component'].description}; or load or load_shedding")
}
_ADDED_CONSTRAINT = {"name": text("Name of the constraint"), "origin": text("workflow or user")}
_BRANCH = {
    "component": text("line, transformer or hvdc_link"),
    "name": text("Name of the branch; a reversed twin counts with its HVDC link"),
}
_SHADOW_PRICE = number(
    "Change of cost in EUR for one more unit of the right-hand side, not divided by weights"
)

SOLVES = _table(
    "solves",
    "Every solve of every flow model. An iterative model repeats the row of the first solve that it shares.",
    grid_fixed=flag("Whether line, transformer and HVDC capacities were fixed"),
    solver=text("Solver that finished the LP"),
    status=text("How the solve ended; only optimal solves are stored"),
    fallback_reason=text("Why the chosen solver handed over to another"),
    solver_iterations=integer("Iterations of the solver"),
    objective_eur=number("The LP's objective, which leaves out fixed costs; not the system's cost"),
    gap=number("Relative optimality gap"),
    primal_residual=number("Relative violation of the constraints"),
    dual_residual=number("Relative violation of the dual constraints"),
    variables=count("Columns of the LP"),
    constraints=count("Rows of the LP"),
    tangents=integer("Loss tangents in each direction; 0 without"),
    solve_seconds=number("Time to build and solve the LP"),
    solver_seconds=number("Time in the solver alone"),
    peak_memory_gb=number("Peak memory of this solve"),
    capacity_change_pct=number("RMS change of grid capacities in this solve, over their mean"),
    settled=flag("Whether that change was within the tolerance"),
    local_optimum=added(
        flag("Whether the problem is not convex, as under ac, so that a cheaper plan may exist")
    ),
)

TABLES = (
    SOLVES,
    _table(
        "capacities",
        "Planned capacity of every component. An HVDC link and its reversed twin are one row.",
        **UNIT,
        is_extendable=flag("Whether the plan could change the capacity"),
        existing_mw=number("Power before expansion, with what earlier periods have built; NULL for stores"),
        capacity_mw=number("Power in the plan, existing included; NULL for stores"),
        max_mw=number("Largest power allowed; NULL if unlimited or not extendable"),
        existing_mwh=number("Energy capacity of storage before expansion"),
        capacity_mwh=number("Energy capacity of storage in the plan"),
        length_km=number("Length of a line or HVDC link"),
    ),
    _table(
        "costs",
        "Cost of every component over all snapshots, and of load shedding and compensation at every bus.",
        **UNIT
        | {"component": text(f"{TECHNOLOGY['component'].description}; or load_shedding or compensation")},
        capital_cost_eur=number("Capital cost of the planned capacity, existing included"),
        variable_cost_eur=number("Marginal, quadratic, piecewise, no-load, storage and spill costs"),
    ),
    _table(
        "dispatch",
        "Power of generators, storage units and stores.",
        **SNAPSHOT,
        **UNIT,
        power_mw=number("Power fed into the bus; negative while charging"),
        available_mw=number("Power on offer; NULL unless the availability varies"),
    ),
    _table(
        "storage_levels",
        "Filling of storage units and stores.",
        **SNAPSHOT,
        **UNIT,
        level_mwh=number("Stored energy at the end of the snapshot"),
        spill_mw=number("Inflow let go; NULL for stores"),
    ),
    _table(
        "line_flows",
        "Planned flows and losses of AC lines.",
        **SNAPSHOT,
        **LINE,
        **BRANCH_FLOW,
        limit_mw=number("Most that flow and loss may take up together"),
    ),
    _table(
        "transformer_flows",
        "Planned flows and losses of transformers.",
        **SNAPSHOT,
        **TRANSFORMER,
        **BRANCH_FLOW,
    ),
    _table(
        "link_flows",
        "Planned flows and losses of HVDC links, and the conversion of other links and of processes.",
        **SNAPSHOT,
        **LINK,
        **BRANCH_FLOW,
        p0_mw=number("Power taken from bus0"),
        p1_mw=number("Power taken from bus1"),
        **LINK_KIND,
    ),
    _table(
        "line_parameters",
        "Limits and impedances of AC lines, as planned and as built. Impedances are on 1 MVA.",
        **LINE,
        capacity_mw=number("Planned capacity"),
        max_loading_pu=number("Share of the capacity that may be used; its highest, if it varies"),
        r_planned_pu=number("Resistance that the LP assumed: its loss parabola is this times flow squared"),
        x_planned_pu=number("Reactance that the LP assumed"),
        r_built_pu=number("Resistance at the planned capacity"),
        x_built_pu=number("Reactance at the planned capacity"),
        tangent_step_mw=number("Tangent k touches the parabola at k times this flow; NULL without tangents"),
    ),
    _table(
        "prices",
        "Nodal prices and unserved load at all buses.",
        **SNAPSHOT,
        **BUS,
        price_eur_per_mwh=number("Cost of one more MWh at the bus"),
        load_shed_mw=number("Load not served, what the network's own shedding generators cover included"),
    ),
    added_table(
        _table(
            "energy_balance",
            "What each technology feeds into the buses of each carrier. Each bus_carrier sums to zero, "
            "within the tolerance of the solver.",
            bus_carrier=text("Carrier of the buses"),
            **_ANY_TECHNOLOGY,
            energy_mwh=number("Net energy fed in, negative if taken or lost; tonnes at buses of CO2"),
            revenue_eur=number("Its worth at nodal prices, negative if paid"),
        )
    ),
    added_table(
        _table(
            "emissions",
            "CO2 by technology: that of the fuel used, as PyPSA's cap counts it. Where the network has a "
            "store for the atmosphere, what flows into that; fuel then counts only under a cap of the type "
            "primary_energy. Where stores without an emission factor track CO2, what flows into those, and "
            "the fuel that they do not cover. NULL for fuel in a network without any emission factor.",
            **_ANY_TECHNOLOGY,
            co2_t=number("Net emissions; negative for removal"),
        )
    ),
    added_table(
        _table(
            "unit_inputs",
            "The costs, efficiencies and limits that the plan assumed. Of a series, its weighted mean.",
            **UNIT,
            capital_cost_eur_per_mw=number("Cost of power capacity over the snapshots; NULL for stores"),
            capital_cost_eur_per_mwh=number("Cost of a store's capacity"),
            marginal_cost_eur_per_mwh=number("Cost of dispatch; NULL for lines and transformers"),
            efficiency=number(
                "Of a generator, from bus0 to bus1 of a link or process, or a storage unit's round trip"
            ),
            min_mw=number("Least power allowed; NULL if not extendable"),
            max_mw=number("Largest power allowed; NULL if unlimited or not extendable"),
            min_mwh=number("Least capacity allowed of a store; NULL if not extendable"),
            max_mwh=number("Its largest; NULL if unlimited or not extendable"),
            overnight_cost_eur_per_mw=added(number("Cost to build power capacity, if the network tells it")),
            overnight_cost_eur_per_mwh=added(number("The same of a store's capacity")),
        )
    ),
    added_table(
        _table(
            "market_values",
            "Use and earnings of generators, storage and converters, by carrier.",
            **TECHNOLOGY,
            capacity_factor_pct=number(
                "Mean power, or discharge, over capacity; NULL for stores and where none is built"
            ),
            revenue_eur=number("Worth of the output at nodal prices, less that of what is taken from buses"),
            market_value_eur_per_mwh=number(
                "Mean price of the energy supplied, by a converter at bus1; NULL where there is next to none"
            ),
        )
    ),
    added_table(
        _table(
            "congestion_rents",
            "What each branch earns, how long it is full, and what a higher limit would be worth.",
            **_BRANCH,
            bus0=text("Bus where a positive flow starts"),
            bus1=text("Bus where a positive flow ends"),
            rent_eur=number("Value of the power delivered less that of the power taken, at nodal prices"),
            congested_h=number(
                "Hours in which flow and loss take up over 99.9 % of the limit, or the angle does"
            ),
            angle_limited_h=added(number("Those of the hours in which the limit on the voltage angle binds")),
            shadow_price_eur_per_mw=number(
                "Cost saved by one more MW of the limit in all snapshots, at the same impedance; "
                "NULL for a congested branch of a plan that was stored without shadow prices"
            ),
        )
    ),
    added_table(
        _table(
            "branch_shadow_prices",
            "The shadow price of each branch's limit, in the snapshots where it exceeds 0.01 EUR/MWh.",
            **SNAPSHOT,
            **_BRANCH,
            direction=text("The flow that is limited: forward, from bus0 to bus1, or backward"),
            shadow_price_eur_per_mwh=number("Cost saved by one more MW of the limit for an hour; positive"),
        )
    ),
    added_table(
        _table(
            "global_constraints",
            "The limits on the whole system, such as a CO2 cap.",
            name=text("Name of the constraint"),
            type=text("Its type in PyPSA, such as primary_energy"),
            carrier_attribute=text("The attribute or the carriers that it counts"),
            sense=text("<=, >= or =="),
            constant=number("Its right-hand side, in the unit of what it counts"),
            shadow_price=_SHADOW_PRICE,
        )
    ),
    added_table(
        _table(
            "added_constraints",
            "The workflows' rules and the user's own constraints that a solve had.",
            **_ADDED_CONSTRAINT,
            description=text("What a rule demands; for the user's, the function that added it"),
            components=integer("Components that a rule applies to; NULL for the user's"),
            row_count=count("Its rows in the problem"),
        )
    ),
    added_table(
        _table(
            "shadow_prices",
            "The shadow price of each row of the added constraints. Snapshot and time are NULL for a row "
            "that belongs to no snapshot.",
            **_ADDED_CONSTRAINT,
            label=text("The row's component, bus or group; NULL if the constraint has no such dimension"),
            **SNAPSHOT,
            shadow_price=_SHADOW_PRICE,
        )
    ),
)
