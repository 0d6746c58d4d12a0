"""The compiled kernel against its NumPy reference, and what a search promises when the kernel scores."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import phasesearch
from phasesearch.antenna.network import Network
from phasesearch.convex.formulation import front_program
from phasesearch.convex.kernel.batch import Kernel
from phasesearch.convex.kernel.lanes import LANES
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.solvers.penalty import Descent, Penalty
from phasesearch.search.hooks import Progress
from phasesearch.search.messages import NO_TIME_TO_COMPILE
from phasesearch.search.plan import phase_space

DISC = {"center": [0.1, 0.05], "radius": 0.22}
FAR = [{"beyond": 0.35, "max_db": -15}]
PLANE = {"array": {"count": [8, 7], "spacing": 0.5}, "shaped": [DISC], "sidelobes": FAR}
QUICK = {"budget": 48, "batch_size": 24, "solutions": 1, "use_bound": False}


def mixed_problem(seed):
    """Each layout in turn, with a goal, ceilings, a feed, a band and a polarisation that the seed draws."""
    rng = np.random.default_rng(seed)
    grid = np.mgrid[:6, :6].reshape(2, -1).T * 0.5
    array = [
        {"count": [8, 6], "spacing": 0.5},
        {"count": [6, 6], "spacing": 0.55, "lattice": "triangular"},
        {"positions": (grid + rng.uniform(-0.1, 0.1, grid.shape)).tolist()},
        {"positions": np.c_[grid, 0.1 * grid[:, 0] ** 2].tolist()},
        {"count": 24, "spacing": 0.5},
    ][seed % 5] | {"frequency_hz": 1e9, "element": str(rng.choice(["isotropic", "cosine"]))}
    region = {"u": [-0.1, 0.2]} if seed % 5 == 4 else DISC
    tables = [
        {"shaped": [region]},
        {"coverage": [region]},
        {"coverage": [region], "goal": "eirp"},
        {"shaped": [region], "goal": "sidelobes", "limits": {"max_ripple_db": 1.0}},
        {"shaped": [region], "limits": {"max_drr": 3}},
        {"coverage": [region], "limits": {"max_drr": 1}},
        {"shaped": [region], "goal": "gain", "limits": {"max_ripple_db": 1.0}},
    ][seed % 7] | {"array": array, "sidelobes": FAR}
    if seed % 3 == 2:
        tables["sidelobes"] = [*FAR, {"beyond": 0.3, "max_dbi": -12}, {"beyond": 0.4, "max_dbw": 0}]
    if rng.random() < 0.4:
        tables["band"] = {"frequencies_hz": [0.9e9, 1.05e9]}
    if seed % 5 == 0 and rng.random() < 0.7:
        tables["feed"] = {"subarray": [2, 1]}
    if is_dual := seed % 4 == 1:
        tables["array"] = array | {"element": "3gpp", "dual_polarized": True}
    problem = phasesearch.build_problem(**tables)
    if seed % 4 == 2 and not is_dual and "band" not in tables:
        count = problem.array.count
        network = Network(0.1 * (np.eye(count, k=1) + np.eye(count, k=-1)) + 0j, np.full(count, 50.0))
        problem = replace(problem, network=network, limits=replace(problem.limits, max_active_reflection_db=-8))
    return problem


@pytest.mark.parametrize("seed", range(21))
def test_the_penalty_and_its_gradient_are_those_of_numpy(seed):
    scorer, rng = Scorer(mixed_problem(seed)), np.random.default_rng(seed)
    penalty = Penalty(front_program(scorer.model, scorer.points, scorer.effort.per_lobe, np.complex64), np.float32)
    kernel = Kernel(penalty)
    starts = [scorer.program.at_level(scorer.control.spread(each)) for each in phase_space(scorer).sample(rng, 3)]
    descents = [Descent(penalty, each.astype(np.complex64)) for each in starts]
    for stiffness, steps in ((30, 10), (100, 0)):  # The first round leaves multipliers for the second.
        for each in descents:
            each.begin_round(stiffness)
        kernel.run_round(descents, steps)
    for lane, each in enumerate(descents):
        compiled, gradient = each.multipliers / each.rho, each(each.x)[1]
        assert np.linalg.norm(compiled - each.pressed) < 1e-3 * np.linalg.norm(each.pressed)
        assert np.linalg.norm(kernel.memory.gradient[: len(gradient), lane] - gradient) < 2e-3 * np.linalg.norm(
            gradient
        )


def test_scores_are_those_of_numpy_and_depend_on_no_neighbour():
    problem = phasesearch.build_problem(**PLANE)
    scorer = Scorer(problem)
    assert scorer.uses_kernel
    batch = phase_space(scorer).sample(np.random.default_rng(0), 2 * LANES + 3)
    scores = np.array([each.score for each in scorer.score_together(batch)])
    reference = Scorer(problem, may_compile=False)
    assert scores[:4] == pytest.approx([reference.score(each).score for each in batch[:4]], abs=0.002)
    best = scores.min()
    together = scorer.score_together(batch, best=best)
    backwards = scorer.score_together(batch[::-1], best=best)[::-1]
    alone = [scorer.score(each, best=best) for each in batch[:5]]
    for others in (backwards, alone):
        assert [(e.score, e.iterations) for e in others] == [(e.score, e.iterations) for e in together[: len(others)]]


@pytest.mark.thorough
def test_workers_and_a_resume_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    problem = phasesearch.build_problem(**PLANE)
    one, two = (phasesearch.solve(problem, workers=count, **QUICK) for count in (1, 2))
    phasesearch.solve(problem, workers=1, out=tmp_path / "run", **QUICK | {"budget": 31})
    resumed = phasesearch.resume(tmp_path / "run", budget=48, workers=1)
    for other in (two, resumed):
        assert [each.score for each in other.evaluations] == [each.score for each in one.evaluations]
        np.testing.assert_array_equal(other.weights, one.weights)
    assert one.holds and one.designs[0].certified_by


def test_a_short_time_limit_is_not_spent_on_compiling(monkeypatch):
    monkeypatch.setattr("phasesearch.convex.kernel.cache.is_loaded", lambda *_: False)
    monkeypatch.setattr("phasesearch.convex.kernel.cache.loaded", lambda *_: pytest.fail("it compiled"))
    said = []
    progress = type("Listener", (Progress,), {"say": lambda _, message: said.append(message)})()
    settings = QUICK | {"budget": 4, "time_limit_s": 50, "workers": 1}
    result = phasesearch.solve(phasesearch.build_problem(**PLANE), progress=progress, **settings)
    assert result.holds and said == [NO_TIME_TO_COMPILE]


def python(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", code], env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def test_a_small_line_does_not_even_import_numba():
    tables = {"array": {"count": 16, "spacing": 0.5}, "shaped": [{"theta_deg": [-10, 15]}], "sidelobes": FAR}
    code = (
        f"import sys, phasesearch as p; p.solve(p.build_problem(**{tables}), workers=1); print('numba' in sys.modules)"
    )
    assert python(code).communicate()[0] == "False\n"


@pytest.mark.thorough
def test_of_two_processes_that_start_together_on_a_plain_processor_one_compiles(tmp_path):
    code = f"""
import numpy as np, phasesearch
from phasesearch.convex.kernel import cache
from phasesearch.convex.scorer import Scorer
scorer = Scorer(phasesearch.build_problem(**{PLANE}))
print(scorer.score(np.zeros(scorer.control.size)).score, len(cache._entry().stats.cache_misses))
"""
    processes = [python(code, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="generic") for _ in range(2)]
    scores, compiled = zip(*(map(float, each.communicate()[0].split()) for each in processes), strict=True)
    scorer = Scorer(phasesearch.build_problem(**PLANE), may_compile=False)
    assert sorted(compiled) == [0, 1]
    assert scores[0] == scores[1] == pytest.approx(scorer.score(np.zeros(scorer.control.size)).score, abs=0.002)
