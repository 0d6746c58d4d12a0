import numpy as np
import pytest

import phasesearch
from phasesearch.files.excitations import excitations_csv
from phasesearch.problem.margins import with_margins
from phasesearch.verify.channel_errors import error_factors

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


def independent_yield(weights, is_shaped, most_ripple_db):
    rng = np.random.default_rng(7)
    errors = 10 ** (rng.normal(0, 0.2, (4000, 12)) / 20) * np.exp(1j * np.radians(rng.normal(0, 2, (4000, 12))))
    pattern_db = 20 * np.log10(np.abs((weights * errors) @ np.exp(1j * np.pi * np.outer(np.arange(12), U))))
    beam_db = pattern_db[:, np.abs(U) < 0.2001]
    level_db = (beam_db.max(axis=1) + beam_db.min(axis=1)) / 2 if is_shaped else beam_db.min(axis=1)
    passes = pattern_db[:, np.abs(U) > 0.3999].max(axis=1) - level_db <= -17.99
    return np.mean(passes & (np.ptp(beam_db, axis=1) / 2 <= most_ripple_db + 0.001))


@pytest.mark.parametrize("goal", ["ripple", "gain", "sidelobes", "drr", "coverage", "eirp"])
def test_every_goal_reaches_its_yield_with_little_to_spare(goal):
    is_shaped, most_db = goal not in ("coverage", "eirp"), 0.8 if goal in ("gain", "sidelobes", "drr") else np.inf
    limits = {"max_ripple_db": most_db} if most_db < np.inf else {}
    problem = panel("shaped" if is_shaped else "coverage", goal=goal, limits=limits)
    result = phasesearch.solve(problem, budget=1, solutions=1, workers=1, use_bound=False)
    low, high = result.figures.yield_interval
    assert result.holds and low < result.figures.yield_fraction < high
    assert 0.79 < independent_yield(result.weights, is_shaped, most_db) < 0.89


def test_a_rounded_design_reaches_the_yield_too(monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 150)
    problem = panel(hardware={"phase_bits": 6, "attenuator_step_db": 0.5})
    rounded = phasesearch.solve(problem, budget=1, solutions=1, workers=1, use_bound=False).hardware.quantised
    assert rounded.figures.holds and independent_yield(rounded.weights, True, np.inf) > 0.79


def test_the_margins_follow_the_variance_of_the_errors_in_each_direction():
    normals = np.radians(np.linspace(-50, 50, 6))
    outward = np.column_stack([np.sin(normals), 0 * normals, np.cos(normals)])
    problem = phasesearch.build_problem(
        array={"positions": np.hstack([1.5 * outward, outward]), "element": "cosine"},
        shaped=[{"u": [-0.1, 0.1]}],
        sidelobes=[{"beyond": 0.4, "max_db": -5}],
        tolerances={**ERRORS, "failure_probability": 0.01, "min_yield": 0.9},
    )
    weights, points = np.linspace(0.1, 1, 6) + 0j, np.array([[-0.9, 0], [0.6, 0]])
    noise = with_margins(problem, weights, [0.0], 0.0).mask.ceilings[0].margin.__self__
    fields = np.concatenate(list(error_factors(problem.tolerances, 6, 0, 100_000))) * weights @ problem.fields(points).T
    assert noise.rms(points) * noise.mean_factor == pytest.approx(fields.std(axis=0), rel=0.03)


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
