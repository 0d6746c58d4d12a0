"""Designs under ceilings in dBi and dBW against other solvers, and the scale that their files keep."""

import csv
import json

import numpy as np
import pytest

import phasesearch

QUICK = {"budget": 2, "solutions": 1, "workers": 1}
X = (np.arange(14) - 6.5) * 0.5
AXIS_DEG, FIRST_DEG, AMPLIFIER_DBW = 20, 11, 3.0
THETA_DEG = np.r_[np.linspace(-90, AXIS_DEG - FIRST_DEG, 500), np.linspace(AXIS_DEG + FIRST_DEG, 90, 300)]
AXIS_U = float(np.sin(np.radians(AXIS_DEG)))
BEAM, SIDES = (np.exp(2j * np.pi * np.outer(u, X)) for u in ([AXIS_U], np.sin(np.radians(THETA_DEG))))
SHAPE_DB = -10 * np.log10(np.abs(THETA_DEG - AXIS_DEG).clip(0, 110) / FIRST_DEG)


def line(goal, **limit):
    ceiling = {"axis": AXIS_U, "off_axis_deg": [FIRST_DEG, 180], "shape": [[FIRST_DEG, 0], [110, -10]], **limit}
    array = {"count": 14, "spacing": 0.5, "amplifier_dbw": AMPLIFIER_DBW}
    return {"goal": goal, "array": array, "coverage": [{"u": [AXIS_U, AXIS_U]}], "sidelobes": [ceiling]}


def db(field):
    return 20 * np.log10(np.abs(field))


@pytest.mark.parametrize("max_dbw", [-10, 6, 30])
def test_the_most_eirp_under_a_ceiling_in_dbw_is_that_of_a_cone_programme(max_dbw):
    import cvxpy as cp

    weights, limits = cp.Variable(14, complex=True), 10 ** ((max_dbw - AMPLIFIER_DBW + SHAPE_DB) / 20)
    rows = [cp.abs(weights) <= 1, cp.abs(SIDES @ weights) <= limits]
    best_dbw = db(cp.Problem(cp.Maximize(cp.real(BEAM[0] @ weights)), rows).solve("CLARABEL")) + AMPLIFIER_DBW
    result = phasesearch.solve(phasesearch.build_problem(**line("eirp", max_dbw=max_dbw)), **QUICK)
    assert result.holds and result.designs[0].certified_by
    assert db(BEAM @ result.weights)[0] + AMPLIFIER_DBW == pytest.approx(result.figures.edge_eirp_db, abs=1e-6)
    assert result.figures.edge_eirp_db == pytest.approx(best_dbw, abs=0.02)
    assert result.figures.back_off_db == pytest.approx(-db(weights.value).max(), abs=0.1)
    assert best_dbw - 0.01 <= phasesearch.bound(result.problem).upper_bound_db < best_dbw + 0.06


@pytest.mark.parametrize("max_dbi", [-8, -12.5])
def test_the_most_gain_under_a_ceiling_in_dbi_is_that_of_sequential_quadratic_programming(max_dbi):
    from scipy.optimize import minimize

    limits, start = 10 ** ((max_dbi + SHAPE_DB) / 10), BEAM[0].conj() * np.hanning(16)[1:-1]
    rows = [
        {"type": "eq", "fun": lambda x: x @ x - 1},
        {"type": "ineq", "fun": lambda x: 1 - np.abs(SIDES @ x.view(complex)) ** 2 / limits},
    ]
    start = (start / np.linalg.norm(start)).view(float)
    best = minimize(lambda x: -db(BEAM @ x.view(complex))[0], start, method="SLSQP", constraints=rows)
    assert best.success
    best_dbi = -best.fun
    result = phasesearch.solve(phasesearch.build_problem(**line("coverage", max_dbi=max_dbi)), **QUICK)
    assert result.holds and result.figures.edge_gain_db == pytest.approx(best_dbi, abs=0.01)
    assert result.figures.sidelobe_margin_db == pytest.approx(0, abs=0.02)
    assert best_dbi - 0.01 <= result.upper_bound_db < min(best_dbi + 0.05, db(14) / 2 - 0.05)


def test_a_gain_that_a_ceiling_in_dbi_forbids_is_proved_impossible():
    problem = phasesearch.build_problem(**line("coverage", max_dbi=-11), limits={"min_gain_db": 11.3})
    assert phasesearch.bound(problem).impossible


