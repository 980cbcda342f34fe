"""Building blocks of Plotly figures.

Figures are plain data, which spares a large sweep the slow validation of plotly.graph_objects.
"""

import html
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from flowassets.report.blocks import Chart, Legend, largest
from flowassets.report.data import Row
from flowassets.report.palette import INK, MUTED, OTHER, RULE, Palette
from flowassets.study.quantities import scale

Trace = dict[str, Any]

BIN = 0.02
_MOST_STACKED = 14
# Less than this share of a trace's largest value is the solver's noise.
_NOISE = 1e-6
_DENSITY_COLOURS = ("#cfe3f2", "#7db4dc", "#3a7fbd", "#1b4489", "#0a1a45")
_LOG_SHARES = (-3, 1)
DENSITY_LEGEND = [
    (f"{10.0**exponent:g} %", colour) for exponent, colour in enumerate(_DENSITY_COLOURS, _LOG_SHARES[0])
]

_AXIS = {
    "gridcolor": RULE,
    "zerolinecolor": "#cbd2d9",
    "automargin": True,
    "ticks": "",
    "ticklabelstandoff": 4,
    "title": {"standoff": 8},
}
THEME = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    "title": {"font": {"size": 13, "weight": 600}, "x": 0.5, "y": 1, "yanchor": "top", "pad": {"t": 10}},
    "margin": {"l": 10, "r": 12, "t": 32, "b": 10},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
    "showlegend": False,
}


def chart(
    traces: Iterable[Trace], x: dict, y: dict, title: str = "", height: int = 270, **layout: Any
) -> Chart:
    layout |= {"title": {"text": title}, "xaxis": x, "yaxis": y, "height": height}
    return {"data": [_with_hover(trace, x, y) for trace in traces], "layout": layout}


def _with_hover(trace: Trace, x: dict, y: dict) -> Trace:
    """Unless it has its own, a trace shows its values under the titles of the axes, which hold the units."""
    if "hovertemplate" in trace or "hoverinfo" in trace:
        return trace
    lines = [
        Markup("%{{{}}}").format(name)
        if own.get("type") == "category"
        else Markup("{}: %{{{}:,.4~r}}").format(own["title"]["text"], name)
        for name, own in (("x", x), ("y", y))
    ]
    template = Markup("<br>").join(lines) + Markup("<extra>%{fullData.name}</extra>")
    return trace | {
        "x": _without_noise(trace["x"]),
        "y": _without_noise(trace["y"]),
        "hovertemplate": template,
    }


def _without_noise(values: Sequence) -> list:
    least = _NOISE * max([1, *(abs(value) for value in values if isinstance(value, float))])
    return [0 if isinstance(value, float) and abs(value) < least else value for value in values]


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def categories(names: Iterable[str], **options: Any) -> dict[str, Any]:
    """An axis of names, even those that look like numbers or dates."""
    return {"type": "category", "categoryorder": "array", "categoryarray": list(names), "dtick": 1, **options}


def curve(x: Sequence, y: Sequence, name: str, colour: str, **line: Any) -> Trace:
    line = {"color": colour, "width": 2} | line
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": line}


def guide(x: Sequence, y: Sequence, colour: str = MUTED, **line: Any) -> Trace:
    """A line to read the data against."""
    line = {"color": colour, "width": 1} | line
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "line": line,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def bars(
    x: Sequence, y: Sequence, name: str, colour: str | list[str], *, lying: bool = False, **options: Any
) -> Trace:
    return {
        "type": "bar",
        "orientation": "h" if lying else "v",
        "x": x,
        "y": y,
        "name": name,
        "marker": {"color": colour},
        **options,
    }


def marker_line(x: float, colour: str) -> dict[str, Any]:
    line = {"color": colour, "width": 1, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line}


