import json
import re
import sys

import numpy as np
import pandas as pd
import pytest

import phasesearch
from phasesearch import InputError
from phasesearch.search.specs import split_strategies

PROBLEM = "[array]\ncount = 8\nspacing = 0.5\n[[shaped]]\nu = [-0.3, 0.3]\n[[sidelobes]]\nu = [0.6, 1]\nmax_db = -20\n"
PLUG_IN = """
import os
from phasesearch.strategies import Strategy

class Walk(Strategy):
    def __init__(self, step_rad=1.0, fail=""):
        self.step_rad, self.fail = step_rad, fail

    def ask(self, count):
        if self.fail == "raise":
            raise RuntimeError("=<b>boom</b>")
        if self.fail == "die":
            os._exit(1)
        if self.fail == "once" and os.path.exists("press"):
            os.remove("press")
            raise KeyboardInterrupt
        return self.rng.normal(0, self.step_rad, (count, self.space.size)).cumsum(axis=1)
"""
RUN = {"budget": 4, "batch_size": 2, "solutions": 1, "workers": 1}
SMALL = RUN | {"seeds": 2}
FIGURES = ["strategy", "seed", "inner_db", "certified_db", "evaluations"]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "walks", raising=False)
    (tmp_path / "line.toml").write_text(PROBLEM)
    (tmp_path / "walks.py").write_text(PLUG_IN)
    if "page" not in request.node.name:
        monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda *_: None)


def compare(*strategies, **changes):
    return phasesearch.compare(["line.toml"], strategies, **SMALL | {"out": "out"} | changes)


def test_the_page_and_tables_show_every_run_and_keep_text_as_text(tmp_path):
    name = "=<script>$x_$"
    problem = phasesearch.build_problem(name=name, **phasesearch.load_problem("line.toml").source.document)
    strategies = ["walks:Walk:step_rad=0.5", "walks:Walk:fail=raise"]
    found = phasesearch.compare([problem], strategies, out="out", targets_db={name: [9, 1e-9]}, **SMALL)

    assert list(found.summary.strategy) == [*strategies, "random"]
    assert list(found.summary.crashed) == [0, 2, 0]
    assert list(found.targets.query("measure == 'certified'").success_rate) == [1, 0, 1, 0, 0, 0]
    alone = phasesearch.solve(problem, strategies[0], seed=1, use_bound=False, **RUN)
    row = found.cells.iloc[1]
    assert (row.inner_db, row.certified_db) == (min(each.score for each in alone.evaluations), alone.figures.ripple_db)

    table = pd.read_csv("out/cells.csv")
    assert set(table.problem) == {"'" + name} and np.allclose(table.inner_db, found.cells.inner_db)
    page = (tmp_path / "out/comparison.html").read_text()
    assert "<script" not in page and "&lt;script&gt;$x_$" in page and "&lt;b&gt;boom" in page
    assert set(re.findall(r'(?:src|href)="(data:|#|)', page)) == {"data:", "#"}
    assert f"{found.summary.certified_median_db[0]:.4f}" in page
    assert len(list(tmp_path.glob("out/figures/*.png"))) == 1 and (tmp_path / "out/ecdf.png").exists()


def test_workers_change_nothing_and_a_cell_that_kills_them_is_recorded(monkeypatch):
    monkeypatch.setattr("phasesearch.executors.local.ATTEMPTS", 1)
    two = compare("walks:Walk:fail=die", "tabu", seeds=1, workers=2).cells
    assert (two.status[0], two.error[0]) == ("crashed", "its worker process died")
    assert two[FIGURES][1:].values.tolist() == compare("tabu", seeds=1, out="one").cells[FIGURES].values.tolist()


def test_an_interrupted_comparison_resumes_and_grows(tmp_path):
    (tmp_path / "press").touch()
    with pytest.raises(KeyboardInterrupt):
        compare("tabu", "walks:Walk:fail=once")
    finished = tmp_path / "out/cells/line/tabu/seed-0"
    result, log = (finished / "result.json").read_text(), (finished / "evaluations.jsonl").read_text()
    first = phasesearch.resume("out", workers=1)
    assert (finished / "result.json").read_text() == result
    assert first.cells[FIGURES].equals(compare("tabu", "walks:Walk:fail=once", out="whole").cells[FIGURES])

    grown = phasesearch.resume("out", seeds=3, budget=6, workers=1)
    assert list(grown.cells.evaluations) == [6] * 9
    assert (finished / "evaluations.jsonl").read_text().startswith(log)
    assert list(grown.targets.target_db) == list(first.targets.target_db)

    (tmp_path / "line.toml").write_text(PROBLEM.replace("-20", "-25"))
    with pytest.raises(InputError, match="has changed"):
        phasesearch.resume("out", workers=1)


