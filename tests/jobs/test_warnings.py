"""Hopeless problems get their cause, and nothing that a user gives is ignored in silence."""

import numpy as np
import pytest

import phasesearch
from phasesearch.bounds.choose import all_bounds
from phasesearch.report.wording import outlook

LINE = "[array]\ncount = 4\nspacing = 0.5\n{}\n[[shaped]]\nu = [0.0, 0.0]\n"
DISC = {"shaped": [{"center": [0.1, 0], "radius": 0.1}], "sidelobes": [{"beyond": 0.15, "max_db": -20}]}
SECTOR = {"shaped": [{"u": [-0.2, 0.2]}], "sidelobes": [{"beyond": 0.2, "max_db": -20}]}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)


def solve(budget=4, **tables):
    return phasesearch.solve(phasesearch.build_problem(**tables), budget=budget, solutions=1, workers=1)


def causes(**tables):
    return all_bounds(phasesearch.build_problem(**tables), 0.1, only_obstacles=True)[1]


def test_a_grating_lobe_is_named_with_the_spacing_that_avoids_it():
    """The copy of u = 0.2 leaves view when 1 / spacing is 1.2."""
    result = solve(500, array={"count": 12, "spacing": 1.25}, **SECTOR)
    assert (result.status, result.stop_reason, outlook(result)) == ("not_found", "hopeless", None)
    assert len(result.evaluations) <= 4
    assert "grating lobe" in result.causes[0] and "0.80" in result.causes[0] and "0.82 or less" in result.causes[0]
    assert not causes(array={"count": 12, "spacing": 0.82}, **SECTOR)


@pytest.mark.parametrize(("spacing", "is_named"), [(0.9, False), (1.3, True)])
def test_a_turned_triangular_lattice_has_its_own_grating_lobes(spacing, is_named):
    """Its nearest copies lie 2 / (sqrt(3) spacing) away."""
    m, n = np.mgrid[:6, :6].reshape(2, -1)
    xy = spacing * (m + n * np.exp(1j * np.pi / 3)) * np.exp(0.3j)
    assert bool(causes(array={"positions": np.column_stack([xy.real, xy.imag, 0 * m])}, **DISC)) == is_named


def test_a_grating_lobe_that_the_element_holds_down_is_no_obstacle():
    assert not causes(array={"count": 12, "spacing": 0.95, "element": "cosine", "exponent": 6}, **SECTOR)


def test_a_grating_lobe_with_a_ripple_limit_is_a_proof():
    assert (
        solve(array={"count": 12, "spacing": 1.25}, limits={"max_ripple_db": 1}, **SECTOR).status == "proved_impossible"
    )


def test_a_gain_over_the_number_of_elements_is_impossible():
    tables = {"array": {"count": 10, "spacing": 0.5}, "shaped": [{"u": [0, 0]}]}
    assert solve(limits={"min_gain_db": 9.99}, **tables).holds
    result = solve(limits={"min_gain_db": 10.1}, **tables)
    assert result.status == "proved_impossible" and "impossible" in result.causes[0]


@pytest.mark.parametrize("seed", range(5))
def test_a_gain_that_some_design_has_is_never_called_impossible(seed):
    rng = np.random.default_rng(seed)
    tables = {"array": {"count": 9, "spacing": rng.uniform(0.3, 0.7)}, "shaped": [{"u": [0, rng.uniform(0.01, 0.2)]}]}
    figures = phasesearch.check(phasesearch.build_problem(**tables), np.exp(0.2j * rng.normal(size=9)))
    assert not causes(limits={"min_gain_db": figures.gain_db, "max_ripple_db": figures.ripple_db}, **tables)


@pytest.mark.parametrize(("count", "is_named"), [(8, True), (9, False)])
def test_a_symmetry_that_forces_a_null_is_named(count, is_named):
    beams = [{"u": [0.6, 0.8]}, {"u": [-0.8, -0.6]}]
    found = causes(array={"count": count, "spacing": 0.7}, shaped=beams, control={"symmetry": "mirror"})
    assert ["symmetry" in each.message and "0.714" in each.message for each in found] == [True] * is_named


def test_a_larger_budget_is_advised_only_where_it_could_help():
    tables = {"array": {"count": 8, "spacing": 0.5}, "limits": {"max_drr": 1.0, "max_ripple_db": 0.3}}
    assert "--budget" in outlook(solve(2, shaped=[{"u": [-0.5, 0.5]}], **tables))
    tables["limits"] = {"max_drr": 1.0}
    one_point = solve(50, shaped=[{"u": [0, 0]}], sidelobes=[{"beyond": 0.2, "max_db": -30}], **tables)
    assert one_point.status == "not_found" and "--budget" not in outlook(one_point)


