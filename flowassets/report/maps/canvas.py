"""Where a scenario's buses and its land lie on a drawing that is `WIDTH` wide."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from flowassets.report.data import Row
from flowassets.report.maps import outlines

Point = tuple[float, float]

WIDTH = 1000
_HEIGHTS = (480, 780)
_SAMPLED_BUSES = 24


@dataclass(frozen=True)
class Canvas:
    height: int
    places: dict[str, Point]
    land: str
    """An SVG path; empty unless the coordinates are longitudes and latitudes of places on land."""
    country: str
    """Its name, if all buses seem to lie in one."""
    is_ring: bool

    @classmethod
    def of(cls, buses: list[Row]) -> Self:
        points = np.array([(bus["x"], bus["y"]) for bus in buses], float)
        known = _known(points)
        is_ring = len(np.unique(points[known], axis=0)) < 2
        centre = None
        if is_ring:
            angles = np.linspace(0, math.tau, len(buses), endpoint=False)
            points = np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            points[~known] = points[known].min(axis=0)
            if (np.abs(points) <= (360, 85)).all():
                centre = outlines.middle(points)
                points = outlines.project(points, centre)
        height, to_canvas = _fit(points)
        placed = to_canvas(points)
        land, country = ("", "") if centre is None else _land(centre, to_canvas, height, placed)
        places = {bus["bus"]: (x, y) for bus, (x, y) in zip(buses, placed.round(1).tolist(), strict=True)}
        return cls(height, places, land, country, is_ring)

    @property
    def middle(self) -> Point:
        """The bus that is nearest to the median of all."""
        median = np.median(list(self.places.values()), axis=0)
        return min(self.places.values(), key=lambda place: math.dist(place, median))

    @property
    def largest_radius(self) -> float:
        """Circles shrink as there are more of them."""
        return min(max(290 / math.sqrt(len(set(self.places.values()))), 9), 56)

    @property
    def widest_line(self) -> float:
        return min(max(self.largest_radius / 3.5, 5), 13)


def _known(points: np.ndarray) -> np.ndarray:
    """PyPSA puts a bus without coordinates at the origin, which counts unless all others are far from it."""
    known = np.isfinite(points).all(axis=1)
    elsewhere = known & points.any(axis=1)
    return elsewhere if elsewhere.sum() > 1 and np.abs(points[elsewhere]).sum(axis=1).min() > 20 else known


def _fit(points: np.ndarray) -> tuple[int, Callable[[np.ndarray], np.ndarray]]:
    """The height that suits these points, and the function that centres them on it with north up."""
    span = np.maximum(np.ptp(points, axis=0), 1e-12)
    # A few buses need more of their surroundings to be recognised.
    margin = min(40 + 280 / math.sqrt(len(points)), 150)
    middle = points.min(axis=0) + span / 2
    height = int(np.clip((WIDTH - 2 * margin) * span[1] / span[0] + 2 * margin, *_HEIGHTS))
    size = np.array([WIDTH, height])
    zoom = ((size - 2 * margin) / span).min()
    return height, lambda others: size / 2 + (others - middle) * (zoom, -zoom)


def _land(
    centre: np.ndarray, to_canvas: Callable[[np.ndarray], np.ndarray], height: int, buses: np.ndarray
) -> tuple[str, str]:
    """The path of the countries in view, and the name of the only one with buses."""
    corner = np.array([WIDTH, height])
    rings = []
    for name, degrees in outlines.countries():
        projected = outlines.project(degrees, centre)
        ring = to_canvas(projected)
        is_in_view = (ring.max(axis=0) > 0).all() and (ring.min(axis=0) < corner).all()
        # A ring on the far side of the globe may surround the whole view.
        if is_in_view and (projected**2).sum(axis=1).min() < 2:
            rings.append((name, ring))
    # Coordinates that were only meant as a sketch mostly fall into the sea.
    sample = buses[:: math.ceil(len(buses) / _SAMPLED_BUSES)]
    homes = [name for bus in sample for name, ring in rings if outlines.contains(ring, bus)]
    if len(homes) <= len(sample) / 3:
        return "", ""
    path = "".join(_path(np.clip(ring, -WIDTH, corner + WIDTH)) for _, ring in rings)
    return path, homes[0] if len(set(homes)) == 1 else ""


def _path(ring: np.ndarray) -> str:
    """In whole units, and in steps, which take few digits."""
    points = ring.round().astype(int)
    steps = np.diff(points, axis=0)
    steps = steps[steps.any(axis=1)]
    return f"M{points[0, 0]} {points[0, 1]}l{' '.join(map(str, steps.flat))}z" if len(steps) > 2 else ""
