import numpy as np
import pytest

import phasesearch
from phasesearch.files.excitations import excitations_csv
from phasesearch.problem.margins import with_margins
from phasesearch.verify.channel_errors import built_arrays

ERRORS = {"amplitude_rms_db": 0.2, "phase_rms_deg": 2.0}
U = np.linspace(-1, 1, 801)


def panel(kind="shaped", **tables):
    return phasesearch.build_problem(
        array={"count": 12, "spacing": 0.5},
        sidelobes=[{"beyond": 0.2, "max_db": -18}],
        tolerances={**ERRORS, "min_yield": 0.8, "trials": 1500},
        **{kind: [{"u": [-0.2, 0.2]}]},
        **tables,
    )


def independent_yield(weights, is_shaped, most_ripple_db, overshoot_db=0.0):
    rng = np.random.default_rng(7)
    errors = 10 ** (rng.normal(0, 0.2, (4000, 12)) / 20) * np.exp(1j * np.radians(rng.normal(0, 2, (4000, 12))))
    pattern_db = 20 * np.log10(np.abs((weights * errors) @ np.exp(1j * np.pi * np.outer(np.arange(12), U))))
    beam_db = pattern_db[:, np.abs(U) < 0.2001]
    level_db = (beam_db.max(axis=1) + beam_db.min(axis=1)) / 2 if is_shaped else beam_db.min(axis=1)
    passes = pattern_db[:, np.abs(U) > 0.3999].max(axis=1) - level_db <= -17.99
    passes &= (pattern_db.max(axis=1) <= beam_db.max(axis=1) + overshoot_db + 0.01) | (not is_shaped)
    return np.mean(passes & (np.ptp(beam_db, axis=1) / 2 <= most_ripple_db + 0.001))


@pytest.mark.parametrize("goal", ["ripple", "gain", "sidelobes", "drr", "coverage", "eirp"])
def test_every_goal_reaches_its_yield_with_little_to_spare(goal):
    is_shaped, most_db = goal not in ("coverage", "eirp"), 0.8 if goal in ("gain", "sidelobes", "drr") else np.inf
    limits = {"max_ripple_db": most_db} if most_db < np.inf else {}
    if goal == "drr":  # A cap of 0 dB can be given no margin, and designs of one DRR press on it or not by chance.
        limits["overshoot_db"] = 0.5
    problem = panel("shaped" if is_shaped else "coverage", goal=goal, limits=limits)
    result = phasesearch.solve(problem, budget=1, solutions=1, workers=1, use_bound=False)
    low, high = result.figures.yield_interval
    assert result.holds and low < result.figures.yield_fraction < high
    assert 0.79 < independent_yield(result.weights, is_shaped, most_db, limits.get("overshoot_db", 0)) < 0.89


def test_a_rounded_design_reaches_the_yield_too(monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 150)
    problem = panel(hardware={"phase_bits": 6, "attenuator_step_db": 0.5})
    rounded = phasesearch.solve(problem, budget=1, solutions=1, workers=1, use_bound=False).hardware.quantised
    assert rounded.figures.holds and independent_yield(rounded.weights, True, np.inf) > 0.79


