"""Dispatch and storage over the hardest week."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from flowassets.report.blocks import Block, Chart, Figure
from flowassets.report.charts import Trace, axis, chart, curve
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT, INK, OTHER
from flowassets.report.units import quantity, scale

_MOST_TECHNOLOGIES = 12
_MOST_STORES = 6
# Of the largest power or energy in the chart; less cannot be seen.
_LEAST_SHARE = 2e-3
_HOVER = Markup("%{y:,.3~r}<extra>%{fullData.name}</extra>")


def blocks(data: ScenarioData) -> list[Block]:
    week = data.rows("week")
    return [_dispatch(data, week), _storage(data, week)] if len(week) > 1 else []


def _dispatch(data: ScenarioData, week: list[Row]) -> Figure:
    series = {row["technology"]: np.array(row["power_mw"], float) for row in data.rows("week_dispatch")}
    load, shed = (np.array([row[column] or 0 for row in week]) for column in ("load_mw", "shed_mw"))
    peak = max(np.abs(values).max() for values in (load, *series.values()))
    names = [name for name, values in series.items() if np.abs(values).max() > _LEAST_SHARE * peak]
    rest = [series[name] for name in names[_MOST_TECHNOLOGIES:]]
    # The steadiest lie at the bottom.
    names = sorted(
        names[:_MOST_TECHNOLOGIES], key=lambda name: series[name].std() / np.abs(series[name]).mean()
    )
    layers = [(name, data.palette.technologies[name], series[name][None]) for name in names]
    layers += [(*OTHER, np.array(rest))] if rest else []
    layers += [("Load shed", ALERT, shed[None])] if shed.max() > 1e-5 * peak else []
    fitting, edges = scale([peak], "MW"), _edges(week)
    traces = [
        _steps(edges, part / fitting.divisor, name, colour, width=0)
        | {"stackgroup": side, "fillcolor": colour}
        for name, colour, values in layers
        for side, part in (
            ("supply", values.clip(min=0).sum(axis=0)),
            ("use", values.clip(max=0).sum(axis=0)),
        )
        if np.abs(part).max() > 1e-5 * peak
    ]
    traces.append(_steps(edges, load / fitting.divisor, "Load", INK))
    caption = (
        "The week in which the load is dearest at nodal prices. Below zero is what storage and converters "
        "take; the rest of the gap to the load is losses."
    )
    if not all(row["is_hardest"] for row in week):
        caption += " It has few snapshots, which are shaded among those around them."
    legend = [*((name, colour) for name, colour, _ in layers), ("Load", INK)]
    charts = [_over_time(traces, week, axis(f"Power ({fitting.unit})"), 380)] if layers else []
    return Figure("dispatch", "Dispatch in the hardest week", caption, charts, "full", legend)


def _storage(data: ScenarioData, week: list[Row]) -> Figure:
    energy_mwh = sum(row["load_mw"] * row["step_h"] for row in week)
    rows = [row for row in data.rows("week_storage") if row["swing_mwh"] > max(1e-5 * energy_mwh, 0.01)]
    colours, ends, traces, legend = data.palette.technologies, _edges(week)[1:], [], []
    for row in rows[:_MOST_STORES]:
        name, filling = row["technology"], [100 * level / row["capacity_mwh"] for level in row["levels_mwh"]]
        traces.append(curve(ends, filling, name, colours[name]) | {"hovertemplate": _HOVER})
        legend.append((f"{name}, {quantity(row['capacity_mwh'], 'MWh')}", colours[name]))
    charts = [_over_time(traces, week, axis("Filling (%)", range=[-3, 103]), 230)] if traces else []
    caption = "Stored energy at the end of each snapshot, as a share of the capacity."
    return Figure("storage", "Storage in the hardest week", caption, charts, "full", legend)


def _is_dated(week: list[Row]) -> bool:
    return all(one["time"] and one["time"] < other["time"] for one, other in pairwise(week))


def _edges(week: list[Row]) -> list:
    """Where each snapshot starts, and where the last one ends."""
    if not _is_dated(week):
        return [*(row["snapshot"] for row in week), week[-1]["snapshot"] + 1]
    times = [*(row["time"] for row in week), week[-1]["time"] + timedelta(hours=week[-1]["step_h"] or 1)]
    return [time.isoformat(" ", "seconds") for time in times]


def _steps(edges: list, values: np.ndarray, name: str, colour: str, **line: float) -> Trace:
    held = [*values.tolist(), values[-1].item()]
    return curve(edges, held, name, colour, shape="hv", **line) | {"hovertemplate": _HOVER}


def _over_time(traces: Sequence[Trace], week: list[Row], y: dict, height: int) -> Chart:
    """The charts share their margins too, so that their times line up."""
    edges, hardest = _edges(week), [i for i, row in enumerate(week) if row["is_hardest"]]
    x = ({} if _is_dated(week) else axis("Snapshot")) | {"range": [edges[0], edges[-1]]}
    shade = {
        "type": "rect", "x0": edges[hardest[0]], "x1": edges[hardest[-1] + 1], "yref": "paper",
        "y0": 0, "y1": 1, "fillcolor": "#fde8e4", "line": {"width": 0}, "layer": "below",
    }  # fmt: skip
    shapes = [shade] if len(hardest) < len(week) else []
    return chart(traces, x, y, "", height, shapes=shapes, margin={"l": 64, "t": 8}, hovermode="x unified")
