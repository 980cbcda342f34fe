"""Print the tables of docs/findings.md: python benchmarks/findings.py RESULTS

RESULTS is from a run of data/security.yaml. Scenarios that have not been run are left out.
"""

import argparse
from pathlib import Path

import duckdb
from measuring import print_header, print_row

RULES = "rule", "secure", "voltages", "secure-voltages"
RESOLUTIONS = "hourly", "three-hourly", "daily"

PLANS = """
    indicators JOIN security_summary USING (scenario)
    JOIN (
        SELECT scenario, string_agg(solver_iterations, ' + ' ORDER BY iteration) AS iterations,
            max(gap) AS gap, max(variables) AS variables
        FROM solves GROUP BY ALL
    ) USING (scenario)
    JOIN (
        SELECT scenario, count(*) FILTER (overloaded_pct > 0) AS overloading,
            count(*) FILTER (no_ac_flow_pct > 0) AS collapsing, max(overloaded_pct) AS overloaded_pct
        FROM branch_outages GROUP BY ALL
    ) USING (scenario)
    JOIN (
        SELECT scenario, sum(capacity_mw) FILTER (carrier LIKE '%wind%') AS wind_mw,
            sum(capacity_mw) FILTER (carrier LIKE 'solar%') AS solar_mw,
            sum(capacity_mwh) FILTER (carrier = 'battery') AS battery_mwh,
            sum(capacity_mwh) FILTER (carrier = 'H2') AS hydrogen_mwh
        FROM capacity_by_carrier GROUP BY ALL
    ) USING (scenario)
    LEFT JOIN (SELECT scenario, sum(capacity_mvar) AS mvar FROM compensation GROUP BY ALL) USING (scenario)
    LEFT JOIN (
        SELECT scenario, load_mwh AS test_load_mwh, load_shed_mwh AS test_shed_mwh, shedding_hours,
            worst_shed_mw
        FROM stress_tests
    ) USING (scenario)
    LEFT JOIN (
        SELECT own.scenario,
            sum(abs(own.capacity_mw - hourly.capacity_mw)) / sum(hourly.capacity_mw) AS distance
        FROM capacities own JOIN capacities hourly USING (component, name)
        WHERE hourly.scenario = 'hourly' AND own.is_extendable GROUP BY ALL
    ) USING (scenario)
"""

# For each line and snapshot near its limit, how far apparent power exceeds active power, over the rating.
REACTIVE_SHARES = """(
    SELECT scenario, (apparent_mva - abs(flow_mw) - loss_mw / 2) / capacity_mw AS share
    FROM line_flows
    JOIN (FROM reactive_flows SELECT scenario, snapshot, name AS line, apparent_mva WHERE component = 'line')
        USING (scenario, snapshot, line)
    JOIN (FROM capacities SELECT scenario, name AS line, capacity_mw WHERE component = 'line')
        USING (scenario, line)
    WHERE apparent_mva >= 0.65 * capacity_mw
)"""

# Each column's heading, SQL and format.
COST = (
    ("Cost, billion EUR", "total_cost_eur / 1e9", ".2f"),
    ("Over the first, %", "100 * (total_cost_eur / first(total_cost_eur) OVER (ORDER BY place) - 1)", "+.2f"),
    ("Expansion, TWkm", "network_expansion_twkm", ".1f"),
)
GRID = (
    ("Losses, % of load", "losses_pct", ".2f"),
    ("Rounding, %", "rounding_cost_pct", ".3f"),
    ("Compensation, Gvar", "mvar / 1e3", ".1f"),
    ("Shed, MWh", "load_shed_mwh", ".0f"),
)
OUTAGES = (
    ("Secure", "if(is_secure, 'yes', 'no')", "s"),
    ("Outages", "outages", "d"),
    ("Overload a branch", "overloading", "d"),
    ("Leave no AC flow", "collapsing", "d"),
    ("Split the grid", "splitting_outages", "d"),
    ("Worst loading, %", "100 * worst_loading_pu", ".1f"),
    ("Longest overload, % of the year", "overloaded_pct", ".1f"),
)
REACTIVE = (
    ("Line-snapshots", "count(*)", ",d"),
    ("Median, % of the rating", "100 * median(share)", ".1f"),
    ("Mean", "100 * avg(share)", ".1f"),
    ("99th percentile", "100 * quantile_cont(share, 0.99)", ".1f"),
    ("Most", "100 * max(share)", ".1f"),
)
CAPACITIES = (
    ("Wind, GW", "wind_mw / 1e3", ".0f"),
    ("Solar, GW", "solar_mw / 1e3", ".0f"),
    ("Batteries, GWh", "battery_mwh / 1e3", ".0f"),
    ("Hydrogen, TWh", "hydrogen_mwh / 1e6", ".1f"),
    ("Capacities differ by, %", "100 * distance", ".1f"),
)
SHEDDING = (
    ("Shed, TWh", "test_shed_mwh / 1e6", ".2f"),
    ("% of load", "100 * test_shed_mwh / test_load_mwh", ".3f"),
    ("Hours", "shedding_hours", ".0f"),
    ("Most at once, GW", "worst_shed_mw / 1e3", ".1f"),
)
EFFORT = (
    ("Million variables", "variables / 1e6", ".1f"),
    ("Iterations", "iterations", "s"),
    ("Gap", "gap", ".1e"),
    ("Peak GB", "peak_memory_gb", ".1f"),
)
TABLES = (
    (RULES, PLANS, COST + GRID),
    (RULES, PLANS, OUTAGES),
    (RULES, REACTIVE_SHARES, REACTIVE),
    (RESOLUTIONS, PLANS, COST + CAPACITIES),
    (RESOLUTIONS[1:], PLANS, SHEDDING),
    (RULES + RESOLUTIONS, PLANS, EFFORT),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    with duckdb.connect(parser.parse_args().results / "flowassets.duckdb", read_only=True) as database:
        for scenarios, source, table in TABLES:
            headings, columns, formats = zip(*table, strict=True)
            rows = database.execute(
                f"SELECT scenario, place, {', '.join(columns)} FROM {source} "
                "JOIN unnest(?) WITH ORDINALITY AS wanted(scenario, place) USING (scenario) "
                f"{'GROUP BY ALL' * (table is REACTIVE)} ORDER BY place",
                [scenarios],
            ).fetchall()
            print_header("Plan", *headings)
            for name, _, *figures in rows:
                cells = zip(figures, formats, strict=True)
                print_row(f"`{name}`", *("" if figure is None else format(figure, f) for figure, f in cells))
            print()


if __name__ == "__main__":
    main()