OVERLAPPED = [[n + 1, c + 1, 1.0 / (1 + abs(n - 2 * c)), 20.0 * n] for n in range(6) for c in range(3)]
PAIRS = [[n + 1, n // 2 + 1, 1.0, 0.0] for n in range(6)]
OWN_ERRORS = {"element_amplitude_rms_db": 0.3, "element_phase_rms_deg": 1.0, "failure_probability": 0.01}


@pytest.mark.parametrize("feed", [{}, {"feed": {"matrix": PAIRS}}, {"feed": {"matrix": OVERLAPPED}}])
@pytest.mark.parametrize("own", [{}, OWN_ERRORS])
def test_the_margins_follow_the_variance_of_the_errors_in_each_direction(feed, own):
    normals = np.radians(np.linspace(-50, 50, 6))
    outward = np.column_stack([np.sin(normals), 0 * normals, np.cos(normals)])
    problem = phasesearch.build_problem(
        array={"positions": np.hstack([1.5 * outward, outward]), "element": "cosine"},
        shaped=[{"u": [-0.1, 0.1]}],
        sidelobes=[{"beyond": 0.4, "max_db": -5}],
        tolerances={**ERRORS, **own, "min_yield": 0.9},
        **feed,
    )
    weights = problem.feed.weights(np.linspace(0.1, 1, problem.feed.count) + 0j)
    points = np.array([[-0.9, 0], [0.6, 0]])
    noise = with_margins(problem, weights, [0.0], 0.0).mask.ceilings[0].margin.__self__
    built = [each.radiating for each in built_arrays(problem.tolerances, problem.feed, weights, 0, 50_000)]
    fields = np.concatenate(built) @ problem.fields(points).T
    assert noise.rms(points) * noise.mean_factor == pytest.approx(fields.std(axis=0), rel=0.04)


def test_a_channels_error_is_common_to_the_elements_that_it_feeds():
    """On the cut, a column of four on one channel is one element, and errors of their own average out over it."""
    mask, errors = {"coverage": [{"u": [-0.1, 0.1]}], "sidelobes": [{"beyond": 0.3, "max_db": -18}]}, {"trials": 4000}
    columns = {"array": {"count": [8, 4], "spacing": 0.5}, "feed": {"subarray": [1, 4]}, **mask}
    asked = phasesearch.build_problem(**columns, tolerances={"phase_rms_deg": 4, "min_yield": 0.9})
    result = phasesearch.solve(asked, budget=2, solutions=1, workers=1, use_bound=False)
    turns = np.exp(1j * np.radians(np.random.default_rng(5).normal(0, 4, (4000, 8))))
    sizes = np.abs((result.weights[:8] * turns) @ np.exp(1j * np.pi * np.outer(np.arange(8), U)))
    lobes_db = 20 * np.log10(sizes[:, np.abs(U) > 0.3999].max(axis=1) / sizes[:, np.abs(U) < 0.1001].min(axis=1))
    assert result.holds and (lobes_db < -17.99).mean() == pytest.approx(result.figures.yield_fraction, abs=0.02)
    own = phasesearch.build_problem(**columns, tolerances={"element_phase_rms_deg": 8, "min_yield": 0.5, **errors})
    assert phasesearch.check(own, result.weights).yield_fraction == pytest.approx((lobes_db < -17.99).mean(), abs=0.03)


def test_check_judges_the_yield(tmp_path, cli_json):
    weights = phasesearch.factorise(phasesearch.build_problem(**{**panel().source.document, "tolerances": {}}))[0]
    (tmp_path / "w.csv").write_text(excitations_csv(weights))
    (tmp_path / "p.toml").write_text(
        "[array]\ncount = 12\nspacing = 0.5\n[[shaped]]\nu = [-0.2, 0.2]\n[[sidelobes]]\nbeyond = 0.2\nmax_db = -18\n"
        "[tolerances]\nphase_rms_deg = 2\nmin_yield = 0.8\ntrials = 200\n"
    )
    status, figures = cli_json("check", tmp_path / "p.toml", tmp_path / "w.csv")
    assert status == 1 and figures["yield"] < 0.2 and [each["limit"] for each in figures["violations"]] == ["min_yield"]


@pytest.mark.parametrize(
    ("tolerances", "words"),
    [
        ({**ERRORS, "min_yield": 90}, "not per cent"),
        ({"min_yield": 0.9}, "needs errors"),
        ({**ERRORS, "min_yield": 0.99, "trials": 100}, "at least 1,000"),
    ],
)
def test_a_yield_that_cannot_be_judged_is_refused(tolerances, words):
    with pytest.raises(phasesearch.InputError, match=words):
        phasesearch.build_problem(**{**panel().source.document, "tolerances": tolerances})
