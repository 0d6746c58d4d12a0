"""Studies that grow, stop early, change under our feet, and go into a paper."""

import json
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pandas as pd
import pytest

import phasesearch
from phasesearch import InputError

PROBLEM = "[array]\ncount = 8\nspacing = 0.5\n[[shaped]]\nu = [-0.3, 0.3]\n[[sidelobes]]\nu = [0.6, 1]\nmax_db = -20\n"
MINE = """import os
from phasesearch.strategies import Strategy

class Mine(Strategy):
    def ask(self, count):
        if os.path.exists("press"):
            os.remove("press")
            raise KeyboardInterrupt
        return 0.5 * self.space.sample(self.rng, count)
"""
SMALL = {"budget": 4, "batch_size": 2, "solutions": 1, "workers": 1, "seeds": 2, "out": "out"}
FIGURES = ["problem", "strategy", "seed", "inner_db", "certified_db", "evaluations"]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    (tmp_path / "line.toml").write_text(PROBLEM)
    (tmp_path / "wide.toml").write_text(PROBLEM.replace("0.3", "0.35"))
    (tmp_path / "mine.py").write_text(MINE)
    if "page" not in request.node.name:
        monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda *_: None)


def compare(*strategies, problems=("line.toml",), **changes):
    return phasesearch.compare(problems, strategies, **SMALL | changes)


