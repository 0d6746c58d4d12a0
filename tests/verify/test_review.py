"""The review's figures, against closed forms and dense samples."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import phasesearch
from phasesearch.verify.review import review


def reviewed(weights, **tables):
    problem = phasesearch.build_problem(**tables)
    return problem, review(problem, weights + 0j, phasesearch.check(problem, weights))


def test_a_uniform_square_has_its_textbook_figures():
    _, found = reviewed(
        np.ones(400), array={"count": [20, 20], "spacing": 0.5}, coverage=[{"center": [0, 0], "radius": 0.01}]
    )
    (beam,) = found.beams
    assert beam.beamwidths_deg == pytest.approx([np.degrees(0.886 / 10)] * 2, rel=0.005)
    assert beam.peak_sidelobe_db == pytest.approx(-13.19, abs=0.03) and found.taper_loss_db == pytest.approx(0)


def test_the_peak_sidelobe_is_found_outside_the_ceilings_too():
    weights = chebwin(24, 55)
    notch = [{"u": [0.7, 0.71], "max_db": -30}]
    _, found = reviewed(weights, array={"count": 24, "spacing": 0.5}, shaped=[{"u": [-0.01, 0.01]}], sidelobes=notch)
    assert found.beams[0].peak_sidelobe_db == pytest.approx(-55, abs=0.03) and found.binding == []
    assert found.taper_loss_db == pytest.approx(-10 * np.log10(weights.mean() ** 2 / (weights**2).mean()))


@pytest.mark.parametrize("seed", range(4))
def test_each_region_has_its_own_worst_point(seed):
    weights = np.hamming(12) * np.exp(0.3j * np.random.default_rng(seed).normal(size=12))
    spans = [[-0.1, 0.05], [0.06, 0.2], [-1, -0.5], [0.5, 1]]
    problem, found = reviewed(
        weights,
        array={"count": 12, "spacing": 0.5},
        shaped=[{"u": spans[0], "ripple_scale": 2}],
        coverage=[{"u": spans[1], "level_db": -12}],
        sidelobes=[{"u": spans[2], "max_db": -15}, {"u": spans[3], "max_db": -25}],
        limits={"max_ripple_db": 0.5},
    )
    angles = (np.degrees(np.arcsin(np.linspace(*span, 4001))) for span in spans)
    level_db = phasesearch.check(problem, weights).level_db
    beam, floor, left, right = (
        20 * np.log10(abs(phasesearch.pattern(problem, weights, each))) - level_db for each in angles
    )
    rooms_db = [1 - abs(beam).max(), floor.min() + 12, -15 - left.max(), -25 - right.max()]
    assert [each.room_db for each in found.regions] == pytest.approx(rooms_db, abs=0.003)
    assert [each.achieved_db for each in found.regions[1:]] == pytest.approx(
        [floor.min(), left.max(), right.max()], abs=0.003
    )


def test_only_limits_without_room_bind():
    ceilings = [{"u": [0.4, 1], "max_db": -45}, {"u": [-1, -0.4], "max_db": -20}]
    weights = chebwin(12, 45.01)
    limits = {"max_drr": float(weights.max() / weights.min()), "min_gain_db": 0}
    tables = {"array": {"count": 12, "spacing": 0.5}, "shaped": [{"u": [-1e-3, 1e-3]}]}
    assert reviewed(weights, **tables, sidelobes=ceilings, limits=limits)[1].binding == ["ceiling 1", "max_drr"]
