"""One job for each way of partitioning."""

import dagster as dg

from flowassets.defs import assets, report

prepare_network = dg.define_asset_job(
    "prepare_network",
    [assets.source_network, assets.clustered_network],
    description="Check, cluster and resample the network of a scenario.",
)
plan_and_check = dg.define_asset_job(
    "plan_and_check",
    [assets.solution, assets.ac_flow, assets.statistics],
    description="Plan a scenario under one flow model, and check the plan against AC flow.",
)
write_report = dg.define_asset_job(
    "write_report", [report.comparisons, report.report], description="Compare all current results."
)
