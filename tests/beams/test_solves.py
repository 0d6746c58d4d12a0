"""Whole searches for several beams, and what is done with their folders."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from scipy.optimize import linprog

import phasesearch
from phasesearch import InputError, build_problem, solve
from phasesearch.convex.joint.descent import JointDescent
from phasesearch.convex.joint.scorer import JointScorer

LINE = {"count": 10, "spacing": 0.5}
BEAMS = [
    {"name": "flat", "shaped": [{"u": [-0.2, 0.2]}]},
    {"name": "<b>=pencil", "coverage": [{"u": [0.4, 0.4]}]},
]
APART = {"array": LINE, "sidelobes": [{"beyond": 0.3, "max_db": -18}], "beam": BEAMS}
SHARED = APART | {"feed": {"shared": "amplitudes"}}
BOOK = {"array": LINE, "book": {"beams": 3}, "coverage": [{"u": [-0.5, 0.5]}]}
KINDS = {"apart": APART, "shared": SHARED, "book": BOOK}
BRIEF = {"budget": 3, "solutions": 1, "workers": 1, "use_bound": False}


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.thorough)])
def test_beams_that_share_nothing_are_those_of_their_own_solves(workers):
    problem, settings = build_problem(**APART), BRIEF | {"use_bound": True}
    result, alone = (
        solve(problem, **settings | {"workers": workers}),
        [solve(own, **settings) for own in problem.each_beam],
    )
    assert np.array_equal(result.weights, [each.weights for each in alone]) and result.designs[0].certified_by
    assert (result.figures.ripple_db, result.lower_bound_db) == (alone[0].figures.ripple_db, alone[0].lower_bound_db)


def test_a_monopulse_pair_has_the_margin_of_a_linear_programme():
    """With real and even excitations, both patterns are linear in the taper."""
    result = solve("monopulse-24", workers=1, use_bound=False)
    x, u = (np.arange(12) + 0.5) / 2, np.linspace(0, 1, 801)
    whole, halves = np.cos(2 * np.pi * np.outer(u[u >= 0.12], x)), np.sin(2 * np.pi * np.outer(u[u >= 0.165], x))

    def is_possible(margin_db):
        lobes, levels = np.vstack([whole, halves]), [np.ones(12), np.sin(2 * np.pi * 0.065 * x)]
        ceilings = np.repeat(levels * 10 ** ((np.array([[-18], [-13]]) - margin_db) / 20), [len(whole), len(halves)], 0)
        rows = np.vstack([lobes - ceilings, -lobes - ceilings])
        return linprog(np.zeros(12), rows, np.zeros(len(rows)), [np.ones(12)], [1], (None, None)).status == 0

    assert is_possible(result.figures.sidelobe_margin_db - 0.01)
    assert not is_possible(result.figures.sidelobe_margin_db + 0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["flat-13-drr", "column-12-band", "dual-flat-21"])
def test_a_beam_and_its_twin_are_as_good_as_the_beam_alone(name):
    alone = phasesearch.load_problem(name)
    twins = build_problem(**alone.source.document, beam=[{"name": "a"}, {"follows": "a", "steer": [0, 0]}])
    one, two = (solve(each, **BRIEF | {"budget": 6}) for each in (alone, twins))
    assert two.holds and vars(two.figures)[alone.aim.figure] == pytest.approx(
        vars(one.figures)[alone.aim.figure], abs=0.005
    )


@pytest.mark.thorough
def test_a_book_beats_uniform_beams_and_stays_under_its_bound():
    problem = build_problem(**BOOK)
    uniform = np.exp(-2j * np.pi * np.outer([-1 / 3, 0, 1 / 3], problem.array.positions_wavelengths[:, 0]))
    result = solve(problem, **BRIEF | {"budget": 8, "use_bound": True})
    assert phasesearch.check(problem, uniform).edge_gain_db + 3 < result.figures.edge_gain_db < result.upper_bound_db


@pytest.mark.parametrize(
    "tables", [SHARED | {"limits": {"max_drr": 3}}, BOOK | {"goal": "eirp"}], ids=["shared", "book"]
)
def test_the_joint_gradient_is_that_of_the_joint_value(tables):
    scorer, rng = JointScorer(build_problem(**tables)), np.random.default_rng(0)
    channels = np.exp(0.5j * rng.normal(size=scorer.problem.weights_shape)) * rng.uniform(0.3, 1, 10)
    descent = JointDescent(scorer.ground, scorer.ties, scorer.ties.unknowns_of(channels))
    descent.run(100, 3)
    way = 1e-3 * rng.normal(size=len(descent.x)) / np.sqrt(len(descent.x))
    rise = descent.value_at(descent.x + way)[0] - descent.value_at(descent.x - way)[0]
    assert rise / 2 == pytest.approx(descent.value_at(descent.x)[1] @ way, rel=0.02)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_is_written_resumed_checked_and_exported_with_every_beam(kind, tmp_path, monkeypatch, cli, cli_json):
    monkeypatch.chdir(tmp_path)
    Path("set.toml").write_text(tomli_w.dumps(KINDS[kind]))
    flags = "--workers", 1, "--solutions", 1, "--no-bound", "--batch-size", 2
    assert cli("solve", "set.toml", "--budget", 2, *flags, "--out", "run")[0] == 0
    resumed = phasesearch.resume("run", budget=4, workers=1)
    whole = solve("set.toml", **BRIEF | {"budget": 4, "batch_size": 2})
    assert [each.score for each in resumed.evaluations] == pytest.approx([each.score for each in whole.evaluations])
    assert len(phasesearch.read_log("run")) == len(resumed.evaluations)
    stored, checked = (
        json.loads(Path("run/result.json").read_text()),
        phasesearch.check("set.toml", "run/excitations.csv"),
    )
    assert [each["edge_gain_db"] for each in stored["by_beam"]] == pytest.approx(
        [each.edge_gain_db for each in checked.by_beam]
    )
    assert "<b>=" not in Path("run/report.html").read_text() and "All beams" in Path("run/report.html").read_text()
    assert cli("check", "set.toml", "run/excitations.csv")[0] == 0
    for to in ("npz", "mat", "hfss", "svg"):
        phasesearch.export("run", to)
    assert np.load("run/excitations.npz")["weights"] == pytest.approx(resumed.weights, abs=1e-8)
    assert len(list(Path("run").glob("hfss-sources-*.csv"))) == len(resumed.weights)
    started = solve("set.toml", start="run/excitations.csv", **BRIEF | {"budget": 1, "seed": 7})
    aim = started.problem.aim
    assert aim.cost_db(vars(started.figures)) <= aim.cost_db(vars(resumed.figures)) + 1e-6


@pytest.mark.thorough
def test_every_strategy_searches_every_kind_of_set(tmp_path):
    problems = [build_problem(name=name, **tables) for name, tables in KINDS.items()]
    phasesearch.compare(problems, out=tmp_path / "study", seeds=1, budget=2, solutions=1, workers=2)
    results = [json.loads(each.read_text()) for each in (tmp_path / "study").rglob("result.json")]
    assert len(results) == 15 and all(each["by_beam"] and each["evaluations"] for each in results)


@pytest.mark.thorough
def test_shared_amplitudes_get_shared_attenuator_codes(tmp_path):
    problem, settings = (
        build_problem(**SHARED),
        {"phase_bits": 5, "attenuator_step_db": 0.5, "attenuator_range_db": 15.5},
    )
    outcome = phasesearch.quantise(problem, solve(problem, **BRIEF).weights, **settings, out=tmp_path / "codes")
    rows = list(csv.DictReader((tmp_path / "codes/codes.csv").read_text().splitlines()))
    assert [(row["beam"], row["element"]) for row in rows[9:11]] == [("1", "10"), ("2", "1")]
    assert [row["attenuator_code"] for row in rows[:10]] == [row["attenuator_code"] for row in rows[10:]]
    assert outcome.holds and phasesearch.check(problem, tmp_path / "codes/quantised.csv").holds


@pytest.mark.parametrize("job", [phasesearch.tradeoff, phasesearch.factorise, phasesearch.objective])
def test_a_job_for_one_beam_refuses_several(job):
    with pytest.raises(InputError, match="beams"):
        job(build_problem(**APART))
