"""The assets that span all scenarios and flow models: the comparisons, and the report."""

import re
import string
from collections.abc import Iterable
from typing import Any

import dagster as dg

from flowassets.defs import graph, mirror, steps
from flowassets.defs.resources import Project
from flowassets.pipeline import reporting
from flowassets.results import Stage, tables_of
from flowassets.results.schema.comparisons import VIEWS
from flowassets.results.stages import OPTIONAL_STAGES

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
    deps=[graph.stage_key(stage) for stage in (Stage.STATISTICS, *OPTIONAL_STAGES)],
    group_name=graph.GROUP,
    kinds={"plotly"},
    check_specs=[_CURRENT],
)
def report(context: dg.AssetExecutionContext, project: Project) -> dg.MaterializeResult:
    """The verdict and every figure, as pages that work offline. It shows whatever results are current."""
    with steps.forward_logs(context):
        thresholds = project.thresholds()
        version = reporting.key(project.folder, thresholds)
        page = reporting.write(project.folder, thresholds)
        entries = _summary(project)
    link = {"open": dg.MetadataValue.url(f"{URL_PATH}/{page.name}")}
    return dg.MaterializeResult(
        metadata=link | entries | {"path": dg.MetadataValue.path(page)},
        data_version=dg.DataVersion(version),
        check_results=[dg.AssetCheckResult(passed=True, description="current")],
    )


def show_whether_current(instance: dg.DagsterInstance, project: Project) -> None:
    if not reporting.page(project.folder).exists():
        return
    if passed := reporting.is_current(project.folder, project.thresholds()):
        history = mirror.Mirror(instance, assets := [graph.REPORT, *comparisons.keys])
        for asset in assets:
            history.forget_attempts(asset, None)
    text = "current" if passed else "stale: the results or the thresholds have changed"
    mirror.tell(instance, _CURRENT.key, passed, text, dg.AssetCheckSeverity.WARN)


def is_shown(instance: dg.DagsterInstance, version: str) -> bool:
    """Whether the asset has the verdict of this report, which a command may have written without Dagster."""
    return mirror.Mirror(instance, [graph.REPORT]).index[graph.REPORT][None].version == version


def _summary(project: Project) -> dict[str, Any]:
    """Dagster shows a text on one line, so each paragraph of a verdict is an entry."""
    from flowassets.report.summary import summarise

    summary = summarise(project.folder)
    entries: dict[str, Any] = dict(summary.paragraphs)
    if summary.plans:
        # A table among the entries would widen them all, and cut off the verdict.
        entries["comparison"] = dg.MetadataValue.md(_markdown_table(summary.plans))
        entries["figures"] = dg.MetadataValue.md(f"![Cost and flow error]({summary.figure})")
    return entries


def _markdown_table(rows: list[dict[str, str]]) -> str:
    """Names stay text, since every mark in them is escaped."""

    def line(cells: Iterable[str]) -> str:
        return " | ".join(re.sub(f"[{re.escape(string.punctuation)}]", r"\\\g<0>", cell) for cell in cells)

    alignment = " | ".join([":--", *["--:"] * (len(rows[0]) - 1)])
    return "\n".join([line(rows[0]), alignment, *(line(row.values()) for row in rows)])
