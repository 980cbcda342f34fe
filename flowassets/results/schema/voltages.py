"""Voltages and reactive power: as planned, and as the AC check finds them."""

from functools import partial

from flowassets.results.schema.definition import (
    BUS,
    SNAPSHOT,
    SOLVE,
    UNIT,
    Stage,
    added_table,
    number,
    table,
    text,
)

_planned = partial(table, Stage.SOLUTION, **SOLVE)
_ONLY_PLANNED = "It has rows only for plans with planned voltages."

_TABLES = (
    _planned(
        "voltages",
        f"Planned voltages and prices of reactive power at electricity buses. {_ONLY_PLANNED}",
        **SNAPSHOT,
        **BUS,
        v_mag_pu=number("Voltage magnitude"),
        reactive_price_eur_per_mvarh=number("Cost of one more Mvar of load at the bus for an hour"),
    ),
    _planned(
        "reactive_dispatch",
        f"Reactive power of plants, storage, converters and compensation. {_ONLY_PLANNED}",
        **SNAPSHOT,
        **UNIT
        | {
            "component": text(f"{UNIT['component'].description}; or compensation"),
            "bus": text("The bus that it supports. An HVDC link has a row for each end"),
        },
        q_mvar=number("Reactive power fed into the bus; positive is capacitive"),
    ),
    _planned(
        "reactive_flows",
        f"Planned reactive and apparent power of lines and transformers. {_ONLY_PLANNED}",
        **SNAPSHOT,
        component=text("line or transformer"),
        name=text("Name of the branch"),
        q0_mvar=number("Reactive power taken from bus0"),
        q1_mvar=number("Reactive power taken from bus1"),
        apparent_mva=number("Apparent power at the more loaded end, which the limit applies to"),
    ),
    _planned(
        "compensation",
        f"The compensation to build, without the solver's rounding. {_ONLY_PLANNED}",
        **BUS,
        capacity_mvar=number("Reactive power that it can supply, and absorb"),
        capital_cost_eur=number("Its cost over the snapshots, which is part of the total cost"),
    ),
    table(
        Stage.AC_FLOW,
        "ac_voltage_ranges",
        "The voltage and reactive power of each bus in converged snapshots, and their limits.",
        **BUS,
        lowest_v_pu=number("Lowest voltage magnitude"),
        highest_v_pu=number("Highest voltage magnitude"),
        v_min_pu=number("Lower end of the bus's band"),
        v_max_pu=number("Upper end of the bus's band"),
        lowest_q_mvar=number("Least reactive power that held the voltage; positive is capacitive"),
        highest_q_mvar=number("Most reactive power that held the voltage"),
        q_min_mvar=number("Least that the bus's units and compensation can give"),
        q_max_mvar=number("Most that they can give"),
        shortfall_mvar=number("How far the need went beyond that range; 0 at a PQ bus"),
    ),
)
TABLES = tuple(map(added_table, _TABLES))
