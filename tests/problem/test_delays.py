"""True time delays, against a band's pattern rebuilt from the delays and the phase shifters' settings alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import phasesearch
from phasesearch.antenna.network import Network
from phasesearch.problem.delays import Delays

BAND_HZ, U = np.array([8.5e9, 10e9, 11.5e9]), np.linspace(-1, 1, 4001)
LINE = {"count": 16, "spacing": 0.4, "frequency_hz": 10e9}
DELAYS = {"delay_blocks": [2, 1], "delay_toward": [0.6, 0.0]}
TABLES = {
    "band": {"frequencies_hz": BAND_HZ},
    "coverage": [{"u": [0.55, 0.65]}],
    "sidelobes": [{"beyond": 0.25, "max_db": -14}],
}
QUICK = {"budget": 2, "solutions": 1, "workers": 1}


def test_the_delays_and_the_codes_alone_give_the_bands_pattern(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 100)
    hardware = {"phase_bits": 7, "attenuator_step_db": 0.25}
    problem = phasesearch.build_problem(array=LINE, feed=DELAYS, hardware=hardware, **TABLES)
    result = phasesearch.solve(problem, out=tmp_path / "run", **QUICK)
    delays, codes = (pd.read_csv(tmp_path / "run" / name) for name in ("delays.csv", "codes.csv"))
    assert list(delays.block) == list(range(1, 9))
    np.testing.assert_allclose(delays.delay_s, np.arange(8) * 0.8 * 0.6 / 10e9, atol=1e-16)

    settings = 10 ** (-0.25 * codes.attenuator_code.values / 20) * np.exp(2j * np.pi * codes.phase_code.values / 128)
    rounded = result.hardware.quantised.figures
    for hz, figures in zip(BAND_HZ, rounded.by_frequency, strict=True):
        weights = settings * np.exp(-2j * np.pi * hz * np.repeat(delays.delay_s.values, 2))
        gain = np.abs(np.exp(2j * np.pi * np.outer(U, np.arange(16) * 0.4 * hz / 10e9)) @ weights)
        gain_db = 20 * np.log10(gain / np.linalg.norm(weights))
        edge_db = gain_db[np.abs(U - 0.6) < 0.05001].min()
        assert figures.edge_gain_db == pytest.approx(edge_db, abs=0.003)
        margin_db = edge_db - 14 - gain_db[np.abs(U - 0.6) > 0.29999].max()
        assert figures.sidelobe_margin_db == pytest.approx(margin_db, abs=0.003)
    assert rounded.holds and 0 <= result.upper_bound_db - result.figures.edge_gain_db < 0.3
    without = phasesearch.bound(phasesearch.build_problem(array=LINE, **TABLES), cheap=True)
    assert result.figures.edge_gain_db > without.upper_bound_db + 1


def test_a_port_reflects_what_its_delayed_neighbours_send():
    rng = np.random.default_rng(0)
    scattering, weights = rng.normal(size=(16, 16, 2)) @ [0.05, 0.05j], np.exp(1j * rng.normal(size=16))
    problem = phasesearch.build_problem(array=LINE, feed=DELAYS, **TABLES)
    delays: Delays = problem.feed.delays
    _, seen = delays.behind(problem.array.source, Network(scattering, np.full(16, 50.0)), 11.5e9)
    driven = weights * np.exp(-2j * np.pi * 1.5e9 * np.repeat(np.arange(8) * 48e-12, 2))
    np.testing.assert_allclose(seen.active_reflection(weights), scattering @ driven / driven)
    assert replace(problem, name="other").feed.delays is delays


@pytest.mark.parametrize(
    ("array", "feed", "words"),
    [
        (LINE, {"delay_blocks": 2}, "go together"),
        (LINE, DELAYS | {"delay_toward": [40, 0]}, "not degrees"),
        ({"positions": [0, 0.5], "frequency_hz": 10e9}, DELAYS, "needs a grid"),
    ],
)
def test_delays_that_cannot_be_built_are_refused(array, feed, words):
    with pytest.raises(phasesearch.InputError, match=words):
        phasesearch.build_problem(array=array, feed=feed, **TABLES)
