"""The verifier and the solvers on regions that a grid misses, against a brute force with its own geometry."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

import phasesearch

RIGHT_TO_DB = 0.005
BEAM = {"points": [["u", "v"], [-0.9, -0.3]]}


def highest(level_db, patch):
    """The top of `level_db` over a map from the unit square to u + jv: a dense net, then a zoom on its best peaks."""

    def seen(s, t):
        return level_db(patch(*np.meshgrid(np.clip(s, 0, 1), np.clip(t, 0, 1), indexing="ij")))

    s, t = np.linspace(0, 1, 201), np.linspace(0, 1, 41)
    values = seen(s, t)
    peaks = np.argwhere(values == maximum_filter(values, 3))
    best = -np.inf
    for row, column in peaks[np.argsort(-values[tuple(peaks.T)])[:6]]:
        at, reach = np.array([s[row], t[column]]), np.array([s[1], t[1]]) * 2
        for _ in range(7):
            near = at[:, None] + reach[:, None] * np.linspace(-1, 1, 17)
            zoomed = seen(*near)
            at, reach = near[[0, 1], np.unravel_index(zoomed.argmax(), zoomed.shape)].clip(0, 1), reach / 4
        best = max(best, zoomed.max())
    return best


def disc(centre, radius):
    """The region's keys, and a map that covers its visible part."""

    def horizon(s, t):
        """From the horizon at t = 0 in to the disc's border, with even steps in elevation."""
        half = np.arccos(np.clip((1 + abs(centre) ** 2 - radius**2) / (2 * abs(centre)), -1, 1))
        turn = half * np.cos(np.pi * s)
        inner = abs(centre) * np.cos(turn) - np.sqrt(np.maximum(radius**2 - (abs(centre) * np.sin(turn)) ** 2, 0))
        return np.exp(1j * (np.angle(centre) + turn)) * (1 - np.maximum(1 - inner, 0) * t**2)

    patch = horizon if abs(centre) > 1 else lambda s, t: centre + radius * t * np.exp(2j * np.pi * s)
    return {"center": [centre.real, centre.imag], "radius": radius}, patch


def triangle(a, b, c):
    return {"polygon": [[z.real, z.imag] for z in (a, b, c)]}, lambda s, t: a + s * (b - a + t * (c - b))


def awkward_region(kind, rng):
    turn, centre = np.exp(2j * np.pi * rng.random()), complex(*rng.uniform(-0.3, 0.45, 2))
    if kind == "tiny":
        return disc(centre, 10 ** rng.uniform(-4, -1.5))
    if kind == "thin":
        return triangle(
            centre - 0.3 * turn, centre + 0.3 * turn, centre + (0.3 + 1j * 10 ** rng.uniform(-5, -2)) * turn
        )
    if kind == "sharp":
        return triangle(centre, centre + 0.35 * turn, centre + 0.2 * turn * np.exp(1j * rng.uniform(0.02, 0.5)))
    radius = rng.uniform(0.02, 0.3)
    return disc(np.exp(1j * rng.uniform(-1, 2)) * (1 + radius - 10 ** rng.uniform(-4, -1.7)), radius)


def random_array(rng, with_depth):
    """The [array] table, and each element's field at u + jv."""
    count = int(rng.integers(3, 8))
    if rng.random() < 0.5 and not with_depth:
        x, y = np.meshgrid(*[np.arange(count) * rng.uniform(0.4, 0.8)] * 2)
        positions = np.column_stack([x.ravel(), y.ravel(), np.zeros(count**2)])
    else:
        positions = rng.uniform(-1, 1, (count**2, 3)) * count / 3 * [1, 1, with_depth]
    exponent = rng.choice([0, 0, 0.5, 1.3])

    def fields(points):
        cosine = np.sqrt(np.maximum(1 - np.abs(points) ** 2, 0))
        directions = np.stack([points.real, points.imag, cosine], axis=-1)
        return np.exp(2j * np.pi * directions @ positions.T) * cosine[..., None] ** exponent

    return {"positions": positions, **({"element": "cosine", "exponent": exponent} if exponent else {})}, fields


def pattern_db(fields, weights):
    return lambda points: 20 * np.log10(np.abs(fields(points) @ weights) + 1e-30)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["tiny", "thin", "sharp", "horizon"])
