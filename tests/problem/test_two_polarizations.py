"""Masks on the total power of two polarisations, mixed with the other keys and checked by plain sums."""

import numpy as np
import pytest

import phasesearch

QUICK = {"budget": 2, "solutions": 1, "workers": 1}
U = np.linspace(-1, 1, 4001)
BEAM = np.abs(U - 0.1) < 0.15001
SIDE = np.abs(U - 0.1) > 0.49999
GOALS = ["ripple", "coverage", "eirp", "sidelobes", "gain", "drr"]
FEEDS = [{}, {"subarray": 2}, {"delay_blocks": 2, "delay_toward": [0.1, 0]}, {"fixed": [[11, 0.3, 20.0]]}]


def total_db(weights, ratio, is_delayed):
    """Of a line of eight 3GPP elements, for excitations of unit power."""
    x = (np.arange(8) - 3.5) * 0.45
    delays = np.exp(-2j * np.pi * (ratio - 1) * 0.1 * np.repeat(x.reshape(4, 2).mean(axis=1), 2) * is_delayed)
    fields = np.exp(2j * np.pi * ratio * np.outer(U, x)) @ (weights.reshape(2, 8) * delays).T
    element_db = 8 - np.minimum(12 * (np.degrees(np.arcsin(U)) / 65) ** 2, 30)
    return element_db + 20 * np.log10(np.linalg.norm(fields, axis=1) / np.linalg.norm(weights))


@pytest.mark.parametrize("seed", range(8))
def test_figures_and_bounds_are_those_of_the_total_power(seed, monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 50)
    goal, feed, ratios = GOALS[seed % 6], FEEDS[seed % 4], [0.92, 1.05] if seed % 4 == 2 or seed == 5 else [1.0]
    is_shaped = goal not in ("coverage", "eirp")
    tables = {
        "array": {"count": 8, "spacing": 0.45, "frequency_hz": 1e9, "element": "3gpp", "dual_polarized": True},
        "shaped" if is_shaped else "coverage": [{"u": [-0.05, 0.25]}],
        "sidelobes": [{"beyond": 0.35, "max_db": -10}],
        "band": {"frequencies_hz": [1e9 * each for each in ratios]},
        "limits": {"max_ripple_db": 1.0} if is_shaped else {"max_drr": 2.0},
    }
    tables |= {"feed": feed} if feed else {"hardware": {"phase_bits": 6}, "tolerances": {"phase_rms_deg": 1}}
    options = {"strategy": ["tabu", "genetic", "tpe", "grid"][seed % 4], "inner": ["auto", "lp", "socp"][seed % 3]}
    options["formulation"] = "paper" if seed in (4, 6) else "front"
    result = phasesearch.solve(phasesearch.build_problem(goal=goal, **tables), **QUICK, **options)
    rounded = result.hardware.quantised if result.hardware else result
    for design in (result, rounded):
        for ratio, figures in zip(ratios, design.figures.by_frequency or [design.figures], strict=True):
            gain_db = total_db(design.weights, ratio, "delay_blocks" in feed)
            level_db = (gain_db[BEAM].min() + gain_db[BEAM].max()) / 2 if is_shaped else gain_db[BEAM].min()
            assert figures.gain_db == pytest.approx(level_db, abs=0.003)
            assert figures.sidelobe_margin_db == pytest.approx(level_db - 10 - gain_db[SIDE].max(), abs=0.003)
    assert result.holds and result.lower_bound_db is None
    if goal in ("coverage", "eirp", "gain"):
        assert vars(result.figures)[result.problem.aim.figure] <= result.upper_bound_db + 0.002