def test_a_design_that_holds_and_is_useless_earns_a_warning():
    result = solve(
        array={"count": 2, "spacing": 0.5},
        shaped=[{"u": [0, 1], "shape": [[0, 0], [0.5, -30], [1, 0]]}],
        limits={"overshoot_db": 40},
    )
    assert result.holds and result.figures.ripple_db > 3 and "no limit" in " ".join(result.warnings)
    assert not solve(array={"count": 16, "spacing": 0.5}, **SECTOR).warnings


@pytest.mark.parametrize(("element", "is_warned"), [("dipole", True), ("isotropic", False), ("cosine", False)])
def test_radiation_behind_the_array(element, is_warned):
    problem = phasesearch.build_problem(array={"count": [4, 4], "spacing": 0.5, "element": element}, **DISC)
    assert any("behind the array" in text for text in phasesearch.check(problem, np.ones(16)).warnings) == is_warned


def test_a_bound_of_zero_is_not_printed(cli, tmp_path):
    (tmp_path / "p.toml").write_text(LINE.format(""))
    assert "0.0000 dB (" not in cli("solve", "p.toml", "--workers", 1)[1]
    assert cli("bound", "p.toml")[1].startswith("No bound")


def test_unread_columns_are_named(tmp_path):
    (tmp_path / "shape.csv").write_text("u,level_db,tolerance_db\n0,0,1\n0.3,-3,1\n")
    (tmp_path / "w.csv").write_text("amplitude,phase_deg,re,power\n1,0,1,1\n1,9,1,1\n")
    problem = phasesearch.build_problem(
        array={"count": 2, "spacing": 0.5}, shaped=[{"u": [0, 0.3], "shape": "shape.csv"}]
    )
    shape, weights = phasesearch.check(problem, "w.csv").warnings
    assert shape.endswith("tolerance_db") and weights.endswith("power, re")


@pytest.mark.parametrize(
    ("heading", "phase", "is_warned"),
    [
        ("element,amplitude,phase\n", 3.14, True),
        ("", -1.5, True),
        ("element,amplitude,phase\n", 90, False),
        ("element,amplitude,phase\n", 0, False),
        ("element,amplitude,phase_deg\n", 3.14, False),
        ("element,amplitude,Phase (rad)\n", 3.14, False),
    ],
)
def test_phases_that_may_be_radians(tmp_path, heading, phase, is_warned):
    (tmp_path / "p.toml").write_text(LINE.format(""))
    (tmp_path / "w.csv").write_text(f"{heading}1,1,0\n2,1,0\n3,1,0\n4,1,{phase}\n")
    assert any("radian" in text for text in phasesearch.check("p.toml", "w.csv").warnings) == is_warned


def test_a_driven_element_that_is_disabled_counts_as_off(tmp_path):
    (tmp_path / "p.toml").write_text(LINE.format("disabled = [4]"))
    figures = phasesearch.check("p.toml", np.ones(4))
    assert figures.gain_db == pytest.approx(10 * np.log10(3)) and "disabled" in figures.warnings[0]


def test_the_wave_speed_sets_the_wavelength():
    array, shaped = {"count": 2, "spacing": 4.2875, "unit": "mm", "frequency_hz": 40e3}, [{"theta_deg": [30, 30]}]
    assert "wave_speed_m_s" in phasesearch.build_problem(array=array | {"spacing": 40}, shaped=shaped).warnings[0]
    with pytest.raises(phasesearch.InputError, match="wave_speed_m_s"):
        phasesearch.build_problem(array=array, shaped=shaped)
    in_air = phasesearch.build_problem(array=array | {"wave_speed_m_s": 343.0}, shaped=shaped)
    assert not in_air.warnings and phasesearch.check(in_air, [1, 1]).gain_db == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("phi_deg", [0, 33, 60, 225])
def test_a_beam_of_one_direction_on_the_horizon(phi_deg):
    beam, quiet = {"points": [["theta_deg", "phi_deg"], [90, phi_deg]]}, {"beyond": 0.9, "max_db": -10}
    assert solve(array={"count": [4, 4], "spacing": 0.3}, shaped=[beam], sidelobes=[quiet]).holds


def test_a_beam_that_barely_comes_into_view():
    assert solve(array={"count": [4, 4], "spacing": 0.3}, shaped=[{"center": [0.9, 0.9], "radius": 0.2735}]).holds
