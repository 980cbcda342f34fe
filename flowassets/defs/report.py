"""The assets that span all scenarios and flow models: the comparisons, and the report."""

from typing import Any

import dagster as dg

from flowassets.defs import graph, metadata, mirror, steps
from flowassets.defs.resources import Project
from flowassets.pipeline import reporting
from flowassets.results import Stage, tables_of
from flowassets.results.schema.comparisons import VIEWS

# Where `flowassets ui` serves the report's folder.
URL_PATH = "/report"
_CURRENT = dg.AssetCheckSpec(
    graph.UP_TO_DATE, asset=graph.REPORT, description="The report shows the results that are stored."
)


@dg.multi_asset(specs=graph.table_specs(VIEWS, "views", tables_of(Stage.STATISTICS)), can_subset=True)
def comparisons(context: dg.AssetExecutionContext, project: Project) -> steps.Events:
    """These views are worked out when they are read, so materialising one shows that it reads."""
    with project.folder.connect() as connection:
        for view in VIEWS:
            if (key := graph.table_key(view.name)) in context.selected_asset_keys:
                [(rows,)] = connection.table(view.name).count("*").fetchall()
                yield dg.MaterializeResult(asset_key=key, metadata={"dagster/row_count": rows})


@dg.asset(
    deps=["statistics", "true_cost", "stress_tests"],
    group_name=graph.GROUP,
    kinds={"plotly"},
    check_specs=[_CURRENT],
)
def report(context: dg.AssetExecutionContext, project: Project) -> dg.MaterializeResult:
    """The verdict and every figure, as pages that work offline. It shows whatever results are current."""
    with steps.attended(context):
        page = reporting.write(project.folder, project.thresholds())
        entries = _summary(project)
    links = {"open": dg.MetadataValue.url(f"{URL_PATH}/{page.name}"), "path": dg.MetadataValue.path(page)}
    current = dg.AssetCheckResult(passed=True, description="current")
    return dg.MaterializeResult(metadata=entries | links, check_results=[current])


def show_whether_current(instance: dg.DagsterInstance, project: Project) -> None:
    if reporting.page(project.folder).exists():
        passed = reporting.is_current(project.folder, project.thresholds())
        text = "current" if passed else "stale: the results or the thresholds have changed"
        mirror.tell(instance, _CURRENT.key, passed, text, severity=dg.AssetCheckSeverity.WARN)


def _summary(project: Project) -> dict[str, Any]:
    from flowassets.report.summary import summarise

    summary = summarise(project.folder)
    if not summary.plans:
        return {"verdict": summary.verdict}
    blank = dict.fromkeys(summary.plans[0])
    rows = [dg.TableRecord(blank | metadata.for_reading(plan)) for plan in summary.plans]
    schema = dg.TableSchema([dg.TableColumn(name, "") for name in blank])
    picture = f"![Cost and flow error]({summary.figure})"
    return {
        "verdict": summary.verdict,
        "comparison": dg.MetadataValue.table(rows, schema),
        "figures": dg.MetadataValue.md(picture),
    }
