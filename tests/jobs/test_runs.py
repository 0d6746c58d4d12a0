import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import phasesearch
from phasesearch import InputError
from phasesearch.search.hooks import Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.registry import make_strategy, strategy_names

PROBLEM = """
[array]
positions = "line.csv"
[[shaped]]
u = [-0.3, 0.3]
[[sidelobes]]
u = [-1, -0.6]
max_db = -15
[[sidelobes]]
u = [0.6, 1]
max_db = -20
"""
SMALL = {"budget": 12, "batch_size": 4, "solutions": 2, "use_bound": False, "workers": 1}
KILLED = """
import os, signal, phasesearch
from phasesearch.search.hooks import Progress

class Killer(Progress):
    def update(self, stage, done, total, best):
        if done >= 6:
            os.kill(os.getpid(), signal.SIGKILL)

phasesearch.solve("line.toml", out="killed", progress=Killer(), **{settings})
"""


class Walk(Strategy):
    """Its argument cannot be written in a name, so only an instance can resume it."""

    def __init__(self, draw):
        self.draw = draw

    def ask(self, count):
        return self.draw(self.rng, (count, self.space.size))


class CtrlC(Progress):
    def update(self, stage, done, total, best):
        if stage == "search" and done >= 6 and not hasattr(self, "pressed"):
            self.pressed = True
            raise KeyboardInterrupt


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.toml").write_text(PROBLEM)
    (tmp_path / "line.csv").write_text("x,y,z\n" + "".join(f"{n / 2},0,0\n" for n in range(-4, 5)))
    if "pictures" not in request.node.name:
        monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)


def solve(strategy=None, **changes):
    return phasesearch.solve("line.toml", strategy, **SMALL | changes)


def history(result):
    return [(each.score, *each.phases_rad, *each.final_phases_rad) for each in result.evaluations]


def cut_short(folder, lines):
    """Leave the folder as a crash would, in the middle of writing the next line."""
    kept = (folder / "evaluations.jsonl").read_text().splitlines(keepends=True)
    (folder / "evaluations.jsonl").write_text("".join(kept[:lines]) + kept[lines][:40])
    (folder / "designs.jsonl").write_text('{"candidate":0,"des')
    (folder / "run.json").write_text((folder / "run.json").read_text().replace('"finished"', '"unfinished"'))
    for name in ("result.json", "excitations.csv"):
        (folder / name).unlink()
    return "".join(kept[:lines])


def test_importing_the_package_imports_no_library():
    code = "import sys, phasesearch; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
    assert all(getattr(phasesearch, name).__doc__ for name in phasesearch.__all__)


def test_the_folder_holds_the_run_and_its_pictures(tmp_path, cli_json):
    result = solve(out="run", seed=3)
    folder = tmp_path / "run"
    summary = json.loads((folder / "result.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format_version"], summary["holds"], summary["evaluations"]) == (1, True, 12)
    assert (summary["settings"]["seed"], summary["versions"]["numpy"]) == (3, np.__version__)
    assert summary["ripple_db"] == pytest.approx(phasesearch.check("line.toml", folder / "excitations.csv").ripple_db)
    assert len(summary["solutions"]) == len(result.designs) > 0
    assert sorted(folder.glob("solutions/*")) == [folder / each["file"] for each in summary["solutions"]]
    for each in summary["solutions"]:
        assert each["drr"] == pytest.approx(phasesearch.check("line.toml", folder / each["file"]).drr)
    assert (folder / "pattern.png").stat().st_size and (folder / "report.html").stat().st_size
    assert list(phasesearch.read_log(folder).score) == [each.score for each in result.evaluations]

    os.chdir(folder)
    assert cli_json(*summary["command"].split()[1:], "--out", "../again", "--workers", "1")[0] == 0
    assert (tmp_path / "again/excitations.csv").read_text() == (folder / "excitations.csv").read_text()


def test_active_impedance_is_reported(tmp_path):
    rows = "\n".join(" ".join("0.2 0" if row == column else "0 0" for column in range(9)) for row in range(9))
    (tmp_path / "line.s9p").write_text(f"# GHz S RI R 50\n1 {rows}\n")
    (tmp_path / "line.toml").write_text(PROBLEM.replace("[array]", '[array]\ntouchstone = "line.s9p"'))
    solve(out="run", budget=4)
    best = json.loads((tmp_path / "run/result.json").read_text())["solutions"][0]
    assert best["active_vswr"] == pytest.approx([1.5] * 9)
    assert np.allclose(best["active_impedance_ohm"], [75, 0])


