"""The verifier against closed forms and brute force."""

from importlib import resources

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import phasesearch
from phasesearch.antenna.arrays import ModelArray, grid_positions
from phasesearch.antenna.elements import Cosine, Dipole
from phasesearch.antenna.excitations import are_same
from phasesearch.antenna.units import directions_from_uv


def brute_db(positions, weights, uv):
    return 20 * np.log10(np.abs(np.exp(2j * np.pi * uv @ positions[:, :2].T) @ weights))


@pytest.mark.filterwarnings("ignore:This window")
def test_dolph_chebyshev_sits_on_its_ceiling():
    problem = phasesearch.build_problem(
        array={"count": 21, "spacing": 0.5}, shaped=[{"u": [0, 0]}], sidelobes=[{"beyond": 0.2, "max_db": -28}]
    )
    figures = phasesearch.check(problem, chebwin(21, 30))
    assert figures.sidelobe_margin_db == pytest.approx(2, abs=1e-4)
    assert figures.holds


def test_uniform_half_wave_line_has_directivity_and_gain_n():
    problem = phasesearch.build_problem(array={"count": 12, "spacing": 0.5}, shaped=[{"u": [0, 0]}])
    figures = phasesearch.check(problem, np.ones(12))
    assert (figures.directivity_db, figures.gain_db) == pytest.approx((10 * np.log10(12),) * 2, abs=1e-6)


@pytest.mark.parametrize(("element", "directivity"), [(Cosine(1.0), 6.0), (Cosine(2.0), 10.0), (Dipole(), 1.6409)])
def test_one_element_has_its_textbook_directivity(element, directivity):
    assert 1 / ModelArray(np.zeros((1, 3)), element).mean_power(np.ones(1)) == pytest.approx(directivity, rel=1e-3)


def test_a_turned_element_peaks_along_its_normal():
    normal = np.array([[0.6, 0.0, 0.8]])
    array = ModelArray(np.zeros((1, 3)), Cosine(), normal)
    assert np.abs(array.fields(np.r_[normal, [[0, 0, 1]], -normal])[:, 0]) == pytest.approx([1, 0.8, 0])


def test_table_2_of_the_paper():
    figures = phasesearch.check("cosecant-16", str(resources.files("phasesearch.problems") / "cosecant-16-table2.csv"))
    assert figures.directivity_db == pytest.approx(9.15, abs=0.005)
    assert figures.drr == pytest.approx(9.235, abs=0.0005)
    assert figures.peak_point[0] == pytest.approx(0.175, abs=0.001)


def test_lattice_shortcut_equals_the_plain_sum():
    rng = np.random.default_rng(0)
    array = ModelArray(grid_positions((9, 6), (0.5, 0.7), 2.4) + np.array([3, -1, 0.4]), Cosine())
    directions, weights = directions_from_uv(rng.uniform(-0.7, 0.7, (50, 2))), rng.normal(size=array.count) + 1j
    assert array.lattice is not None
    np.testing.assert_allclose(array.field(directions, weights), array.fields(directions) @ weights, atol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_no_random_direction_is_worse_than_the_figures(seed):
    rng = np.random.default_rng(seed)
    positions = np.column_stack([rng.uniform(-2, 2, (30, 2)), np.zeros(30)])
    problem = phasesearch.build_problem(
        array={"positions": positions},
        shaped=[{"center": [0.05, 0], "radius": 0.1}],
        sidelobes=[{"beyond": 0.2, "max_db": -10}],
    )
    weights = np.exp(0.4j * rng.normal(size=30))
    figures = phasesearch.check(problem, weights)
    uv = rng.uniform(-1, 1, (150_000, 2))
    uv = uv[np.hypot(*uv.T) <= 1]
    pattern_db, away = brute_db(positions, weights, uv) - figures.level_db, np.hypot(uv[:, 0] - 0.05, uv[:, 1])
    assert 0.9 * figures.ripple_db < np.abs(pattern_db[away <= 0.1]).max() <= figures.ripple_db + 1e-3
    assert -1e-3 <= -10 - pattern_db[away >= 0.3].max() - figures.sidelobe_margin_db < 0.3


def test_a_violation_names_its_place():
    figures = phasesearch.check("flat-20", np.ones(20))
    assert not figures.holds
    assert "over its ceiling at u = " in figures.violations[0].message


def test_a_mirror_image_is_the_same_set():
    weights = np.random.default_rng(1).normal(size=(2, 16, 2)) @ [1, 1j]
    assert are_same(weights[0], 3j * weights[0][::-1].conj())
    assert not are_same(weights[0], weights[1])


@pytest.mark.parametrize("turn_deg", [1, 3, 44])
def test_the_top_of_a_long_level_ridge_is_found(turn_deg):
    """A line's lobes are ridges. A faint neighbour puts each one's top at one place, between the grid's samples."""
    along = np.exp(1j * np.radians(turn_deg))
    place = np.r_[0.5 * np.arange(12), 0.6j] * along
    positions = np.column_stack([place.real, place.imag, np.zeros(13)])
    problem = phasesearch.build_problem(
        array={"positions": positions},
        shaped=[{"center": [-0.8, 0], "radius": 0.01}],
        sidelobes=[{"center": [0.2, 0], "radius": 0.6, "max_db": 0}],
    )
    weights = np.r_[1, np.zeros(10), 1, 0.01] * np.exp(-2j * np.pi * positions @ [0.213, 0.137, 0])
    figures = phasesearch.check(problem, weights)
    assert figures.level_db - figures.sidelobe_margin_db == pytest.approx(20 * np.log10(2.01), abs=3e-4)
