"""Maps of the grid, drawn on plain axes since Plotly's own maps fetch their outlines from the web."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from flowassets.report.blocks import Figure, number
from flowassets.report.charts import TEXT_HOVER, Trace, chart, guide
from flowassets.report.data import Row, ScenarioData

Point = tuple[float, float]
Sites = dict[str, dict[str, float]]

_WIDEST_PX = 9
_BRANCH_COLOURS = {
    ("line", "added"): ("AC added", "#e8590c"),
    ("line", "existing"): ("AC existing", "#aab3bd"),
    ("hvdc_link", "added"): ("HVDC added", "#8e44ad"),
    ("hvdc_link", "existing"): ("HVDC existing", "#d5bfe2"),
}
_HIDDEN_AXIS = {"visible": False}


def expansion_maps(data: ScenarioData) -> Figure:
    places, is_geographic = _places(data.rows("grid_buses"))
    sites = {model: _sites(data.rows("map_capacities", flow_model=model), places) for model in data.models}
    branches = data.by_model("map_branches")
    largest = max((sum(site.values()) for plan in sites.values() for site in plan.values()), default=1)
    widest = max(
        filter(math.isfinite, (row["capacity_mw"] for rows in branches.values() for row in rows)), default=1
    )
    radius = min(0.07, 0.42 / math.sqrt(max(len(places), 1)))
    colours = data.palette.technologies
    charts = []
    for model, plan in sites.items():
        drawn = branches.get(model, [])
        traces = [
            *_corridors(drawn, places, widest),
            *_pies(plan, places, colours, radius / math.sqrt(largest)),
            _labels(plan, drawn, places),
        ]
        charts.append(chart(traces, _HIDDEN_AXIS, _HIDDEN_AXIS | {"scaleanchor": "x"}, model, 460))
    technologies = sorted({name for plan in sites.values() for site in plan.values() for name in site})
    kinds = {row["component"] for rows in branches.values() for row in rows}
    legend = [entry for (kind, _), entry in _BRANCH_COLOURS.items() if kind in kinds]
    caption = f"A circle's area is the capacity at the bus; the largest is {number(largest, 0)} MW."
    if any(math.isfinite(row["capacity_mw"]) for rows in branches.values() for row in rows):
        caption += f" A line's width is its capacity; the widest is {number(widest, 0)} MW."
    if not is_geographic:
        caption += " The network has no coordinates, so its buses stand in a ring."
    legend += [(name, colours[name]) for name in technologies]
    return Figure("maps", "Expansion maps", caption, charts if places else [], "half", legend=legend)


def _places(buses: list[Row]) -> tuple[dict[str, Point], bool]:
    """Positions within a unit square, and whether they come from the network."""
    points = np.array([(bus["x"], bus["y"]) for bus in buses], float).reshape(-1, 2)
    # PyPSA puts a bus without coordinates at the origin.
    known = np.isfinite(points).all(axis=1)
    if known.sum() > 2 and np.abs(points[known & points.any(axis=1)]).sum(axis=1).min(initial=np.inf) > 20:
        known &= points.any(axis=1)
    is_geographic = len(np.unique(points[known], axis=0)) > 1
    if is_geographic:
        points[~known] = points[known].min(axis=0)
        if (np.abs(points) <= (360, 85)).all():
            points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
        points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    else:
        angles = np.linspace(0, math.tau, len(buses), endpoint=False)
        points = np.column_stack([np.sin(angles), np.cos(angles)]) / 2
    places = {bus["bus"]: (x, y) for bus, (x, y) in zip(buses, points.round(4).tolist(), strict=True)}
    return places, is_geographic or len(buses) == 1


def _sites(rows: list[Row], places: dict[str, Point]) -> Sites:
    sites: Sites = defaultdict(dict)
    for row in rows:
        if row["site"] in places:
            sites[row["site"]][row["technology"]] = row["capacity_mw"]
    return sites


def _corridors(branches: list[Row], places: dict[str, Point], widest: float) -> Iterator[Trace]:
    """The planned capacity, with the existing part drawn over it. Branches of one width share a trace."""
    for (kind, part), (_, colour) in _BRANCH_COLOURS.items():
        paths: dict[float, list] = defaultdict(list)
        for row in branches:
            existing = min(row["existing_mw"], row["capacity_mw"])
            is_drawn = (
                row["capacity_mw"] > 1.01 * existing + 1e-3 * widest if part == "added" else existing > 0
            )
            if row["component"] == kind and is_drawn:
                capacity = row["capacity_mw"] if part == "added" else existing
                width = max(round(2 * _WIDEST_PX * min(capacity / widest, 1)) / 2, 0.6)
                paths[width] += [places[row["bus0"]], places[row["bus1"]], (None, None)]
        for width, points in paths.items():
            x, y = zip(*points, strict=True)
            yield guide(x, y, colour, width=width)


def _pies(sites: Sites, places: dict[str, Point], colours: dict[str, str], scale: float) -> Iterator[Trace]:
    outlines: dict[str, list] = defaultdict(list)
    for bus, capacities in sites.items():
        total, start = sum(capacities.values()), 0.0
        for technology, capacity in capacities.items():
            angle = math.tau * capacity / total
            if angle > 0.03:
                outlines[technology] += _sector(places[bus], scale * math.sqrt(total), start, angle)
            start += angle
    for technology, points in outlines.items():
        x, y = zip(*points, strict=True)
        yield guide(x, y, width=0, simplify=False) | {"fill": "toself", "fillcolor": colours[technology]}


def _sector(centre: Point, radius: float, start: float, angle: float) -> list:
    steps = math.ceil(angle * (2 + 80 * radius))
    turns = (start + angle * step / steps for step in range(steps + 1))
    arc = [
        (round(centre[0] + radius * math.sin(t), 4), round(centre[1] + radius * math.cos(t), 4))
        for t in turns
    ]
    return [centre, *arc, centre, (None, None)]


def _labels(sites: Sites, branches: list[Row], places: dict[str, Point]) -> Trace:
    """Unseen points at buses and at the middle of branches, which tell their figures on hovering."""
    points = list(places.values())
    texts: list[str] = []
    for bus in places:
        lines = [f"{name}: {number(capacity, 0)} MW" for name, capacity in sites.get(bus, {}).items()]
        texts.append(Markup("<br>").join([bus, *lines]))
    for row in branches:
        (x0, y0), (x1, y1) = places[row["bus0"]], places[row["bus1"]]
        points.append(((x0 + x1) / 2, (y0 + y1) / 2))
        texts.append(
            f"{row['name']}: from {number(row['existing_mw'], 0)} to {number(row['capacity_mw'], 0)} MW"
        )
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "marker": {"opacity": 0, "color": "white"},
        "hovertext": texts,
        "hovertemplate": TEXT_HOVER,
    }