def test_the_hardware_outcome_is_returned_and_written(tmp_path, cli_json, monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 50)
    (tmp_path / "line.toml").write_text(PROBLEM + "[hardware]\nphase_bits = 8\n")
    result = solve(out="run", budget=4, solutions=1)
    assert json.loads((tmp_path / "run/result.json").read_text())["hardware"]["holds"] == result.hardware.holds
    assert {"codes.csv", "quantised.csv"} <= set(result.hardware.files())
    assert all((tmp_path / "run" / name).read_text() == text for name, text in result.hardware.files().items())
    assert cli_json("export", "run", "--to", "npz", "--quantised")[0] == 0
    steps = np.angle(np.load("run/excitations.npz")["weights"]) / (2 * np.pi / 256)
    assert np.allclose(steps, steps.round(), atol=1e-5)


def test_bad_input_and_a_missing_flag_cost_no_earlier_run(tmp_path):
    solve(out="run", budget=4)
    before = (tmp_path / "run/evaluations.jsonl").read_text()
    with pytest.raises(InputError, match="resume run"):
        solve(out="run")
    for folder in ("run", "new"):
        with pytest.raises(InputError):
            solve("nonesuch", out=folder, overwrite=True)
    assert (tmp_path / "run/evaluations.jsonl").read_text() == before
    assert not (tmp_path / "new").exists()
    phasesearch.solve("run/problem.toml", out="run", overwrite=True, **SMALL | {"budget": 5})
    assert len(phasesearch.resume("run", workers=1).evaluations) == 5


@pytest.mark.parametrize("inner", ["auto", "lp"])
def test_one_and_two_workers_agree(inner):
    one, two = solve(inner=inner), solve(inner=inner, workers=2)
    assert history(one) == history(two)
    assert np.array_equal(one.weights, two.weights)


@pytest.mark.parametrize(("strategy", "inner"), [*((name, "auto") for name in strategy_names()), ("tabu", "lp")])
@pytest.mark.quick_cases(2)
def test_a_run_cut_short_resumes_to_the_same_excitations(tmp_path, strategy, inner):
    whole = solve(strategy, inner=inner, out="run")
    kept = cut_short(tmp_path / "run", 6)
    resumed = phasesearch.resume("run", workers=1)
    assert history(resumed) == history(whole)
    assert np.array_equal(resumed.weights, whole.weights) and resumed.warnings == whole.warnings
    assert (tmp_path / "run/evaluations.jsonl").read_text().startswith(kept)
    assert len(phasesearch.read_log("run")) == 12


@pytest.mark.parametrize("strategy", strategy_names())
@pytest.mark.quick_cases(1)
def test_a_run_killed_with_its_workers_resumes_from_the_command_line(tmp_path, cli_json, strategy):
    settings = SMALL | {"workers": 2, "strategy": strategy}
    killed = subprocess.run([sys.executable, "-c", KILLED.format(settings=settings)], check=False)
    assert killed.returncode == -signal.SIGKILL
    (row,) = cli_json("runs")[1]["runs"]
    assert row["status"] == "unfinished" and 0 < row["evaluations"] < 12
    assert cli_json("resume", "killed", "--workers", "1")[0] == 0
    solve(strategy, out="whole")
    assert (tmp_path / "killed/excitations.csv").read_text() == (tmp_path / "whole/excitations.csv").read_text()


def test_ctrl_c_keeps_the_best_so_far_and_resumes(tmp_path):
    assert solve(out="run", progress=CtrlC()).stop_reason == "interrupted"
    assert (tmp_path / "run/excitations.csv").exists()
    assert np.array_equal(phasesearch.resume("run", workers=1).weights, solve().weights)


