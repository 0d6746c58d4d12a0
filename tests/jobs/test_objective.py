"""The score as a plain function."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import phasesearch
from phasesearch import InputError
from phasesearch.strategies import PhaseSpace, Strategy

LINE = {"array": {"count": 12, "spacing": 0.5}, "shaped": [{"u": [-0.4, 0.4]}]}
MASK = {"sidelobes": [{"beyond": 0.25, "max_db": -18}]}
PLANE = {"array": {"count": [7, 7], "spacing": 0.5}, "shaped": [{"u": [-0.5, 0.5], "v": [-0.4, 0.4]}]}


class Through(Strategy):
    def __init__(self, angles):
        self.angles = angles

    def ask(self, count):
        return [self.space.decode(row) for row in self.angles]


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        (LINE, {}),
        (LINE, {"inner": "lp", "refine": False, "dimension": 2}),
        (LINE, {"formulation": "paper", "refine": False, "dimension": "full"}),
        (PLANE, {"dimension": 5}),
    ],
)
def test_it_scores_as_solve_does(tables, settings):
    problem = phasesearch.build_problem(**tables, **MASK)
    score = phasesearch.objective(problem, **settings)
    angles = score.starts(3)
    result = phasesearch.solve(problem, Through(angles), budget=3, solutions=1, use_bound=False, workers=1, **settings)
    assert list(score(angles)) == [each.score for each in result.evaluations]
    assert score(angles[0]) == pytest.approx(result.evaluations[0].score, abs=1e-4)
    assert isinstance(score(list(angles[0])), float) and score(angles[:0]).shape == (0,)
    assert score.evaluations == 5 and result.dimension == score.dimension == len(score.bounds)


def test_it_pickles_and_serves_threads():
    score = phasesearch.objective(phasesearch.build_problem(**PLANE, **MASK), dimension=6)
    angles = score.starts(4, seed=3)
    scores = score(angles)
    assert list(pickle.loads(pickle.dumps(score))(angles)) == list(scores)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(score, angles)) == list(scores)


def test_finishing_certifies_the_proved_optimum(tmp_path):
    score = phasesearch.objective("flat-13-narrow")
    angles = score.starts(8)
    result = score.finish(angles[score(angles).argmin()], out=tmp_path / "run")
    assert result.holds and result.designs[0].certified_by and result.gap_db < 0.002
    assert phasesearch.check("flat-13-narrow", tmp_path / "run/excitations.csv").ripple_db == result.figures.ripple_db
    assert len(score.finish(angles, solutions=2).evaluations) == 8


@pytest.mark.parametrize(
    ("angles", "message"),
    [
        ([0, 0], r"shape \(3,\) or \(count, 3\), not \(2,\)"),
        (np.zeros((3, 5)), "transpose"),
        (np.zeros((1, 1, 3)), "shape"),
        (0.5, "shape"),
        ([[0, 0, 0], [0, 0]], "not an array of numbers"),
        (["a", "b", "c"], "not an array of numbers"),
        ([[0, 0, 0], [0, np.nan, 0]], r"finite, and the one at \[1, 1\] is nan"),
        ([0, 0, np.inf], "finite"),
        ([0, 1j, 0], "real"),
    ],
)
def test_bad_angles_are_explained(angles, message):
    score = phasesearch.objective(phasesearch.build_problem(**LINE), dimension=3)
    for call in (score, score.finish):
        with pytest.raises(InputError, match=message):
            call(angles)


@pytest.mark.parametrize("dimension", [0, -1, 2.5, True, "all", 99])
def test_a_bad_dimension_is_explained(dimension):
    with pytest.raises(InputError, match="dimension must be"):
        phasesearch.objective("flat-13-narrow", dimension=dimension)


def grid(side):
    return np.mgrid[:side, :side].reshape(2, -1).T.astype(float)


def test_the_view_grows_with_the_control_points():
    for places in ([grid(side) for side in (2, 3, 5, 12, 32)], [grid(size)[:size] for size in (2, 24, 25, 100, 200)]):
        sizes = [PhaseSpace(each).dimension for each in places]
        assert sizes == sorted(sizes) and sizes[-1] > sizes[-2]


@pytest.mark.parametrize("dimension", [1, 5, 14, 30, 62, 63, "full"])
def test_a_view_of_any_size_round_trips(dimension):
    space = PhaseSpace(grid(8), dimension=dimension)
    angles = np.random.default_rng(0).uniform(-0.1, 0.1, (3, 63 if dimension == "full" else dimension))
    np.testing.assert_allclose(space.encode(space.decode(angles)), angles, atol=1e-8)
    if dimension == "full":
        np.testing.assert_allclose(space.decode(angles)[:, 1:], angles)


@pytest.mark.parametrize("dimension", [1, 4, "full"])
def test_two_polarisations_share_the_view(dimension):
    score = phasesearch.objective("dual-flat-21", dimension=dimension)
    assert score.dimension == (score.space.size - 2 if dimension == "full" else dimension)
    assert np.isfinite(score(score.starts(1)[0]))
