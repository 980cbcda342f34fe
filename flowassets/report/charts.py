"""Building blocks of Plotly figures.

Figures are plain data, which spares a large sweep the slow validation of plotly.graph_objects.
"""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from flowassets.report.blocks import Chart
from flowassets.report.data import Row
from flowassets.report.palette import INK, MUTED, RULE, Palette

Trace = dict[str, Any]

BIN = 0.02
POINT_HOVER = Markup("%{x:.4~g}, %{y:.4~g}<extra>%{fullData.name}</extra>")
TEXT_HOVER = Markup("%{hovertext}<extra></extra>")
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
    return {"data": list(traces), "layout": layout}


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def categories(names: Iterable[str], **options: Any) -> dict[str, Any]:
    """An axis of names, even those that look like numbers or dates."""
    return {"type": "category", "categoryorder": "array", "categoryarray": list(names), "dtick": 1, **options}


def curve(x: Sequence, y: Sequence, name: str, colour: str, **line: Any) -> Trace:
    line = {"color": colour, "width": 2} | line
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": name,
        "line": line,
        "hovertemplate": POINT_HOVER,
    }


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
    hover = "%{y}: %{x:,.4~r}" if lying else "%{x}: %{y:,.4~r}"
    return {
        "type": "bar",
        "orientation": "h" if lying else "v",
        "x": x,
        "y": y,
        "name": name,
        "marker": {"color": colour},
        "hovertemplate": Markup(hover + "<extra>%{fullData.name}</extra>"),
        **options,
    }


def model_bars(
    plans: Mapping[str, Row], palette: Palette, column: str, title: str, unit: str, divisor: float = 1
) -> Chart:
    """One lying bar for each flow model."""
    values = [None if plan[column] is None else plan[column] / divisor for plan in plans.values()]
    trace = bars(values, list(plans), unit, [palette.models[model] for model in plans], lying=True)
    return chart([trace], axis(unit), categories(plans, autorange="reversed"), title, 100 + 24 * len(plans))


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