def test_the_goal_of_sidelobes_stays_at_full_power_and_may_fail_there():
    tables = line("sidelobes", max_dbw=-30) | {"limits": {"min_gain_db": 10}}
    result = phasesearch.solve(phasesearch.build_problem(**tables), **QUICK, use_bound=False)
    assert np.abs(result.weights).max() == pytest.approx(1) and result.status == "not_found"
    margin_db = (-30 + SHAPE_DB - AMPLIFIER_DBW - db(SIDES @ result.weights)).min()
    assert result.figures.sidelobe_margin_db == pytest.approx(margin_db, abs=0.02)


def table(path):
    return {name: np.array(cells, float) for name, *cells in zip(*csv.reader(path.read_text().split()), strict=True)}


@pytest.mark.parametrize("limits", [{}, {"max_drr": 1}])
def test_every_file_keeps_the_back_off(limits, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 200)
    tables = line("eirp", max_dbw=-5) | {"limits": limits, "tolerances": {"phase_rms_deg": 0.5, "trials": 200}}
    hardware = {"phase_bits": 7, "attenuator_step_db": 0.25, "attenuator_range_db": 31.75}
    result = phasesearch.solve(phasesearch.build_problem(**tables, hardware=hardware), **QUICK, out=tmp_path)
    written, rounded, codes = (table(tmp_path / f"{name}.csv") for name in ("excitations", "quantised", "codes"))
    assert (
        -db(written["amplitude"].max()) == pytest.approx(result.figures.back_off_db) and result.figures.back_off_db > 2
    )
    assert db(rounded["amplitude"]) == pytest.approx(-0.25 * codes["attenuator_code"])
    assert codes["attenuation_db"] == pytest.approx(0.25 * codes["attenuator_code"])
    weights = 10 ** (-codes["attenuation_db"] / 20) * np.exp(2j * np.pi * codes["phase_code"] / 128)
    assert (db(SIDES @ weights) + AMPLIFIER_DBW + 5 - SHAPE_DB).max() < 0.011
    assert db(BEAM @ weights)[0] + AMPLIFIER_DBW >= result.hardware.quantised.plain.edge_eirp_db - 1e-6

    assert cli("export", tmp_path, "--to", "hfss", "--out", tmp_path / "sources.csv")[0] == 0
    status, output, _ = cli("check", tmp_path, tmp_path / "sources.csv")
    assert status == 0 and "edge EIRP, dBW" in output and "amplitude 1 is the amplifier's 3 dBW" in output
    assert phasesearch.resume(tmp_path, workers=1).weights == pytest.approx(result.weights)
    assert (
        "dBW" in (tmp_path / "report.html").read_text() and json.loads((tmp_path / "result.json").read_text())["holds"]
    )

    louder, full = (phasesearch.check(tmp_path, result.weights * each) for each in (1.1, 100))
    assert louder.sidelobe_margin_db == pytest.approx(result.figures.sidelobe_margin_db - db(1.1))
    assert [each.limit for each in louder.violations] == ["max_dbw"]
    assert "amplifier" in [each.limit for each in full.violations]


def test_a_design_for_yield_backs_off_until_enough_arrays_pass():
    tolerances = {"phase_rms_deg": 3, "amplitude_rms_db": 0.3, "min_yield": 0.9, "trials": 1000}
    result = phasesearch.solve(phasesearch.build_problem(**line("coverage", max_dbw=0), tolerances=tolerances), **QUICK)
    gain_db, phase_deg = np.random.default_rng(5).normal(size=(2, 2000, 14))
    built = result.weights * 10 ** (0.3 * gain_db / 20) * np.exp(1j * np.radians(3 * phase_deg))
    share = ((db(built @ SIDES.T) + AMPLIFIER_DBW - SHAPE_DB).max(axis=1) < 0.01).mean()
    assert result.holds and 0.88 < share < 0.97


PANEL = {"array": {"count": [5, 5], "spacing": 0.5}, "view": {"sphere": True}}
PANEL["coverage"] = [{"azimuth_deg": [10, 20], "elevation_deg": [-5, 5]}]
BEHIND = {"axis": [0, 0, -1], "off_axis_deg": [0, 60]}


