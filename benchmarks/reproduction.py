"""Print the tables of docs/reproduction.md from a finished run: python benchmarks/reproduction.py RESULTS"""

import argparse
from pathlib import Path

import duckdb
from measuring import print_header, print_row

from flowassets.planning import FLOW_MODELS

PLANS = """
    indicators LEFT JOIN ac_comparison USING (scenario, flow_model)
    LEFT JOIN true_costs USING (scenario, flow_model)
    LEFT JOIN (FROM flow_errors SELECT scenario, flow_model, planned_loss_mwh / ac_loss_mwh AS loss_ratio)
        USING (scenario, flow_model)
    LEFT JOIN fictitious_losses USING (scenario, flow_model)
    LEFT JOIN price_summary USING (scenario, flow_model)
    JOIN (
        SELECT scenario, flow_model, string_agg(solver_iterations, ' + ' ORDER BY iteration) AS iterations,
            max(gap) AS gap, max(variables) AS variables
        FROM solves GROUP BY ALL
    ) USING (scenario, flow_model)
"""

# Each column's heading, SQL and format.
TABLES = (
    (
        ("Cost, billion EUR", "total_cost_eur / 1e9", ".1f"),
        ("EUR/MWh", "cost_eur_per_mwh", ".2f"),
        ("Transmitted, EWhkm", "energy_transmitted_twh_km / 1e6", ".2f"),
        ("Expansion, TWkm", "network_expansion_twkm", ".1f"),
        ("Losses, % of load", "losses_pct", ".1f"),
        ("Curtailed, %", "curtailment_pct", ".1f"),
    ),
    (
        ("Cost over `ac`, %", "cost_difference_pct", "+.2f"),
        ("Expansion over `ac`, %", "expansion_difference_pct", "+.1f"),
        ("Grid mismatch, %", "grid_mismatch_pct", ".1f"),
        ("Generation mismatch, %", "generation_mismatch_pct", ".1f"),
        ("Regret, %", "regret_pct", ".2f"),
        ("Shed if operated, TWh", "operated_load_shed_mwh / 1e6", ".1f"),
    ),
    (
        ("Converged, %", "ac_converged_pct", ".2f"),
        ("Angles of 30° or more, %", "angle_over_30deg_pct", ".1f"),
        ("Flow RMSE, MW", "flow_rmse_mw", ".0f"),
        ("Loss RMSE, MW", "loss_rmse_mw", ".0f"),
        ("Planned over AC losses", "loss_ratio", ".2f"),
        ("Fictitious, % of losses", "fictitious_pct", ".1f"),
        ("Negative prices, %", "negative_pct", ".2f"),
    ),
    (
        ("Million variables", "variables / 1e6", ".1f"),
        ("Iterations", "iterations", "s"),
        ("Gap", "gap", ".1e"),
        ("Minutes", "solve_seconds / 60", ".1f"),
        ("Peak GB", "peak_memory_gb", ".1f"),
    ),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--scenario", default="reduced")
    arguments = parser.parse_args()
    with duckdb.connect(arguments.results / "flowassets.duckdb", read_only=True) as database:
        for table in TABLES:
            headings, columns, formats = zip(*table, strict=True)
            rows = database.execute(
                f"SELECT flow_model, {', '.join(columns)} FROM {PLANS} "
                "WHERE scenario = ? ORDER BY list_position(?, flow_model)",
                [arguments.scenario, list(FLOW_MODELS)],
            ).fetchall()
            print_header("Flow model", *headings)
            for model, *figures in rows:
                cells = zip(figures, formats, strict=True)
                print_row(f"`{model}`", *("" if figure is None else format(figure, f) for figure, f in cells))
            print()


if __name__ == "__main__":
    main()
