"""Measured states and the delays' codes, against patterns that are rebuilt here from the tables and the codes."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import phasesearch

QUICK = {"budget": 2, "solutions": 1, "workers": 1}
MASK = {"goal": "sidelobes", "coverage": [{"u": [0.3, 0.3]}], "sidelobes": [{"beyond": 0.45, "max_db": -6}]}
SIDELOBES_U = np.r_[np.linspace(-1, -0.15, 500), np.linspace(0.75, 1, 150)]


@pytest.fixture(autouse=True)
def short_walks(monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 200)


def measured(channels, attenuators, phases, frequencies=1):
    """Gains (channel, frequency, attenuator, phase), in which each control disturbs the other."""
    rng, steps = np.random.default_rng(0), np.arange(attenuators)[:, None]
    ideal = 10 ** (-2 * steps / 20) * np.exp(2j * np.pi * np.arange(phases) / phases + 0.05j * steps)
    return 0.9 * ideal * np.exp(rng.normal(size=(channels, frequencies, attenuators, phases, 2)) @ [0.03, 0.08j])


def saved(path, gains, style="db", frequencies_hz=None):
    channel, frequency, attenuator, phase = np.indices(gains.shape).reshape(4, -1)
    values, columns = gains.ravel(), {"channel": channel + 1, "attenuator_code": attenuator, "phase_code": phase}
    columns |= {
        "db": {"gain_db": 20 * np.log10(np.abs(values)), "phase_deg": np.angle(values, deg=True)},
        "linear": {"amplitude": np.abs(values), "phase_deg": np.angle(values, deg=True)},
        "iq": {"I": values.real, "Q": values.imag},
    }[style]
    if frequencies_hz:
        columns["frequency_ghz"] = np.array(frequencies_hz)[frequency] / 1e9
    pd.DataFrame(columns).to_csv(path, index=False)
    return str(path)


def line(count, states, **tables):
    array = {"count": count, "spacing": 0.5, "frequency_hz": 1e9}
    return phasesearch.build_problem(array=array, hardware={"states": states}, **MASK | tables)


def margin_db(weights, stretch=1.0):
    fields = np.abs(weights @ np.exp(1j * np.pi * stretch * np.outer(range(weights.shape[-1]), [0.3, *SIDELOBES_U])))
    return 20 * np.log10(fields[..., 0] / fields[..., 1:].max(axis=-1)) - 6


def chosen(gains, folder):
    """The gains (frequency, channel) of the codes in a run's table."""
    codes = pd.read_csv(folder / "codes.csv")
    return gains[np.arange(len(gains)), :, codes.attenuator_code, codes.phase_code].T


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("style", ["db", "linear", "iq"])
def test_a_small_search_matches_an_exhaustive_one(style, tmp_path):
    gains = measured(5, 2, 3)
    every = np.array(list(product(*gains.reshape(5, -1))))
    result = phasesearch.solve(line(5, saved(tmp_path / "s.csv", gains, style)), out=tmp_path / "run", **QUICK)
    assert margin_db(chosen(gains, tmp_path / "run")[0]) == pytest.approx(margin_db(every).max(), abs=1e-3)
    assert result.hardware.quantised.figures.sidelobe_margin_db == pytest.approx(margin_db(every).max(), abs=3e-3)


def test_over_a_band_the_figures_are_those_of_the_states_and_beat_the_nearest(tmp_path):
    gains, band_hz = measured(10, 8, 16, frequencies=2), [0.95e9, 1.05e9]
    problem = line(10, saved(tmp_path / "s.csv", gains, frequencies_hz=band_hz), band={"frequencies_hz": band_hz})
    result = phasesearch.solve(problem, out=tmp_path / "run", **QUICK)
    figures, weights = result.hardware.quantised.figures, chosen(gains, tmp_path / "run")
    for own, row, hz in zip(figures.by_frequency, weights, band_hz, strict=True):
        assert own.sidelobe_margin_db == pytest.approx(margin_db(row, hz / 1e9), abs=0.01)
    again = phasesearch.check(problem, tmp_path / "run" / "quantised.csv")
    assert (again.sidelobe_margin_db, again.edge_eirp_db) == pytest.approx(
        (figures.sidelobe_margin_db, figures.edge_eirp_db)
    )
    states = gains.reshape(10, 2, -1)
    nearest = states[range(10), :, np.abs(states.mean(axis=1) - 0.9 * result.weights[:, None]).argmin(axis=1)].T
    assert figures.sidelobe_margin_db > min(map(margin_db, nearest, (0.95, 1.05)))


def test_a_lossy_state_lowers_the_eirp():
    mask = {"goal": "eirp", "coverage": [{"u": [0, 0]}], "sidelobes": []}
    result = phasesearch.solve(line(4, [[0, 0.5, 0], [1, 0.25, 0], [2, 0.4, 180]], **mask), **QUICK)
    assert result.hardware.quantised.figures.edge_eirp_db == pytest.approx(20 * np.log10(4 * 0.5), abs=1e-3)
    assert phasesearch.check(result.problem, [0.5] * 4).edge_eirp_db == pytest.approx(20 * np.log10(4 * 0.5))
    assert phasesearch.check(result.problem, [0.3] * 4).edge_eirp_db == pytest.approx(20 * np.log10(4))


