"""The verifier and the solvers on regions that a grid misses, against a brute force with its own geometry."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

import phasesearch
from phasesearch import InputError

RIGHT_TO_DB, RINGS_RIGHT_TO_DB = 0.005, 0.003
GRID, SKY = {"count": [6, 6], "spacing": 0.5}, {"center": [0, 0], "radius": 1}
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


def table(theta_deg, *levels_db):
    headings = ["level_db"] if len(levels_db) == 1 else ["lower_db", "upper_db"]
    return [["theta_deg", *headings], *np.column_stack([theta_deg, *levels_db]).tolist()]


def less_rings(level_db, theta_deg, levels_db):
    return lambda z: level_db(z) - np.interp(np.degrees(np.arcsin(np.abs(z).clip(0, 1))), theta_deg, levels_db)


def highest_in_bands(level_db, theta_deg):
    """Within a band the level is smooth. Each map goes more than once round, so that no peak is on its edge."""
    return max(
        highest(level_db, lambda s, t, a=a, b=b: np.sin(a + (b - a) * t) * np.exp(6.6j * s))
        for a, b in pairwise(np.radians(theta_deg))
    )


def worst_db(array, weights, ceiling):
    """The pattern's greatest excess over one ceiling, as the verifier finds it."""
    figures = phasesearch.check(
        phasesearch.build_problem(array=array, coverage=[BEAM | {"level_db": -100}], sidelobes=[ceiling]), weights
    )
    return figures.level_db - figures.sidelobe_margin_db