def written(tmp_path):
    return {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/cells/*/*/*/*.json*")}


@pytest.mark.thorough
def test_strategies_and_problems_join_with_nothing_rerun(tmp_path, cli_json):
    first, before = compare("tabu"), written(tmp_path)
    words = "resume", "out", "--strategies", "tabu:tenure=[2,3]", "--problems", "wide.toml", "--workers", 1
    status, answer = cli_json(*words, "--target", "wide=9")
    assert status == 0 and answer["runs"] == 16 and before.items() <= written(tmp_path).items()
    whole = compare("tabu", "tabu:tenure=[2,3]", problems=("line.toml", "wide.toml"), out="whole")
    grown = phasesearch.read_comparison("out")
    assert grown.cells[FIGURES].equals(whole.cells[FIGURES]) and grown.pairs.equals(whole.pairs)
    targets = grown.targets.groupby("problem").target_db.agg(set)
    assert targets["line"] == set(first.targets.target_db) and targets["wide"] == {9}

    before = written(tmp_path)
    assert cli_json(*words)[1]["runs"] == 16 and written(tmp_path) == before
    compare(seeds=1, overwrite=True)
    assert [path.name for path in tmp_path.glob("out/*/*") if path.is_dir()] == ["line", "line"]


def test_growth_that_is_refused_changes_nothing(tmp_path):
    compare(seeds=1)
    (tmp_path / "other").mkdir()
    (tmp_path / "other/line.toml").write_text(PROBLEM.replace("-20", "-21"))
    record = (tmp_path / "out/comparison.json").read_text()
    for growth, words in [
        ({"strategies": ["tabu", "tabbu"]}, "tabbu"),
        ({"strategies": ["tpe:dimension=50"]}, "line: dimension must be at most"),
        ({"problems": ["wide.toml", "absent.toml"]}, "absent.toml"),
        ({"problems": ["other/line.toml"]}, "another problem named line"),
        ({"targets_db": {"line": [1]}}, "are fixed"),
    ]:
        with pytest.raises(InputError, match=words):
            phasesearch.resume("out", workers=1, **growth)
        assert (tmp_path / "out/comparison.json").read_text() == record
    with pytest.raises(InputError, match="not a comparison"):
        phasesearch.resume("out/cells/line/random/seed-0", strategies=["tabu"], workers=1)


@pytest.mark.parametrize("spec", ["./mine.py:Mine", "mine:Mine"])
@pytest.mark.quick_cases(1)
def test_an_edited_plug_in_is_kept_apart_from_its_old_self(tmp_path, spec):
    old = compare(spec).cells.query("strategy == @spec")
    (tmp_path / "mine.py").write_text(MINE.replace("0.5", "0.7"))
    found = phasesearch.resume("out", seeds=3, workers=1)
    _, edited, _ = found.summary.strategy
    assert edited == f"{spec}@2" and list(found.summary.runs) == [2, 3, 3]
    assert found.cells[FIGURES][:2].equals(old[FIGURES]) and list(found.strategies.superseded) == [True, False, False]
    assert any(f"{spec} has changed" in text for text in found.warnings) and "So far" not in found.conclusion
    logs = [phasesearch.read_log(f"out/{folder}").phase_2_rad[0] for folder in found.cells.query("seed == 0").folder]
    assert logs[1] == pytest.approx(logs[0] * 0.7 / 0.5)

    (tmp_path / "mine.py").write_text(MINE)
    assert list(phasesearch.resume("out", workers=1).summary.runs) == [3, 3, 3]


def test_a_plug_in_that_only_crashed_keeps_its_name_once_mended(tmp_path):
    (tmp_path / "mine.py").write_text(MINE + "    def tell(self, evaluations): {}['lost']\n")
    found = compare("mine.py:Mine", seeds=1)
    assert "mine.py, line 10): KeyError: 'lost'" in found.cells.error[0]
    assert (tmp_path / "out" / found.cells.folder[0] / "excitations.csv").exists()
    (tmp_path / "mine.py").write_text(MINE)
    found = phasesearch.resume("out", workers=1)
    assert list(found.cells.strategy) == ["mine.py:Mine", "random"] and not found.warnings


def test_an_unfinished_study_has_its_tables_and_page(tmp_path, cli):
    (tmp_path / "press").touch()
    flags = ["--budget", "4", "--batch-size", "2", "--solutions", "1", "--seeds", "2", "--workers", "1", "--out", "out"]
    status, _, errors = cli("compare", "line.toml", "wide.toml", "--strategies", "tabu,genetic,mine:Mine", *flags)
    assert status == 130 and "So far, with 14 of the runs still to do" in errors
    assert list(pd.read_csv("out/summary.csv").strategy) == ["tabu", "genetic"]
    assert "So far" in (tmp_path / "out/comparison.html").read_text()
    assert json.loads((tmp_path / "out/comparison.json").read_text())["rule_targets_db"] == {}
    (tmp_path / "mine.py").unlink()
    assert cli("tables", "out")[1].startswith("So far")
    assert cli("export", "out", "--to", "latex")[0] == 0


def test_a_long_study_writes_its_tables_as_it_goes(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.comparison.running._FIRST_TABLES_S", 0)
    counts = []
    monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda t, *_: counts.append(len(t["cells"])))
    compare()
    assert counts == [1, 2]


def test_identical_runs_count_once_and_one_batch_is_warned_of(tmp_path):
    (tmp_path / "line.toml").write_text(PROBLEM + "[control]\nphase_steps = 4\n")
    found = compare("grid", "grid:smooth_over=1", "tabu", seeds=3, budget=2, batch_size=16)
    assert len(found.cells) == 12 and list(found.summary.runs) == [1, 3, 3, 3]
    starts = [text.partition(":")[0] for text in found.warnings]
    assert starts == ["grid, on line", "grid", "tabu, on line"]
    assert all(
        words in text for words, text in zip(("as one", "random draws", "one batch"), found.warnings, strict=True)
    )


def test_the_grid_scores_only_what_it_asks_for(monkeypatch):
    monkeypatch.setattr("phasesearch.search.loop.score_chunk", None)
    assert not compare("grid", seeds=1).summary.crashed.any()


@pytest.mark.parametrize(("spec", "is_announced"), [("grid", True), ("grid:smooth_over=9", False)])
def test_only_a_grid_that_is_walked_is_announced(cli, monkeypatch, spec, is_announced):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    errors = cli("solve", "line.toml", "--strategy", spec, "--budget", 2, "--workers", 1, "--no-bound")[2]
    assert ("will take about" in errors, "random draws" in errors) == (is_announced, not is_announced)


def test_tables_and_figures_for_a_paper(tmp_path, cli):
    name = "a_b & 50% \\input{x} $#^~ [é] <\N{GREEK SMALL LETTER THETA}>"
    problem = phasesearch.build_problem(name=name, **phasesearch.load_problem("line.toml").source.document)
    found = compare("tabu:step_rad=0.5", problems=[problem], seeds=1)
    assert cli("export", "out", "--to", "latex")[0] == 0 and cli("export", "out", "--to", "latex")[0] == 2
    assert f"{found.summary.certified_median_db[0]:.4f}" in (tmp_path / "out/latex/medians-certified.tex").read_text()
    assert phasesearch.export("out", "svg")["count"] == 10
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in tmp_path.glob("out/svg/*"))
    assert "not a comparison" in cli("export", "out" + "/" + found.cells.folder[0], "--to", "latex")[2]
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "tables.tex"]
        assert subprocess.run(command, cwd="out/latex", capture_output=True).returncode == 0
