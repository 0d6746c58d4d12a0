"""The core commands, run as a user runs them."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from phasesearch import api
from phasesearch.errors import SolverError

SMALL = """
[array]
count = 8
spacing = 0.5

[[shaped]]
u = [-0.2, 0.2]

[[sidelobes]]
beyond = 0.25
max_db = -18
"""
QUICK = ("--workers", "1", "--budget", "4", "--quiet")


@pytest.fixture
def run(tmp_path, monkeypatch, cli):
    """Runs a command in a folder that holds small.toml, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(SMALL)
    return cli


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_help_imports_no_numerical_library():
    code = "import atexit, sys; from phasesearch.cli.main import main; "
    code += "atexit.register(lambda: print('numpy' in sys.modules)); main(['--help'])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "solve" in done.stdout
    assert done.stdout.split()[-1] == "False"


def test_every_listed_command_has_help(run):
    listing = run("--help")[1].partition("Commands:\n")[2].partition("\n\n")[0]
    names = [line.split()[0] for line in listing.splitlines() if not line.startswith("   ")]
    assert len(names) >= 10
    assert {run(name, "--help")[0] for name in names} == {0}


def test_solve_takes_a_fresh_folder_and_check_agrees_with_it(run):
    Path("runs/small").mkdir(parents=True)
    status, out, _ = run("solve", "small.toml", *QUICK, "--json")
    solved = strict(out)
    assert (status, solved["holds"], Path(solved["folder"])) == (0, True, Path("runs/small-2"))
    status, out, _ = run("check", "small.toml", "runs/small-2/excitations.csv", "--json")
    assert status == 0
    assert strict(out)["ripple_db"] == pytest.approx(solved["ripple_db"], abs=1e-9)
    status, _, err = run("solve", "small.toml", *QUICK, "--out", "runs/small-2")
    assert status == 2
    assert "--overwrite" in err


