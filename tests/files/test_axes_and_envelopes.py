"""Regions about an axis and on the sphere, the published envelopes at their corners, and what is refused."""

import numpy as np
import pytest

import phasesearch
from phasesearch.errors import InputError
from phasesearch.problem.mask import Reference

PANEL = {"count": [4, 4], "spacing": 0.5}
BORESIGHT = [{"center": [0, 0], "radius": 0}]
BACK = {"azimuth_deg": [100, 260], "elevation_deg": [-90, 90]}
SPHERE = {"view": {"sphere": True}}
SATELLITE = {"peak_gain_dbi": 40, "beamwidth_deg": 2, "near_sidelobe_db": -20}
KU = {"bandwidth_hz": 4e3}


def built(sidelobes=(), **tables):
    return phasesearch.build_problem(**{"array": PANEL, "coverage": BORESIGHT, "sidelobes": sidelobes} | tables)


def at_theta(theta_deg):
    theta = np.radians(np.array(theta_deg, float))
    return np.c_[np.sin(theta), 0 * theta, np.cos(theta)]


# Each level is worked out by hand from the formula. None stands for an angle that the envelope leaves free.
@pytest.mark.parametrize(
    ("name", "keys", "levels_db"),
    [
        ("itu-r-s.465", {"diameter": 200}, {0.99: None, 1: 32, 10: 7, 47.9: -10.008, 48.1: -10, 180: -10}),
        ("itu-r-s.465", {"diameter": 50}, {1.99: None, 2: 24.474}),
        ("itu-r-s.465", {"diameter": 10}, {9.26: None, 9.27: 7.823}),
        ("itu-r-s.465", {"diameter": 45}, {1.99: None, 2: 24.474}),
        (
            "itu-r-s.580",
            {"diameter": 100},
            {0.99: None, 1: 29, 20: -3.526, 20.1: -3.5, 26.3: -3.5, 40: -8.051, 90: -10},
        ),
        (
            "itu-r-s.672",
            SATELLITE,
            {0.99: None, 1: 37, 2: 28, 2.58: 20, 6.32: 20, 20: 7.492, 39.88: 0, 90: 0, 90.1: 5, 180: 5},
        ),
        (
            "itu-r-s.1528",
            SATELLITE | {"near_sidelobe_db": -25},
            {0: 40, 1: 37, 2.5: 28.141, 2.58: 15, 6.32: 15, 10: 10.018, 25.17: 0, 90: 0, 120: 0},
        ),
        ("fcc-25.218-c", KU, {1.49: None, 1.5: 21.898, 7: 5.173, 8: 5.3, 9.2: 5.205, 48: -12.731, 49: -12.7}),
        ("fcc-25.218-c-perpendicular", KU, {2.99: None, 3: 17.372, 48: -12.731, 180: -12.7}),
        ("fcc-25.218-ku", KU, {1.49: None, 1.5: 10.598, 7: -6.127, 8: -6, 9.2: -6.095, 19.1: -14.026, 180: -14}),
        ("fcc-25.218-ku", {"bandwidth_hz": 4e6}, {8: 24, 180: 16}),
        ("fcc-25.218-ku", {"bandwidth_hz": 100}, {8: -6}),
        ("fcc-25.218-ku-perpendicular", KU, {2.99: None, 3: 6.072, 19.1: -14.026, 20: -14}),
        ("fcc-25.218-extended-ku", KU, {1.5: 10.598, 8: -6, 48: -24.031, 180: -24}),
        ("fcc-25.218-extended-ku-perpendicular", KU, {3: 6.072, 48: -24.031, 85: -24, 85.1: None}),
        ("fcc-25.218-ka", {"bandwidth_hz": 1e6}, {1.99: None, 2: 24.974, 7: 11.373, 8: 11.5, 19.1: 3.474, 20: 3.5}),
        ("fcc-25.218-ka-perpendicular", {"bandwidth_hz": 1e7}, {3.49: None, 3.5: 31.898, 8: 24.4, 10: 23.5, 20: 16.5}),
    ],
)
def test_an_envelope_has_its_published_corners(name, keys, levels_db):
    mask = built([{"axis": [0, 0], "envelope": name, **keys}], **SPHERE).mask
    found_db = mask.ceiling_db(at_theta(list(levels_db)), Reference.EIRP if "fcc" in name else Reference.GAIN)
    assert found_db == pytest.approx([np.inf if each is None else each for each in levels_db.values()], abs=0.002)