def test_equal_amplitudes_give_the_same_power_in_every_direction():
    """One polarisation cannot, and no four-phase Golay pair has seven elements."""
    array = {"count": 7, "spacing": 0.5, "dual_polarized": True}
    problem = phasesearch.build_problem(array=array, shaped=[{"u": [-1, 1]}], limits={"max_drr": 1})
    result = phasesearch.solve(problem, stop_at_db=0.005, solutions=1, workers=1)
    lags = sum(np.correlate(half, half, "full") for half in result.weights.reshape(2, 7))
    np.testing.assert_allclose(lags, 14 * (np.arange(13) == 6), atol=0.02)
    assert result.figures.directivity_db == pytest.approx(0, abs=0.01)
    assert phasesearch.pattern(problem, result.weights, [0, 10, 20]).shape == (2, 3)
    assert "two components" in phasesearch.bound(problem).reason


def test_a_panels_map_and_figures_are_of_both_polarisations(tmp_path):
    array = {"count": [5, 4], "spacing": 0.5, "dual_polarized": True, "disabled": [3, 25]}
    tables = {"coverage": [{"center": [0.1, 0], "radius": 0.3}], "sidelobes": [{"beyond": 0.5, "max_db": -12}]}
    result = phasesearch.solve(phasesearch.build_problem(array=array, **tables), out=tmp_path / "run", **QUICK)
    axis = np.linspace(-1, 1, 401)
    u, v = np.meshgrid(axis, axis)
    along_u, along_v = (np.exp(1j * np.pi * np.outer(axis, np.arange(count))) for count in (5, 4))
    power = sum(np.abs(along_v @ half @ along_u.T) ** 2 for half in result.weights.reshape(2, 4, 5))
    gain_db, reach = 10 * np.log10(power / np.linalg.norm(result.weights) ** 2), np.hypot(u - 0.1, v)
    assert result.figures.edge_gain_db == pytest.approx(gain_db[reach < 0.30001].min(), abs=0.01)
    assert gain_db[(reach > 0.79999) & (np.hypot(u, v) <= 1)].max() < result.figures.edge_gain_db - 11.99
    assert result.holds and not result.weights[[2, 24]].any() and (tmp_path / "run/pattern.png").exists()


def test_the_total_of_a_pattern_file_adds_both_components():
    theta_deg, phi_deg, x = np.arange(0, 91.0), np.arange(0, 360.0, 15), (np.arange(6) - 2.5) / 2
    waves = np.exp(2j * np.pi * x[:, None, None] * np.outer(np.sin(np.radians(theta_deg)), np.cos(np.radians(phi_deg))))
    turn_rad = np.radians(30 * np.arange(6))[:, None, None] - np.radians(phi_deg)  # each element is turned further
    patterns = {"theta_deg": theta_deg, "phi_deg": phi_deg}
    patterns |= {"e_theta": waves * np.cos(turn_rad), "e_phi": waves * np.sin(turn_rad)}
    tables = {"shaped": [{"u": [-0.05, 0.25]}], "sidelobes": [{"beyond": 0.35, "max_db": -10}]}
    array = {"patterns": patterns, "polarization": "total"}
    result = phasesearch.solve(phasesearch.build_problem(array=array, **tables), **QUICK)
    ways = np.exp(1j * np.radians(30 * np.arange(6)))[:, None].view(float)
    total = 20 * np.log10(np.linalg.norm(np.exp(2j * np.pi * np.outer(U, x)) * result.weights @ ways, axis=1))
    assert result.holds and result.figures.ripple_db == pytest.approx(np.ptp(total[BEAM]) / 2, abs=0.003)
    assert total[SIDE].max() < (total[BEAM].max() + total[BEAM].min()) / 2 - 9.98

    with pytest.raises(phasesearch.InputError, match="neither is cross-polar"):
        phasesearch.build_problem(array=array, limits={"max_cross_polar_db": -20}, **tables)
    scalar = {"theta_deg": theta_deg, "phi_deg": phi_deg, "field": waves}
    with pytest.raises(phasesearch.InputError, match="needs both"):
        phasesearch.build_problem(array=array | {"patterns": scalar}, **tables)
