"""A plan's capacities operated under other conditions."""

from functools import partial

from flowassets.results.schema.definition import BUS, SNAPSHOT, Stage, integer, number, table, text, timestamp

_table = partial(table, Stage.STRESS_TESTS, stress_test=text("Name of the stress test"))

TABLES = (
    _table(
        "stress_tests",
        "How each plan fares in each stress test. Snapshots are the test's own.",
        physics=text("Flow model that the plan was operated under"),
        failure=text("Why the plan could not be operated, even with shedding; the figures are then NULL"),
        snapshots=integer("Snapshots of the test"),
        load_mwh=number("Load that was to be served, at buses of all carriers"),
        load_shed_mwh=number("Load not served"),
        shedding_hours=number("Hours in which any load is shed"),
        worst_snapshot=integer("The snapshot in which most is shed; NULL without shedding"),
        worst_time=timestamp("Its start; NULL if the snapshots are not dates"),
        worst_shed_mw=number("What all buses together shed in that snapshot"),
        worst_bus=text("The bus that sheds the most energy; NULL without shedding"),
        operating_cost_eur=number("Marginal, storage and spill costs, without the cost of shedding"),
        shedding_cost_eur=number("Cost of the load not served"),
        co2_t=number("Net emissions"),
        solve_seconds=number("Time to build and solve the problem"),
    ),
    _table(
        "stress_test_shedding",
        "Load not served in a stress test, for each bus and snapshot that has any.",
        **SNAPSHOT,
        **BUS,
        shed_mw=number("Load not served"),
    ),
)
