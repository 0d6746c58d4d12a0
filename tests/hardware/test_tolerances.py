"""The Monte Carlo, against closed forms and against the verifier run on each trial."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from phasesearch.antenna.network import Network
from phasesearch.files.problem.load import build_problem
from phasesearch.hardware.outcome import assess
from phasesearch.problem.settings import Limits, Tolerances
from phasesearch.verify.channel_errors import built_arrays
from phasesearch.verify.verifier import Verifier
from phasesearch.verify.yields import TrialJudge, wilson_interval


def pencil(count, max_db, **tolerances):
    return build_problem(
        array={"count": count, "spacing": 0.5},
        shaped=[{"u": [-0.02, 0.02]}],
        sidelobes=[{"beyond": 0.35, "max_db": max_db}],
        limits={"overshoot_db": 1.0},
        tolerances=tolerances,
    )


@pytest.mark.parametrize(("gain_db", "phase_deg", "dead"), [(0.5, 0, 0), (0, 5, 0), (0, 0, 0.03), (1, 10, 0.05)])
def test_the_mean_pattern_and_its_floor_match_the_closed_form(gain_db, phase_deg, dead):
    problem = pencil(32, -30, amplitude_rms_db=gain_db, phase_rms_deg=phase_deg, failure_probability=dead, trials=4000)
    weights = chebwin(32, 70)
    envelope = assess(problem, [weights], seed=1).ranking[0].envelopes[0]
    # Independent factors g give E|F|^2 = |E g|^2 |F0|^2 + var(g) sum |w|^2; the gain is log-normal.
    spread = gain_db * np.log(10) / 20
    mean = (1 - dead) * np.exp(spread**2 / 2 - np.radians(phase_deg) ** 2 / 2)
    floor = ((1 - dead) * np.exp(2 * spread**2) - mean**2) * (weights**2).sum()
    u = envelope.trace.x
    nominal = np.abs(np.exp(1j * np.pi * np.outer(u, np.arange(32))) @ weights)
    expected_db = 10 * np.log10(mean**2 * nominal**2 + floor) - Verifier(problem).figures(weights).level_db
    assert envelope.mean_db == pytest.approx(expected_db, abs=0.4)
    assert (envelope.mean_db - expected_db)[np.abs(u) > 0.3].mean() == pytest.approx(0, abs=0.1)


def test_the_floor_has_rayleigh_percentiles():
    problem = pencil(32, -30, amplitude_rms_db=0.5, phase_rms_deg=3.3, trials=4000)
    envelope = assess(problem, [chebwin(32, 90)], seed=0).ranking[0].envelopes[0]
    above_mean_db = (envelope.percentiles_db - envelope.mean_db)[:, np.abs(envelope.trace.x) > 0.4].mean(axis=1)
    assert above_mean_db == pytest.approx(10 * np.log10(-np.log([0.95, 0.5, 0.05])), abs=0.2)


def test_when_any_dead_element_breaks_the_mask_the_yield_is_the_chance_of_none():
    problem = pencil(16, -59, failure_probability=0.05, trials=3000)
    estimate = assess(problem, [chebwin(16, 60)], seed=0).ranking[0].estimate
    assert estimate.interval[0] < 0.95**16 < estimate.interval[1]
    assert estimate.failures["sidelobes"] == estimate.trials - estimate.passes


@pytest.mark.parametrize(("passes", "trials"), [(0, 10), (3, 10), (1000, 1000), (917, 1000), (1, 1)])
def test_the_interval_is_wilsons(passes, trials):
    """Its ends are the p that lie 1.96 of their own standard errors from the share that passed."""
    share, spread = passes / trials, 1.959964**2 / trials
    ends = np.sort(np.roots([1 + spread, -2 * share - spread, share**2]))
    assert wilson_interval(passes, trials) == pytest.approx(ends, abs=1e-7)


def scattered_layout():
    xy = np.mgrid[:5, :5].reshape(2, -1).T * 0.5 + np.random.default_rng(0).uniform(-0.05, 0.05, (25, 2))
    return {"positions": np.column_stack([xy, np.zeros(25)])}


@pytest.mark.parametrize("array", [{"count": [5, 5], "spacing": 0.5, "element": "cosine"}, scattered_layout()])
def test_each_trial_is_measured_as_the_verifier_would(array):
    problem = build_problem(
        array=array, shaped=[{"center": [0, 0], "radius": 0.15}], sidelobes=[{"beyond": 0.5, "max_db": -20}]
    )
    network = Network(0.03 * np.exp(1j * np.arange(625).reshape(25, 25) ** 2), np.full(25, 50.0))
    limits = Limits(max_ripple_db=0.5, min_gain_db=10, max_active_reflection_db=-10)
    problem = replace(problem, network=network, limits=limits)
    weights, verifier = np.outer(chebwin(5, 50), chebwin(5, 50)).ravel() + 0j, Verifier(problem)
    built = next(built_arrays(Tolerances(amplitude_rms_db=0.5, phase_rms_deg=5), problem.feed, weights, 0, trials=6))
    trials = TrialJudge(problem.state, verifier.read(weights)[0]).measure(built)
    ripple_db, excess_db = trials.ripple_db, {each.name: each.excess_db(trials) for each in problem.constraints}
    for trial, excitations in enumerate(built.radiating):
        figures = verifier.figures(excitations, directivity=False)
        assert ripple_db[trial] == pytest.approx(figures.ripple_db, abs=0.01)
        assert -excess_db["sidelobes"][trial] == pytest.approx(figures.sidelobe_margin_db, abs=0.1)
        assert 10 - excess_db["min_gain_db"][trial] == pytest.approx(figures.gain_db, abs=0.01)
        assert excess_db["max_active_reflection_db"][trial] - 10 == pytest.approx(
            figures.active_reflection_db, abs=0.01
        )


@pytest.mark.filterwarnings("ignore:This window")
def test_designs_are_ranked_by_yield_and_a_seed_fixes_it():
    problem = pencil(16, -27, amplitude_rms_db=0.3, phase_rms_deg=3, trials=300)
    designs = [chebwin(16, 27.5), chebwin(16, 50), np.ones(16)]
    outcome = assess(problem, designs, seed=5)
    assert [entry.solution for entry in outcome.ranking] == [2, 1, 3]
    assert outcome.holds and list(outcome.files()) == ["envelopes.csv"]
    assert json.dumps(outcome.as_dict(), allow_nan=False) == json.dumps(assess(problem, designs, seed=5).as_dict())


def test_an_array_with_no_live_element_does_not_pass():
    tables = {"shaped": [{"u": [-0.1, 0.1]}], "tolerances": {"failure_probability": 0.5}}
    estimate = assess(build_problem(array={"count": 1, "spacing": 0.5}, **tables), [np.ones(1)], 0).ranking[0].estimate
    assert estimate.interval[0] < 0.5 < estimate.interval[1]
