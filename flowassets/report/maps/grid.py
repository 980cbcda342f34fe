"""The names of places and the corridors between them, which all maps share."""

from typing import NamedTuple

from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps.canvas import Canvas, Point
from flowassets.report.maps.marks import Mark, along, stroke

KINDS = {"line": "AC line", "hvdc_link": "HVDC link", "transformer": "Transformer"}


class Corridor(NamedTuple):
    """All branches of one kind between two buses."""

    component: str
    bus0: str
    bus1: str

    def ends(self, canvas: Canvas) -> tuple[Point, Point]:
        return canvas.places[self.bus0], canvas.places[self.bus1]

    def path(self, canvas: Canvas, offset: float = 0) -> str:
        return stroke(*self.ends(canvas), offset, self._bow)

    def point(self, canvas: Canvas, share: float) -> Point:
        return along(*self.ends(canvas), share, self._bow)

    @property
    def _bow(self) -> float:
        """HVDC links are bowed, to keep clear of a line between the same buses."""
        return 0.15 if self.component == "hvdc_link" else 0

    def label(self, data: ScenarioData) -> str:
        return f"{KINDS[self.component]} {data.place(self.bus0, self.bus1)}"


def corridor(row: Row) -> Corridor:
    return Corridor(row["component"], row["bus0"], row["bus1"])


def site_names(data: ScenarioData, canvas: Canvas) -> dict[Point, str]:
    """A place with several buses goes by the first."""
    return {point: data.place(bus) for bus, point in reversed(canvas.places.items())}


def faint_grid(data: ScenarioData, canvas: Canvas, model: str) -> Mark:
    rows = data.rows("branch_capacities", flow_model=model)
    return Mark("".join(corridor(row).path(canvas) for row in rows), "#c5ccd4", 1)