@pytest.mark.thorough
def test_a_dask_worker_killed_mid_run_loses_no_evaluation(monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("phasesearch.comparison.running.write_comparison", lambda *_: None)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        class Killer(Progress):
            def update(self, stage, done, total, best):
                if done and victims:
                    os.kill(victims.pop(), signal.SIGKILL)

        result = solve(out="run", workers=None, scheduler=cluster.scheduler_address, progress=Killer())
        small = {"seeds": 1, "budget": 12, "batch_size": 4, "solutions": 2, "scheduler": cluster.scheduler_address}
        cells = phasesearch.compare(["line.toml"], ["random"], out="comparison", **small).cells
    assert cells.certified_db[0] == solve("random").figures.ripple_db
    alone = solve()
    assert not victims
    assert history(result) == history(alone) and len(phasesearch.read_log("run")) == 12
    assert np.array_equal(result.weights, alone.weights)


def test_a_moved_run_repeats_no_work_and_takes_a_larger_budget(tmp_path):
    first = solve(out="run", budget=8)
    shutil.move("run", "moved")
    for name in ("line.toml", "line.csv"):
        (tmp_path / name).rename(tmp_path / f"old-{name}")
    logs = {path: path.read_text() for path in tmp_path.glob("moved/*.jsonl")}
    assert {"evaluations.jsonl", "designs.jsonl"} <= {path.name for path, text in logs.items() if text}
    assert np.array_equal(phasesearch.resume("moved", workers=1).weights, first.weights)
    assert all(path.read_text() == text for path, text in logs.items())
    longer = phasesearch.resume("moved", budget=12, workers=1)
    assert longer.problem.name == "line"
    assert len(longer.evaluations) == 12 and history(longer)[:8] == history(first)
    with pytest.raises(InputError, match="already has 12 evaluations"):
        phasesearch.resume("moved", budget=8, workers=1)


@pytest.mark.parametrize("name", ["line.toml", "line.csv", "run/problem.toml", "run/inputs/line.csv"])
def test_changed_inputs_are_refused(tmp_path, name):
    solve(out="run", budget=2)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace("1", "1.0"))
    with pytest.raises(InputError, match=f"{name} has changed"):
        phasesearch.resume("run", workers=1, use_copies=name.startswith("run"))
    if not name.startswith("run"):
        assert len(phasesearch.resume("run", workers=1, use_copies=True).evaluations) == 2


def test_an_instance_is_resumed_by_passing_one_again(tmp_path):
    def walk():
        return Walk(lambda rng, shape: rng.normal(size=shape).cumsum(axis=1))

    whole = solve(walk(), out="run")
    cut_short(tmp_path / "run", 5)
    with pytest.raises(InputError, match="instance"):
        phasesearch.resume("run", workers=1)
    with pytest.raises(InputError, match="strategy Walk, not tabu"):
        phasesearch.resume("run", make_strategy("tabu"), workers=1)
    assert history(phasesearch.resume("run", walk(), workers=1)) == history(whole)


def test_a_strategy_that_has_changed_keeps_the_log_learns_from_it_and_warns(tmp_path):
    whole = solve(Walk(lambda rng, shape: rng.normal(size=shape)), out="run")
    kept = cut_short(tmp_path / "run", 6)
    changed, told = Walk(lambda rng, shape: rng.uniform(size=shape)[[0, 0, 2, 3]]), []
    changed.tell = told.extend
    resumed = phasesearch.resume("run", changed, workers=1)
    assert history(resumed)[:6] == history(whole)[:6] and history(resumed)[6] != history(whole)[6]
    assert [each.index for each in told[:8]] == [0, 0, 1, 2, 3, 3, 4, 5]
    assert (tmp_path / "run/evaluations.jsonl").read_text().startswith(kept) and len(phasesearch.read_log("run")) == 12
    assert any("logged candidate 0" in warning for warning in resumed.warnings)


def test_a_strategy_that_now_runs_out_within_the_log_is_refused_and_costs_nothing(tmp_path):
    solve(Walk(lambda rng, shape: rng.normal(size=shape)), out="run")
    before = {name: (tmp_path / "run" / name).read_text() for name in ("evaluations.jsonl", "excitations.csv")}
    counts = iter([4, 0])
    short = Walk(lambda rng, shape: rng.normal(size=(next(counts), shape[1])))
    with pytest.raises(InputError, match="runs out after 4"):
        phasesearch.resume("run", short, workers=1)
    assert all((tmp_path / "run" / name).read_text() == text for name, text in before.items())


def test_runs_filters_and_sorts(tmp_path, cli_json):
    for name, strategy, budget in (("a", "random", 3), ("b", "tabu", 2), ("c", "random", 1)):
        solve(strategy, out=f"runs/{name}", budget=budget)
    shutil.copytree("runs/a", "runs/d")
    (tmp_path / "runs/d/run.json").write_text("{")

    def listed(*options):
        return "".join(row["folder"][-1] for row in cli_json("runs", *options)[1]["runs"])

    assert listed() == "abcd"
    assert listed("--sort", "evaluations") == "cbad"
    assert listed("--strategy", "ran*", "--reverse") == "ca"
    assert listed("--status", "damaged") == "d"
    assert listed("--problem", "other") == ""
    assert cli_json("runs", "nowhere")[0] == cli_json("resume", "runs", "--workers", "1")[0] == 2


def test_excitations_are_exported_and_nothing_is_overwritten_unasked(cli_json):
    result = solve(out="run")
    export = ("export", "run", "--to", "npz", "--out", "w.npz")
    assert cli_json(*export)[0] == 0
    assert np.allclose(np.load("w.npz")["solutions"], [design.weights for design in result.designs])
    assert cli_json(*export)[0] == cli_json(*export, "--overwrite", "--solution", "9")[0] == 2
    assert cli_json(*export, "--overwrite", "--solution", "2")[0] == 0
    assert np.allclose(np.load("w.npz")["weights"], result.designs[1].weights)


