"""Views under which a plan with periods or conditions looks like an ordinary one, for the report's scripts.

Costs and energy are those of a mean year. Operation is that of the last period in the likeliest condition.
Each check shows the period and condition in which the plan does worst.
"""

from importlib.resources import files

from duckdb import DuckDBPyConnection

from flowassets.results.schema import Table
from flowassets.results.views import all_views

# By the table of sql/narrowing.sql that picks one block for each plan.
_WORST = {
    "least_secure": ("outages", "branch_outages", "security_summary", "security_margins", "infeed_losses"),
    "least_accurate": (
        *(
            "zone_convergence",
            "failure_angles",
            "ac_convergence",
            "ac_buses",
            "ac_line_flows",
            "flow_duration",
        ),
        *("flow_histogram", "loss_histogram", "angle_histogram"),
    ),
    "most_loaded": ("ac_overloading",),
    "most_voltage_faults": ("outage_voltages",),
    "most_stressed": ("stress_tests", "stress_test_shedding"),
}
_MEANS = {
    "cost_share": ("costs", "cost_by_component"),
    "energy_share": ("emissions", "energy_by_carrier", "energy_balance"),
}


def narrow(connection: DuckDBPyConnection) -> None:
    """Put the views first on the search path. The folder's own stay within reach as `main.<name>`."""
    connection.execute("CREATE SCHEMA narrowed")
    if connection.sql("FROM main.blocks LIMIT 1").fetchall():
        connection.execute((files("flowassets.report") / "sql" / "narrowing.sql").read_text(encoding="utf-8"))
        select = _of_one_block
    else:
        select = _without_labels
    for table in (
        view.table for view in all_views() if view.table.name not in ("blocks", "block_indicators")
    ):
        if "period" in table.column_names:
            connection.execute(
                f"CREATE VIEW IF NOT EXISTS narrowed.{table.name} WITH (DEFER_BINDING) AS {select(table)}"
            )
    connection.execute("SET search_path = 'narrowed,main'")


def widen(connection: DuckDBPyConnection) -> None:
    """Let plain names mean the folder's own views again, with all periods and conditions."""
    connection.execute("SET search_path = 'main,narrowed'")


def _without_labels(table: Table) -> str:
    return f"SELECT * EXCLUDE ({', '.join(table.block_labels)}) FROM main.{table.name}"


def _of_one_block(table: Table) -> str:
    labels, name = table.block_labels, table.name
    ordinary = f"{_without_labels(table)} WHERE {' AND '.join(f'{label} IS NULL' for label in labels)}"
    picker = next((picker for picker, names in _WORST.items() if name in names), None)
    keys = [key for key in ("scenario", "flow_model", "stress_test") if key in table.column_names]
    matching = " AND ".join(
        f"own.{key} IS NOT DISTINCT FROM chosen.{key}"
        for key in (*(keys if picker else ["scenario"]), *labels)
    )
    if share := next((share for share, names in _MEANS.items() if name in names), None):
        cells = [
            f"sum(own.{c.name} * {share}) AS {c.name}" if c.sql_type == "DOUBLE" else f"own.{c.name}"
            for c in table.columns
            if c.name not in labels
        ]
        source = f"main.{name} AS own JOIN shares AS chosen ON {matching}"
        return f"{ordinary} UNION ALL SELECT {', '.join(cells)} FROM {source} GROUP BY ALL"
    is_labelled = " OR ".join(f"own.{label} IS NOT NULL" for label in labels)
    chosen = f"SEMI JOIN {picker or 'shown_blocks'} AS chosen ON {matching} WHERE {is_labelled}"
    return f"{ordinary} UNION ALL {_without_labels(table)} AS own {chosen}"