@pytest.mark.parametrize(
    ("limit", "tables", "is_impossible", "words"),
    [
        ({"max_db": -20}, {}, True, "isotropic elements mirrors its beam behind itself, 20.0 dB over a ceiling"),
        ({"max_db": -35}, {"array": PANEL["array"] | {"element": "3gpp"}}, True, "these elements mirrors"),
        ({"max_dbi": 0}, {"limits": {"min_gain_db": 5}}, True, "edge gain to 0.01 dBi at most, under min_gain_db"),
        ({"max_dbi": 0}, {}, False, "edge gain to 0.01 dBi at most;"),
    ],
)
def test_a_flat_arrays_mirror_image_is_named_at_once(limit, tables, is_impossible, words):
    from phasesearch.problem.obstacles import obstacles

    (obstacle,) = obstacles(phasesearch.build_problem(**PANEL | tables, sidelobes=[BEHIND | limit]))
    assert words in obstacle.message and obstacle.is_proof == is_impossible


def test_an_impossible_mirror_image_ends_the_search_and_a_ground_plane_has_none():
    tables = PANEL | {"sidelobes": [BEHIND | {"max_db": -20}]}
    result = phasesearch.solve(phasesearch.build_problem(**tables), workers=1, use_bound=False)
    assert result.status == "proved_impossible" and len(result.evaluations) <= 4
    grounded = phasesearch.build_problem(**tables | {"array": PANEL["array"] | {"element": "cosine"}})
    figures = phasesearch.check(grounded, np.ones(25))
    assert figures.holds and figures.checked.startswith("Between samples the array factor is bounded")


def test_a_ceiling_that_reaches_behind_a_mask_with_no_back_is_warned_of():
    array = {"count": [6, 6], "spacing": 0.5, "element": "3gpp"}
    ceiling = {"axis": [0, 0], "off_axis_deg": [30, 180], "max_dbi": 12, "shape": [[30, 0], [100, 0], [180, -30]]}
    problem = phasesearch.build_problem(
        array=array, coverage=[{"axis": [0, 0], "off_axis_deg": [0, 0]}], sidelobes=[ceiling]
    )
    figures = phasesearch.check(problem, np.ones(36))
    assert figures.holds and f"is {db(6) + 8 - 30 + 18:.1f} dB over" in figures.warnings[0]


def test_the_pictures_are_in_the_units_of_the_limit():
    from phasesearch.report.design_charts import design_charts
    from phasesearch.report.drawn import Drawn

    ceilings = [{"axis": [0, 0], "off_axis_deg": [30, 180], key: 5} for key in ("max_dbi", "max_dbw")]
    array = PANEL["array"] | {"amplifier_dbw": 2}
    problem, weights = phasesearch.build_problem(**PANEL | {"array": array}, sidelobes=ceilings), np.full(25, 0.5 + 0j)
    (charts,) = design_charts(problem, [Drawn(weights, phasesearch.check(problem, weights))])
    peaks_db = {"gain, dBi": db(5), "EIRP, dBW": db(12.5) + 2}
    for chart, (label, peak_db) in zip(charts.off_axis, peaks_db.items(), strict=True):
        pattern, ceiling, over = chart.layers
        assert chart.y_label == label and pattern.y[[0, -1]] == pytest.approx([peak_db] * 2)
        assert np.unique(ceiling.y[pattern.x > 30.1]) == [5] and np.isnan(ceiling.y[0]) and over.y[-1] > 5
    image = charts.main.layers[0]
    assert charts.main.title == "Whole sphere, dBW" and charts.main.x_range == (-180, 180)
    assert image.values[[0, len(image.x) // 2], len(image.y) // 2] == pytest.approx([db(12.5) + 2] * 2, abs=0.1)


def test_the_bound_stays_close_under_a_deep_back_off():
    ceiling = {"axis": [0.3, 0], "envelope": "fcc-25.218-ku", "bandwidth_hz": 2e5}
    tables = {"array": {"count": [6, 6], "spacing": 0.5}, "coverage": [{"center": [0.3, 0], "radius": 0}]}
    result = phasesearch.solve(phasesearch.build_problem(goal="eirp", sidelobes=[ceiling], **tables), **QUICK)
    assert result.holds and result.figures.back_off_db > 10
    assert 0 <= phasesearch.bound(result.problem).upper_bound_db - result.figures.edge_eirp_db < 1
