"""Patterns from a function or from arrays, `pattern`, and a result that shows itself."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import phasesearch
from phasesearch import InputError
from phasesearch.antenna.units import directions_from_angles

X = (np.arange(8) - 3.5) / 2
MASK = {"shaped": [{"theta_deg": [-12, 12]}], "sidelobes": [{"beyond": 0.3, "max_db": -18}]}
QUICK = {"budget": 4, "solutions": 1, "use_bound": False}


def line(directions, frequency_hz):
    return np.exp(2j * np.pi * np.outer(directions[:, 0], X) * (frequency_hz or 1e9) / 1e9)


@pytest.fixture(scope="module")
def model():
    return phasesearch.solve(phasesearch.build_problem(array={"count": 8, "spacing": 0.5}, **MASK), workers=1, **QUICK)


def test_a_function_runs_on_workers_and_its_folder_says_what_it_needs(model, tmp_path):
    problem = phasesearch.build_problem(array={"patterns": lambda d, _: np.exp(2j * np.pi * d[:, :1] * X)}, **MASK)
    assert problem.array.positions_wavelengths == pytest.approx(np.outer(X, [1, 0, 0]), abs=1e-3)
    result = phasesearch.solve(problem, workers=2, out=tmp_path, **QUICK)
    again = phasesearch.check(model.problem, result.weights)
    assert again.holds and again.ripple_db == pytest.approx(result.figures.ripple_db, abs=2e-3)
    assert again.directivity_db == pytest.approx(result.figures.directivity_db, abs=0.01)
    with pytest.raises(InputError, match="pass the same function as patterns="):
        phasesearch.resume(tmp_path, workers=1)
    with pytest.raises(InputError, match="not the function that the run had"):
        phasesearch.resume(tmp_path, workers=1, patterns=lambda d, hz: line(d, 1.1e9))
    assert len(phasesearch.resume(tmp_path, budget=6, workers=1, patterns=line).evaluations) == 6
    assert phasesearch.export(tmp_path, "npz", patterns=line)["count"] == 1


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_fields_changes_only_the_gain(model, scale):
    problem = phasesearch.build_problem(array={"patterns": lambda d, hz: scale * line(d, hz)}, **MASK)
    result = phasesearch.solve(problem, workers=1, **QUICK)
    assert result.holds and result.figures.ripple_db == pytest.approx(model.figures.ripple_db, abs=2e-3)
    assert min(each.score for each in result.evaluations) == pytest.approx(model.figures.ripple_db, abs=0.02)
    assert result.figures.gain_db - 20 * np.log10(scale) == pytest.approx(model.figures.gain_db, abs=0.05)


def test_a_function_can_be_compared(tmp_path):
    problem = phasesearch.build_problem(array={"patterns": line}, **MASK)
    phasesearch.compare([problem], ["random"], out=tmp_path, seeds=1, budget=2, workers=1)
    assert [run["status"] for run in phasesearch.list_runs(tmp_path)] == ["holds"]


def test_a_function_gets_each_frequency_of_a_band():
    problem = phasesearch.build_problem(array={"patterns": line}, band={"frequencies_hz": [1e9, 1.2e9]}, **MASK)
    for hz in (1e9, 1.2e9):
        field = phasesearch.pattern(problem, np.ones(8), theta_deg=20, frequency_hz=hz)
        assert field == pytest.approx(line(directions_from_angles([20], 0), hz).sum())
    with pytest.raises(InputError, match="not among"):
        phasesearch.pattern(problem, np.ones(8), theta_deg=20, frequency_hz=2e9)


def test_wide_ports_are_sampled_finely_enough():
    """Both ports radiate from one centre, so their positions say nothing of the narrow lobes."""
    x = (np.arange(60) - 29.5) / 2
    tapers = np.column_stack([np.ones(60), np.cos(np.pi * x / 30)])
    mask = {"shaped": [{"u": [-0.005, 0.005]}], "sidelobes": [{"u": [0.1, 1], "max_db": -10}]}
    wide = phasesearch.build_problem(
        array={"patterns": lambda d, _: np.exp(2j * np.pi * d[:, :1] * x) @ tapers}, **mask
    )
    exact = phasesearch.check(phasesearch.build_problem(array={"count": 60, "spacing": 0.5}, **mask), tapers @ [1, 1])
    assert phasesearch.check(wide, [1, 1]).sidelobe_margin_db == pytest.approx(exact.sidelobe_margin_db, abs=0.01)


def test_arrays_are_kept_in_the_run_folder(model, tmp_path):
    theta_deg, phi_deg = np.arange(0, 91, 2), np.arange(0, 360, 10)
    field = np.exp(2j * np.pi * X[:, None, None] * directions_from_angles(theta_deg[:, None], phi_deg)[..., 0])
    patterns = {"theta_deg": theta_deg, "phi_deg": phi_deg, "field": field}
    phasesearch.solve(phasesearch.build_problem(array={"patterns": patterns}, **MASK), workers=1, out=tmp_path, **QUICK)
    reopened = phasesearch.check(tmp_path, model.weights)
    assert reopened.ripple_db == pytest.approx(model.figures.ripple_db, abs=2e-3)
    phasesearch.export(tmp_path, "svg")
    assert "theta, degrees" in (tmp_path / "picture.svg").read_text("utf-8")
    with pytest.raises(InputError, match="needs a mask in two angles"):
        phasesearch.export(tmp_path, "pdf", only_map=True)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        ({"patterns": lambda d, hz: line(d, hz).T}, "a row for each direction"),
        ({"patterns": lambda d: d}, "failed with TypeError"),
        ({"patterns": lambda d, hz: line(d, hz) * np.sqrt(d[:, :1])}, "no data at"),
        ({"patterns": lambda d, hz: np.ones((len(d), 8)), "count": 8, "spacing": 0.5}, "leaves out the phase"),
        ({"patterns": line, "count": 4, "spacing": 0.5}, "8 ports, but there are 4"),
        ({"patterns": {"theta_deg": [0, 10, 20], "field": np.ones((4, 5))}}, "the angles ask for"),
        ({"patterns": {"theta_deg": [0, 0.7, np.pi / 2], "field": np.ones((4, 3))}}, "looks like radians"),
        ({"patterns": np.ones((4, 5))}, "give patterns as"),
    ],
)
def test_wrong_patterns_are_explained(array, words):
    with pytest.raises(InputError, match=words):
        phasesearch.build_problem(array=array, **MASK)


def test_pattern_broadcasts_and_matches_the_closed_form(model):
    theta_deg, phi_deg = np.linspace(-90, 90, 19)[:, None], np.array([0, 30, 200])
    u = np.sin(np.radians(theta_deg)) * np.cos(np.radians(phi_deg))
    field = phasesearch.pattern(model.problem, np.ones(8), theta_deg=theta_deg, phi_deg=phi_deg)
    assert field == pytest.approx(8 * np.sinc(4 * u) / np.sinc(u / 2), abs=1e-9)


def test_polar_axes_take_a_cut_at_its_angles(model):
    angles_rad, _ = model.plot(Figure().add_subplot(projection="polar")).lines[0].get_data()
    assert angles_rad[[0, -1]] == pytest.approx([-np.pi / 2, np.pi / 2])


def test_a_result_draws_on_given_axes_and_shows_itself(model):
    axes = Figure().add_subplot()
    assert model.plot(axes) is axes and axes.get_xlabel() == "theta, degrees"
    theta_deg, level_db = axes.lines[0].get_data()
    size = np.abs(phasesearch.pattern(model.problem, model.weights, theta_deg=theta_deg))
    assert 10 ** ((level_db + model.figures.level_db) / 20) == pytest.approx(size, abs=1e-6)
    shown = model._repr_html_()
    assert "the mask holds" in shown and "data:image/png;base64," in shown and "<script" not in shown
