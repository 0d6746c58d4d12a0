"""What the commands say: hints, advice, the list of files, and the examples to start from."""

import re
from pathlib import Path

import numpy as np
import pytest

import phasesearch
from phasesearch.files.suggest import near_miss
from phasesearch.jobs.builtins import problems_by_job
from phasesearch.problems import JOBS
from phasesearch.report.wording import key_figures
from phasesearch.verify.review import review

KEYS = ["count", "spacing", "radius", "exponent", "element", "max_ripple_db", "max_drr", "x", "flat-20", "flat-13-wide"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("spaceing", "spacing"),
        ("Radius", "radius"),
        ("cuont", "count"),
        ("max_ripple", "max_ripple_db"),
        ("flat20", "flat-20"),
        *((typed, None) for typed in ("scanning", "max_gain", "component", "amount", "y", "flat-64", "flat", "radome")),
    ],
)
def test_only_a_near_miss_gets_a_hint(typed, meant):
    assert near_miss(typed, KEYS) == meant


def test_an_unknown_option_gets_a_hint_only_for_a_near_miss(cli):
    assert "did you mean --budget?" in cli("solve", "flat-20", "--budgte", 2)[2]
    status, _, errors = cli("solve", "flat-20", "--solver", "x")
    assert status == 2 and "no option --solver" in errors and "mean" not in errors


def test_advice_for_a_mask_in_degrees_is_in_degrees_and_following_it_works():
    def problem(edges_deg):
        return phasesearch.build_problem(
            array={"count": 12, "spacing": 0.5},
            shaped=[{"theta_deg": [-10, 15]}],
            sidelobes=[{"theta_deg": ends, "max_db": -25} for ends in ([-90, edges_deg[0]], [edges_deg[1], 90])],
            limits={"max_ripple_db": 0.2},
        )

    (advice,) = [line for line in phasesearch.bound(problem([-13, 19]), advise=True).advice if "Widen" in line]
    assert "from 3.0 to" in advice and " in u" not in advice and "enough" in advice
    moves = re.findall(r"ceiling \d from (\S+) to (\S+) degrees", advice)
    assert [old for old, _ in moves] == ["-13", "19"]
    assert phasesearch.factorise(problem([float(new) for _, new in moves]), solutions=1)
    message = phasesearch.check(problem([-13, 19]), [1] * 12).violations[0].message
    assert "theta = " in message and "u = " not in message


def test_advice_for_beyond_names_that_key_and_following_it_works():
    def problem(beyond):
        mask = {"shaped": [{"theta_deg": [-10, 15]}], "sidelobes": [{"beyond": beyond, "max_db": -25}]}
        return phasesearch.build_problem(array={"count": 12, "spacing": 0.5}, limits={"max_ripple_db": 0.2}, **mask)

    (advice,) = [line for line in phasesearch.bound(problem(0.05), advise=True).advice if "Widen" in line]
    assert "from 2.9 to" in advice and "degrees" in advice
    assert phasesearch.factorise(problem(0.05 + float(re.search(r"raise beyond by (\S+)", advice)[1])), solutions=1)


@pytest.mark.thorough
def test_the_wrote_line_lists_every_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(
        "array = { count = 4, spacing = 0.5, frequency_hz = 1e9 }\nshaped = [{ u = [0.1, 0.3] }]\n"
        "feed = { delay_blocks = [2, 1], delay_toward = [0.2, 0] }\n"
        "hardware = { phase_bits = 2 }\ntolerances = { phase_rms_deg = 1, trials = 20 }"
    )
    quick = ["--budget", 2, "--workers", 1]
    for out, *words in (
        ["run", "solve", "p.toml", *quick],
        ["codes", "quantise", "p.toml", "run/excitations.csv"],
        ["factors", "factorise", "flat-13-narrow"],
        ["trade", "tradeoff", "flat-13-narrow", "--drr", 4, *quick],
    ):
        output = cli(*words, "--out", out)[1]
        listed = re.search(rf"^Wrote {out}: (.*)\.$", output, re.MULTILINE)[1].split(", ")
        assert sorted(listed) == sorted(path.name + "/" * path.is_dir() for path in Path(out).glob("[!.]*"))
        assert not re.search(r"\((fast|fft|socp|autocorrelation|semidefinite)\)|inner solver", output)


def test_every_built_in_is_listed_under_one_job(cli):
    jobs, output = problems_by_job(), cli("problems")[1]
    assert sorted(name for names in jobs.values() for name in names) == sorted(phasesearch.list_problems())
    assert all(f"phasesearch init {job}):\n  example-{job} " in output for job in JOBS)


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.thorough
def test_each_example_holds_as_it_is_copied(job, cli, tmp_path):
    assert cli("init", job, "--out", tmp_path)[0] == 0
    result = phasesearch.solve(tmp_path / f"{job}.toml", budget=4, solutions=1, workers=1)
    assert result.holds and (not result.hardware or result.hardware.holds)
    assert not [text for text in (*result.problem.warnings, *result.warnings) if "batch" not in text]


def test_the_headline_gives_the_sidelobe_level_and_a_thinned_array_has_no_taper_loss():
    mask = {"coverage": [{"u": [0, 0]}], "sidelobes": [{"beyond": 0.1, "max_db": -10}]}
    problem = phasesearch.build_problem(
        goal="sidelobes", array={"count": 22, "spacing": 0.5}, feed={"active": 20}, **mask
    )
    weights = np.r_[0, np.ones(20), 0] + 0j
    figures = phasesearch.check(problem, weights)
    assert "sidelobes at -13.19 dB" in key_figures(problem, figures)
    assert review(problem, weights, figures).taper_loss_db == pytest.approx(0)


@pytest.mark.thorough
def test_a_mask_that_delay_blocks_rule_out_says_so():
    def causes(size):
        problem = phasesearch.build_problem(
            array={"count": 16, "spacing": 0.4, "frequency_hz": 10e9},
            band={"frequencies_hz": [8e9, 12e9]},
            feed={"delay_blocks": [size, 1], "delay_toward": [0.64, 0]},
            coverage=[{"u": [0.64, 0.64]}],
            sidelobes=[{"beyond": 0.25, "max_db": -18}],
        )
        return phasesearch.bound(problem).causes

    assert "smaller delay_blocks" in causes(4)[0] and not causes(1)


def test_check_refuses_settings_that_leave_out_the_delays(cli, tmp_path):
    codes, channels = tmp_path / "codes.csv", tmp_path / "channels.csv"
    codes.write_text("element,phase_code,attenuation_db,phase_deg\n" + "".join(f"{n + 1},0,0,0\n" for n in range(48)))
    channels.write_text("channel,amplitude,phase_deg\n" + "".join(f"{n + 1},1,0\n" for n in range(48)))
    for path in (codes, channels):
        status, _, errors = cli("check", "delays-48", path)
        assert status == 2 and "leave out the delays" in errors and "quantised.csv" in errors
