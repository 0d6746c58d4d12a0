"""Masks with many corners, points or rows, against Shapely and against sums over every part."""

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

import phasesearch
from phasesearch.problem.regions import Polygon
from phasesearch.problem.shapes import Surface

ARRAY = {"count": [4, 4], "spacing": 0.5}


def outline(count, roughness=0.0):
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radius = (0.2 + 0.04 * np.sin(5 * angle)) * (1 - roughness * np.random.default_rng(0).random(count))
    return np.round(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]), 5)


@pytest.mark.parametrize(("count", "roughness"), [(3, 0), (5, 0), (17, 0.5), (2000, 0), (500, 0.5)])
def test_the_distance_from_a_polygon_with_a_hole_and_an_island(count, roughness):
    rings = [outline(count, roughness), outline(7) / 5, outline(count + 4) / 2 + 0.5]
    polygon = Polygon(np.concatenate(rings), tuple(map(len, rings)))
    shape = shapely.MultiPolygon([(rings[0], [rings[1]]), (rings[2], [])])
    points = np.r_[np.random.default_rng(1).uniform(-0.4, 0.7, (2000, 2)), polygon.corners, polygon.corners - [0.1, 0]]
    assert np.abs(polygon.distance(points) - shapely.distance(shape, shapely.points(points))).max() < 1e-12


@pytest.mark.parametrize("kind", ["polygon", "points", "discs"])
def test_no_part_of_the_border_of_beyond_is_missed(kind):
    """Rounded corners make the border thousands of pieces, each of which only just clears the others."""
    corners, radius = outline(100 if kind == "discs" else 2000), 0.001 * (kind == "discs")
    beams = {
        "polygon": [{"polygon": corners}],
        "points": [{"points": [["u", "v"], *corners.tolist()]}],
        "discs": [{"center": each, "radius": radius} for each in corners],
    }[kind]
    mask = phasesearch.build_problem(array=ARRAY, coverage=beams, sidelobes=[{"beyond": 0.3, "max_db": -9}]).mask
    curves = mask.ceiling_zones[0].curves
    curves = curves[curves.lengths < 6]  # without the horizon
    ends = curves.points(np.ones(len(curves), int))
    shape = shapely.Polygon(corners) if kind == "polygon" else shapely.MultiPoint(corners)
    assert shapely.distance(shape, shapely.points(ends[::10])) == pytest.approx(0.3 + radius, abs=1e-8)
    assert curves.lengths.sum() == pytest.approx(shapely.Polygon(corners).buffer(0.3 + radius, 64).length, rel=1e-3)
    is_alone = KDTree(ends).query(ends, 2)[0][:, 1] > 1e-5  # Each piece ends where another begins.
    assert not is_alone.any()


def test_a_table_with_corners_in_a_row_on_its_edge_has_seams_at_every_jump():
    """Such corners make flat triangles, whose circles' centres are all but infinitely far away."""
    grid = np.stack(np.meshgrid(*[np.round(np.linspace(-1, 1, 41), 4)] * 2), axis=-1).reshape(-1, 2)
    grid = grid[np.hypot(*grid.T) <= 1]
    surface = Surface(grid, -30 + 5 * np.sin(3 * grid[:, 0] + grid[:, 1]))
    seams = surface.seams()
    assert seams.lengths.max() <= 4.001
    rim = 0.9999 * np.exp(2j * np.pi * np.arange(100_000) / 100_000)[:, None].view(float)
    jumps = rim[np.abs(np.diff(surface.level_db(rim), append=surface.level_db(rim[:1]))) > 0.01]
    lines = shapely.STRtree(shapely.linestrings(seams.points(np.ones(len(seams), int)).reshape(-1, 2, 2)))
    assert len(jumps) > 50 and lines.query_nearest(shapely.points(jumps), return_distance=True)[1].max() < 7e-5


def test_a_table_may_have_fine_steps_up_to_the_horizon():
    rows = [[0, 0], [89.998, -20], [89.999, -21], [90, -22]]
    mask = phasesearch.build_problem(
        array={"count": 4, "spacing": 0.5}, coverage=[{"theta_deg": [0, 90], "shape": rows}]
    ).mask
    assert mask.floor_db(np.array([[1.0, 0.0]])) == pytest.approx([-22])