@pytest.mark.parametrize(
    ("extra", "flags", "words"),
    [
        ("[limits]\nmax_ripple_db = 0.001", ["--no-bound"], ["No design that holds was found", "--budget"]),
        ("[limits]\nmax_ripple_db = 0.001", [], ["proved impossible", "What would help"]),
        ("[limits]\nmax_ripple_db = 0.2\n[hardware]\nphase_bits = 1\nattenuator_step_db = 20", [], ["is rounded"]),
    ],
)
def test_a_mask_that_is_not_met_exits_1_with_the_best_attempt(run, monkeypatch, extra, flags, words):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 50)
    Path("hard.toml").write_text(SMALL + extra)
    status, out, _ = run("solve", "hard.toml", *QUICK, *flags)
    assert status == 1
    assert all(word in out for word in (*words, "fails: ", "at u = "))
    assert Path("runs/hard/excitations.csv").exists()


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["solve", "smal.toml"], "did you mean small.toml"),
        (["solve", "small.toml", "--budget", "many"], "--budget"),
        (["solve", "small.toml", "--time-limit", "nan"], "positive number"),
        (["check", "small.toml", "lost.csv"], "lost.csv: there is no such file"),
        (["tradeoff", "small.toml", "--drr", "0.5,2"], "at least 1"),
        (["tradeoff", "small.toml", "--out", "."], "already exists"),
        (["init", "flat-2"], "did you mean flat-20"),
        (["slove"], "did you mean solve"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(run, args, words):
    workers = ["--workers", "1"] if args[0] in ("solve", "tradeoff") else []
    status, out, err = run(*args, *workers, "--json")
    assert (status, strict(out)["error"]) == (2, "input")
    assert words in err
    assert err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["small.toml"]


@pytest.mark.parametrize(
    ("error", "status", "kind"),
    [(SolverError("no"), 3, "solver"), (EOFError(), 3, "internal"), (KeyboardInterrupt(), 130, "interrupted")],
)
def test_failures_have_their_own_status(run, monkeypatch, error, status, kind):
    def fail(*args, **kwargs):
        print("a plug-in's chatter")
        raise error

    monkeypatch.setattr(api, "solve", fail)
    got, out, err = run("solve", "small.toml", "--json")
    assert (got, strict(out)["error"]) == (status, kind)
    assert "Traceback" not in err


def test_check_gives_the_published_figures_of_table_2(run):
    assert run("init", "cosecant-16")[0] == 0
    figures = strict(run("check", "cosecant-16.toml", "cosecant-16-table2.csv", "--json")[1])
    assert figures["directivity_db"] == pytest.approx(9.15, abs=0.005)
    assert figures["drr"] == pytest.approx(9.235, abs=0.001)
    assert figures["peak_point"][0] == pytest.approx(0.175, abs=0.001)


def test_check_reports_active_impedance_and_yield(run):
    Path("pair.s2p").write_text("# GHz S RI R 50\n1 0.1 0 0.1 0 0.1 0 0.1 0\n")
    Path("pair.toml").write_text(
        '[array]\ncount = 2\nspacing = 0.5\ntouchstone = "pair.s2p"\n[[shaped]]\nu = [-0.1, 0.1]\n'
        "[tolerances]\nphase_rms_deg = 1\ntrials = 20\n"
    )
    Path("even.csv").write_text("amplitude,phase_deg\n1,0\n1,0\n")
    figures = strict(run("check", "pair.toml", "even.csv", "--json")[1])
    np.testing.assert_allclose(figures["active_impedance_ohm"], [[75, 0], [75, 0]])
    np.testing.assert_allclose(figures["active_vswr"], 1.5)
    assert figures["hardware"]["yields"][0]["trials"] == 20
    assert "75.00" in run("check", "pair.toml", "even.csv")[1]


def test_check_says_where_it_fails_and_warns_of_a_peak_off_the_cut(run):
    Path("grid.toml").write_text(SMALL.replace("count = 8", "count = [2, 2]"))
    Path("tilted.csv").write_text("amplitude,phase_deg\n1,0\n0,0\n1,-90\n0,0\n")
    status, out, err = run("check", "grid.toml", "tilted.csv")
    assert status == 1
    assert "18.00 dB over its ceiling at u = " in out
    assert "3.0 dB higher off the cut" in err
    assert strict(run("check", "grid.toml", "tilted.csv", "--json")[1])["drr"] is None


def test_init_copies_tables_and_never_overwrites(run):
    assert "arc-25" in [entry["name"] for entry in strict(run("problems", "--json")[1])["problems"]]
    Path("arc-25-positions.csv").write_text("mine")
    assert run("init", "arc-25")[0] == 2
    assert (Path("arc-25-positions.csv").read_text(), Path("arc-25.toml").exists()) == ("mine", False)
    assert run("init", "arc-25", "--out", "copy")[0] == 0
    assert sorted(path.name for path in Path("copy").iterdir()) == ["arc-25-positions.csv", "arc-25.toml"]


def test_tradeoff_writes_points_that_check_confirms(run):
    assert run("tradeoff", "small.toml", "--drr", "20,3", *QUICK, "--out", "trade")[0] == 0
    rows = list(csv.DictReader(Path("trade/tradeoff.csv").read_text().splitlines()))
    assert [float(row["max_drr"]) for row in rows] == [3, 20]
    for row in rows:
        figures = strict(run("check", "small.toml", f"trade/{row['file']}", "--json")[1])
        assert figures["ripple_db"] == pytest.approx(float(row["ripple_db"]), abs=1e-9)
        assert figures["drr"] <= float(row["max_drr"]) * 1.001
    assert Path("trade/tradeoff.png").read_bytes().startswith(b"\x89PNG")


def test_tradeoff_overwrites_only_when_asked_and_names_what_is_left_over(run):
    Path("trade").mkdir()
    Path("trade/point-02.csv").write_text("older")
    words = "tradeoff", "small.toml", "--drr", "3", *QUICK, "--out", "trade"
    assert run(*words)[0] == 2
    status, _, errors = run(*words, "--overwrite")
    assert status == 0
    assert "older files: point-02.csv" in errors
    assert Path("trade/point-02.csv").read_text() == "older"
