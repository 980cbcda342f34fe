"""The map of voltages and compensation."""

import math

from flowassets.report.blocks import Maps
from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps.canvas import Canvas, Point
from flowassets.report.maps.grid import faint_grid
from flowassets.report.maps.marks import Map, Mark, colour_classes, disc, half_pie, place_names, size_legend
from flowassets.study.quantities import quantity

_STEPS_PU = (0.94, 0.97, 0.99, 1.01, 1.03, 1.06)
_COLOURS = ("#08407a", "#3a7fbd", "#a6cbe8", "#cfd4da", "#fbc15e", "#ee8434", "#a82537")
_COMPENSATION = "#7fcdb0"


def of_plan(data: ScenarioData, canvas: Canvas, model: str) -> Maps:
    """Of a plan with planned voltages."""
    rows = data.rows("bus_voltages", flow_model=model)
    if not rows:
        return Maps("voltage-map", "", "", {})
    colour, legend = colour_classes(_STEPS_PU, _COLOURS, "pu")
    radius = min(0.3 * canvas.largest_radius + 2, 14)
    largest = max(row["compensation_mvar"] for row in rows)
    rows.sort(key=lambda row: (-row["compensation_mvar"], row["lowest_v_pu"]))
    halos, marks = [], []
    radii: dict[Point, float] = {}
    for row in rows:
        place, tip = canvas.places[row["bus"]], _tip(data, row)
        size = canvas.largest_radius * math.sqrt(row["compensation_mvar"] / largest) if largest else 0
        radii[place] = max(radius, size, radii.get(place, 0))
        if size:
            # The ring around the bus has the area of a circle of that size.
            halos.append(Mark(disc(place, math.hypot(size, radius)), _COMPENSATION, tip=tip))
        for upper, voltage in ((True, row["highest_v_pu"]), (False, row["lowest_v_pu"])):
            [path] = half_pie(place, radius, [1], upper=upper)
            marks.append(Mark(path, colour(voltage), tip=tip))
    names = place_names(canvas, {canvas.places[row["bus"]]: data.place(row["bus"]) for row in rows}, radii)
    samples = size_legend(canvas, (largest, "Mvar"), (0, ""))
    drawn = Map(canvas, [faint_grid(data, canvas, model), *halos, *marks], names, samples)
    low, high = min(row["lowest_v_pu"] for row in rows), max(row["highest_v_pu"] for row in rows)
    caption = (
        f"Under {model}, from {low:.3f} to {high:.3f} pu. The upper half of a bus is its highest voltage, "
        "and the lower half its lowest. "
    )
    if largest:
        total = quantity(sum(row["compensation_mvar"] for row in rows), "Mvar")
        caption += f"The rings are the compensation to build, {total} in all."
        legend = [*legend, ("Compensation", _COMPENSATION)]
    else:
        caption += "It builds no compensation."
    return Maps("voltage-map", "Voltages and compensation", caption, {model: drawn}, legend)


def _tip(data: ScenarioData, row: Row) -> str:
    tip = f"{data.place(row['bus'])}: {row['lowest_v_pu']:.3f} to {row['highest_v_pu']:.3f} pu"
    if row["compensation_mvar"]:
        tip += f", {quantity(row['compensation_mvar'], 'Mvar')} of compensation"
    return tip
