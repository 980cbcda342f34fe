"""Dispatch and storage over the hardest week. A snapshot is as wide as it weighs, so areas are energy."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import accumulate, pairwise

import numpy as np
from markupsafe import Markup

from flowassets.report.blocks import Block, Chart, Figure
from flowassets.report.charts import Trace, axis, chart, guide
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT, INK, OTHER
from flowassets.study.quantities import counted, number, quantity, scale

_MOST_TECHNOLOGIES = 12
_MOST_STORES = 6
_MOST_TICKS = 7
# Of the largest power or energy in the chart; less cannot be seen.
_LEAST_SHARE = 2e-3
# Less than this share is the solver's noise.
_NOISE = 1e-5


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
    layers += [("Load shed", ALERT, shed[None])] if shed.max() > _NOISE * peak else []
    fitting, edges = scale([peak], "MW"), _edges(week)
    traces = [
        _steps(edges, part / fitting.divisor, colour, width=0) | {"stackgroup": side, "fillcolor": colour}
        for _, colour, values in layers
        for side, part in (
            ("supply", values.clip(min=0).sum(axis=0)),
            ("use", values.clip(max=0).sum(axis=0)),
        )
        if np.abs(part).max() > _NOISE * peak
    ]
    traces.append(_steps(edges, load / fitting.divisor, INK, width=2))
    powers = {"Load": load} | {name: values.sum(axis=0) for name, _, values in reversed(layers)}
    tips = [
        {name: quantity(mw[i], "MW") for name, mw in powers.items() if abs(mw[i]) > _NOISE * peak}
        for i in range(len(week))
    ]
    caption = (
        f"{_dates(week)} Below zero is what storage and converters take; the rest of the gap to the load "
        "is losses."
    )
    legend = [*((name, colour) for name, colour, _ in layers), ("Load", INK)]
    charts = [_over_time(traces, week, tips, axis(f"Power ({fitting.unit})"), 380)] if layers else []
    return Figure("dispatch", "Dispatch in the hardest week", caption, charts, "full", legend)


def _storage(data: ScenarioData, week: list[Row]) -> Figure:
    energy_mwh = sum(row["load_mw"] * row["step_h"] for row in week)
    rows = [row for row in data.rows("week_storage") if row["swing_mwh"] > max(_NOISE * energy_mwh, 0.01)]
    colours, ends, traces, legend = data.palette.technologies, _edges(week)[1:], [], []
    tips: list[dict[str, str]] = [{} for _ in week]
    for row in rows[:_MOST_STORES]:
        name, capacity = row["technology"], row["capacity_mwh"]
        filling = [round(100 * level / capacity, 3) for level in row["levels_mwh"]]
        traces.append(guide(ends, filling, colours[name], width=2))
        legend.append((f"{name}, {quantity(capacity, 'MWh')}", colours[name]))
        for tip, share in zip(tips, filling, strict=True):
            tip[name] = f"{quantity(share / 100 * capacity, 'MWh')} ({number(share, 0)} %)"
    charts = [_over_time(traces, week, tips, axis("Filling (%)", range=[-3, 103]), 230)] if traces else []
    caption = "Stored energy at the end of each snapshot, as a share of the capacity."
    return Figure("storage", "Storage in the hardest week", caption, charts, "full", legend)


def _dates(week: list[Row]) -> str:
    hardest = [row for row in week if row["is_hardest"]]
    first, last = hardest[0], hardest[-1]
    if not _is_dated(week):
        span = f"in snapshots {first['snapshot']} to {last['snapshot']}"
    elif _is_unbroken(week):
        end = last["time"] + timedelta(hours=last["step_h"], seconds=-1)
        span = f"from {_day(first['time'])} to {_day(end)} {end.year}"
    else:
        span = f"in {counted(len(hardest), 'snapshot')} from {_day(first['time'])} {first['time'].year} on"
    sentences = [f"The load is dearest {span}{', the shaded part' if len(hardest) < len(week) else ''}."]
    if not _is_unbroken(week):
        sentences.append("Each snapshot is as wide as the hours that it stands for.")
    return " ".join(sentences)


def _is_dated(week: list[Row]) -> bool:
    return all(row["time"] for row in week)


def _is_unbroken(week: list[Row]) -> bool:
    """Whether each snapshot ends where the next begins, as samples do not."""
    return _is_dated(week) and all(
        math.isclose((other["time"] - one["time"]) / timedelta(hours=1), one["step_h"], rel_tol=0.02)
        for one, other in pairwise(week)
    )


def _day(moment: datetime) -> str:
    return f"{moment.day} {moment:%b}"


def _edges(week: list[Row]) -> list[float]:
    """In hours, where each snapshot starts, and where the last one ends."""
    return [0.0, *accumulate(row["step_h"] for row in week)]


def _steps(edges: list[float], values: np.ndarray, colour: str, width: float) -> Trace:
    return guide(edges, [*values.tolist(), values[-1].item()], colour, shape="hv", width=width)


def _over_time(
    traces: Sequence[Trace], week: list[Row], tips: Sequence[Mapping[str, str]], y: dict, height: int
) -> Chart:
    """The charts share their margins too, so that their times line up."""
    edges, hardest = _edges(week), [i for i, row in enumerate(week) if row["is_hardest"]]
    shade = {
        "type": "rect", "x0": edges[hardest[0]], "x1": edges[hardest[-1] + 1], "yref": "paper",
        "y0": 0, "y1": 1, "fillcolor": "#fde8e4", "line": {"width": 0}, "layer": "below",
    }  # fmt: skip
    return chart(
        [*traces, _targets(week, tips)],
        _time_axis(week),
        y,
        "",
        height,
        shapes=[shade] if len(hardest) < len(week) else [],
        margin={"l": 64, "t": 8},
        yaxis2={"overlaying": "y", "range": [-1, 1], "visible": False, "fixedrange": True},
        hoverlabel={"bgcolor": "white", "bordercolor": INK, "font": {"color": INK}, "align": "left"},
        hovermode="x",
    )


def _targets(week: list[Row], tips: Sequence[Mapping[str, str]]) -> Trace:
    """A clear bar over each snapshot. A line shows its nearest point, which may be the next snapshot's."""

    def text(row: Row, tip: Mapping[str, str]) -> Markup:
        start = (
            f"{_day(row['time'])} {row['time']:%Y, %H:%M}" if row["time"] else f"Snapshot {row['snapshot']}"
        )
        title = Markup("<b>{}, for {}</b>").format(start, quantity(row["step_h"], "h"))
        return Markup("<br>").join([title, *(f"{name}: {value}" for name, value in tip.items())])

    return {
        "type": "bar",
        "yaxis": "y2",
        "x": [(start + end) / 2 for start, end in pairwise(_edges(week))],
        "width": [row["step_h"] for row in week],
        "y": [0.01] * len(week),
        "marker": {"opacity": 0},
        "hovertext": [text(row, tip) for row, tip in zip(week, tips, strict=True)],
        "hoverinfo": "text",
    }


def _time_axis(week: list[Row]) -> dict:
    """Ticks at the start of some snapshots: at midnight, where there are several days of those."""
    edges, is_dated = _edges(week), _is_dated(week)
    midnights = [i for i, row in enumerate(week) if is_dated and row["time"].time() == time.min]
    by_day = _is_unbroken(week) and len(midnights) > 2
    ticks = midnights if by_day else list(range(len(week)))
    ticks = ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]

    def label(row: Row) -> str:
        if not is_dated:
            return str(row["snapshot"])
        return (
            _day(row["time"]) if by_day else Markup("{}<br>{:%H:%M}").format(_day(row["time"]), row["time"])
        )

    return ({} if is_dated else axis("Snapshot")) | {
        "range": [edges[0], edges[-1]],
        "tickvals": [edges[i] for i in ticks],
        "ticktext": [label(week[i]) for i in ticks],
        "ticks": "outside",
    }
