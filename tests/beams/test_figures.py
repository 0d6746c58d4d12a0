"""The figures of several beams, against closed forms and brute force."""

import numpy as np
import pytest

import phasesearch
from phasesearch import build_problem, check

LINE = {"count": 8, "spacing": 0.5}
X = (np.arange(8) - 3.5) / 2
PENCIL = {"coverage": [{"u": [0, 0]}]}
PAIR = [
    {"name": "sum", **PENCIL},
    {"name": "difference", "follows": "sum", "flip": "x", "coverage": [{"u": [0.2, 0.2]}]},
]


def steered(*u):
    return np.exp(-2j * np.pi * np.outer(u, X))


def test_a_book_of_uniform_beams_is_weakest_where_they_cross():
    problem = build_problem(array=LINE, book={"beams": 4}, coverage=[{"u": [-0.45, 0.45]}])
    figures = check(problem, steered(-0.375, -0.125, 0.125, 0.375) * [[1], [2], [3], [4j]])
    crossing_db = 10 * np.log10(1 / np.sin(np.pi / 16) ** 2 / 8)
    assert figures.edge_gain_db == pytest.approx(crossing_db, abs=0.002)
    assert figures.edge_eirp_db == pytest.approx(crossing_db + 10 * np.log10(8), abs=0.002)
    theta = np.linspace(-1, 1, 20_001) * np.arcsin(0.45)
    gains = (np.abs(steered(-0.375, -0.125, 0.125, 0.375) @ steered(*-np.sin(theta)).T) ** 2).max(axis=0) / 8
    for each in figures.percentiles:
        assert np.mean(10 * np.log10(gains) < each.gain_db) == pytest.approx(each.percent / 100, abs=0.003)
    assert [each.served_share for each in figures.by_beam[1:3]] == pytest.approx(
        [np.arcsin(0.25) / np.ptp(theta)] * 2, abs=1e-3
    )


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(12))
def test_no_direction_of_a_planar_book_is_under_its_edge_gain(seed):
    """Every third array has depth, and every fourth book is on the sphere."""
    rng = np.random.default_rng(seed)
    positions = np.argwhere(np.ones((5, 4, 1))) / 2 + rng.uniform(-0.1, 0.1, (20, 3)) * [1, 1, seed % 3 == 1]
    problem = build_problem(
        array={"positions": positions},
        view={"sphere": seed % 4 == 3},
        book={"beams": 6},
        coverage=[{"azimuth_deg": [-35, 35], "elevation_deg": [-20, 15]}],
    )
    aims = np.array([[u, v, 0.9] for u in (-0.4, 0, 0.4) for v in (-0.2, 0.15)]) + rng.normal(0, 0.03, (6, 3))
    weights = np.exp(-2j * np.pi * aims @ positions.T) * rng.uniform(0.5, 1, (6, 20))

    def best_db(azimuth_deg, elevation_deg):
        azimuth, elevation = np.radians(azimuth_deg.clip(-35, 35)), np.radians(elevation_deg.clip(-20, 15))
        directions = [np.cos(elevation) * np.sin(azimuth), np.sin(elevation), np.cos(elevation) * np.cos(azimuth)]
        fields = weights @ np.exp(2j * np.pi * positions @ np.reshape(directions, (3, -1)))
        return 20 * np.log10((np.abs(fields) / np.linalg.norm(weights, axis=1)[:, None]).max(axis=0))

    grid = np.reshape(np.meshgrid(np.linspace(-35, 35, 141), np.linspace(-20, 15, 71)), (2, -1))
    for step_deg in 0.5 / 3.0 ** np.arange(1, 7):
        lowest = grid[:, np.argsort(best_db(*grid))[:60]]
        grid = (lowest[..., None] + step_deg * np.reshape(np.mgrid[-4:5, -4:5], (2, 1, -1))).reshape(2, -1)
    figures = check(problem, weights)
    assert best_db(*grid).min() > figures.edge_gain_db - 0.0021
    assert best_db(*problem.mask.coordinates.spots(np.array([figures.lowest_point])).T) == pytest.approx(
        figures.edge_gain_db
    )


def test_a_books_ceilings_count_from_its_best_beam():
    ceiling = {"u": [0.9, 1], "max_db": -30}
    problem = build_problem(array=LINE, book={"beams": 2}, coverage=[{"u": [-0.2, 0.2]}], sidelobes=[ceiling])
    weights = steered(-0.125, 0.125) * [[1], [100]]
    figures, lobes = check(problem, weights), np.abs(steered(-0.125, 0.125) @ steered(*-np.linspace(0.9, 1, 999)).T)
    margins_db = figures.edge_gain_db - 30 - 10 * np.log10(lobes.max(axis=1) ** 2 / 8)
    assert [each.sidelobe_margin_db for each in figures.by_beam] == pytest.approx(margins_db, abs=0.003)
    assert {each.message.split(":")[0] for each in figures.violations} == {"beam 1", "beam 2"}


