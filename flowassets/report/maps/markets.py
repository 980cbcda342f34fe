"""The maps of prices and of congestion."""

import math

import numpy as np

from flowassets.report.blocks import Maps
from flowassets.report.data import ScenarioData
from flowassets.report.maps.canvas import Canvas
from flowassets.report.maps.grid import corridor, faint_grid, site_names
from flowassets.report.maps.marks import Map, Mark, colour_classes, disc, place_names, round_down, size_legend
from flowassets.report.palette import INK
from flowassets.study.quantities import number, quantity

_PRICE_COLOURS = ("#fde7a9", "#fbc15e", "#f28e3c", "#d9532c", "#a82537", "#66123a")
_CONGESTION_COLOURS = ("#b4bdc7", "#f5c26b", "#ee8434", "#c62828", "#66123a")
_CONGESTION_STEPS_PCT = (5, 20, 40, 60)
# This map is drawn at half the size of the others.
_BOLDNESS = 2


def of_prices(data: ScenarioData, canvas: Canvas, model: str) -> Maps:
    prices = {row["bus"]: row["price_eur_per_mwh"] for row in data.rows("bus_prices")}
    if not prices:
        return Maps("price-map", "", "", {})
    colour, legend = colour_classes(_steps(list(prices.values())), _PRICE_COLOURS, "EUR/MWh")
    radius = min(0.35 * canvas.largest_radius + 2, 22)
    marks = [
        Mark(disc(canvas.places[bus], radius), colour(price), tip=f"{data.place(bus)}: {price:,.1f} EUR/MWh")
        for bus, price in prices.items()
    ]
    middle = np.median(list(prices.values()))
    extremes_first = sorted(prices, key=lambda bus: -abs(prices[bus] - middle))
    texts = {canvas.places[bus]: data.place(bus) for bus in extremes_first}
    names = place_names(canvas, texts, dict.fromkeys(texts, radius))
    drawn = Map(canvas, [faint_grid(data, canvas, model), *marks], names)
    low, high = number(min(prices.values())), number(max(prices.values()))
    caption = f"The mean over time at each bus, from {low} to {high} EUR/MWh."
    return Maps("price-map", "Prices", caption, {model: drawn}, legend, span="half")


def of_congestion(data: ScenarioData, canvas: Canvas, model: str) -> Maps:
    rows = data.rows("congestion")
    if not any(row["congested_pct"] for row in rows):
        absent = "No line or HVDC link reaches its limit." if rows else ""
        return Maps("congestion-map", "Congestion", "", {}, span="half", otherwise=absent)
    colour, legend = colour_classes(_CONGESTION_STEPS_PCT, _CONGESTION_COLOURS, "%")
    widest = max(*(row["rent_eur"] for row in rows), 1)
    marks = [
        Mark(
            corridor(row).path(canvas),
            colour(row["congested_pct"]),
            _BOLDNESS * max(canvas.widest_line * row["rent_eur"] / widest, 1.3),
            f"{corridor(row).label(data)}: {_time_at_limit(row)}, rent {quantity(row['rent_eur'], 'EUR')}",
        )
        for row in reversed(rows)
    ]
    places, radius = site_names(data, canvas), canvas.widest_line / 3
    marks.append(Mark("".join(disc(place, radius) for place in places), INK))
    texts = {end: places[end] for row in rows for end in corridor(row).ends(canvas)}
    names = place_names(canvas, texts, dict.fromkeys(texts, radius))
    drawn = Map(canvas, marks, names, size_legend(canvas, None, (widest, "EUR"), _BOLDNESS))
    caption = f"Colour is the time at the limit; width is the rent {data.period}."
    if by_angle := [corridor(row).label(data) for row in rows if row["angle_limited_pct"]]:
        others = f" and {len(by_angle) - 3} more" if len(by_angle) > 3 else ""
        caption += f" The limit on the voltage angle binds on {', '.join(by_angle[:3])}{others}."
    return Maps("congestion-map", "Congestion", caption, {model: drawn}, legend, span="half")


def _time_at_limit(row: dict[str, float]) -> str:
    text = f"at its limit {number(row['congested_pct'], 0)} % of the time"
    if row["angle_limited_pct"]:
        text += f" (at that on the voltage angle {number(row['angle_limited_pct'], 0)} %)"
    return text


def _steps(prices: list[float]) -> list[float]:
    """Round steps across the bulk of the prices, so that a few spikes do not take all colours."""
    low, high = np.percentile(prices, [5, 95])
    step = round_down(max((high - low) / 2.5, 0.1))
    first = math.floor(low / step) + 1
    last = max(math.floor(high / step), first)
    return [step * multiple for multiple in range(first, last + 1)][: len(_PRICE_COLOURS) - 1]