def peak_of(level_db):
    z = np.sqrt(np.linspace(0.05, 0.8, 60))[:, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    best = z.flat[level_db(z).argmax()]
    z = best + np.linspace(-0.02, 0.02, 41) + 1j * np.linspace(-0.02, 0.02, 41)[:, None]
    return z.flat[level_db(z).argmax()]


def steered(seed):
    """An array, its excitations and its pattern, with a beam well off broadside."""
    rng = np.random.default_rng([seed, 7])
    array, fields = random_array(rng, seed % 4 == 3)
    weights = fields(np.array(rng.uniform(0.4, 0.7) * np.exp(0.5j * np.pi * seed))).conj()
    return rng, array, weights, pattern_db(fields, weights)


@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize("kind", ["rough", "step"])
def test_the_margin_under_rings_is_right(kind, seed):
    """The step lies just beside the peak."""
    rng, array, weights, level_db = steered(seed)
    at_deg = np.degrees(np.arcsin(abs(peak_of(level_db))))
    theta_deg, levels_db = {
        "rough": (np.r_[0, np.sort(rng.uniform(0, 90, 3)), 90], rng.uniform(-30, 0, 5)),
        "step": (np.r_[0, at_deg + np.array([0.3, 0.301]), 90], [-20, -20, 0, 0]),
    }[kind]
    expected_db = highest_in_bands(less_rings(level_db, theta_deg, levels_db), theta_deg)
    assert worst_db(array, weights, SKY | {"shape": table(theta_deg, levels_db)}) == pytest.approx(
        expected_db, abs=RINGS_RIGHT_TO_DB
    )


@pytest.mark.parametrize("seed", [13, 33, 36])
@pytest.mark.parametrize("is_rings", [True, False])
def test_a_peak_in_a_notch_between_the_first_samples_is_found(is_rings, seed):
    """A uniform array is steered into the middle of the notch, where its field is its number of elements."""
    rng = np.random.default_rng(seed)
    peak, half = rng.uniform(0.3, 0.7) * np.exp(1j * rng.uniform(-0.1, 0.1)), rng.uniform(0.001, 0.006)
    edges, levels_db = np.array([-half - 1e-5, -half, half, half + 1e-5]), [0, 0, -20, -20, 0, 0]
    rows = table([0, *np.degrees(np.arcsin(abs(peak) + edges)), 90], levels_db)
    if not is_rings:
        rows = [[u, v, db] for u, db in zip([0, *peak.real + edges, 0.85], levels_db, strict=True) for v in (-0.5, 0.5)]
    weights = np.exp(-1j * np.pi * (peak.real * np.arange(12) + peak.imag * np.arange(12)[:, None])).ravel()
    found_db = worst_db(GRID | {"count": [12, 12]}, weights, {"u": [0, 0.85], "v": [-0.5, 0.5], "shape": rows})
    assert found_db == pytest.approx(20 * np.log10(144) + 20, abs=RINGS_RIGHT_TO_DB)


def test_a_peak_on_one_of_very_many_rings_is_found():
    """Every other ring is 1 dB lower. A uniform array is steered onto one of those."""
    theta_deg, way = np.linspace(0, 90, 601), np.sin(np.radians(45.15)) * np.array([0.6, -0.8])
    weights = np.exp(-1j * np.pi * (way[0] * np.arange(12) + way[1] * np.arange(12)[:, None])).ravel()
    found_db = worst_db(GRID | {"count": [12, 12]}, weights, SKY | {"shape": table(theta_deg, -(np.arange(601) % 2))})
    assert found_db == pytest.approx(20 * np.log10(144) + 1, abs=RINGS_RIGHT_TO_DB)


@pytest.mark.parametrize("rise_db", [0.1, 0.3, 1])
def test_a_peak_just_above_the_horizon_is_found(rise_db):
    """The pattern climbs toward the horizon, and the ceiling does too, at last faster."""
    array = {"positions": np.array([[x, y, 0] for x in np.arange(12) / 4 for y in np.arange(3) / 4])}
    weights = np.exp(-2j * np.pi * 1.25 * array["positions"][:, 0]) * np.repeat(np.hanning(14)[1:-1], 3)
    level_db = pattern_db(
        lambda z: np.exp(2j * np.pi * np.stack([z.real, z.imag], -1) @ array["positions"].T[:2]), weights
    )
    theta_deg, levels_db = [0, 80, 90], [0, 0, rise_db]
    expected_db = highest_in_bands(less_rings(level_db, theta_deg, levels_db), theta_deg)
    assert worst_db(array, weights, SKY | {"shape": table(theta_deg, levels_db)}) == pytest.approx(
        expected_db, abs=RINGS_RIGHT_TO_DB
    )


@pytest.mark.parametrize("corners", [(0.1 - 0.2j, 0.12 + 0.2j, 0.3), (-0.1 - 0.1j, 0.2 - 0.1j, 0.2j)])
def test_the_ripple_and_the_cap_are_right_in_a_triangle(corners):
    """The target is highest nearest broadside: in the middle of a side, or inside."""
    (region, patch), theta_deg, levels_db = triangle(*map(complex, corners)), [0, 10, 20], [0, -2, -9]
    problem = phasesearch.build_problem(
        array=GRID | {"spacing": 0.3}, shaped=[region | {"shape": table(theta_deg, levels_db)}]
    )
    xy, weights = problem.array.positions_wavelengths[:, :2] @ [1, -1j], np.ones(36)
    level_db = pattern_db(lambda z: np.exp(2j * np.pi * (z[..., None] * xy).real), weights)
    error_db = less_rings(level_db, theta_deg, levels_db)
    top_db, bottom_db = highest(error_db, patch), highest(lambda z: -error_db(z), patch)
    target_db = highest(lambda z: level_db(z) - error_db(z), patch)
    figures = phasesearch.check(problem, weights)
    assert figures.ripple_db == pytest.approx((top_db + bottom_db) / 2, abs=RINGS_RIGHT_TO_DB)
    assert figures.transition_margin_db == pytest.approx(top_db + target_db - 20 * np.log10(36), abs=RINGS_RIGHT_TO_DB)


def test_a_solved_design_lies_between_two_curves_and_under_rings():
    beam, ceiling = ([0, 5, 12], [-0.5, -0.5, -3], [0.5, 1, 0]), ([35, 50, 50.1, 90], [-8, -9, -13, -14])
    problem = phasesearch.build_problem(
        array={"count": [4, 4], "spacing": 0.6},
        control={"symmetry": "octant"},
        shaped=[{"center": [0, 0], "radius": 0.2, "shape": table(*beam)}],
        sidelobes=[{"beyond": 0.4, "shape": table(*ceiling)}],
    )
    result = phasesearch.solve(problem, budget=2, solutions=1, workers=1)
    xy = problem.array.positions_wavelengths[:, :2] @ [1, -1j]
    level_db = pattern_db(lambda z: np.exp(2j * np.pi * (z[..., None] * xy).real), result.weights)
    inner_deg, outer_deg = np.degrees(np.arcsin([0.2, 0.6]))
    assert result.holds
    for (theta_deg, levels_db), edges_deg in ((beam[::2], [0, 5, inner_deg]), (ceiling, [outer_deg, 50, 50.1, 90])):
        assert highest_in_bands(less_rings(level_db, theta_deg, levels_db), edges_deg) < result.figures.level_db + 0.01
    over_db = less_rings(level_db, *beam[:2])
    assert highest_in_bands(lambda z: -over_db(z), [0, 5, inner_deg]) < 0.01 - result.figures.level_db


def ceiling_of(rows):
    beam = {"center": [0, 0], "radius": 0.1}
    return phasesearch.build_problem(array=GRID, coverage=[beam], sidelobes=[{"beyond": 0.1, "shape": rows}]).mask


def test_a_long_table_keeps_its_levels_and_may_be_mirrored():
    theta_deg = np.linspace(-90, 90, 18_001)
    mask = ceiling_of(table(theta_deg, -10 - 10 * np.log10(1 + np.abs(theta_deg).round(6))))
    points = np.random.default_rng(0).uniform(0.2, 0.7, (500, 2)) * [1, -1]
    expected_db = -10 - 10 * np.log10(1 + np.degrees(np.arcsin(np.hypot(*points.T))))
    assert mask.ceiling_db(points) == pytest.approx(expected_db, abs=2e-4)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (table([20, 90], [-10, -20]), "span theta_deg = 20 to 90, and the region spans 11.54 to 90"),
        (table([0, 60], [-10, -20]), "span theta_deg = 0 to 60"),
        (table([-90, 0, 90], [-30, 0, -20]), "row 1: .*means rings"),
        (table([0, 0, 90], [0, -1, -20]), "row 2: .*another level"),
        (table(np.linspace(0, 90, 2100), -20 - np.arange(2100) % 2), "over 2,000 angles"),
        ([["u", "level_db"], [0, 0], [1, -20]], "theta_deg alone for rings"),
    ],
    ids=range(6),
)
def test_a_table_that_cannot_be_rings_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        ceiling_of(rows)