def test_a_diameter_is_in_the_arrays_unit_at_the_top_of_the_band():
    array = {"count": [4, 4], "spacing": 5, "unit": "mm", "frequency_hz": 20e9}
    ceiling = {"axis": [0, 0], "envelope": "ITU-R-S.465", "diameter": 600, "off_axis_deg": [0, 60]}
    (found,) = built([ceiling], array=array, band={"frequencies_hz": [20e9, 29.9792458e9]}).mask.ceilings
    assert np.degrees(found.region.angles_rad) == pytest.approx([100 / 60, 60])


def test_a_shape_about_an_axis_is_linear_in_the_logarithm_but_from_zero():
    shape = [["off_axis_deg", "level_db"], [0, 0], [4, -8], [16, -20], [180, -20]]
    ceiling = {"axis": 0.5, "off_axis_deg": [1, 180], "max_dbi": 3, "shape": shape}
    mask = built([ceiling], coverage=[{"axis": 0.5, "off_axis_deg": [0, 0]}]).mask
    points = np.c_[np.sin(np.radians([30, 32, 28, 38, 22, -90])), np.zeros(6)]
    assert mask.kind == "cut"
    assert mask.ceiling_db(points, Reference.GAIN) == pytest.approx([np.inf, -1, -1, -11, -11, -17])
    assert np.isinf(mask.ceiling_db(points)).all()


def test_levels_and_points_on_the_sphere_are_in_its_own_angles():
    beam = {"azimuth_deg": [170, 200], "elevation_deg": [-20, 0], "shape": [[-20, -10], [0, 0]]}
    nulls = {"points": [["azimuth_deg", "elevation_deg", "level_db"], [90, 0, -3]], "max_db": -20}
    mask = built([nulls, {"theta_deg": [0, 30], "max_db": -9}], coverage=[beam], **SPHERE).mask
    down = np.radians(5)
    assert mask.floor_db(np.array([[0, -np.sin(down), -np.cos(down)]])) == pytest.approx(-2.5)
    assert mask.ceiling_db(np.array([[1.0, 0, 0], [0, 0, 1], [-1, 0, 0]])) == pytest.approx([-23, -9, np.inf])


@pytest.mark.parametrize("tables", [{}, SPHERE])
def test_shaped_rings_may_share_a_rim_but_not_overlap_or_touch_a_ceiling(tables):
    def rings(inner_deg, ceiling_deg, key="max_db"):
        shaped = [{"axis": [0.3, 0.1], "off_axis_deg": each} for each in ([0, 10], [inner_deg, 20])]
        ceiling = {"axis": [0.3, 0.1], "off_axis_deg": [ceiling_deg, 180], key: -20}
        return built([ceiling], coverage=[], shaped=shaped, **tables)

    assert len(rings(10, 21).mask.shaped) == len(rings(10, 0, "max_dbw").mask.shaped) == 2
    with pytest.raises(InputError, match=r"\[\[shaped\]\] 2 overlaps"):
        rings(9.9, 21)
    with pytest.raises(InputError, match=r"\[\[sidelobes\]\] 1 touches \[\[shaped\]\] 2"):
        rings(10, 20)


CONE = {"axis": [0, 0], "off_axis_deg": [30, 180]}


