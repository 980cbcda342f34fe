"""Coastlines and borders, from the TopoJSON file beside this one."""

import gzip
import json
from functools import cache
from importlib.resources import files

import numpy as np


@cache
def countries() -> list[tuple[str, np.ndarray]]:
    """Every ring of every country: its name, and rows of longitude and latitude."""
    world = json.loads(gzip.decompress((files(__package__) / "countries-50m.json.gz").read_bytes()))
    scale, origin = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(steps, axis=0) * scale + origin for steps in world["arcs"]]
    # A negative index stands for its complement, walked backwards.
    return [
        (country["properties"]["name"], np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]))
        for country in world["objects"]["countries"]["geometries"]
        for polygon in (country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]])
        for ring in polygon
    ]


def project(degrees: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Lambert's azimuthal equal-area projection of the unit sphere. The centre's hemisphere has radius √2."""
    longitude, latitude = np.radians(degrees[:, 0] - centre[0]), np.radians(degrees[:, 1])
    sin, cos = np.sin(np.radians(centre[1])), np.cos(np.radians(centre[1]))
    forward = np.cos(latitude) * np.cos(longitude)
    stretch = np.sqrt(2 / np.maximum(1 + sin * np.sin(latitude) + cos * forward, 1e-9))
    east, north = np.cos(latitude) * np.sin(longitude), cos * np.sin(latitude) - sin * forward
    return np.column_stack([stretch * east, stretch * north])


def middle(degrees: np.ndarray) -> np.ndarray:
    """Also of points on both sides of the date line."""
    longitude = np.angle(np.exp(1j * np.radians(degrees[:, 0])).sum(), deg=True)
    return np.array([longitude, degrees[:, 1].mean()])


def contains(ring: np.ndarray, point: np.ndarray) -> bool:
    """Whether a ray from the point crosses the ring an odd number of times."""
    start, end = ring[:-1] - point, ring[1:] - point
    straddles = (start[:, 1] > 0) != (end[:, 1] > 0)
    passes_right = (start[:, 0] * end[:, 1] > start[:, 1] * end[:, 0]) == (end[:, 1] > start[:, 1])
    return bool((straddles & passes_right).sum() % 2)
