"""Folders that earlier versions wrote must open whole. Add one to stored/ for each format, and edit none."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import phasesearch
from phasesearch.storage.record import FORMAT_VERSION

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda *_: None)
    return shutil.copytree(STORED / f"format-{request.param}", tmp_path / "stored")


def test_a_stored_run_is_listed_checked_and_extended(stored, cli_json):
    run = stored / "run"
    before, log = json.loads((run / "result.json").read_text()), phasesearch.read_log(run)
    (row,) = cli_json("runs", run)[1]["runs"]
    assert (row["status"], row["evaluations"]) == ("holds", len(log))
    figures = phasesearch.check(run / "problem.toml", run / "excitations.csv")
    assert figures.ripple_db == pytest.approx(before["ripple_db"], abs=1e-5)

    longer = phasesearch.resume(run, budget=len(log) + 4, workers=1)
    assert len(longer.evaluations) == len(log) + 4
    pd.testing.assert_frame_equal(phasesearch.read_log(run).head(len(log)), log)
    assert longer.holds and longer.figures.ripple_db < before["ripple_db"] + 1e-3


def test_a_stored_comparison_takes_more_candidates(stored):
    before = pd.read_csv(stored / "comparison/cells.csv")
    cells = phasesearch.resume(stored / "comparison", budget=6, workers=1).cells
    assert list(cells.status) == list(before.status) and set(cells.evaluations) == {6}
    assert (cells.inner_db <= before.inner_db + 1e-12).all()


def test_a_stored_comparison_opens_and_grows_and_its_tables_keep_their_columns(stored):
    folder = stored / "comparison"
    before = {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}
    logs = {path: path.read_bytes() for path in folder.glob("cells/*/*/*/evaluations.jsonl")}
    assert list(phasesearch.read_comparison(folder).cells.inner_db) == pytest.approx(list(before["cells.csv"].inner_db))
    grown = phasesearch.resume(folder, strategies=["genetic"], problems=["flat-13-narrow"], workers=1)
    assert list(grown.cells.strategy) == ["tabu", "genetic", "random"] * 2
    assert all(path.read_bytes() == log for path, log in logs.items())
    assert all(list(pd.read_csv(folder / name)) == list(table) for name, table in before.items())
    assert any("phasesearch 0.1.0 and" in text for text in grown.warnings)


def test_a_stored_run_that_was_killed_goes_on_to_its_budget(stored):
    log = phasesearch.read_log(stored / "killed")
    result = phasesearch.resume(stored / "killed", workers=1)
    assert result.holds and len(log) < len(result.evaluations) == result.settings.budget
    pd.testing.assert_frame_equal(phasesearch.read_log(stored / "killed").head(len(log)), log)


@pytest.mark.parametrize("folder", sorted((STORED / "da2c72d/certificates").iterdir()), ids=lambda path: path.name)
def test_a_stored_certificate_still_proves_its_bound(folder):
    claims = json.loads((folder / "certificate.json").read_text())["certificates"]
    assert sorted(phasesearch.check_bound(folder, folder).values()) == sorted(each["bound_db"] for each in claims)


def test_a_stored_planar_run_that_was_killed_goes_on_with_its_own_candidates(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    folder = shutil.copytree(STORED / "da2c72d/killed-plane", tmp_path / "run")
    log, result = phasesearch.read_log(folder), phasesearch.resume(folder, workers=1)
    assert result.holds and len(log) < len(result.evaluations) == result.settings.budget
    assert not any("did not ask" in warning for warning in result.warnings)
    pd.testing.assert_frame_equal(phasesearch.read_log(folder).head(len(log)), log)


def test_scores_of_another_scorer_are_not_ranked_beside_new_ones(stored):
    path = stored / "killed/evaluations.jsonl"
    rows = [json.loads(line) for line in path.read_text().splitlines(keepends=True) if line.endswith("\n")]
    true_score, rows[0]["score"] = rows[0]["score"], 1e-9
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    result = phasesearch.resume(stored / "killed", workers=1)
    assert result.evaluations[0].score == pytest.approx(true_score, abs=0.002)
    assert "scored again" in " ".join(result.warnings) and phasesearch.read_log(stored / "killed").score[0] == 1e-9
    again = phasesearch.resume(stored / "killed", workers=1)
    assert [each.score for each in again.evaluations] == [each.score for each in result.evaluations]
    assert "scored again" not in " ".join(again.warnings)


def test_a_run_resumes_at_the_control_points_that_it_recorded(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    first = phasesearch.solve("flat-13-narrow", budget=2, solutions=1, workers=1, use_bound=False, out=tmp_path / "run")
    monkeypatch.setattr("phasesearch.convex.control._LEAST_GAP", 1.5)
    assert (phasesearch.resume(tmp_path / "run", budget=3, workers=1).control_points == first.control_points).all()
