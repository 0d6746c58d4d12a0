"""The search for codes serves each goal and feed, checked against enumeration and against direct sums."""

import itertools

import numpy as np
import pytest

from phasesearch.convex.mask_rows import MaskRows
from phasesearch.fields.radiation import Radiation
from phasesearch.files.problem.load import build_problem
from phasesearch.hardware.cost import SoftCost
from phasesearch.hardware.quantise import quantise
from phasesearch.hardware.steps import Steps
from phasesearch.problem.settings import Hardware
from phasesearch.verify.verifier import Verifier

U = np.linspace(-1, 1, 201)
IN_BEAM, IN_SIDELOBES = (U > -1e-9) & (U < 0.3 + 1e-9), U < -0.5 + 1e-9
BEAM, CEILING = [{"u": [0.0, 0.3]}], [{"u": [-1.0, -0.5], "max_db": -6.0}]
SHAPED = {"shaped": BEAM, "limits": {"max_ripple_db": 1.0, "overshoot_db": 20.0}}
MATRIX = np.array([[1, 0, 0, 0], [0.5, 0.5, 0, 0], [0, 1, 0.3, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
MATRIX_ROWS = [[int(row) + 1, int(column) + 1, float(MATRIX[row, column]), 0] for row, column in np.argwhere(MATRIX)]


@pytest.fixture(autouse=True)
def codes_alone(monkeypatch):
    monkeypatch.setattr("phasesearch.hardware.quantise.solve_briefly", lambda *_, **__: [])


@pytest.mark.parametrize(
    ("goal", "tables", "wiring"),
    [
        ("gain", SHAPED, np.eye(4)),
        ("drr", SHAPED, np.eye(4)),
        ("sidelobes", SHAPED, np.eye(4)),
        ("coverage", {"coverage": BEAM, "feed": {"matrix": MATRIX_ROWS}}, MATRIX),
        ("eirp", {"coverage": BEAM, "feed": {"subarray": 2}}, np.repeat(np.eye(4), 2, axis=0)[:7]),
    ],
)
def test_each_goal_gets_the_best_of_all_codes(goal, tables, wiring):
    problem = build_problem(goal=goal, array={"count": len(wiring), "spacing": 0.5}, sidelobes=CEILING, **tables)
    settings = [10 ** (-6 * a / 20) * 1j**p for a in range(2) for p in range(4)]
    channels = np.array(list(itertools.product(settings[::4], settings, settings, settings)))
    weights = channels @ wiring.T
    pattern_db = 20 * np.log10(np.abs(weights @ np.exp(1j * np.pi * np.outer(np.arange(len(wiring)), U))) + 1e-12)
    top, bottom = pattern_db[:, IN_BEAM].max(axis=1), pattern_db[:, IN_BEAM].min(axis=1)
    level = (top + bottom) / 2 if "shaped" in tables else bottom
    margin = level - 6 - pattern_db[:, IN_SIDELOBES].max(axis=1)
    gain = level - 20 * np.log10(np.linalg.norm(weights, axis=1))
    merit = {
        "gain": gain,
        "coverage": gain,
        "eirp": level - 20 * np.log10(np.abs(weights).max(axis=1)),
        "sidelobes": margin,
        "drr": -np.ptp(20 * np.log10(np.abs(channels)), axis=1),
    }[goal]
    holds = (margin >= 0) & ((top - bottom <= 2) | ("shaped" not in tables))

    hardware = Hardware(phase_bits=2, attenuator_step_db=6.0, attenuator_range_db=6.0)
    start = wiring @ (np.array([0.6, 1, 1, 0.6]) * np.exp(-0.5j * np.arange(4)))
    found = quantise(Verifier(problem), hardware, [start], seed=0, effort=0.06)
    assert holds.any() and found.figures.holds
    assert -problem.aim.cost_db(vars(found.figures)) == pytest.approx(merit[holds].max(), abs=0.02)


def panel(**tables):
    array = {"count": [10, 10], "spacing": 0.5, "element": "cosine"}
    ceilings = [{"center": [-0.4, 0.3], "radius": 0.2, "max_db": -10}]
    return build_problem(array=array, coverage=[{"center": [0.3, 0.1], "radius": 0.1}], sidelobes=ceilings, **tables)


def scattered(count, seed=0):
    return np.exp(np.random.default_rng(seed).normal(size=(count, 2)) @ [0.3, 2j])


@pytest.mark.parametrize("tables", [{}, {"feed": {"subarray": [2, 1]}}])
def test_a_flat_array_needs_no_matrix(tables):
    problem, points = panel(**tables), np.random.default_rng(0).uniform(-0.6, 0.6, (30, 2))
    source, channels = Radiation(problem.state, problem.feed, of_channels=True), scattered(problem.feed.count)
    fields = source.at(points, np.ones(30), 4, np.complex64)
    summed = channels @ fields.columns(np.arange(len(channels)), slice(None))[:, 0]
    assert not source.needs_matrix
    assert np.abs(summed) == pytest.approx(np.abs(problem.field(points, problem.feed.weights(channels))), abs=1e-3)
    assert fields.forward(channels)[0] == pytest.approx(summed, abs=1e-3)


@pytest.mark.parametrize("goal", ["coverage", "eirp", "sidelobes", "drr"])
def test_the_slopes_are_those_of_the_cost(goal):
    problem, channels = panel(goal=goal), scattered(100)
    rows = MaskRows(problem, channels)
    cost = SoftCost(rows, Steps.of(Hardware(phase_bits=2, attenuator_step_db=1.0)), channels, 0.3)
    cost.centre(rows.field(channels), channels, rows.measure(channels))
    _, by_field, direct = cost.evaluate(rows.field(channels), channels)
    change = 1e-3 * scattered(100, seed=1)
    ahead, behind = (cost.evaluate(rows.field(each), each)[0] for each in (channels + change, channels - change))
    assert (ahead - behind) / 2 == pytest.approx(((by_field + direct) @ change).real, rel=0.02)