@pytest.mark.parametrize("suffix", ["db", "log"])
def test_optuna_reads_the_export_back(tmp_path, cli_json, suffix):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    result = solve(out="run", budget=4)
    export = ("export", "run", "--to", "optuna", "--out")
    assert [cli_json(*export, f"all.{suffix}", *more)[0] for more in ([], [], ["--overwrite"])] == [0, 2, 0]
    (tmp_path / f"mine.{suffix}").write_text("notes")
    assert cli_json(*export, f"mine.{suffix}", "--overwrite")[0] == 2
    storage = "sqlite:///all.db" if suffix == "db" else JournalStorage(JournalFileBackend("all.log"))
    study = optuna.load_study(study_name="run", storage=storage)
    assert [trial.value for trial in study.trials] == [each.score for each in result.evaluations]
    turns = np.exp(1j * np.array([trial.params["phase_2_rad"] for trial in study.trials]))
    assert np.allclose(turns, [np.exp(1j * each.phases_rad[1]) for each in result.evaluations])
    assert study.user_attrs["ripple_db"] == result.figures.ripple_db


@pytest.mark.thorough
def test_mlflow_reads_the_export_back_with_telemetry_off(tmp_path, cli_json, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "false")
    monkeypatch.setenv("DO_NOT_TRACK", "true")
    result = solve(out="run")
    export = ("export", "run", "--to", "mlflow")
    assert [cli_json(*export, *more)[0] for more in ([], [], ["--overwrite"])] == [0, 2, 0]
    assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{tmp_path}/run/mlflow.db")
    (run,) = client.search_runs([client.get_experiment_by_name("phasesearch").experiment_id])
    scores = sorted((metric.step, metric.value) for metric in client.get_metric_history(run.info.run_id, "score"))
    assert scores == [(each.index, each.score) for each in result.evaluations]
    assert (run.data.metrics["ripple_db"], run.data.params["budget"]) == (result.figures.ripple_db, "12")
    assert "excitations.csv" in [each.path for each in client.list_artifacts(run.info.run_id)]
    assert not (tmp_path / "mlruns").exists()


def test_ctrl_c_during_finishing_then_resume_gives_the_unbroken_answer(monkeypatch):
    from phasesearch.search import kits

    unbroken, finish, calls = solve(), kits.finish, []

    def pressed_once(*arguments):
        calls.append(arguments)
        if len(calls) == 1:
            raise KeyboardInterrupt
        return finish(*arguments)

    monkeypatch.setattr(kits, "finish", pressed_once)
    assert solve(out="run").stop_reason == "interrupted"
    assert not Path("run/designs.jsonl").read_text()
    np.testing.assert_array_equal(phasesearch.resume("run", workers=1).weights, unbroken.weights)


@pytest.mark.parametrize("writer", ["phasesearch.storage.log.append", "phasesearch.jobs.solving._write_result"])
def test_a_full_disk_gets_a_plain_message_and_the_run_resumes(cli, writer):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, full)
        with pytest.raises(InputError, match="the disk is full; free some space, then phasesearch resume run"):
            solve(out="run", budget=4)
    np.testing.assert_array_equal(phasesearch.resume("run", workers=1).weights, solve(budget=4).weights)


@pytest.mark.parametrize("batch_size", [10**12, 10**6 + 1])
def test_an_absurd_batch_is_refused(batch_size):
    with pytest.raises(InputError, match="batch_size must be at most"):
        solve(batch_size=batch_size)


def test_a_run_from_its_own_edited_problem_leaves_that_file_alone():
    solve(out="run", budget=2)
    edited = Path("run/problem.toml")
    edited.write_text(text := "# my notes\n" + edited.read_text().replace("-15", "-16"))
    first = phasesearch.solve(edited, out="run", overwrite=True, **SMALL | {"budget": 2})
    assert edited.read_text() == text and not list(Path("run").rglob("*.bak"))
    np.testing.assert_array_equal(phasesearch.resume("run", workers=1).weights, first.weights)
    solve(out="run", overwrite=True, budget=2)
    assert Path("run/problem.toml.bak").read_text() == text


def test_the_time_limit_covers_the_search_for_codes(monkeypatch):
    steps = []
    monkeypatch.setattr("phasesearch.hardware.tabu.Walk.run", lambda *_: steps.append(1) or [])
    Path("line.toml").write_text(PROBLEM + "[hardware]\nphase_bits = 4\n")
    assert solve(time_limit_s=1e-3).hardware.quantised is not None and not steps
    assert solve(budget=2, solutions=1).hardware.quantised is not None and steps
