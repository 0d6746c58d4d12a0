"""Regions from GeoJSON, and the pointing error."""

import json

import numpy as np
import pytest

import phasesearch
from phasesearch import InputError
from phasesearch.antenna.satellite import Satellite
from phasesearch.antenna.units import directions_from_uv

ARRAY = {"count": [5, 5], "spacing": 3.0}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(*polygons, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "MultiPolygon", "coordinates": polygons}}


def collection(*features):
    return {"type": "FeatureCollection", "features": features}


def problem_of(folder, content, longitude_deg=10, view=(), **region):
    (folder / "land.geojson").write_text(content if isinstance(content, str) else json.dumps(content))
    view = {"satellite_longitude_deg": longitude_deg, **dict(view)}
    coverage = [{"geojson": "land.geojson", **region}]
    return phasesearch.build_problem(folder=folder, array=ARRAY, view=view, coverage=coverage)


def covers(problem, *places):
    satellite = problem.mask.coordinates.satellite
    return problem.mask.coverage[0].region.contains(satellite.to_uv(np.array(places, float))).tolist()


def test_parts_and_holes_count_and_sides_follow_the_parallels(tmp_path):
    problem = problem_of(tmp_path, feature([box(-20, 30, 40, 50), box(0, 35, 10, 45)], [box(0, -10, 5, -5)]))
    assert covers(problem, (10, 30.001), (10, 49.999), (-10, 40), (2, -7)) == [True] * 4
    assert covers(problem, (10, 29.98), (10, 50.02), (5, 40), (2, 10)) == [False] * 4
    assert problem.mask.view_radius == pytest.approx(6378.137 / 42164) and not problem.warnings


def test_a_feature_is_picked_by_its_own_name_first(tmp_path):
    home = feature([box(0, 0, 5, 5)], NAME="Norland", SOVEREIGN="Norland", code=7)
    colony = feature([box(20, 0, 25, 5)], NAME="Far Rock", SOVEREIGN="Norland")
    both = collection(home, colony, {"type": "Feature", "properties": None, "geometry": None})
    for name, inside in (("norland", [True, False]), ("7", [True, False]), (["Norland", "Far Rock"], [True, True])):
        assert covers(problem_of(tmp_path, both, feature=name), (2, 2), (22, 2)) == inside
    with pytest.raises(InputError, match="did you mean Norland"):
        problem_of(tmp_path, both, feature="Norlnd")


@pytest.mark.parametrize("ring", [box(170, -20, -170, -10), box(170, -20, 190, -10)])
@pytest.mark.parametrize("longitude_deg", [175, -175, 185])
def test_a_region_may_cross_the_date_line(ring, longitude_deg, tmp_path):
    problem = problem_of(tmp_path, {"type": "Polygon", "coordinates": [ring]}, longitude_deg)
    assert covers(problem, (175, -15), (-175, -15), (160, -15)) == [True, True, False]
    assert problem.mask.describe(Satellite(longitude_deg).to_uv(np.array([[-172.5, -12]]))[0]) == (
        "172.50 deg W, 12.00 deg S"
    )


def test_a_rough_coast_is_smoothed_outward_only(tmp_path):
    rng, angle = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    radius = 8 + sum(np.cos(n * angle + rng.uniform(0, 7)) / n for n in range(2, 400))
    coast = np.column_stack([15 + radius * np.cos(angle), 30 + radius * np.sin(angle)])
    problem = problem_of(tmp_path, feature([coast.tolist()]))
    assert all(covers(problem, *coast)) and len(problem.mask.coverage[0].region.corners) <= 300
    assert not any(covers(problem, *((coast - [15, 30]) * (1 + 1.5 / radius[:, None]) + [15, 30])))


def test_the_part_beyond_the_horizon_is_left_out_with_a_warning(tmp_path):
    problem = problem_of(tmp_path, feature([box(60, -5, 120, 5)]))
    assert "of it is left out, as it lies beyond the horizon" in problem.warnings[0]
    assert covers(problem, (80, 0)) == [True]