def test_instances_are_copied_for_each_run_and_given_again_to_resume():
    from walks import Walk

    class Local(Walk):
        def start(self, space, rng):
            assert not hasattr(self, "rng")
            super().start(space, rng)

    assert list(compare(Local(0.5), seeds=2).summary.crashed) == [0, 0]
    with pytest.raises(InputError, match="instance"):
        phasesearch.resume("out", workers=1)
    assert list(phasesearch.resume("out", [Local(0.5)], budget=6, workers=1).cells.evaluations) == [6] * 4


def test_overwriting_removes_the_old_cells_and_nothing_else(tmp_path):
    compare("tabu", seeds=1)
    (tmp_path / "out/cells/notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        compare(seeds=1)
    compare(seeds=1, overwrite=True)
    assert [path.name for path in tmp_path.glob("out/cells/line/*")] == ["random"]
    assert (tmp_path / "out/cells/notes.txt").exists()


def test_a_problem_on_which_nothing_holds_still_counts(tmp_path):
    (tmp_path / "line.toml").write_text(PROBLEM + "[limits]\nmax_ripple_db = 1e-6\nmin_gain_db = 6\n")
    found = compare(seeds=1)
    assert list(found.cells.status) == ["proved_impossible"]
    assert set(found.ecdf.query("measure == 'certified'").share) == {0}


def test_equal_seconds():
    found = compare(seeds=1, budget=None, time_limit_s=1.0)
    record = json.loads((found.folder / found.cells.folder[0] / "result.json").read_text())
    assert (record["stop_reason"], record["settings"]["time_limit_s"]) == ("time_limit", 1.0)
    assert record["settings"]["budget"] > 10**6
    with pytest.raises(InputError, match="not both"):
        phasesearch.resume("out", budget=10**6, workers=1)


def test_a_study_file_and_flags_that_override_it(tmp_path, cli_json):
    (tmp_path / "plans").mkdir()
    study = 'problems = ["../line.toml"]\nstrategies = ["tabu"]\nseeds = 5\ntime_limit_s = 99\ntargets_db.line = [5]\n'
    (tmp_path / "plans/study.toml").write_text(study)
    flags = "--seeds", "1", "--budget", "3", "--out", "out"
    status, answer = cli_json("compare", "--study", "plans/study.toml", *flags, "--workers", 1)
    assert status == 0
    assert [(row["strategy"], row["median_evaluations"]) for row in answer["summary"]] == [("tabu", 3), ("random", 3)]
    assert {row["target_db"] for row in answer["targets"]} == {5}
    assert [row["runs"] for row in cli_json("resume", "out", "--seeds", "2", "--workers", 1)[1]["summary"]] == [2, 2]


@pytest.mark.parametrize(
    ("study", "words", "message"),
    [
        ("seed = 3", ["line.toml"], "did you mean seeds"),
        ('strategies = "tabu"', ["line.toml"], "a list"),
        ("seeds = [", ["line.toml"], "study.toml"),
        ("", [], "at least one problem"),
        ("", ["line.toml", "line.toml"], "two problems"),
        ("", ["line.toml", "--strategies", "tabbu"], "tabu"),
        ("", ["line.toml", "--seeds", "0"], "seeds"),
        ("", ["line.toml", "--budget", "5", "--time-limit", "5"], "not both"),
        ("", ["line.toml", "--target", "lime=1"], "did you mean line"),
        ("", ["line.toml", "--target", "line=x"], "--target"),
        ("targets_db.line = [nan]", ["line.toml"], "numbers"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, cli_json, study, words, message):
    (tmp_path / "study.toml").write_text(study)
    status, answer = cli_json("compare", "--study", "study.toml", "--out", "out", *words, "--workers", 1)
    assert status == 2 and message in answer["message"]
    assert not (tmp_path / "out").exists()


def test_commas_part_strategies_and_their_parameters():
    text = "tabu:step_rad=0.5,tenure=8, random,mine:Walk:a=1,b=x:y,tpe"
    assert split_strategies(text) == ["tabu:step_rad=0.5,tenure=8", "random", "mine:Walk:a=1,b=x:y", "tpe"]
