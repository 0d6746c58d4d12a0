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


def test_a_box_round_the_world_is_read_as_written_and_a_doubtful_side_is_named(tmp_path):
    wide = problem_of(tmp_path, feature([box(-179, -10, 179, 10)]), 175)
    assert covers(wide, (120, 0), (178, 0), (180, 0), (-130, 0)) == [True, True, False, True]
    assert "from longitude -179 to 179 is taken the long way round" in wide.warnings[0]
    narrow = problem_of(tmp_path, feature([box(179, -10, -179, 10)]), 175)
    assert covers(narrow, (178, 0), (180, 0)) == [False, True]
    assert "taken the short way, over 2 degrees" in narrow.warnings[0]
    with pytest.raises(InputError, match=r"beyond the horizon.*taken the short way"):
        problem_of(tmp_path, feature([box(179, -10, -179, 10)]), 10)


@pytest.mark.parametrize("way", [1, -1])
def test_a_band_and_an_uncut_coast_may_run_either_way(way, tmp_path):
    band = problem_of(tmp_path, feature([box(-180, -10, 180, 10)[::way]]), 175)
    assert covers(band, (120, 0), (180, 0), (-130, 0)) == [True] * 3 and "is taken" not in " ".join(band.warnings)
    coast = [[170, 0], [175, -5], [180, -5], [-180, -5], [-175, -5], [-170, 0], [-175, 5], [175, 5], [170, 0]]
    island = problem_of(tmp_path, feature([coast[::way]]), 175)
    assert covers(island, (172, 0), (180, 0), (-172, 0), (160, 0)) == [True, True, True, False]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("outline", [box(170, -20, -170, 0), box(170, -20, 190, 0), box(-190, -20, -170, 0)])
def test_holes_are_kept_on_either_side_of_the_date_line_and_across_it(outline, way, tmp_path):
    holes = [box(172, -15, 174, -5), box(-174, -15, -172, -5), box(178, -15, -178, -5)]
    problem = problem_of(tmp_path, feature([outline, *(hole[::way] for hole in holes)]), 180)
    assert covers(problem, (173, -10), (-173, -10), (179, -10), (-179, -10), (160, -10)) == [False] * 5
    assert covers(problem, (176, -10), (-176, -10), (180, -2)) == [True] * 3


def neighbours(folder, *polygons, **view):
    (folder / "land.geojson").write_text(json.dumps(collection(*(feature(p, id=n) for n, p in enumerate(polygons)))))
    shaped = [{"geojson": "land.geojson", "feature": str(n), "level_db": -n} for n in range(len(polygons))]
    return phasesearch.build_problem(
        folder=folder, array=ARRAY, view={"satellite_longitude_deg": 0, **view}, shaped=shaped
    )


def test_shaped_neighbours_each_keep_their_own_side_of_a_rough_border(tmp_path):
    """The border has too many corners for either outline, and the third region is a small enclave."""
    north = np.linspace(10, 20, 801)
    border = np.column_stack([5 + 0.05 * np.random.default_rng(0).normal(size=801), north]).tolist()
    enclave = box(8, 15, 8.02, 15.02)
    mask = neighbours(tmp_path, [[*border, [0, 20], [0, 10]]], [[*border, [10, 20], [10, 10]], enclave], [enclave]).mask
    for shift_deg, target_db in ((-0.001, 0), (0.001, -1)):
        places = np.add(border[1:-1], [shift_deg, 0])
        assert (mask.target_db(Satellite(0).to_uv(places)) == target_db).all()
        assert not mask.shaped[1 + target_db].region.contains(Satellite(0).to_uv(places)).any()
    assert mask.target_db(Satellite(0).to_uv(np.array([[8.01, 15.01], [8.03, 15.01]]))).tolist() == [-2, -1]


def test_the_ripple_over_neighbours_is_that_of_their_own_land(tmp_path):
    boxes = (0, 0, 8, 8), (8, 2, 16, 6)
    problem, errors_db = neighbours(tmp_path, *([box(*each)] for each in boxes)), []
    for number, (west, south, east, north) in enumerate(boxes):
        places = np.stack(np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9)), -1).reshape(-1, 2)
        phases = 2 * np.pi * Satellite(0).to_uv(places) @ problem.array.positions_wavelengths[:, :2].T
        errors_db += [20 * np.log10(np.abs(np.exp(1j * phases).sum(axis=1))) + number]
    assert phasesearch.check(problem, np.ones(25)).ripple_db == pytest.approx(np.ptp(errors_db) / 2, abs=0.005)


