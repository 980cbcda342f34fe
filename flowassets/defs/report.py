"""The assets that span all scenarios and flow models: the comparisons, and the report."""

import dagster as dg

from flowassets.defs import metadata, steps
from flowassets.defs.resources import Project
from flowassets.pipeline import reporting
from flowassets.results.schema.comparisons import VIEWS

_VIEW_SPECS = metadata.table_specs(VIEWS, "views", group="report")


@dg.multi_asset(specs=_VIEW_SPECS, can_subset=True)
def comparisons(context: dg.AssetExecutionContext, project: Project) -> steps.Events:
    """These views are worked out when they are read, so materialising one shows that it reads."""
    with project.folder.connect() as connection:
        for view in VIEWS:
            if (key := metadata.table_key(view.name)) in context.selected_asset_keys:
                [(rows,)] = connection.table(view.name).count("*").fetchall()
                yield dg.MaterializeResult(asset_key=key, metadata={"dagster/row_count": rows})


@dg.asset(deps=["statistics", *_VIEW_SPECS], group_name="report", kinds={"plotly"})
def report(context: dg.AssetExecutionContext, project: Project) -> dg.MaterializeResult:
    """The verdict and every figure, as pages that work offline. It shows whatever results are current."""
    with steps.attended(context):
        page = reporting.write(project.folder, project.thresholds())
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(page)})
