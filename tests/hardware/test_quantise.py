"""Rounding to codes, checked against enumeration and against the codes as a user would read them."""

import csv
import io
import itertools

import numpy as np
import pytest

from phasesearch.files.excitations import excitations_csv, read_excitations
from phasesearch.files.problem.load import build_problem
from phasesearch.hardware import code_search
from phasesearch.hardware.back_off import backed_off, solve_briefly
from phasesearch.hardware.quantise import quantise
from phasesearch.problem.settings import Hardware
from phasesearch.verify.verifier import Verifier

COUNT = 16
SIX_BITS = Hardware(phase_bits=6, attenuator_step_db=0.5, attenuator_range_db=31.5)
TOML = """
[array]
count = 16
spacing = 0.5
[[shaped]]
u = [-0.2, 0.2]
[[sidelobes]]
beyond = 0.3
max_db = {}
"""


@pytest.fixture(autouse=True)
def few_steps(monkeypatch):
    """Every test is of the search over codes alone, unless it puts the real `solve_briefly` back."""
    monkeypatch.setattr(code_search, "_STEPS", 250)
    monkeypatch.setattr("phasesearch.hardware.quantise.solve_briefly", lambda *_, **__: [])


def line(count=COUNT, max_db=-25.0, disabled=(), **tables):
    array = {"count": count, "spacing": 0.5, "disabled": list(disabled)}
    return build_problem(
        array=array, shaped=[{"u": [-0.2, 0.2]}], sidelobes=[{"beyond": 0.3, "max_db": max_db}], **tables
    )


def equiripple(count=COUNT):
    """A Parks-McClellan filter is a flat-topped beam whose sidelobes all touch one level."""
    from scipy.signal import remez

    return remez(count, [0, 0.1, 0.25, 0.5], [1, 0], weight=[1, 0.2]).astype(complex)


def touching(**tables):
    margin_db = Verifier(line(max_db=-10.0)).figures(equiripple()).sidelobe_margin_db
    return line(max_db=-10.0 - margin_db, **tables)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_search_holds_where_plain_rounding_does_not():
    found = quantise(Verifier(touching()), SIX_BITS, [equiripple()], seed=0)
    assert found.before.holds and not found.plain.holds and found.figures.holds
    assert found.figures.ripple_db < found.before.ripple_db + 0.05


def test_the_written_codes_alone_give_the_reported_figures():
    problem = touching()
    found = quantise(Verifier(problem), SIX_BITS, [equiripple()], seed=0)
    codes = np.array([[int(row["attenuator_code"]), int(row["phase_code"])] for row in rows_of(found.codes_csv())])
    assert codes.min() >= 0 and codes.max() <= 63 and codes[:, 0].min() == 0
    weights = 10 ** (-codes[:, 0] * 0.5 / 20) * np.exp(2j * np.pi * codes[:, 1] / 64)
    u = np.linspace(-1, 1, 20001)
    pattern_db = 20 * np.log10(np.abs(np.exp(1j * np.pi * np.outer(u, np.arange(COUNT))) @ weights) + 1e-15)
    beam_db = pattern_db[np.abs(u) <= 0.2 + 1e-9]
    sidelobe_db = pattern_db[np.abs(u) >= 0.5 - 1e-9].max() - (beam_db.max() + beam_db.min()) / 2
    assert found.figures.ripple_db == pytest.approx(np.ptp(beam_db) / 2, abs=1e-3)
    assert found.figures.sidelobe_margin_db == pytest.approx(problem.mask.ceilings[0].max_db - sidelobe_db, abs=1e-3)


def test_it_finds_the_best_of_all_codes_on_a_tiny_array():
    hardware = Hardware(phase_bits=2, attenuator_step_db=3.0, attenuator_range_db=9.0)
    problem = line(4, -9.0, limits={"overshoot_db": 3.0})
    found = quantise(Verifier(problem), hardware, [np.array([0.5, 1, 1, 0.5], complex)], seed=0)
    settings = [10 ** (-3 * a / 20) * 1j**p for a in range(4) for p in range(4)]
    every = np.array(list(itertools.product(settings[::4], settings, settings, settings)))
    u = np.linspace(-1, 1, 201)
    size = np.abs(every @ np.exp(1j * np.pi * np.outer(np.arange(4), u))) + 1e-12
    beam, side = size[:, np.abs(u) <= 0.2 + 1e-9], size[:, np.abs(u) >= 0.5 - 1e-9]
    top, bottom = beam.max(axis=1), beam.min(axis=1)
    holds = (side.max(axis=1) <= np.sqrt(top * bottom) * 10 ** (-9 / 20)) & (size.max(axis=1) <= top * 10**0.15)
    assert found.figures.holds
    assert found.figures.ripple_db == pytest.approx(10 * np.log10(top / bottom)[holds].min(), abs=2e-3)