@pytest.mark.thorough
@pytest.mark.parametrize("limits", [{}, {"max_drr": 2.24}])
def test_a_book_for_the_most_eirp_leaves_none_in_its_attenuators(limits, tmp_path):
    """The channels' gains differ by 1.5 dB, and evening them out would waste that."""
    attenuator, phase = np.indices((8, 16))
    ideal = 10 ** (-attenuator / 20) * np.exp(2j * np.pi * phase / 16)
    gains = 10 ** (np.linspace(0, -1.5, 6) / 20)[:, None, None, None] * ideal
    problem = phasesearch.build_problem(
        goal="eirp",
        array={"count": 6, "spacing": 0.5},
        book={"beams": 3},
        coverage=[{"u": [-0.4, 0.4]}],
        hardware={"states": saved(tmp_path / "s.csv", gains)},
        limits=limits,
    )
    result = phasesearch.solve(problem, out=tmp_path / "run", **QUICK)
    codes = pd.read_csv(tmp_path / "run" / "codes.csv")
    loudest = gains[codes.element - 1, 0, 0, codes.phase_code].reshape(3, 6)
    best = np.abs(loudest @ np.exp(1j * np.pi * np.outer(range(6), np.linspace(-0.4, 0.4, 2001)))).max(axis=0)
    assert result.hardware.quantised.figures.edge_eirp_db > 20 * np.log10(best.min()) - 0.02


@pytest.mark.thorough
def test_several_beams_have_the_figures_of_their_states(tmp_path):
    gains, mask = measured(8, 6, 16), {key: MASK[key] for key in ("coverage", "sidelobes")}
    beams = [{"name": "a"} | mask, {"name": "b", "coverage": [{"u": [0, 0]}]}]
    hardware = {"states": saved(tmp_path / "s.csv", gains)}
    array, feed = {"count": 8, "spacing": 0.5}, {"shared": "amplitudes"}
    problem = phasesearch.build_problem(array=array, feed=feed, goal="coverage", beam=beams, hardware=hardware)
    figures = phasesearch.solve(problem, out=tmp_path / "run", **QUICK).hardware.quantised.figures
    first, second = (own for _, own in pd.read_csv(tmp_path / "run" / "codes.csv").groupby("beam"))
    assert list(first.attenuator_code) == list(second.attenuator_code)
    weights = gains[range(8), 0, first.attenuator_code, first.phase_code]
    assert figures.sidelobe_margin_db == pytest.approx(margin_db(weights), abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table[table.channel != 2], "no rows for channel 2"),
        (lambda table: pd.concat([table, table[:1]]), "line 20.*phase_code 0 is repeated from line 2"),
        (lambda table: table.assign(frequency_hz=2e9), r"no rows at 1e\+09 Hz"),
        (lambda table: table.assign(phase_code=table.phase_code + 0.5), "whole number"),
        (lambda table: table.drop(columns=["attenuator_code", "phase_code"]), "needs either the column code"),
    ],
)
def test_a_bad_table_is_named_with_the_cause(change, cause, tmp_path):
    path = saved(tmp_path / "states.csv", measured(3, 2, 3))
    change(pd.read_csv(path)).to_csv(path, index=False)
    with pytest.raises(phasesearch.InputError, match=f"states.csv.*{cause}"):
        line(3, path)


def delayed(**hardware):
    return phasesearch.build_problem(
        array={"count": 12, "spacing": 0.5, "frequency_hz": 1e9},
        band={"frequencies_hz": [0.9e9, 1.1e9]},
        feed={"delay_blocks": [2, 1], "delay_toward": [0.3, 0.0]},
        hardware={"phase_bits": 6, "attenuator_step_db": 0.5, "delay_step_s": 1.3e-10} | hardware,
        **MASK,
    )


def test_the_codes_alone_give_the_pattern_of_a_delayed_array(tmp_path):
    problem = delayed(delay_bits=4)
    figures = phasesearch.solve(problem, out=tmp_path / "run", **QUICK).hardware.quantised.figures
    delays, codes = (pd.read_csv(tmp_path / "run" / name) for name in ("delays.csv", "codes.csv"))
    assert list(delays.delay_code) == [round(block * 0.3e-9 / 1.3e-10) for block in range(6)] and not problem.warnings
    settings = 10 ** (-0.5 * codes.attenuator_code.values / 20) * np.exp(2j * np.pi * codes.phase_code.values / 64)
    for hz, own in zip([0.9e9, 1.1e9], figures.by_frequency, strict=True):
        weights = settings * np.exp(-2j * np.pi * hz * 1.3e-10 * np.repeat(delays.delay_code.values, 2))
        assert own.sidelobe_margin_db == pytest.approx(margin_db(weights, hz / 1e9), abs=0.02)


def test_a_range_of_delays_that_is_too_short_is_reported():
    (warning,) = delayed(delay_bits=3).warnings
    assert "too short" in warning and "4 delay_bits" in warning


@pytest.mark.thorough
@pytest.mark.parametrize(("bits", "null_db"), [(1, -22), (2, -28)])
def test_coarse_phases_on_a_large_array_hold_where_plain_rounding_fails(bits, null_db, monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.annealing._STEPS", 1500)
    mask = {"coverage": [{"u": [0.3, 0.3]}], "sidelobes": [{"u": [0.5, 0.95], "max_db": null_db}]}
    tables = {"array": {"count": 240, "spacing": 0.5}, "limits": {"max_drr": 1}, "hardware": {"phase_bits": bits}}
    found = phasesearch.solve(phasesearch.build_problem(**tables, **mask), **QUICK).hardware.quantised
    weights = np.exp(2j * np.pi * found.codes[:, 1] / 2**bits)
    fields = np.abs(weights @ np.exp(1j * np.pi * np.outer(range(240), [0.3, *np.linspace(0.5, 0.95, 3000)])))
    assert (
        found.figures.holds and not found.plain.holds and 20 * np.log10(fields[1:].max() / fields[0]) < null_db + 0.02
    )
