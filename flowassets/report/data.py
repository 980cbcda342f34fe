"""What the pages show, read from the folder in one go."""

import re
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import polars as pl

from flowassets.report.palette import Palette, in_model_order
from flowassets.results import ResultsFolder

Row = dict[str, Any]


@dataclass
class ScenarioData:
    """One scenario's rows of each view in queries.sql."""

    name: str
    palette: Palette
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)

    def rows(self, view: str, **matching: str) -> list[Row]:
        frame = self.frames.get(view)
        if frame is None:
            return []
        return (frame.filter(**matching) if matching else frame).to_dicts()

    def by_model(self, view: str) -> dict[str, list[Row]]:
        """The rows of each finished flow model that has any, simplest model first."""
        return {model: rows for model in self.models if (rows := self.rows(view, flow_model=model))}

    @property
    def plans(self) -> dict[str, Row]:
        """The key figures of each finished flow model."""
        plans = {row["flow_model"]: row for row in self.rows("plans")}
        return {model: plans[model] for model in in_model_order(plans)}

    @property
    def models(self) -> list[str]:
        return list(self.plans)


def read_scenarios(folder: ResultsFolder) -> list[ScenarioData]:
    with folder.reading() as connection:
        connection.sql((files("flowassets.report") / "queries.sql").read_text(encoding="utf-8"))
        views = connection.sql("SELECT view_name FROM duckdb_views() WHERE schema_name = 'report'").fetchall()
        frames = {view: connection.sql(f"FROM report.{view}").pl() for (view,) in views}
    palette = Palette(frames["plans"]["flow_model"], frames["colours"].select("technology", "colour").rows())
    names = sorted({*frames["states"]["scenario"], *frames["settings"]["scenario"]}, key=natural_order)
    scenarios = {name: ScenarioData(name, palette) for name in names}
    for view, frame in frames.items():
        for (name,), part in frame.partition_by("scenario", as_dict=True).items():
            scenarios[name].frames[view] = part
    return list(scenarios.values())


def natural_order(name: str) -> list[str | float]:
    """Sorts clusters=50 before clusters=100."""
    return [float(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+(?:\.\d+)?)", name))]