def test_a_seed_fixes_the_codes():
    first, second = (quantise(Verifier(touching()), SIX_BITS, [equiripple()], seed=3) for _ in range(2))
    assert first.codes_csv() == second.codes_csv()


def test_a_better_alternative_is_chosen():
    scattered = np.exp(2j * np.pi * np.random.default_rng(0).random(COUNT))
    found = quantise(Verifier(touching()), SIX_BITS, [scattered, equiripple()], seed=0, effort=0.3)
    assert found.figures.holds and found.origin == "solution 2"


def test_limits_and_disabled_elements_are_kept():
    problem = line(11, -18.0, disabled=[11], limits={"max_drr": 6.0, "min_gain_db": 5.5})
    found = quantise(Verifier(problem), SIX_BITS, [np.r_[equiripple(10), 0]], seed=0)
    assert found.before.drr > 6 and found.figures.holds
    assert found.weights[10] == 0 and list(rows_of(found.codes_csv())[10].values()) == ["11", "", "", "", ""]


@pytest.mark.parametrize(
    ("hardware", "blank"), [(Hardware(phase_bits=5), "attenuator_code"), (Hardware(attenuator_step_db=1), "phase_code")]
)
def test_a_continuous_control_has_a_setting_and_no_code(hardware, blank):
    found = quantise(Verifier(touching()), hardware, [equiripple() * np.exp(0.02j * np.arange(COUNT))], seed=0)
    rows = rows_of(found.codes_csv())
    assert found.figures.holds and {row[blank] for row in rows} == {""}
    read = [10 ** (-float(r["attenuation_db"]) / 20) * np.exp(1j * np.radians(float(r["phase_deg"]))) for r in rows]
    assert read == pytest.approx(found.weights, abs=1e-6)


def test_backing_off_lowers_ceilings_and_fits_the_attenuator():
    stricter = backed_off(line(max_db=-20.0), room=0.05, max_drr=8.0)
    assert stricter.mask.ceilings[0].max_db == pytest.approx(20 * np.log10(0.1 - 0.05))
    assert stricter.limits.max_drr == 8


@pytest.mark.parametrize(("flat_fronts", "origin"), [(0, "backed-off"), (64, "simple-phase design")])
def test_hopeless_excitations_are_rescued_by_solving_again(monkeypatch, flat_fronts, origin):
    monkeypatch.setattr("phasesearch.hardware.quantise.solve_briefly", solve_briefly)
    monkeypatch.setattr("phasesearch.hardware.quantise.MOST_SMALL_ELEMENTS", flat_fronts)
    steered_away = np.exp(1j * np.pi * 0.8 * np.arange(16))
    found = quantise(Verifier(line(16, -30.0)), SIX_BITS, [steered_away], seed=0, effort=0.2)
    assert found.figures.holds and found.origin.startswith(origin)


@pytest.fixture
def run(tmp_path, monkeypatch, cli_json):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "w.csv").write_text(excitations_csv(equiripple()))

    def run(*args, max_db=-20):
        (tmp_path / "p.toml").write_text(TOML.format(max_db))
        return cli_json("quantise", "p.toml", "w.csv", "--out", "q", *args)

    return run


def test_the_command_writes_codes_and_does_not_overwrite_them(run, tmp_path):
    status, summary = run("--phase-bits", "6", "--attenuator-step-db", "0.5")
    assert status == 0 and summary["holds"]
    figures = Verifier(line(max_db=-20.0)).figures(read_excitations("q/quantised.csv", COUNT))
    assert figures.ripple_db == pytest.approx(summary["quantised"]["after"]["ripple_db"], abs=1e-7)
    codes = (tmp_path / "q/codes.csv").read_text()
    status, summary = run("--phase-bits", "3")
    assert status == 2 and "--overwrite" in summary["message"] and (tmp_path / "q/codes.csv").read_text() == codes


def test_the_command_exits_1_when_no_rounded_design_holds(run, tmp_path):
    status, summary = run("--phase-bits", "1", "--attenuator-range-db", "0", max_db=-40)
    assert status == 1 and summary["quantised"]["after"]["violations"] and (tmp_path / "q/codes.csv").exists()


@pytest.mark.parametrize(
    ("args", "word"),
    [((), "[hardware]"), (("--phase-bits", "0"), "--phase-bits"), (("--attenuator-step-db=nan",), "dB")],
)
def test_the_command_refuses_bad_hardware(run, tmp_path, args, word):
    status, summary = run(*args)
    assert status == 2 and word in summary["message"] and not (tmp_path / "q").exists()
