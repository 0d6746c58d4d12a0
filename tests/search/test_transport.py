"""Transport fronts against the closed form for two rectangles, and the searches that start from them."""

import numpy as np
import pytest

import phasesearch
from phasesearch.convex.scorer import Scorer
from phasesearch.search.plan import phase_space
from phasesearch.search.transport import transport_fronts

ARRAY = {"count": [40, 20], "spacing": 0.5}
BEAM = [{"u": [-0.1, 0.5], "v": [-0.4, 0.4]}]


def test_the_front_between_two_rectangles_is_quadratic():
    """Rays map x to u linearly, so the phase's slope, 2 pi x, runs from one end of the aperture to the other."""
    points = np.stack(np.meshgrid(np.linspace(0, 0.4, 9), np.linspace(-0.25, 0.25, 9)), axis=-1).reshape(-1, 2)
    sharpest = transport_fronts(phasesearch.build_problem(array=ARRAY, coverage=BEAM), points)[-1]
    terms = np.column_stack([np.ones(len(points)), points, points**2])
    fit = np.linalg.lstsq(terms, sharpest)[0]
    assert fit[3:] == pytest.approx([np.pi * 20 / 0.6, np.pi * 10 / 0.8], rel=0.1)
    assert np.ptp(sharpest - terms @ fit) < 0.1 * np.ptp(sharpest)


def test_a_line_has_no_transport_front():
    problem = phasesearch.build_problem(array={"count": 16, "spacing": 0.5}, coverage=[{"u": [-0.2, 0.2]}])
    assert transport_fronts(problem, np.zeros((3, 2))).shape == (0, 3)


def test_fresh_fronts_both_diverge_and_converge():
    scorer = Scorer(phasesearch.build_problem(goal="eirp", array={"count": [16, 12], "spacing": 0.5}, coverage=BEAM))
    space = phase_space(scorer)
    good = np.exp(1j * transport_fronts(scorer.model.problem, scorer.control_points))
    fresh = np.exp(1j * space.sample(np.random.default_rng(0), 60))
    for wanted in (good, good.conj()):
        assert np.abs(fresh @ wanted.conj().T).max() / space.size == pytest.approx(1, abs=0.01)


def test_two_candidates_with_equal_amplitudes_leave_no_null_in_a_wide_beam():
    problem = phasesearch.build_problem(
        array={"count": [14, 14], "spacing": 0.5}, limits={"max_drr": 1}, coverage=[{"center": [0, 0], "radius": 0.5}]
    )
    result = phasesearch.solve(problem, budget=2, solutions=1, workers=1, use_bound=False)
    # The gain averages 1 over the pattern's period, of area 4, so the disc cannot have more than this.
    most_db = 10 * np.log10(4 / (np.pi * 0.5**2))
    assert result.holds
    assert result.figures.drr == pytest.approx(1, abs=1e-6)
    assert most_db - 3 < result.figures.edge_gain_db < most_db
