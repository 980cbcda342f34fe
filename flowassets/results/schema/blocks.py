"""Investment periods and operating conditions: their own tables, and their columns in the others."""

from dataclasses import replace

from flowassets.results.schema import statistics
from flowassets.results.schema.definition import (
    CONDITION,
    PERIOD,
    Column,
    Stage,
    Table,
    added_table,
    integer,
    number,
    table,
)

# All conditions of a period share these rows.
_BY_PERIOD = ("capacities", "compensation", "capacity_by_carrier", "completions")
# These are of the whole network, or of the whole plan.
_ONCE = ("solves", "indicators", "model_sizes", "line_length_classes", "completed_plans")
_OF_EACH_BLOCK = (Stage.SOLUTION, Stage.AC_FLOW, Stage.STATISTICS, Stage.STRESS_TESTS)

_WEIGHTS = {
    "years": number("Length of the period; 1 without periods"),
    "discounted_years": number("Weight of the period's costs in the present value; 1 without periods"),
    "probability": number("Weight of the condition; 1 without conditions"),
}
_NO_ROWS = "It has no rows for a scenario without either."
_INDICATORS = next(own for own in statistics.TABLES if own.name == "indicators")
_OF_SOLVES = ("scenario", "flow_model", "solve_seconds", "peak_memory_gb")

BLOCKS = added_table(
    table(
        Stage.NETWORK,
        "blocks",
        f"Each pair of an investment period and an operating condition, with its weights. {_NO_ROWS}",
        **PERIOD,
        **CONDITION,
        **_WEIGHTS,
        first_snapshot=integer("Position of its first snapshot"),
        snapshots=integer("Number of its snapshots"),
        duration_h=number("Hours that they stand for"),
    )
)
_BLOCK_INDICATORS = table(
    Stage.STATISTICS,
    "block_indicators",
    f"The indicators of each period and condition by itself, for one year and without weights. {_NO_ROWS}",
    **PERIOD,
    **CONDITION,
    **_WEIGHTS,
    capital_cost_eur=number("Capital cost of all vintages that are alive, and of what exists"),
    variable_cost_eur=number("Variable cost, that of shedding included"),
    load_mwh=number("Electrical load"),
    price_eur_per_mwh=number("Mean price of the electricity consumed"),
)
_FIGURES = tuple(column for column in _INDICATORS.columns if column.name not in _OF_SOLVES)
BLOCK_INDICATORS = added_table(replace(_BLOCK_INDICATORS, columns=_BLOCK_INDICATORS.columns + _FIGURES))
TABLES = (BLOCKS, BLOCK_INDICATORS)


def with_labels(definition: Table) -> Table:
    """The table with a period and a condition, as far as its rows vary by them."""
    if definition.name in _ONCE or definition in TABLES:
        return definition
    labels = {}
    if definition.name in _BY_PERIOD:
        labels = PERIOD
    elif definition.stage in _OF_EACH_BLOCK or "snapshot" in definition.column_names:
        labels = PERIOD | CONDITION
    return replace(
        definition, columns=definition.columns + tuple(Column(key, *kind) for key, kind in labels.items())
    )
