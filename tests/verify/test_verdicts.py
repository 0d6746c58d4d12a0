"""Where "holds" ends: at each limit's tolerance, at every frequency, and between samples."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import phasesearch

LINE, WEIGHTS = {"count": 12, "spacing": 0.5}, chebwin(12, 50)
STRETCHES = (0.8, 1.0, 1.2)
BAND = {"array": LINE | {"frequency_hz": 1e9}, "band": {"frequencies_hz": [1e9 * each for each in STRETCHES]}}


def check(weights, **tables):
    return phasesearch.check(phasesearch.build_problem(**tables), weights)


def line_db(weights, low, high, stretch=1.0):
    """The pattern along the last axis, for one set of excitations or many."""
    phases = np.pi * stretch * np.outer(np.arange(12), np.linspace(low, high, 1001))
    return 20 * np.log10(np.abs(weights @ np.exp(1j * phases)))


def broken_by(limit, excess_db):
    """A mask that WEIGHTS break by so much in one limit. Their peak lies outside the beam, so over its band."""
    beam_db = line_db(WEIGHTS, 0.05, 0.1)
    level_db, peak_db = (beam_db.max() + beam_db.min()) / 2, 20 * np.log10(WEIGHTS.sum())
    tables = {"array": LINE, "shaped": [{"u": [0.05, 0.1]}], "limits": {"overshoot_db": 3}}
    if limit == "sidelobes":
        return tables | {"sidelobes": [{"u": [0.5, 1], "max_db": peak_db - 50 - level_db - excess_db}]}
    if limit == "coverage":
        floor_db = line_db(WEIGHTS, 0.15, 0.2).min() - level_db + excess_db
        return tables | {"coverage": [{"u": [0.15, 0.2], "level_db": floor_db}]}
    tables["limits"][limit] = {
        "max_ripple_db": np.ptp(beam_db) / 2 - excess_db,
        "overshoot_db": peak_db - beam_db.max() - excess_db,
        "min_gain_db": level_db - 10 * np.log10(WEIGHTS @ WEIGHTS) + excess_db,
        "max_drr": WEIGHTS.max() / WEIGHTS.min() / 10 ** (excess_db / 20),
    }[limit]
    return tables


@pytest.mark.parametrize(
    ("limit", "tolerance_db"),
    [
        ("sidelobes", 0.01),
        ("coverage", 0.01),
        ("overshoot_db", 0.01),
        ("min_gain_db", 0.01),
        ("max_ripple_db", 0.001),
        ("max_drr", 20 * np.log10(1.001)),
    ],
)
def test_a_limit_holds_up_to_its_tolerance_and_no_further(limit, tolerance_db):
    assert check(WEIGHTS, **broken_by(limit, 0.9 * tolerance_db)).holds
    figures = check(WEIGHTS, **broken_by(limit, 1.1 * tolerance_db))
    assert not figures.holds and [each.limit for each in figures.violations] == [limit]
    assert figures.violations[0].excess_db == pytest.approx(1.1 * tolerance_db, rel=0.02)


@pytest.mark.parametrize("failing", STRETCHES)
def test_a_band_fails_if_any_one_frequency_does(failing):
    """A uniform line's first sidelobe, at u = 0.24, moves through a narrow ceiling as the frequency rises."""
    span = 0.24 / failing + np.array([-0.002, 0.002])
    margins_db = np.array([-14 - line_db(np.ones(12) / 12, *span, stretch).max() for stretch in STRETCHES])
    assert list(margins_db < 0) == [stretch == failing for stretch in STRETCHES]
    figures = check(np.ones(12), **BAND, coverage=[{"u": [0, 0]}], sidelobes=[{"u": list(span), "max_db": -14}])
    assert not figures.holds and figures.frequency_hz == pytest.approx(1e9 * failing)
    assert [each.holds for each in figures.by_frequency] == list(margins_db > 0)
    reported_db = [figures.sidelobe_margin_db, figures.margins_db["sidelobes"], -figures.violations[0].excess_db]
    assert reported_db == pytest.approx([margins_db.min()] * 3, abs=0.002)