def model_bars(
    values: Mapping[str, float | None], palette: Palette, title: str, unit: str, ends: Sequence[float] = ()
) -> Chart:
    """One lying bar for each flow model, with its value. The axis also reaches `ends`."""
    colours = [palette.models[model] for model in values]
    trace = bars(list(values.values()), list(values), title, colours, lying=True)
    trace |= {"texttemplate": "%{x:,.3~r}", "textposition": "outside", "cliponaxis": False}
    lengths = [0, *ends, *(value or 0 for value in values.values())]
    room = 0.22 * (max(lengths) - min(lengths))
    x = axis(unit, range=[min(lengths) - room * (min(lengths) < 0), max(lengths) + room * (max(lengths) > 0)])
    return chart([trace], x, categories(values, autorange="reversed"), title, 100 + 24 * len(values))


def stacked(
    plans: Mapping[str, Sequence[Row]], palette: Palette, unit: str, period: str
) -> tuple[list[Chart], Legend]:
    """A lying bar for each plan, made of the `value` of each `technology`. No chart if there is none."""
    sizes: Counter[str] = Counter()
    for row in (row for rows in plans.values() for row in rows):
        sizes[row["technology"]] += abs(row["value"])
    named = largest(dict(sizes.most_common()), _MOST_STACKED)
    colours = {name: palette.technologies.get(name, OTHER[1]) for name in named}
    parts: dict[str, Counter[str]] = {plan: Counter() for plan in plans}
    for plan, rows in plans.items():
        for row in rows:
            parts[plan][row["technology"] if row["technology"] in named else OTHER[0]] += row["value"]
    fitting = scale(((+values).total() for values in parts.values()), unit)
    traces = [
        bars(
            [values[name] / fitting.divisor for values in parts.values()],
            list(plans),
            name,
            colour,
            lying=True,
        )
        for name, colour in colours.items()
    ]
    names = categories(
        plans, autorange="reversed", tickvals=list(plans), ticktext=list(map(_shortened, plans))
    )
    x, height = axis(f"{fitting.unit} {period}"), 80 + 30 * len(plans)
    figure = chart(traces, x, names, "", height, barmode="relative", margin={"t": 8})
    return [figure] if traces else [], list(colours.items())


def _shortened(name: str) -> str:
    """A sweep's names differ at their ends."""
    return name if len(name) <= 28 else f"…{name[-27:]}"


def density(bins: Row) -> Trace:
    """A two-dimensional histogram of shares, on a logarithmic colour scale."""
    # Plotly makes its grid from the coordinates it is given, so empty bins along a diagonal keep it even.
    ends = [round(value / BIN) for value in (*bins["x"], *bins["y"])]
    filler = [round(step * BIN, 2) for step in range(min(ends) - 1, max(ends) + 2)]
    cells: dict[tuple[float, float], float | None] = {(value, value): None for value in filler}
    cells |= {(x, y): z for x, y, z in zip(bins["x"], bins["y"], bins["z"], strict=True) if z}
    return {
        "type": "heatmap",
        "x": [x for x, _ in cells],
        "y": [y for _, y in cells],
        "z": [share and round(math.log10(share), 2) for share in cells.values()],
        "text": [share and f"{share:.2g}" for share in cells.values()],
        "zmin": _LOG_SHARES[0],
        "zmax": _LOG_SHARES[1],
        "colorscale": [[i / (len(_DENSITY_COLOURS) - 1), c] for i, c in enumerate(_DENSITY_COLOURS)],
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": Markup("%{x}, %{y}: %{text} %<extra></extra>"),
    }


def reach(histograms: Iterable[Row], at_least: float) -> float:
    """How far axes must go for all but a thousandth of each histogram to show."""
    for bins in histograms:
        outside = 0.0
        for distance, share in sorted(
            ((max(abs(x), abs(y)), z or 0) for x, y, z in zip(bins["x"], bins["y"], bins["z"], strict=True)),
            reverse=True,
        ):
            outside += share
            if outside > 0.1:
                at_least = max(at_least, distance + 2 * BIN)
                break
    return at_least


def for_browser(value: Any) -> Any:
    """A figure ready for JSON. Plotly reads HTML in labels, so all text but `Markup` is escaped."""
    match value:
        case float():
            return float(f"{value:.6g}") if math.isfinite(value) else None
        case Markup():
            return str(value)
        case str():
            return html.escape(value, quote=False)
        case dict():
            return {key: for_browser(item) for key, item in value.items()}
        case list() | tuple():
            return [for_browser(item) for item in value]
    return value
