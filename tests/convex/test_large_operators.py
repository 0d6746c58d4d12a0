"""The shortcuts that large flat arrays take, against sums over their elements."""

import numpy as np
import pytest

import phasesearch
from phasesearch.convex.control import control_points
from phasesearch.convex.control_field import ControlField
from phasesearch.convex.formulation import front_program
from phasesearch.convex.model import Model

MASK = {"coverage": [{"center": [0.1, -0.05], "radius": 0.4}], "sidelobes": [{"beyond": 0.15, "max_db": -30}]}
JITTER = np.random.default_rng(0).uniform(-0.1, 0.1, (2600, 3)) * [1, 1, 0]
SCATTERED = JITTER + [[0.45 * x, 0.4 * y, 0] for x in range(52) for y in range(50)]
ARRAYS = {
    "a grid without its first row": {"count": [41, 36], "spacing": [0.5, 0.6], "disabled": list(range(1, 42))},
    "triangular": {"count": [40, 42], "spacing": 0.55, "lattice": "triangular", "element": "cosine"},
    "scattered": {"positions": SCATTERED[:1300]},
    "scattered, and shared onto a lattice": {"positions": SCATTERED},
}


@pytest.mark.parametrize("name", ARRAYS)
def test_single_precision_fields_equal_the_sum_over_elements(name):
    model, rng = Model(phasesearch.build_problem(array=ARRAYS[name], **MASK)), np.random.default_rng(1)
    points = model.samples(4)
    points = np.concatenate([points[:: len(points) // 300], points[-100:]])
    program = front_program(model, points, 4, np.complex64)
    z, f = (rng.normal(size=(size, 2)) @ [1, 1j] for size in (model.unknowns, program.count))
    points = np.concatenate([block.points for block in model.form.blocks(points)])
    exact = np.abs(model.problem.field(points, model.weights(z)))
    field = program.operator.forward(z.astype(np.complex64))
    np.testing.assert_allclose(np.abs(field[0]) * program.scale, exact, atol=2e-4 * exact.mean())
    assert np.vdot(program.operator.adjoint(f[None].astype(np.complex64)), z) == pytest.approx(
        np.vdot(f, field), rel=1e-3
    )


@pytest.mark.parametrize("name", ARRAYS)
def test_a_spread_front_has_the_phases_that_were_asked_for(name):
    model = Model(
        phasesearch.build_problem(array=ARRAYS[name], **MASK | {"coverage": [{"center": [0.1, 0], "radius": 0.7}]})
    )
    points = control_points(model.problem)
    control, phases_rad = ControlField(model, points), 9 * (points**2).sum(axis=1) + 5 * points[:, 0]
    z = control.spread(phases_rad)
    (field,) = control.rows @ z
    assert np.abs(field - np.exp(1j * phases_rad)).max() < 0.1
    np.testing.assert_allclose(np.exp(1j * control.phases_rad(z)), np.exp(1j * np.angle(field / field[0])), atol=1e-5)
