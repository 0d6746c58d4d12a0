"""The suites are what they say, and never change."""

import hashlib
import json

import pytest

import phasesearch
from phasesearch.comparison.targets import rule_targets
from phasesearch.convex.control import control_points

SUITES = phasesearch.list_suites()
# A change to a suite's problems or targets needs a new version of it.
SHA256 = {
    "small-1": "9aa554e00c7bbe74",
    "hard-1": "88bad21c881fd308",
    "large-1": "a254f3373bca8628",
}


@pytest.mark.parametrize("name", SUITES)
def test_a_version_is_fixed(name):
    suite = SUITES[name]
    content = [
        suite.budget,
        suite.batch_size,
        suite.targets_db,
        [each.source.document for each in suite.problems.values()],
    ]
    assert hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16] == SHA256[name]


@pytest.mark.parametrize("name", SUITES)
def test_the_targets_follow_from_designs_that_hold(name):
    suite = SUITES[name]
    for label, problem in suite.problems.items():
        figures = phasesearch.check(problem, suite.best_known_file(label))
        assert figures.holds and problem.aim.cost_db(vars(figures)) == pytest.approx(
            suite.best_known_db[label], abs=2e-4
        )
        assert suite.targets_db[label]["certified"] == rule_targets(suite.best_known_db[label], problem.aim)
        assert not name.startswith("large") or 100 <= len(control_points(problem)) <= 1000
        assert label not in phasesearch.list_problems() and phasesearch.load_problem(label).name == label


def test_a_suite_brings_its_problems_and_targets(tmp_path, monkeypatch, cli_json):
    monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda *_: None)
    monkeypatch.setattr("phasesearch.comparison.cell._run", lambda *_: 1 / 0)
    flags = "--strategies", "random", "--seeds", 1, "--workers", 1, "--out", tmp_path / "out"
    status, answer = cli_json("compare", "--suite", "smal", *flags)
    assert status == 2 and "did you mean small" in answer["message"]
    targets = {}
    for row in cli_json("compare", "--suite", "small", *flags)[1]["targets"]:
        targets.setdefault(row["problem"], {}).setdefault(row["measure"], []).append(row["target_db"])
    record = json.loads((tmp_path / "out/comparison.json").read_text())
    assert targets == SUITES["small-1"].targets_db and record["suite"]["name"] == "small-1"
    assert record["settings"]["budget"] == SUITES["small-1"].budget
    assert [each["name"] for each in cli_json("problems")[1]["suites"]] == list(SUITES)