def test_a_uniform_difference_beam_has_the_slope_of_its_closed_form():
    sum_beam, difference = check(build_problem(array=LINE, beam=PAIR), [np.ones(8), 3j * np.sign(X)]).by_beam
    assert sum_beam.slope_per_deg is None and difference.holds and difference.null_depth_db < -200
    assert difference.slope_per_deg == pytest.approx(2 * np.pi * np.abs(X).mean() * np.pi / 180)


def test_excitations_that_break_a_tie_do_not_hold():
    figures = check(build_problem(array=LINE, beam=PAIR), [np.ones(8), np.sign(X) * np.linspace(0.9, 1, 8)])
    assert [(each.beam, each.limit) for each in figures.violations] == [("difference", "follows")]
    assert -35 < figures.by_beam[1].null_depth_db < -25
    shared = build_problem(array=LINE, feed={"shared": "amplitudes"}, beam=[PENCIL, PENCIL])
    assert check(shared, steered(0, 0.01) * [[1], [5]]).holds
    assert [each.limit for each in check(shared, [np.ones(8), np.linspace(0.9, 1, 8)]).violations] == ["shared"]


@pytest.mark.parametrize("is_book", [False, True])
def test_a_built_array_passes_only_if_all_its_beams_do(is_book):
    beams = [{"coverage": [{"u": [u, u]}]} for u in (-0.125, 0.125)]
    own = {"book": {"beams": 2}, "coverage": [each["coverage"][0] for each in beams]} if is_book else {"beam": beams}
    tolerances = {"phase_rms_deg": 6, "trials": 4000, "min_yield": 0.1}
    ceilings = [{"u": [u, u], "max_db": -26} for u in (-0.625, 0.875)]
    problem = build_problem(array=LINE, sidelobes=ceilings, tolerances=tolerances, **own)
    built = steered(-0.125, 0.125) * np.exp(1j * np.radians(np.random.default_rng(5).normal(0, 6, (20_000, 1, 8))))
    sizes = np.abs(built @ steered(0.125, -0.125, 0.625, -0.875).T)
    levels = sizes[:, [0, 1], [0, 1]]
    passes = (
        20 * np.log10(sizes[..., 2:].max(axis=2) / (levels.min(axis=1, keepdims=True) if is_book else levels)) < -25.99
    )
    assert passes.all(axis=1).mean() < passes.mean() - 0.05
    assert check(problem, steered(-0.125, 0.125)).yield_fraction == pytest.approx(passes.all(axis=1).mean(), abs=0.03)


def test_a_books_bound_is_met_where_each_beam_has_one_direction(tmp_path):
    tables = {"array": LINE, "book": {"beams": 2}, "coverage": [{"u": [u, u]} for u in (-0.5, 0.25)]}
    bound = phasesearch.bound(build_problem(**tables), cheap=True, out=tmp_path / "proof")
    assert bound.upper_bound_db == pytest.approx(10 * np.log10(8), abs=0.01)
    assert phasesearch.check_bound(build_problem(**tables), tmp_path / "proof") == {
        "edge_gain_db": bound.upper_bound_db
    }
    assert phasesearch.bound(build_problem(**tables, limits={"min_gain_db": 9.2}), cheap=True).impossible


def test_a_books_proof_does_not_serve_for_more_beams():
    tables = {"array": LINE, "coverage": [{"u": [-0.9, 0.9]}]}
    bound = phasesearch.bound(build_problem(**tables, book={"beams": 2}), cheap=True)
    assert 10 * np.log10(2) < bound.upper_bound_db < 10 * np.log10(2 / 0.9) + 0.05
    assert phasesearch.check_bound(build_problem(**tables, book={"beams": 3}), bound) == {"edge_gain_db": None}


def test_an_impossible_beam_is_named_and_its_proof_checks(tmp_path):
    hard = {"name": "hard", "shaped": [{"u": [-0.3, 0.3]}], "sidelobes": [{"beyond": 0.1, "max_db": -30}]}
    problem = build_problem(array=LINE, beam=[PENCIL, hard], limits={"max_ripple_db": 0.1})
    bound = phasesearch.bound(problem, cheap=True, out=tmp_path / "proof")
    assert bound.impossible and 'beam "hard"' in bound.reason
    assert phasesearch.check_bound(problem, tmp_path / "proof") == {"ripple_db": bound.lower_bound_db}
