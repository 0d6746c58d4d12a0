"""Whole runs from files to pictures, each checked by a sum that is written out here."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import phasesearch

QUICK = {"budget": 6, "solutions": 1, "workers": 1, "use_bound": False}
X = np.arange(8) / 2 - 1.75


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 250)


def pencil(goal, **tables):
    tables = {"array": {"count": 8, "spacing": 0.5}, "shaped": [{"u": [0, 0]}], **tables}
    return phasesearch.solve(phasesearch.build_problem(goal=goal, limits={"max_ripple_db": 0.001}, **tables), **QUICK)


def chebyshev_edge_u(level_db):
    return float(2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (level_db / 20)) / 7)))


@pytest.mark.filterwarnings("ignore:This window")
def test_the_sidelobes_goal_gives_dolph_chebyshev():
    result = pencil("sidelobes", sidelobes=[{"beyond": chebyshev_edge_u(30), "max_db": -20}])
    assert result.figures.sidelobe_margin_db == pytest.approx(10, abs=0.02)
    np.testing.assert_allclose(np.abs(result.weights), chebwin(8, 30), atol=0.005)


def test_the_gain_goal_gives_the_uniform_array():
    assert pencil("gain").figures.gain_db == pytest.approx(10 * np.log10(8), abs=0.005)


@pytest.mark.filterwarnings("ignore:This window")
def test_the_drr_goal_has_no_more_taper_than_dolph_chebyshev():
    result = pencil("drr", sidelobes=[{"beyond": chebyshev_edge_u(26), "max_db": -25}])
    assert result.holds and result.figures.drr < 1 / chebwin(8, 26).min()


def test_a_near_field_mask():
    beam, quiet = [[x, 0, 4, 0] for x in np.linspace(-0.6, 0.6, 7)], [[x, 0, 4, -20] for x in (-3, -2.5, 2.5, 3)]
    problem = phasesearch.build_problem(
        array={"count": 8, "spacing": 0.5}, shaped=[{"points": beam}], sidelobes=[{"points": quiet}]
    )
    result = phasesearch.solve(problem, out="run", **QUICK)
    distance = np.hypot(np.array(beam + quiet)[:, :1] - X, 4)
    field_db = 20 * np.log10(np.abs(np.exp(-2j * np.pi * distance) / distance @ result.weights))
    assert result.holds and np.ptp(field_db[:7]) / 2 == pytest.approx(result.figures.ripple_db, abs=1e-6)
    assert field_db[7:].max() < field_db[:7].max() - 20 + 0.01 and (result.folder / "pattern.png").exists()


def test_a_cross_polar_limit_from_a_file_holds_in_the_design_its_codes_and_its_yield():
    """Every other element has a cross-polar part. Each port is one file, as HFSS writes them."""
    theta_deg, leak = np.arange(0, 181, 2), 0.25 * (np.arange(8) % 2)
    for port, x in enumerate(X):
        theta, phi = np.radians(np.meshgrid(theta_deg, [0, 90, 180, 270, 360], indexing="ij"))
        field = np.exp(2j * np.pi * x * np.sin(theta) * np.cos(phi)).ravel()
        rows = np.column_stack([field, leak[port] * field]).view(float)
        np.savetxt(f"port{port + 1}.ffd", rows, header="0 180 91\n0 360 5", comments="")
    tables = {
        "array": {"patterns": "port*.ffd", "polarization": "theta", "phase_origin": "common"},
        "shaped": [{"u": [0.1, 0.5]}],
        "sidelobes": [{"beyond": 0.3, "max_db": -15}],
    }
    free = phasesearch.solve(phasesearch.build_problem(**tables), **QUICK)
    tables |= {
        "hardware": {"phase_bits": 7, "attenuator_step_db": 0.25},
        "tolerances": {"phase_rms_deg": 4, "trials": 50},
    }
    u = np.linspace(-1, 1, 2001)

    def cross_db(design):
        field = np.exp(2j * np.pi * np.outer(u, X)) @ (leak * design.weights)
        beam = np.abs(np.exp(2j * np.pi * np.outer(np.linspace(0.1, 0.5, 401), X)) @ design.weights)
        return 20 * np.log10(np.abs(field).max() / np.sqrt(beam.max() * beam.min()))

    limit_db = cross_db(free) - 1
    problem = phasesearch.build_problem(limits={"max_cross_polar_db": limit_db}, **tables)
    result = phasesearch.solve(problem, out="run", **QUICK)
    assert result.holds and result.hardware.holds
    assert max(cross_db(result), cross_db(result.hardware.quantised)) < limit_db + 0.02
    assert result.hardware.robustness(1).estimate.failures["max_cross_polar_db"] > 0


def test_every_command_has_a_function():
    assert "flat-13-wide" in phasesearch.list_problems()
    (problem,) = phasesearch.copy_problem("flat-13-wide", "mine")
    result = phasesearch.solve(problem, out="runs/one", **QUICK)
    assert [row["status"] for row in phasesearch.list_runs(problem="flat-*")] == ["holds"]
    assert np.load(phasesearch.export("runs/one", "npz")["out"]).files
    rounded = phasesearch.quantise(problem, result.weights, phase_bits=8, attenuator_step_db=0.1)
    assert rounded.holds and phasesearch.check(problem, rounded.quantised.weights).holds
    (row,) = phasesearch.tradeoff(problem, [3], budget=2, workers=1).rows
    assert row["holds"] and row["drr"] < 3.01
    assert phasesearch.inspect(phasesearch.copy_problem("arc-25")[1])["count"] == 25
    with pytest.raises(phasesearch.InputError, match="phase_bits"):
        phasesearch.quantise(problem, result.weights, phase_bits=99)