@pytest.mark.parametrize(
    ("ceiling", "tables", "words"),
    [
        (CONE | {"max_db": -9, "max_dbi": 0}, {}, "max_db and max_dbi are two kinds of limit"),
        ({"axis": [0, 0], "envelope": "itu-r-s.465", "max_dbw": 0}, {}, "max_dbw and envelope are two kinds"),
        (
            {"points": [[0, 1, 5, 0]], "max_dbi": 0},
            {"coverage": [{"points": [[0, 0, 5, 0]]}]},
            "near field has no gain",
        ),
        (CONE | {"max_dbw": 0}, {"feed": {"fixed": [[1, 0.5, 0]]}}, "fixed sets that"),
        ({"axis": [0, 0], "max_dbi": 0}, {}, "axis is not a region"),
        (CONE | {"max_dbi": 0, "axis": [35, 0]}, {}, "not in degrees"),
        (CONE | {"max_dbi": 0, "axis": [0, 0, -1]}, {}, "set sphere = true"),
        (CONE | {"max_dbi": 0, "axis": [0, 0, 0]}, SPHERE, "no direction"),
        (CONE | {"max_dbi": 0, "axis": 0.2}, {}, "give all of a mask's regions in one way"),
        (CONE | {"max_dbi": 0, "axis": 0.2}, SPHERE, "one u is for a cut"),
        (CONE | {"max_dbi": 0, "off_axis_deg": [-10, 40]}, {}, "must lie in 0 to 180"),
        (CONE | {"max_dbi": 0, "shape": [[30, 0], [60, -5]]}, {}, "span off_axis_deg = 30 to 60, and the region spans"),
        (CONE | {"max_dbi": 0, "shape": [["u", "level_db"], [0, 0], [1, 0]]}, {}, "needs the columns off_axis_deg"),
        (CONE | {"max_dbi": 0, "diameter": 3}, {}, "belongs to an envelope"),
        ({"axis": [0, 0], "envelope": "itu-r-s465"}, {}, "itu-r-s.465"),
        ({"beyond": 0.3, "envelope": "itu-r-s.465", "diameter": 9}, {}, "needs axis"),
        ({"axis": [0, 0], "envelope": "fcc-25.218-ku"}, {}, "needs bandwidth_hz"),
        ({"axis": [0, 0], "envelope": "itu-r-s.580", "diameter": 8}, {}, "50 wavelengths or more"),
        ({"axis": [0, 0], "envelope": "itu-r-s.672", **SATELLITE, "near_sidelobe_db": -30}, {}, "one of -20, -25"),
        (BACK | {"max_db": -20}, {}, "set sphere = true"),
        (BACK | {"max_db": -20, "azimuth_deg": [100, -100]}, SPHERE, r"azimuth_deg = \[100, 260\]"),
        (BACK | {"max_db": -20, "elevation_deg": [0, 100]}, SPHERE, "-90 to 90"),
        ({"u": [0.5, 1], "max_db": -20}, SPHERE, "u alone is a cut"),
        ({"center": [0.5, 0], "radius": 0.1, "max_db": -20}, SPHERE, "give a round region by axis"),
        (BACK | {"max_db": -20}, {"view": {"sphere": True, "max_theta_deg": 60}}, "does not apply"),
        ({"beyond": 2.5, "max_db": -20}, {}, "under 2"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(ceiling, tables, words):
    with pytest.raises(InputError, match=words) as refusal:
        built([ceiling], **tables)
    assert str(refusal.value).startswith(("[[sidelobes]] 1", "[view]"))


def sampled(last_theta_deg):
    """Two isotropic elements, as a table."""
    theta_deg, phi_deg = np.arange(0, last_theta_deg + 1, 5.0), np.arange(0, 360, 5.0)
    u = np.outer(np.sin(np.radians(theta_deg)), np.cos(np.radians(phi_deg)))
    field = np.exp(2j * np.pi * np.multiply.outer([-0.25, 0.25], u))
    return {"patterns": {"theta_deg": theta_deg, "phi_deg": phi_deg, "field": field}}


def test_patterns_need_a_scale_for_dbi_and_a_back_for_the_sphere():
    ceiling = [BACK | {"max_dbi": 0}]
    with pytest.raises(InputError, match="no absolute scale"):
        built(ceiling, array=sampled(180), **SPHERE)
    with pytest.raises(InputError, match=r"have no data at azimuth .* needs the whole sphere"):
        built(ceiling, array=sampled(90) | {"patterns_are_gain": True}, **SPHERE)
    problem = built(ceiling, array=sampled(180) | {"patterns_are_gain": True}, **SPHERE)
    assert phasesearch.check(problem, [1, 1]).sidelobe_margin_db == pytest.approx(-10 * np.log10(2), abs=0.003)


def test_a_tables_own_unit_must_be_that_of_its_ceiling():
    def load(heading, **limit):
        ceiling = {"axis": 0, "off_axis_deg": [20, 90], "shape": [["angle", heading], [20, 3], [90, -10]], **limit}
        line = {"count": 8, "spacing": 0.5}
        return phasesearch.build_problem(array=line, coverage=[{"u": [0, 0]}], sidelobes=[ceiling])

    assert not load("EIRP (dBW)", max_dbw=0).warnings and not load("Gain (dBi)", max_dbi=0).warnings
    assert "count from the beam's level; for a ceiling in dBi, give it max_dbi = 0" in load("Gain (dBi)").warnings[0]
    for heading, limit in [("level_dbw", {}), ("level_dbw", {"max_dbi": 0}), ("level (dBi)", {"max_dbw": 0})]:
        with pytest.raises(InputError, match="its levels are in"):
            load(heading, **limit)