def test_limits_that_fail_at_opposite_ends_of_a_band_are_both_reported_at_their_worst():
    """The beam is widest at the lowest frequency, and droops most at the highest."""
    mask = {"shaped": [{"u": [-0.1, 0.1]}], "sidelobes": [{"u": [0.25, 0.3], "max_db": -30}]}
    figures = check(WEIGHTS, **BAND, **mask, limits={"max_ripple_db": 0.1})
    low_db, high_db = (line_db(WEIGHTS, -0.1, 0.1, stretch) for stretch in (0.8, 1.2))
    expected_db = {
        "sidelobes": line_db(WEIGHTS, 0.25, 0.3, 0.8).max() - (low_db.max() + low_db.min()) / 2 + 30,
        "max_ripple_db": np.ptp(high_db) / 2 - 0.1,
    }
    assert {each.limit: each.excess_db for each in figures.violations} == pytest.approx(expected_db, abs=0.002)
    assert {name: -figures.margins_db[name] for name in expected_db} == pytest.approx(expected_db, abs=0.002)
    assert figures.ripple_db == pytest.approx(np.ptp(high_db) / 2, abs=0.002)


def with_errors(min_yield, **tables):
    mask = {"array": LINE, "coverage": [{"u": [0, 0]}], "sidelobes": [{"u": [0.45, 0.5], "max_db": -34}]}
    return check(WEIGHTS, **mask | tables, tolerances={"phase_rms_deg": 3, "min_yield": min_yield, "trials": 2000})


def test_the_yield_is_judged_by_its_estimate_and_not_by_the_ends_of_its_interval():
    fraction = with_errors(0.5).yield_fraction
    assert with_errors(fraction - 0.001).holds
    assert [each.limit for each in with_errors(fraction + 0.001).violations] == ["min_yield"]


def test_a_built_array_passes_only_if_it_holds_at_every_frequency():
    built = WEIGHTS * np.exp(1j * np.radians(np.random.default_rng(1).normal(0, 3, (2000, 12))))
    peak_db = 20 * np.log10(np.abs(built.sum(axis=1)))
    passes = np.array([line_db(built, 0.45, 0.5, stretch).max(axis=1) - peak_db < -33.99 for stretch in STRETCHES])
    assert passes.all(axis=0).mean() < passes.mean(axis=1).min() - 0.06
    assert with_errors(0.5, **BAND).yield_fraction == pytest.approx(passes.all(axis=0).mean(), abs=0.04)


@pytest.mark.parametrize("kind", ["shaped", "coverage"])
def test_a_dip_in_the_middle_of_a_beam_is_found(kind):
    """The centre element gives 1 everywhere, and the other 24 take 0.3 from it at one point inside the disc."""
    x, y = np.meshgrid(np.arange(-2, 3), np.arange(-2, 3))
    weights = -0.3 / 24 * np.exp(-1j * np.pi * (0.113 * x + 0.071 * y)).ravel()
    weights[12] = 1
    figures = check(weights, array={"count": [5, 5], "spacing": 0.5}, **{kind: [{"center": [0.1, 0], "radius": 0.3}]})
    assert figures.edge_eirp_db == pytest.approx(20 * np.log10(0.7), abs=0.002)
    assert figures.lowest_point == pytest.approx((0.113, 0.071), abs=0.01)


@pytest.mark.parametrize("seed", [3, 4, 7])
def test_a_deep_dip_between_samples_is_measured_to_the_stated_accuracy(seed):
    weights = np.random.default_rng(seed).normal(size=(12, 2)) @ [1, 1j]
    sizes = np.abs(np.polyval(weights[::-1], np.exp(1j * np.pi * np.linspace(-0.9, 0.9, 200_001))))
    figures = check(weights, array=LINE, shaped=[{"u": [-0.9, 0.9]}])
    assert figures.level_db - figures.ripple_db == pytest.approx(20 * np.log10(sizes.min()), abs=0.002)


@pytest.mark.parametrize("weights", [np.ones(11), np.zeros(12), np.r_[np.nan, np.ones(11)]], ids=["few", "zero", "nan"])
def test_excitations_that_the_array_cannot_have_get_no_verdict(weights):
    with pytest.raises(phasesearch.InputError):
        check(weights, array=LINE, coverage=[{"u": [0, 0]}])


@pytest.mark.parametrize("count", [8, 10, 12, 16])
@pytest.mark.parametrize("region", [{"u": [0, 0.6]}, {"center": [0.2, 0.1], "radius": 0.35}], ids=["cut", "disc"])
def test_a_null_in_the_beam_is_never_lost_to_rounding(count, region):
    shape = [count, 1 if "u" in region else count - 2]
    figures = check(np.ones(np.prod(shape)), array={"count": shape, "spacing": 0.5}, shaped=[region])
    assert figures.ripple_db > 50 and figures.lowest_point is not None
