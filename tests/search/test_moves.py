"""Reflecting roots on a line, and mirroring rays on a plane."""

import numpy as np
import pytest

import phasesearch
from phasesearch.convex.scorer import Scorer
from phasesearch.search.geometry import mirrored_curvature
from phasesearch.search.plan import phase_space
from phasesearch.search.roots import all_pass
from phasesearch.search.settings import Settings
from phasesearch.strategies import Strategy

MASK = {"shaped": [{"u": [-0.6, -0.2]}, {"u": [0.1, 0.55]}], "limits": {"max_drr": 1.4}}
LINE = {"count": 30, "spacing": 0.5}
LINES = {
    "even": {"array": LINE},
    "with a gap": {"array": LINE | {"disabled": [7]}},
    "subarrays": {"array": {"count": 60, "spacing": 0.25}, "feed": {"subarray": [2, 1]}},
    "uneven": {"array": {"positions": [[x / 2 + 0.05 * np.sin(x * x), 0, 0] for x in range(30)]}},
}


def test_a_reflection_gives_the_polynomial_with_the_mirrored_root():
    roots, x = np.array([0.5 + 0.2j, -1.4j, 2.0]), np.exp(1j * np.linspace(0, 6, 9))
    mirrored = np.polyval(np.poly([1 / roots[0].conj(), *roots[1:]]), x) * -roots[0].conj()
    np.testing.assert_allclose(np.polyval(np.poly(roots), x) * all_pass(roots[:1], x)[0], mirrored)


@pytest.mark.parametrize("name", LINES)
def test_reflecting_roots_evens_the_amplitudes(name):
    scorer, rng = Scorer(phasesearch.build_problem(**LINES[name], **MASK)), np.random.default_rng(0)
    space = phase_space(scorer)

    def spread(batch):
        sizes = np.abs([scorer.model.weights(scorer.control.spread(phases_rad)) for phases_rad in batch])
        return np.median(sizes.std(axis=1) / sizes.mean(axis=1))

    fresh = space.sample(rng, 12)
    assert space.has_roots
    assert spread(space.reflect(rng, fresh)) < 0.75 * spread(fresh)


@pytest.mark.parametrize(
    "tables",
    [
        {"array": LINE, "shaped": MASK["shaped"]},
        {"array": {"count": [6, 6], "spacing": 0.5}, **MASK},
        {"array": LINE, "shaped": [{"u": [-0.3, 0.3]}], "control": {"symmetry": "mirror"}, "limits": MASK["limits"]},
    ],
)
def test_phases_stay_where_reflecting_roots_cannot_help(tables):
    space, rng = phase_space(Scorer(phasesearch.build_problem(**tables))), np.random.default_rng(0)
    fresh = space.sample(rng, 2)
    assert not space.has_roots
    np.testing.assert_array_equal(space.reflect(rng, fresh), fresh)


def test_mirrored_rays_light_as_much_of_the_aperture():
    rng = np.random.default_rng(0)
    for (uu, vv, uv), axis_rad in zip(rng.normal(size=(20, 3)), rng.uniform(0, 3, 20), strict=True):
        new_uu, new_vv, new_uv = mirrored_curvature(np.array([uu, vv, uv]), axis_rad)
        assert new_uu * new_vv - new_uv**2 == pytest.approx(-abs(uu * vv - uv**2))
    np.testing.assert_allclose(mirrored_curvature(np.array([2.0, 3.0, 0.0]), 0.0), [2, -3, 0], atol=1e-12)


class Flat(Strategy):
    def ask(self, count):
        return self.rng.normal(0, 0.1, (count, self.space.size))


def test_any_strategy_can_be_given_the_moves_or_lose_them():
    problem = phasesearch.build_problem(array=LINE, **MASK)

    def asked(strategy, **settings):
        quick = {"budget": 2, "refine": False, "solutions": 1, "use_bound": False, "workers": 1}
        return [
            each.phases_rad.tolist() for each in phasesearch.solve(problem, strategy, **quick, **settings).evaluations
        ]

    assert asked(Flat()) == asked(Flat(), moves=False) != asked(Flat(), moves=True)
    assert asked("random") == asked("random", moves=True) != asked("random:moves=false") == asked("random", moves=False)


@pytest.mark.parametrize("moves", [None, False])
def test_a_bowl_becomes_a_saddle_only_with_the_moves(moves):
    tables = {"array": {"count": [10, 10], "spacing": 0.5}, "shaped": [{"u": [-0.5, 0.5], "v": [-0.5, 0.5]}]}
    scorer = Scorer(phasesearch.build_problem(**tables))
    space, (u, v) = phase_space(scorer, Settings(moves=moves)), scorer.control_points.T
    bowls = np.tile(space.canonical(8 * (u * u + v * v)), (60, 1))
    moved = space.nudge(np.random.default_rng(0), bowls, 0.01)
    assert (space.distance_rad(bowls[0], moved) > 0.3).any() == (moves is None)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.quick_cases(3)
def test_the_view_and_the_moves_mix_with_other_keys_and_survive_a_resume(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    rng = np.random.default_rng(seed)
    tables = {"array": {"count": 10, "spacing": 0.5}, "coverage" if seed % 2 else "shaped": [{"u": [-0.4, 0.45]}]}
    tables |= [{}, {"limits": {"max_drr": 2.0}}, {"control": {"phase_steps": 16}}][seed % 3]
    problem = phasesearch.build_problem(**tables)
    settings = {"dimension": [1, 3, "full"][rng.integers(3)], "moves": [None, True, False][rng.integers(3)]}
    strategy = ["tpe:startup=1", "grid:smooth_over=1", "tabu"][seed // 2]
    quick = {"batch_size": 2, "solutions": 1, "use_bound": False, "workers": 1, **settings}
    whole = phasesearch.solve(problem, strategy, budget=4, **quick)
    phasesearch.solve(problem, strategy, budget=2, out=tmp_path / "run", **quick)
    resumed = phasesearch.resume(tmp_path / "run", budget=4, workers=1)
    assert [each.score for each in resumed.evaluations] == [each.score for each in whole.evaluations]
    assert whole.holds and phasesearch.check(problem, whole.weights).holds
