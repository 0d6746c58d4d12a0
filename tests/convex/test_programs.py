"""Programs, their named blocks, and the operators under them, against values worked out here."""

import numpy as np
import pytest

import phasesearch
from phasesearch.antenna.lattice import steering
from phasesearch.convex.formulation import AMPLITUDES, front_program
from phasesearch.convex.model import Model
from phasesearch.convex.program import Program, Role, RowBlock, Variable
from phasesearch.convex.solvers import interior, lagrangian
from phasesearch.convex.solvers.phases import PhasesOnly
from phasesearch.fields.operators import Dense, Stacked
from phasesearch.fields.separable import Separable
from phasesearch.fields.tables import AxisTables
from phasesearch.problem.constraints.base import LOWER, UPPER

RNG = np.random.default_rng(0)
LINE = {"count": 8, "spacing": 0.5, "frequency_hz": 1e9}
MASK = {"shaped": [{"u": [-0.1, 0.1]}], "sidelobes": [{"beyond": 0.4, "max_db": -20}]}
POINTS = np.array([[0, 0], [0.1, 0], [0.3, 0], [0.62, 0.0]])


def complex_normal(*shape):
    return RNG.normal(size=(*shape, 2)) @ [1, 1j]


def program_of(points=POINTS, **tables):
    model = Model(phasesearch.build_problem(**{"array": LINE, **MASK} | tables))
    return model, front_program(model, points, 4)


def test_each_limit_has_its_own_rows_and_names_the_variables_that_move_them():
    model, program = program_of(band={"frequencies_hz": [0.9e9, 1e9]}, limits={"max_drr": 4})
    assert list(program.columns) == ["ripple", "level 0", "level 1", "weakest channel"]
    assert set(program.block("sidelobes 1", UPPER, 1).slopes) == {"ripple", "level 1"}
    assert program.block(AMPLITUDES, UPPER).offsets == pytest.approx(np.log(4))
    z = complex_normal(8)
    field = np.abs(steering(0.9 * POINTS[:, 0], np.arange(8) / 2) @ model.weights(z))
    (values,) = np.abs(program.operator.forward(z))
    np.testing.assert_allclose(values[program.block("target 0", LOWER).values], field[:2])
    np.testing.assert_allclose(values[program.block("overshoot_db 2", UPPER).values], field[2])
    np.testing.assert_allclose(values[program.block("sidelobes 1", UPPER).values], 10 * field[3])


def test_a_design_is_measured_at_the_middle_of_its_band():
    model, program = program_of()
    weights = np.ones(8) + 0j
    field = np.abs(steering(POINTS[:, 0], np.arange(8) / 2) @ weights)
    ripple, violation = program.measure(model.unknowns_of(3 * weights))
    assert ripple == pytest.approx(np.log(field[0] / field[1]) / 2)
    assert violation == pytest.approx(np.log(10 * field[3] / np.sqrt(field[0] * field[1])))


def test_numbers_on_rows_follow_their_blocks_into_a_program_with_more_points():
    (_, few), (_, more) = program_of(), program_of(np.r_[POINTS, [[0.05, 0], [0.9, 0]]])
    numbers = few.by_block(np.arange(1.0, 1 + len(few.flat({}))))
    carried = more.by_block(more.flat(numbers))
    for key, own in numbers.items():
        np.testing.assert_array_equal(carried[key], np.r_[own, np.zeros(len(carried[key]) - len(own))])
    assert len(more.flat(numbers)) == len(few.flat(numbers)) + 3


def test_a_pinned_value_is_held_at_the_top_of_its_band():
    program = program_of()[1].pinned(1)
    bounds = program.by_block(program.bounds(np.array([0.2])))
    assert bounds["top", 0, LOWER] == pytest.approx(np.exp(0.2), rel=1e-5) and program.lower[-1] == 1
    assert bounds["target 0", 0, LOWER] == pytest.approx(np.exp([-0.2, -0.2]))


def test_with_only_phases_the_amplitudes_rows_and_their_variable_go():
    _, whole = program_of(limits={"max_drr": 1})
    only, z = PhasesOnly(whole).program, complex_normal(8)
    assert list(only.columns) == ["ripple"] and only.count == whole.count - 8
    np.testing.assert_allclose(only.operator.forward(z), whole.operator.forward(z)[:, 8:])


@pytest.mark.parametrize("components", [1, 2])
def test_both_solvers_find_the_least_power_that_gives_a_value_of_one(components):
    """That is the inverse of the largest singular value of its rows."""
    rows, one = complex_normal(components, 1, 5), np.zeros(1, int)
    program = Program(
        operator=Dense(rows),
        variables=(Variable("ripple", cost=1.0, least=0.0), Variable("norm", cost=0.1, least=-9.0)),
        blocks=(
            RowBlock(name="beam", role=Role.BAND, side=UPPER, values=one, slopes={"ripple": 1}, offsets=0.5),
            RowBlock(name="beam", role=Role.BAND, side=LOWER, values=one, slopes={"ripple": -1}),
            RowBlock(name="power", role=Role.POWER, side=UPPER, values=one, slopes={"norm": 1}),
        ),
        norm_limit=1.0,
        goal_name="norm",
    )
    least, z = 1 / np.linalg.norm(rows[:, 0], 2), program.at_level(complex_normal(5))
    assert np.linalg.norm(interior.solve(program, z, tolerance=1e-9).z) == pytest.approx(least, rel=1e-5)
    assert np.linalg.norm(lagrangian.descend(program, z, [100] * 8, 100).z) == pytest.approx(least, rel=2e-3)


@pytest.mark.parametrize("components", [1, 2])
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_an_operator_takes_a_batch_and_its_three_products_agree(components, jitter):
    xy = np.array([[x, y] for x in range(4) for y in range(3)]) / 2 + jitter * RNG.random((12, 2))
    array = phasesearch.build_problem(array={"positions": xy}, **MASK).array
    tables, axis, count = AxisTables(array, 1.0), np.linspace(-1, 1, 9), 12 * components
    points = np.r_[RNG.choice(axis[2:-2], (6, 2)), RNG.uniform(-0.6, 0.6, (5, 2))]
    factor = Separable(tables, points, np.full(11, 2.0), axis, complex, components)
    operator = Stacked(np.array([3, 3, 7]), np.array([1.0, 2.0, 3.0]), [factor])
    matrix = np.zeros((components, 14, count), complex)
    matrix[0, range(3), [3, 3, 7]] = 1, 2, 3
    for own in range(components):
        matrix[own, 3:, 12 * own : 12 * own + 12] = 2 * np.exp(2j * np.pi * points @ (tables.xy - tables.origin).T)
    z, f, half = complex_normal(4, count), complex_normal(4, components, 14), complex_normal(components, components, 14)
    p, q = half + half.conj().swapaxes(0, 1), half + half.swapaxes(0, 1)
    field = matrix @ z[0]
    form = np.einsum("cm,cdm,dm", field.conj(), p, field).real + np.einsum("cm,cdm,dm", field, q, field).real
    for each in (operator, Dense(matrix)):
        np.testing.assert_allclose(each.forward(z), np.einsum("cmn,bn->bcm", matrix, z), atol=1e-6)
        np.testing.assert_allclose(each.adjoint(f), np.einsum("cmn,bcm->bn", matrix.conj(), f), atol=1e-6)
        assert z[0].view(float) @ each.normal(p, q) @ z[0].view(float) == pytest.approx(form)
    np.testing.assert_allclose(
        factor.columns(np.arange(count), slice(None)), np.moveaxis(matrix[:, 3:], 2, 0), atol=1e-9
    )
