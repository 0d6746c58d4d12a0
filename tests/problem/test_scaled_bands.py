"""`ripple_scale` and sloping ceilings, through every solver, bound, code search and picture."""

import numpy as np
import pytest

import phasesearch
from phasesearch.report.design_charts import design_charts
from phasesearch.report.drawn import Drawn

TABLES = {
    "array": {"count": 12, "spacing": 0.5},
    "shaped": [{"u": [-0.1, 0.1]}, {"u": [0.1, 0.45], "ripple_scale": 3, "shape": [[0.1, 0], [0.45, -5]]}],
    "sidelobes": [{"u": [-1, -0.35], "shape": [[-1, -34], [-0.6, -32], [-0.35, -22]]}, {"u": [0.68, 1], "max_db": -22}],
}


def solve(strategy=None, tables=TABLES, **options):
    options = {"budget": 6, "solutions": 1, "workers": 1, "use_bound": False} | options
    return phasesearch.solve(phasesearch.build_problem(**tables), strategy, **options)


def brute_force(weights):
    """The least ripple for which some level fits both regions, by bisection, and the margin at that level."""

    def error_db(low, high, knots, levels_db):
        u = np.linspace(low, high, 4001)
        return 20 * np.log10(np.abs(np.exp(1j * np.pi * np.outer(u, np.arange(12))) @ weights)) - np.interp(
            u, knots, levels_db
        )

    tight, loose, (low, high) = error_db(-0.1, 0.1, [0], [0]), error_db(0.1, 0.45, [0.1, 0.45], [0, -5]), (0, 100)
    for _ in range(50):
        ripple = (low + high) / 2
        level = max(tight.max() - ripple, loose.max() - 3 * ripple)
        low, high = (low, ripple) if level <= min(tight.min() + ripple, loose.min() + 3 * ripple) else (ripple, high)
    over = np.r_[error_db(-1, -0.35, [-1, -0.6, -0.35], [-34, -32, -22]), error_db(0.68, 1, [0], [-22])]
    return ripple, level - over.max()


@pytest.fixture(scope="module")
def bound_db():
    return phasesearch.bound(phasesearch.build_problem(**TABLES)).strict_bound_db


@pytest.mark.parametrize("seed", range(5))
def test_the_figures_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    weights = np.sinc(0.7 * (np.arange(12) - 5.5)) * np.exp(-0.5j * np.arange(12)) + 0.03 * rng.normal(size=12)
    figures = phasesearch.check(phasesearch.build_problem(**TABLES), weights)
    assert (figures.ripple_db, figures.sidelobe_margin_db) == pytest.approx(brute_force(weights), abs=0.002)


@pytest.mark.parametrize("inner", ["fast", "lp", "socp"])
def test_every_inner_solver_reaches_the_bound(inner, bound_db):
    result = solve(inner=inner)
    ripple_db, margin_db = brute_force(result.weights)
    assert result.designs[0].certified_by and margin_db > -0.01
    assert bound_db - 0.001 < ripple_db < bound_db + 0.002


def test_the_inner_solvers_agree_at_one_front():
    exact, fast, linear = (
        solve(inner=name, refine=False, budget=1).evaluations[0].score for name in ("socp", "fast", "lp")
    )
    assert fast == pytest.approx(exact, rel=0.005) and linear == pytest.approx(exact, abs=0.03)


def test_factorisation_and_the_semidefinite_bound_agree_with_the_linear_one(bound_db):
    weights = phasesearch.factorise(phasesearch.build_problem(**TABLES), solutions=1)[0]
    assert brute_force(weights)[0] == pytest.approx(bound_db, abs=0.001)


def test_one_scale_everywhere_divides_the_ripple():
    plain = TABLES | {"shaped": [{"u": [-0.1, 0.45]}]}
    doubled = TABLES | {"shaped": [{"u": [-0.1, 0.45], "ripple_scale": 2}]}
    assert 2 * solve(tables=doubled).figures.ripple_db == pytest.approx(
        solve(tables=plain).figures.ripple_db, abs=0.002
    )


def test_a_planar_array_under_a_sloping_ceiling():
    slope = [[u, v, -20 + 5 * u] for u in (-1, 1) for v in (-1, 1)]
    slope = [[0.7 * u, 0.7 * v, level_db] for u, v, level_db in slope]
    beams = [{"u": [-0.25, 0], "v": [-0.2, 0.2]}, {"u": [0, 0.25], "v": [-0.2, 0.2], "ripple_scale": 2}]
    tables = {
        "array": {"count": [7, 7], "spacing": 0.5},
        "shaped": beams,
        "sidelobes": [{"beyond": 0.35, "shape": slope}],
    }
    result = solve(tables=tables, budget=2)
    points = np.column_stack([np.full(50, -0.65), np.linspace(-0.6, 0.6, 50)])
    pattern_db = 20 * np.log10(np.abs(result.problem.field(points, result.weights))) - result.figures.level_db
    assert result.holds and pattern_db.max() < -20 - 5 * 0.65 / 0.7 + 0.01


def test_codes_and_yield(monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 250)
    extra = {"hardware": {"phase_bits": 7, "attenuator_step_db": 0.25}, "tolerances": {"trials": 5}}
    result = solve(tables=TABLES | extra)
    ripple_db, margin_db = brute_force(result.hardware.quantised.weights)
    assert result.hardware.holds and margin_db > -0.011 and ripple_db < 2 * result.figures.ripple_db
    assert result.hardware.robustness(1).estimate.ripple_median_db == pytest.approx(result.figures.ripple_db, abs=0.001)


def test_the_picture_draws_each_band_and_the_slope():
    result = solve()
    (charts,) = design_charts(result.problem, [Drawn(result.weights, result.figures)])
    ceiling = next(layer for layer in charts.cuts[0].layers if layer.label == "ceiling")
    assert np.interp(-0.8, ceiling.x, ceiling.y) == pytest.approx(-33, abs=0.01)
    band = charts.close_ups[0].layers[1]
    assert np.interp([0, 0.3], band.x, band.y) == pytest.approx(np.array([1, 3]) * result.figures.ripple_db)
