import math

import numpy as np
import pytest

from flowassets.report.maps import outlines
from flowassets.report.maps.canvas import Canvas
from flowassets.report.maps.marks import place_names


def canvas(*points):
    return Canvas.of([{"bus": str(i), "x": x, "y": y} for i, (x, y) in enumerate(points)])


@pytest.mark.parametrize(
    ("points", "has_land"),
    [
        pytest.param([(2.35, 48.86), (13.4, 52.52)], True, id="Paris and Berlin"),
        pytest.param([(175.3, -37.8), (170.5, -44.5)], True, id="New Zealand"),
        pytest.param([(177.5, 66.0), (-177.0, 67.0)], True, id="across the date line"),
        pytest.param([(244.9, 36.2), (247.9, 33.4)], True, id="longitudes up to 360"),
        pytest.param([(0, 0), (1, 0), (1, 1)], False, id="a sketch"),
        pytest.param([(4e5, 5.5e6), (6e5, 5.7e6)], False, id="metres"),
    ],
)
def test_outlines_are_drawn_where_the_buses_are_on_land(points, has_land):
    drawn = canvas(*points)
    assert bool(drawn.land) == has_land
    assert all(0 < x < 1000 and 0 < y < drawn.height for x, y in drawn.places.values())


def test_a_map_within_one_country_names_it():
    assert canvas((2.35, 48.86), (4.84, 45.76)).country == "France"
    assert canvas((2.35, 48.86), (13.4, 52.52)).country == ""


def test_north_is_up_and_distances_hold():
    (paris_x, paris_y), (berlin_x, berlin_y) = canvas((2.35, 48.86), (13.4, 52.52)).places.values()
    assert paris_x < berlin_x and paris_y > berlin_y
    cities = np.array([(2.35, 48.86), (13.4, 52.52)])
    assert 6371 * math.dist(*outlines.project(cities, outlines.middle(cities))) == pytest.approx(877, abs=2)


def test_a_name_without_room_is_left_out():
    crowd = {(500.0 + i, 300.0): f"bus {i}" for i in range(9)}
    names = place_names(canvas((0, 0), (1, 1)), crowd, dict.fromkeys(crowd, 20))
    assert [name.text for name in names if name.screen == "wide"] == ["bus 0", "bus 1", "bus 2", "bus 3"]
