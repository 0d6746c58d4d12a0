"""A run that loses its cluster, is told to terminate, or cannot reach its workers."""

import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import phasesearch
from phasesearch.errors import ClusterLostError, InputError
from phasesearch.executors.choose import open_executor
from phasesearch.search.hooks import Progress

PROBLEM = """
array = { count = 8, spacing = 0.5 }
shaped = [{ u = [-0.2, 0.2] }]
sidelobes = [{ beyond = 0.3, max_db = -15 }]
"""
SMALL = {"budget": 8, "batch_size": 2, "solutions": 1}


class After(Progress):
    """Acts once, when some work is done."""

    def __init__(self, act):
        self.acts = [act]

    def update(self, stage, done, total, best):
        if done and self.acts:
            self.acts.pop()()


def local_cluster(workers):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True, "silence_logs": 60}
    return LocalCluster(n_workers=workers, threads_per_worker=1, **options)


def solve(**settings):
    return phasesearch.solve("line.toml", use_bound=False, **SMALL, **settings)


def terminate():
    assert callable(signal.getsignal(signal.SIGTERM))  # or the signal would end the tests
    signal.raise_signal(signal.SIGTERM)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda *_: None)
    Path("line.toml").write_text(PROBLEM)


def test_a_cluster_with_no_workers_does_not_outlast_the_time_limit(cli, monkeypatch):
    monkeypatch.setattr("phasesearch.executors.cluster.RESTART_S", 0.0)
    with local_cluster(0) as cluster:
        flags = "--scheduler", cluster.scheduler_address, "--time-limit", 0.2
        status, output, errors = cli("solve", "line.toml", "--out", "my run", "--no-bound", *flags)
        assert status == 130 and "To go on: phasesearch resume 'my run'" in output and "had no workers" in errors
        assert np.loadtxt("my run/excitations.csv", delimiter=",", skiprows=1).shape[0] == 8
        status, _, errors = cli("compare", "line.toml", "--strategies", "random", "--out", "study", *flags)
        assert status == 130 and "had no workers" in errors and "To go on: phasesearch resume study" in errors


@pytest.mark.thorough
def test_a_lost_scheduler_leaves_the_best_so_far_and_a_run_that_resumes():
    with local_cluster(1) as cluster, open_executor(None, cluster.scheduler_address) as other:

        def late(*_):
            raise TimeoutError("the task's own")

        with pytest.raises(TimeoutError, match="the task's own"):
            list(other.map(late, None, [0]))
        result = solve(out="run", scheduler=cluster.scheduler_address, progress=After(cluster.close))
        with pytest.raises(ClusterLostError, match="was lost"):
            list(other.map(pow, 2, [3]))
    assert result.stop_reason == "interrupted" and 0 < len(result.evaluations) < 8
    assert any("was lost" in warning for warning in result.warnings)
    assert np.array_equal(phasesearch.resume("run", workers=1).weights, solve(workers=1).weights)


def test_sigterm_ends_a_solve_a_resume_and_a_comparison_as_ctrl_c_does():
    assert solve(out="run", workers=1, progress=After(terminate)).stop_reason == "interrupted"
    assert phasesearch.resume("run", workers=1, progress=After(terminate)).stop_reason == "interrupted"
    assert np.array_equal(phasesearch.resume("run", workers=1).weights, solve(workers=1).weights)
    with pytest.raises(KeyboardInterrupt, match="To go on: phasesearch resume study"):
        phasesearch.compare(["line.toml"], [], out="study", seeds=2, workers=1, progress=After(terminate), **SMALL)
    assert list(phasesearch.resume("study", workers=1).cells.evaluations) == [8, 8]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_signal_sent_twice_does_not_cut_the_saving_short(monkeypatch):
    monkeypatch.setattr("phasesearch.jobs.interruption._ECHO_S", 1e9)
    survived = []
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: survived.append(terminate()))
    assert solve(out="run", workers=1, progress=After(terminate)).stop_reason == "interrupted"
    assert len(survived) == 1 and json.loads(Path("run/result.json").read_text())["stop_reason"] == "interrupted"


def test_an_interruption_during_the_search_for_codes_keeps_the_design(monkeypatch):
    Path("line.toml").write_text(PROBLEM + "hardware = { phase_bits = 4 }")
    monkeypatch.setattr("phasesearch.hardware.outcome.assess", lambda *_: terminate())
    assert solve(out="run", workers=1).holds
    assert json.loads(Path("run/result.json").read_text())["stop_reason"] == "interrupted"
    assert json.loads(Path("run/run.json").read_text())["state"] == "unfinished"


def test_a_callers_handler_is_left_alone_and_other_threads_need_none():
    received = []
    before = signal.signal(signal.SIGTERM, lambda *_: received.append(True))
    try:
        assert solve(workers=1, progress=After(terminate)).stop_reason != "interrupted"
        terminate()
    finally:
        signal.signal(signal.SIGTERM, before)
    assert len(received) == 2
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solve, workers=1).result().holds


def test_a_function_that_cannot_be_pickled_is_refused_before_the_folder_is_replaced():
    lock = threading.Lock()

    def line(directions, _):
        with lock:
            return np.exp(1j * np.pi * directions[:, :1] * np.arange(8))

    mask = {"shaped": [{"u": [-0.2, 0.2]}], "sidelobes": [{"beyond": 0.3, "max_db": -15}]}
    problem = phasesearch.build_problem(array={"patterns": line}, **mask)
    phasesearch.solve(problem, out="run", workers=1, use_bound=False, **SMALL)
    kept = Path("run/result.json").read_text()
    message = "the patterns' function cannot be sent to the workers.*_thread.lock.*workers=1"
    with pytest.raises(InputError, match=message):
        phasesearch.solve(problem, out="run", overwrite=True, workers=2)
    with pytest.raises(InputError, match=message):
        phasesearch.compare([problem], out="run", overwrite=True, workers=2)
    with pytest.raises(InputError, match=message):
        phasesearch.resume("run", patterns=line, budget=12, workers=2)
    assert Path("run/result.json").read_text() == kept
