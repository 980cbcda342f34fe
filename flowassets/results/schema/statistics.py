"""Figures derived from the final plan of a flow model. Each has the `.sql` file of its name.

They are computed in this order, and a later one may read an earlier one.
"""

from functools import partial

from flowassets.results.schema.definition import (
    BUS,
    LINE,
    TECHNOLOGY,
    ZONE,
    Stage,
    added,
    count,
    integer,
    number,
    table,
    text,
)

_table = partial(table, Stage.STATISTICS)
_AC_ERRORS = {
    "ac_converged_pct": number("Share of line-snapshots whose zone converged; AC figures cover only these"),
    "angle_over_30deg_pct": number("Share with an AC angle difference of 30 degrees or more"),
    "flow_rmse_mw": number("Root mean square of planned less AC flow"),
    "flow_mae_mw": number("Mean absolute difference of planned and AC flow"),
    "flow_r": number("Pearson's correlation of planned and AC flow"),
    "flow_r2": number("Its square"),
    "loss_rmse_mw": number("Root mean square of planned less AC line loss"),
}

TABLES = (
    _table(
        "cost_by_component",
        "System cost by kind of component and carrier.",
        **TECHNOLOGY,
        capital_cost_eur=number("Capital cost, existing capacity included"),
        variable_cost_eur=number("Variable cost"),
        total_cost_eur=number("Their sum"),
    ),
    _table(
        "capacity_by_carrier",
        "Planned capacity by kind of component and carrier.",
        **TECHNOLOGY,
        existing_mw=number("Power before expansion"),
        capacity_mw=number("Power in the plan"),
        capacity_mwh=number("Energy capacity of storage"),
        expansion_twkm=number("Added capacity times length, of lines and HVDC links"),
    ),
    _table(
        "energy_by_carrier",
        "Energy of generators and storage by carrier.",
        **TECHNOLOGY,
        supplied_mwh=number("Energy fed into the buses"),
        withdrawn_mwh=number("Energy taken from the buses"),
        available_mwh=number("Energy on offer from generators whose availability varies"),
        curtailed_mwh=number("The part of it that was not used"),
    ),
    _table(
        "flow_errors",
        "Planned against AC flows and losses, pooled over lines and snapshots.",
        **_AC_ERRORS,
        flow_error_pct=number("Flow RMSE over the root mean square of the AC flows"),
        loss_error_pct=number("Loss RMSE over the root mean square of the AC losses"),
        planned_loss_mwh=number("Planned line losses where AC converged"),
        ac_loss_mwh=number("AC line losses"),
    ),
    _table(
        "indicators",
        "The comparison table: one row for each scenario and flow model. Over conditions, sums are expected "
        "values. Over periods, costs are present values and other sums cover all years. The figures of the "
        "AC check are those of the worst period and condition.",
        total_cost_eur=number("Capital cost of all planned capacity, existing included, plus variable costs"),
        cost_eur_per_mwh=number("Total cost over electrical load"),
        energy_transmitted_twh_km=number("Absolute flow times length, over AC lines"),
        network_expansion_twkm=number("Added capacity times length, over lines and HVDC links"),
        losses_pct=number("Planned line, transformer and HVDC losses over electrical load"),
        curtailment_pct=number("Unused share of the energy of generators whose availability varies"),
        load_shed_mwh=number("Load not served"),
        **_AC_ERRORS,
        solve_seconds=number("Time to build and solve all LPs of the model"),
        peak_memory_gb=number("Highest peak of those solves"),
        co2_t=added(number("Net emissions, the sum of the view emissions; NULL if they are not known")),
        co2_price_eur_per_t=added(
            number("What a tonne less under the CO2 cap would cost; NULL without a cap")
        ),
    ),
    _table(
        "price_summary",
        "Nodal prices at electricity buses in a few figures.",
        mean_price_eur_per_mwh=number("Mean over buses and time"),
        load_weighted_price_eur_per_mwh=number("Mean over the energy consumed"),
        min_price_eur_per_mwh=number("Lowest price"),
        max_price_eur_per_mwh=number("Highest price"),
        negative_pct=number("Share of bus-snapshots with a price below -0.01 EUR/MWh"),
    ),
    _table(
        "fictitious_losses",
        "Planned line losses above the parabola r p², which no line could dissipate. "
        "Under ac, whose losses are exact, there are none.",
        planned_loss_mwh=number("All planned line losses"),
        fictitious_loss_mwh=number("The part above the parabola"),
        fictitious_pct=number("That part's share"),
        affected_pct=number(
            "Share of line-snapshots above the parabola by over 1 % of the loss at the limit"
        ),
    ),
    _table(
        "ac_overloading",
        "How heavily AC flow loads each line, at its more loaded end, where it converged.",
        **LINE,
        peak_loading_pu=number("Highest apparent power over the planned capacity"),
        over_limit_pct=number("Share of the time with active flow over 1 % above the planning limit"),
        overloaded_pct=number("Share of the time with apparent power above the capacity"),
    ),
    _table(
        "zone_convergence",
        "AC convergence by synchronous zone.",
        **ZONE,
        failed_snapshots=count("Snapshots that did not converge"),
        failed_pct=number("Their share of the time"),
    ),
    _table(
        "failure_angles",
        "Lines with the largest planned angles in snapshots where AC flow failed: ten a zone.",
        **ZONE,
        **LINE,
        peak_angle_deg=number("Largest planned flow times built reactance, over failed snapshots"),
        mean_angle_deg=number("Its mean over them"),
        largest_in_snapshots=count("Failed snapshots in which no line of the zone had a larger angle"),
    ),
    _table(
        "reactive_capacity",
        "Compensation that each bus needs to hold its voltage in all converged snapshots.",
        **BUS,
        capacitive_mvar=number("Most reactive power supplied"),
        inductive_mvar=number("Most reactive power absorbed"),
        annual_cost_eur=number("Both, at the scenario's ac.reactive_cost_eur_per_mvar"),
    ),
    _table(
        "line_length_classes",
        "AC lines by length: short below 80 km, long above 250 km.",
        length_class=text("short, medium or long"),
        lines=count("Lines in the class"),
        share_pct=number("Their share of all lines"),
        length_km=number("Their total length"),
    ),
    _table(
        "model_sizes",
        "Size of each flow model's largest LP.",
        solves=integer("LPs solved"),
        variables=count("Columns"),
        constraints=count("Rows"),
    ),
)
