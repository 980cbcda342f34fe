"""The one definition of every table, from which files, views, Dagster's metadata and the manual follow."""

from flowassets.results.schema import (
    ac_flow,
    blocks,
    distributions,
    network,
    projects,
    security,
    solution,
    statistics,
    stress_tests,
    true_cost,
    voltages,
)
from flowassets.results.schema.definition import Column, Stage, Table

TABLES = {
    table.name: blocks.with_labels(table)
    for module in (
        network,
        solution,
        ac_flow,
        voltages,
        security,
        statistics,
        distributions,
        true_cost,
        stress_tests,
        projects,
        blocks,
    )
    for table in module.TABLES
}


def tables_of(stage: Stage) -> list[Table]:
    """The tables that a stage stores."""
    return [table for table in TABLES.values() if table.stage is stage]


__all__ = ["TABLES", "Column", "Stage", "Table", "tables_of"]