def test_shaped_neighbours_may_not_overlap(tmp_path):
    with pytest.raises(InputError, match=r"\[\[shaped\]\] 2 overlaps \[\[shaped\]\] 1;"):
        neighbours(tmp_path, [box(0, 0, 8, 8)], [box(7.99, 0, 16, 8)])
    with pytest.raises(InputError, match="once pointing_error_deg has grown them"):
        neighbours(tmp_path, [box(0, 0, 8, 8)], [box(8, 0, 16, 8)], pointing_error_deg=0.1)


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
    for before, after in zip((*stated.footprint_zones, *stated.ceiling_zones), grown.parts, strict=True):
        start = directions_from_uv(np.repeat(before.points, 50, axis=0))
        way = np.cross(start, rng.normal(size=start.shape))
        way /= np.linalg.norm(way, axis=1, keepdims=True)
        turned = [(start * np.cos(angle) + way * np.sin(angle))[:, :2] for angle in np.radians([1.999, 5])]
        assert after.region.contains(turned[0]).all() and not after.region.contains(turned[1]).all()


def test_a_cut_grows_by_the_angle_and_an_outline_on_the_earth_does_too(tmp_path):
    view = {"pointing_error_deg": 0.5}
    cut = phasesearch.build_problem(array={"count": 8, "spacing": 0.5}, view=view, coverage=[{"theta_deg": [10, 60]}])
    assert np.degrees(np.arcsin(cut.mask.footprint_zones[0].points[:, 0])) == pytest.approx([9.5, 60.5])
    region = problem_of(tmp_path, feature([box(0, 0, 20, 10)]), view=view).mask.coverage[0].region
    assert region.contains(np.column_stack([[0, 0], np.sin(np.radians([0.499, 0.51]))])).tolist() == [True, False]


def ring_problem(**regions):
    angle = np.radians(np.arange(0, 360, 30))
    array = {"positions": np.column_stack([np.cos(angle), np.sin(angle)])}
    return phasesearch.build_problem(array=array, view={"pointing_error_deg": 4}, **regions)


def on_ring(*phi_deg):
    return np.column_stack([np.array(phi_deg) / 180, np.zeros(len(phi_deg))])


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("ceiling", [{"beyond": 0.25}, {"phi_deg": [-135, 115]}], ids=["beyond", "interval"])
def test_on_a_ring_a_beam_grows_across_the_back(ceiling, side):
    """The beam is 160 to 180 degrees, and both ceilings begin 45 degrees from it. All is mirrored on the other side."""
    ceiling = {key: sorted(side * np.array(value)) if key == "phi_deg" else value for key, value in ceiling.items()}
    problem = ring_problem(
        coverage=[{"phi_deg": sorted([side * 160, side * 180])}], sidelobes=[ceiling | {"max_db": 0}]
    )
    xy = problem.array.positions_wavelengths[:, :2] @ [1, -1j * side]
    weights = np.exp(-2j * np.pi * (xy * np.exp(1j * np.radians(165))).real)

    def level_db(low_deg, high_deg):
        ways = np.exp(1j * np.radians(np.linspace(low_deg, high_deg, 5000)))
        return 20 * np.log10(np.abs(np.exp(2j * np.pi * np.outer(ways, xy).real) @ weights))

    figures = phasesearch.check(problem, weights)
    assert figures.level_db == pytest.approx(level_db(156, 184).min(), abs=0.002)
    assert figures.sidelobe_margin_db == pytest.approx(figures.level_db - level_db(-139, 119).max(), abs=0.002)
    assert np.isfinite(problem.mask.ceiling_db(side * on_ring(-139.1, -138.9))).tolist() == [False, True]


def test_on_a_ring_a_ceiling_takes_its_last_level_across_the_back():
    ceiling = {"phi_deg": [90, 178], "shape": [[90, -10], [178, -30]]}
    mask = ring_problem(shaped=[{"phi_deg": [-10, 10]}], sidelobes=[ceiling]).mask
    assert mask.ceiling_db(on_ring(87, 179, -178.1, -177.9)).tolist() == [-10, -30, -30, np.inf]
    assert 180 * mask.ceiling_zones[0].points[:, 0] == pytest.approx([-180, -178, 86, 90, 178, 180])


def test_on_a_ring_regions_meet_across_the_back():
    with pytest.raises(InputError, match=r"overlaps .* \(phi_deg = 156 to 182\), once pointing_error_deg"):
        ring_problem(shaped=[{"phi_deg": [160, 178]}], sidelobes=[{"phi_deg": [-176, 0], "max_db": -20}])
    halves = ring_problem(shaped=[{"phi_deg": [170, 180]}, {"phi_deg": [-180, -170], "level_db": -1}])
    assert halves.mask.target_db(on_ring(167, 179, -179, -167)).tolist() == [0, 0, -1, -1]
