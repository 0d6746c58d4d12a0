"""The solvers on phases alone, against SciPy's SLSQP from nearby on the same directions."""

import numpy as np
import pytest
from scipy.optimize import minimize

import phasesearch
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.solvers import interior, lagrangian


@pytest.mark.parametrize("is_newton", [True, False])
def test_the_most_edge_gain_from_equal_amplitudes(is_newton):
    tables = {"array": {"count": 10, "spacing": 0.5}, "coverage": [{"u": [-0.3, 0.4]}], "limits": {"max_drr": 1}}
    scorer = Scorer(phasesearch.build_problem(**tables))
    program, u, x = scorer.program, scorer.points[:, 0], (np.arange(10) - 4.5) / 2
    rows, start_rad = np.exp(2j * np.pi * np.outer(u, x)), 0.5 * x**2 - 0.3 * x
    z = program.at_level(np.exp(1j * start_rad))
    found = interior.solve(program, z, room=0.01) if is_newton else lagrangian.descend(program, z, [300] * 8, 100)
    assert found.converged
    assert np.ptp(np.abs(found.z)) < 1e-9
    floor = {"type": "ineq", "fun": lambda v: np.abs(rows @ np.exp(1j * v[1:])) - v[0]}
    best = minimize(
        lambda v: -v[0],
        np.r_[1, np.angle(found.z) + 0.02 * np.sin(7 * x + 1)],
        method="SLSQP",
        constraints=floor,
        tol=1e-10,
    )
    assert np.abs(rows @ np.exp(1j * np.angle(found.z))).min() == pytest.approx(-best.fun, rel=2e-3)