def test_a_ceiling_margin_is_right(kind, seed):
    """Every other pattern has a null forced into the region."""
    rng = np.random.default_rng([seed, len(kind), ord(kind[1])])
    (array, fields), (region, patch) = random_array(rng, seed % 5 == 4), awkward_region(kind, rng)
    weights = rng.normal(size=(len(array["positions"]), 2)) @ [1, 1j]
    null = fields(patch(np.array(0.5), np.array(0.5)))
    if seed % 2 and np.abs(null).min() > 1e-3:
        weights -= null.conj() * (null @ weights) / np.vdot(null, null)
    problem = phasesearch.build_problem(array=array, shaped=[BEAM], sidelobes=[{**region, "max_db": -40}])
    figures = phasesearch.check(problem, weights)
    worst_db = highest(pattern_db(fields, weights), patch)
    assert figures.sidelobe_margin_db == pytest.approx(figures.level_db - 40 - worst_db, abs=RIGHT_TO_DB)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["tiny", "thin", "sharp", "horizon"])
def test_a_ripple_is_right(kind, seed):
    rng = np.random.default_rng([seed, len(kind), ord(kind[1]), 1])
    (array, fields), (region, patch) = random_array(rng, seed % 3 == 2), awkward_region(kind, rng)
    while kind == "horizon" and "element" in array:
        array, fields = random_array(rng, seed % 3 == 2)
    weights = fields(patch(np.array(0.5), np.array(0.5))).conj() * rng.uniform(0.2, 1, len(array["positions"]))
    weights[0] += 0.7 * np.abs(weights).sum()
    level_db = pattern_db(fields, weights)
    top_db, bottom_db = highest(level_db, patch), highest(lambda points: -level_db(points), patch)
    figures = phasesearch.check(phasesearch.build_problem(array=array, shaped=[region]), weights)
    assert figures.ripple_db == pytest.approx((top_db + bottom_db) / 2, abs=RIGHT_TO_DB)


def test_a_sliver_between_two_beams_is_checked():
    """All that `beyond` leaves between these two discs is a speck by the horizon, on either side."""
    beams = [{"center": [side * 0.5, 0], "radius": 0.3} for side in (1, -1)]
    problem = phasesearch.build_problem(
        array={"count": [3, 3], "spacing": 0.4}, shaped=beams, sidelobes=[{"beyond": 0.8175, "max_db": -20}]
    )
    figures = phasesearch.check(problem, np.ones(9))
    v = np.sqrt(1.1175**2 - 0.25) + np.array([0, 1 - np.sqrt(1.1175**2 - 0.25)])
    worst_db = 20 * np.log10(3 * np.abs(1 + 2 * np.cos(0.8 * np.pi * v)).max())
    assert figures.sidelobe_margin_db == pytest.approx(figures.level_db - 20 - worst_db, abs=RIGHT_TO_DB)


def test_a_narrow_notch_on_a_cut_is_checked_at_its_ends():
    problem = phasesearch.build_problem(
        array={"count": 8, "spacing": 0.5}, shaped=[{"u": [0, 0]}], sidelobes=[{"u": [0.4999, 0.5002], "max_db": -70}]
    )
    worst_db = 20 * np.log10(np.abs(np.exp(1j * np.pi * 0.5002 * np.arange(8)).mean()))
    assert phasesearch.check(problem, np.ones(8)).sidelobe_margin_db == pytest.approx(-70 - worst_db, abs=1e-4)


@pytest.mark.parametrize("kind", ["tiny", "thin", "sharp", "horizon"])
def test_a_solved_design_holds_all_over_the_region(kind):
    region, patch = awkward_region(kind, np.random.default_rng(3))
    problem = phasesearch.build_problem(
        array={"count": [5, 5], "spacing": 0.45},
        shaped=[{"center": [-0.55, -0.45], "radius": 0.15}],
        sidelobes=[{**region, "max_db": -50}],
    )
    result = phasesearch.solve(problem, budget=2, solutions=1, workers=1)
    xy = problem.array.positions_wavelengths[:, :2] @ [1, -1j]
    level_db = pattern_db(lambda points: np.exp(2j * np.pi * (points[..., None] * xy).real), result.weights)
    assert result.holds
    assert highest(level_db, patch) <= result.figures.level_db - 50 + 0.01