@pytest.mark.parametrize(
    ("content", "longitude_deg", "words"),
    [
        (feature([box(120, 0, 130, 10)]), 10, "lies beyond the horizon of a satellite at longitude 10; check"),
        (feature([box(30, -100, 40, -90)]), -100, "look swapped"),
        (feature([box(-30, 60, -20, 70)]), 70, "with its coordinates swapped"),
        (feature([box(-110, 30, -100, 40)]), 100, "in view with the other sign of satellite_longitude_deg"),
        (feature([box(1e5, 4e6, 2e5, 5e6)]), 10, "EPSG:4326"),
        ({"type": "Point", "coordinates": [1, 2]}, 10, "no Polygon"),
        ({"type": "Polygon", "coordinates": box(0, 0, 1, 1)}, 10, "nested as its type asks"),
        (collection(feature([[[0, 0], [1, 1]]])), 10, "feature 1: a polygon's ring has fewer than three"),
        ({"type": "Topology"}, 10, "TopoJSON"),
        ('{"type": "Polygon", "coordinates": [[[0, NaN], [1, 0], [1, 1]]]}', 10, "not in degrees"),
        ('{"type":\n "Polygon",', 10, "line 2"),
        ("[" * 100_000, 10, "too deep"),
        ([], 10, 'no "type"'),
    ],
    ids=range(13),
)
def test_a_bad_file_is_named_with_its_cause(content, longitude_deg, words, tmp_path):
    with pytest.raises(InputError, match=rf"\[\[coverage\]\] 1: .*land.geojson.*({words})"):
        problem_of(tmp_path, content, longitude_deg)


def test_geojson_needs_a_satellite():
    with pytest.raises(InputError, match="needs satellite_longitude_deg"):
        phasesearch.build_problem(array=ARRAY, coverage=[{"geojson": "land.geojson"}])


@pytest.mark.parametrize(
    "region",
    [
        {"center": [0.3, 0.2], "radius": 0.1},
        {"center": [0.3, 0.2], "radius": 0},
        {"polygon": [[0, 0], [0.5, 0.1], [0.2, 0.2], [0.1, 0.5]]},
        {"azimuth_deg": [-40, 10], "elevation_deg": [20, 60]},
    ],
    ids=["disc", "point", "polygon", "sector"],
)
def test_every_direction_within_the_pointing_error_of_a_region_is_in_it(region):
    tables = {"array": ARRAY, "coverage": [region], "sidelobes": [{"beyond": 0.2, "max_db": -10}]}
    stated, grown = (phasesearch.build_problem(**tables, view={"pointing_error_deg": e}).mask for e in (0, 2))
    rng = np.random.default_rng(0)
    for before, after in zip((*stated.beam_zones, *stated.ceiling_zones), grown.parts, strict=True):
        start = directions_from_uv(np.repeat(before.points, 50, axis=0))
        way = np.cross(start, rng.normal(size=start.shape))
        way /= np.linalg.norm(way, axis=1, keepdims=True)
        turned = [(start * np.cos(angle) + way * np.sin(angle))[:, :2] for angle in np.radians([1.999, 5])]
        assert after.region.contains(turned[0]).all() and not after.region.contains(turned[1]).all()


def test_a_cut_grows_by_the_angle_and_an_outline_on_the_earth_does_too(tmp_path):
    view = {"pointing_error_deg": 0.5}
    cut = phasesearch.build_problem(array={"count": 8, "spacing": 0.5}, view=view, coverage=[{"theta_deg": [10, 60]}])
    assert np.degrees(np.arcsin(cut.mask.beam_zones[0].points[:, 0])) == pytest.approx([9.5, 60.5])
    region = problem_of(tmp_path, feature([box(0, 0, 20, 10)]), view=view).mask.coverage[0].region
    assert region.contains(np.column_stack([[0, 0], np.sin(np.radians([0.499, 0.51]))])).tolist() == [True, False]
