"""Coverage, EIRP, bands, feeds and their geometry, against closed forms and sums that are written out here."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.signal.windows import chebwin

import phasesearch
from phasesearch import InputError, build_problem, check

LINE = {"count": 8, "spacing": 0.5}
SECTOR = {"coverage": [{"u": [0.1, 0.4]}], "sidelobes": [{"beyond": 0.25, "max_db": -15}]}
X = np.arange(8) / 2 - 1.75


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 100)
    if "pictures" not in request.node.name:
        monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)


def solve(tables, **options):
    problem = build_problem(**tables) if isinstance(tables, dict) else tables
    return phasesearch.solve(problem, **{"budget": 6, "solutions": 1, "workers": 1} | options)


def pattern_db(weights, low, high, stretch=1.0):
    u = np.linspace(low, high, 2001)
    return 20 * np.log10(np.abs(np.exp(2j * np.pi * stretch * np.outer(u, X)) @ weights) + 1e-15)


@pytest.mark.filterwarnings("ignore:This window")
def test_the_lowest_sidelobes_are_dolph_chebyshev():
    result = solve(phasesearch.load_problem("pencil-20"))
    level_db = 20 * np.log10(np.cosh(19 * np.arccosh(1 / np.cos(np.pi * 0.15 / 2))))
    assert result.figures.sidelobe_margin_db == pytest.approx(level_db - 25, abs=0.005)
    assert result.figures.ripple_db is None and result.designs[0].certified_by
    np.testing.assert_allclose(np.abs(result.weights), chebwin(20, level_db), atol=0.003)


@pytest.mark.parametrize("inner", ["fast", "lp", "socp"])
@pytest.mark.parametrize("goal", ["coverage", "eirp"])
def test_one_direction_gets_the_conjugate_match(goal, inner):
    rng = np.random.default_rng(0)
    positions = np.hstack([rng.normal(size=(7, 3)), rng.normal(size=(7, 3)) * 0.4 + [0, 0, 1]])
    array = {"positions": positions, "element": "cosine", "element_gain_dbi": 5}
    result = solve({"array": array, "coverage": [{"center": [0.2, -0.1], "radius": 0}], "goal": goal}, inner=inner)
    direction = np.array([0.2, -0.1, np.sqrt(0.95)])
    sizes = 10**0.25 * positions[:, 3:] @ direction / np.linalg.norm(positions[:, 3:], axis=1)
    figure_db = result.figures.edge_gain_db if goal == "coverage" else result.figures.edge_eirp_db
    assert figure_db == pytest.approx(20 * np.log10(np.linalg.norm(sizes, 2 if goal == "coverage" else 1)), abs=0.002)


def test_the_edge_gain_is_that_of_the_linear_programme_on_the_autocorrelation():
    """On an equispaced line the power pattern is linear in its lags, so the optimum is known."""

    def terms(low, high):
        angles = np.pi * np.outer(np.linspace(low, high, 400), np.arange(1, 8))
        return np.column_stack([np.ones(400), np.cos(angles), np.sin(angles)])

    rows = np.vstack([-terms(0.1, 0.4), terms(-1, -0.15), terms(0.65, 1), -terms(-1, 1)])
    power = linprog(np.eye(15)[0], rows, np.repeat([-1, 10**-1.5, 10**-1.5, 0], 400), bounds=(None, None)).fun
    result = solve({"array": LINE, **SECTOR})
    assert result.holds and result.figures.edge_gain_db == pytest.approx(-10 * np.log10(power), abs=0.005)


@pytest.mark.parametrize("goal", ["coverage", "eirp"])
def test_the_inner_solvers_agree_at_one_front_over_a_band(goal):
    tables = {"array": LINE | {"frequency_hz": 1e9}, "band": {"frequencies_hz": [0.9e9, 1.1e9]}, "goal": goal, **SECTOR}
    exact, fast, linear = (
        solve(tables, inner=name, refine=False, budget=1).evaluations[0] for name in ("socp", "fast", "lp")
    )
    assert fast.score == pytest.approx(exact.score, abs=0.02) and linear.score == pytest.approx(exact.score, abs=1)


def test_subarrays_have_the_grating_lobe_of_their_own_spacing():
    """Pairs steered to u = 0.2 repeat at -0.8, lower by the ratio of the pair's own pattern there."""
    result = solve({"array": LINE, "feed": {"subarray": [2, 1]}, "coverage": [{"u": [0.2, 0.2]}]}, out="run")
    lobe_db = pattern_db(result.weights, -0.8, -0.8)[0] - pattern_db(result.weights, 0.2, 0.2)[0]
    assert lobe_db == pytest.approx(20 * np.log10(np.cos(0.4 * np.pi) / np.cos(0.1 * np.pi)), abs=1e-6)
    assert result.figures.edge_gain_db == pytest.approx(10 * np.log10(8 * np.cos(0.1 * np.pi) ** 2), abs=0.002)
    assert [len(Path("run", name).read_text().splitlines()) for name in ("channels.csv", "excitations.csv")] == [5, 9]


MATRIX = [
    [n + 1, k + 1, 1 / (1 + abs(n - 2 * k - 0.5)), 20 * n] for n in range(8) for k in range(4) if abs(n - 2 * k) < 3
]
TAPER = [0.4, 0.6, 0.9, 1, 1, 0.9, 0.6, 0.4]
FEEDS = {
    "matrix": {"matrix": MATRIX},
    "amplitudes": {"amplitudes": TAPER},
    "fixed": {"fixed": [[1, 0.3, 40], [2, 0.5, -10], [8, 0, 0]]},
    "subarray and amplitudes": {"subarray": 2, "amplitudes": TAPER},
}


@pytest.mark.parametrize("name", FEEDS)
@pytest.mark.parametrize("goal", ["coverage", "eirp"])
def test_a_design_is_one_that_its_feed_can_make(name, goal):
    tables = {"array": LINE, "coverage": [{"u": [-0.2, 0.15]}], "feed": FEEDS[name], "goal": goal}
    result = solve(tables | {"hardware": {"phase_bits": 6, "attenuator_step_db": 0.5}}, out="run", budget=4)
    assert result.holds and result.hardware.holds and check(result.problem, "run/quantised.csv").holds
    weights = np.loadtxt("run/excitations.csv", delimiter=",", skiprows=1)[:, 1:].T
    weights = weights[0] * np.exp(1j * np.radians(weights[1]))
    if name == "matrix":
        matrix = np.zeros((8, 4), complex)
        for element, channel, amplitude, phase_deg in MATRIX:
            matrix[element - 1, channel - 1] = amplitude * np.exp(1j * np.radians(phase_deg))
        assert np.linalg.lstsq(matrix, weights)[1][0] < 1e-12
    elif name == "fixed":
        np.testing.assert_allclose(
            weights[[0, 1, 7]], [0.3 * np.exp(0.6981317j), 0.5 * np.exp(-0.1745329j), 0], atol=1e-6
        )
        assert np.abs(weights).max() < 1.001
    else:
        np.testing.assert_allclose(np.abs(weights), TAPER, atol=1e-6)
    assert "[feed]" in check(result.problem, np.exp(1j * np.arange(8) ** 2)).violations[0].message


def test_a_feed_on_the_lattices_own_path_agrees_with_the_same_feed_as_a_matrix(monkeypatch):
    tables = {
        "array": {"count": [6, 6], "spacing": 0.5, "frequency_hz": 1e9, "lattice": "triangular"},
        "band": {"frequencies_hz": [0.9e9, 1e9]},
        "coverage": [{"center": [0.1, 0], "radius": 0.2}],
        "feed": {"subarray": [1, 2], "fixed": [[1, 0.5, 30], [9, 0.5, -60]]},
        "goal": "eirp",
    }
    dense = solve(tables, budget=1, refine=False).evaluations[0].score
    monkeypatch.setattr("phasesearch.fields.radiation._LEAST_TABULATED", (1, 1, 1))
    assert solve(tables, budget=1, refine=False).evaluations[0].score == pytest.approx(dense, abs=0.001)


@pytest.mark.parametrize("beam", ["shaped", "coverage"])
def test_each_frequency_has_its_own_level_and_the_worst_is_reported_with_pictures(beam):
    band = {"array": LINE | {"frequency_hz": 1e9}, "band": {"frequencies_hz": [1.1e9, 0.9e9, 1e9]}}
    extra = {"tolerances": {"trials": 3}, "hardware": {"phase_bits": 8}}
    result = solve({**band, beam: SECTOR["coverage"], "sidelobes": SECTOR["sidelobes"], **extra}, out="run")
    edges_db, ripples_db = [], []
    for stretch, own in zip((0.9, 1, 1.1), result.figures.by_frequency, strict=True):
        beam_db = pattern_db(result.weights, 0.1, 0.4, stretch)
        level_db = beam_db.min() if beam == "coverage" else (beam_db.min() + beam_db.max()) / 2
        over_db = max(pattern_db(result.weights, *span, stretch).max() for span in ((-1, -0.15), (0.65, 1))) - level_db
        assert own.sidelobe_margin_db == pytest.approx(-15 - over_db, abs=0.002) and over_db < -14.99
        edges_db.append(beam_db.min() - 20 * np.log10(np.linalg.norm(result.weights)))
        ripples_db.append(np.ptp(beam_db) / 2 * (beam == "shaped"))
    assert (result.figures.edge_gain_db, result.figures.half_band_db) == pytest.approx(
        (min(edges_db), max(ripples_db)), abs=0.002
    )
    assert result.hardware.holds and "900 MHz" in Path("run/report.html").read_text()


def test_a_floor_beside_a_shaped_beam_fills_its_nulls():
    tables = {"array": LINE, "shaped": [{"u": [-0.15, 0.15]}], "sidelobes": [{"u": [-1, -0.45], "max_db": -20}]}
    result = solve(tables | {"coverage": [{"u": [0.15, 0.9], "level_db": -12}]})
    assert result.holds and result.figures.coverage_margin_db > -0.01
    assert pattern_db(result.weights, 0.15, 0.9).min() > result.figures.level_db - 12.01


def test_the_coverage_goal_on_a_shaped_beam_raises_its_weakest_point():
    floor = solve({"array": LINE, **SECTOR})
    shaped = solve({"array": LINE, "shaped": SECTOR["coverage"], "sidelobes": SECTOR["sidelobes"], "goal": "coverage"})
    assert floor.figures.edge_gain_db - 0.01 < shaped.figures.edge_gain_db < floor.figures.edge_gain_db + 0.3


def test_a_mask_of_two_curves(cli):
    knots, lower_db, upper_db = [-0.2, 0.1, 0.5], [-0.2, -0.3, -8], [0.2, 0.3, -4]
    shape = [["u", "lower_db", "upper_db"], *zip(knots, lower_db, upper_db, strict=True)]
    result = solve(
        {"array": LINE, "shaped": [{"u": [-0.2, 0.5], "shape": shape}], "sidelobes": [{"beyond": 0.3, "max_db": -20}]},
        out="run",
    )
    lower, upper = (np.interp(np.linspace(-0.2, 0.5, 2001), knots, curve) for curve in (lower_db, upper_db))
    error_db, half = pattern_db(result.weights, -0.2, 0.5) - (lower + upper) / 2, (upper - lower) / 2
    ripple = ((error_db[:, None] - error_db) / (half[:, None] + half)).max()
    assert result.holds and result.figures.ripple_db == pytest.approx(ripple, abs=0.002)
    assert 0.85 * ripple < result.lower_bound_db < ripple < 1
    assert "a ripple of 1 just meets it" in cli("check", "run/problem.toml", "run/excitations.csv")[1]


@pytest.mark.parametrize("seed", range(6))
def test_azimuth_and_elevation_regions_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    azimuth, elevation = np.sort(rng.uniform(-90, 90, (2, 2)))
    weights, xy = (
        rng.normal(size=(12, 2)) @ [1, 1j],
        np.stack(np.meshgrid(np.arange(4), np.arange(3)), -1).reshape(-1, 2),
    )
    region = {"azimuth_deg": azimuth, "elevation_deg": elevation, "max_db": 50}
    problem = build_problem(
        array={"positions": xy * 0.6}, coverage=[{"center": [0, 0], "radius": 0}], sidelobes=[region]
    )
    az, el = np.radians(np.meshgrid(np.linspace(*azimuth, 500), np.linspace(*elevation, 500)))
    field = np.exp(1.2j * np.pi * np.stack([np.cos(el) * np.sin(az), np.sin(el)], -1) @ xy.T) @ weights
    over_db = 20 * np.log10(np.abs(field).max() / abs(weights.sum()))
    assert check(problem, weights).sidelobe_margin_db == pytest.approx(50 - over_db, abs=0.003)


def test_a_limited_view_hides_the_grating_lobes():
    tables = {
        "array": {"count": 8, "spacing": 2},
        "coverage": [{"u": [0, 0]}],
        "sidelobes": [{"beyond": 0.07, "max_db": -12}],
    }
    assert not check(build_problem(**tables), np.ones(8)).holds
    assert check(build_problem(**tables, view={"max_theta_deg": 20}), np.ones(8)).holds


def test_a_ring_is_held_all_the_way_round_with_pictures():
    angle = np.radians(np.arange(0, 360, 30))
    xy = 0.95 * np.column_stack([np.cos(angle), np.sin(angle)])
    tables = {
        "array": {"positions": xy},
        "shaped": [{"phi_deg": [130, 180]}],
        "sidelobes": [{"beyond": 0.2, "max_db": -12}],
    }
    result = solve(tables, out="run")
    phi = np.radians(np.linspace(-144, 94, 2001))
    level_db = 20 * np.log10(
        np.abs(np.exp(2j * np.pi * np.column_stack([np.cos(phi), np.sin(phi)]) @ xy.T) @ result.weights)
    )
    assert result.holds and level_db.max() - result.figures.level_db == pytest.approx(-12, abs=0.01)


def test_a_start_is_never_bettered_by_a_worse_design_and_is_kept_for_resuming():
    problem = phasesearch.load_problem("two-beam-32")
    good = solve(problem, budget=8)
    result = solve(problem, budget=1, seed=5, refine=False, start=good.weights, out="run")
    assert result.holds and result.figures.ripple_db <= good.figures.ripple_db + 1e-9
    assert phasesearch.resume("run", budget=2, workers=1).figures.ripple_db <= good.figures.ripple_db + 1e-9


def test_stop_at_takes_the_goals_own_figure():
    result = solve({"array": LINE, **SECTOR}, budget=500, stop_at_db=5.0)
    assert result.stop_reason == "stop_at" and len(result.evaluations) < 50 and result.figures.edge_gain_db >= 5


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sidelobes": [{"u": [0.3, 1], "max_db": -10}]}, r"\[\[coverage\]\] 1: its floor is above the ceiling"),
        ({"goal": "ripple"}, r"need a \[\[shaped\]\] region"),
        ({"feed": {"matrix": [[1, 1, 1, 0], [9, 1, 1, 0]]}}, "matrix.*from 1 to 8"),
        ({"feed": {"matrix": [[1, 1, 1, 0]]}}, "matrix.*no row for element 2 of 8"),
        ({"feed": {"amplitudes": [1, 1]}}, "amplitudes.*each of the 8"),
        ({"feed": {"fixed": [[1, 2, 0]]}}, "fixed.*over 1"),
        ({"band": {"frequencies_hz": [1e9]}}, "need frequency_hz beside"),
        ({"view": {"max_theta_deg": 2}}, "outside .view. max_theta_deg"),
        ({"coverage": [{"phi_deg": [0, 10]}, {"u": [0, 0]}]}, "360 degree cut"),
        (
            {"array": {"patterns": "p.csv"}, "band": {"frequencies_hz": [1e9, 2e9]}},
            "frequencies_hz.*state no frequency",
        ),
    ],
)
def test_contradictory_input_names_its_keys(changes, words):
    Path("p.csv").write_text("element,theta_deg,re,im\n" + "".join(f"1,{theta},1,0\n" for theta in range(-90, 91, 5)))
    with pytest.raises(InputError, match=words):
        build_problem(**{"array": LINE, **SECTOR} | changes)


def test_a_phase_only_beam_with_one_control_point():
    problem = phasesearch.build_problem(
        array={"count": [4, 4], "spacing": 0.5}, coverage=[{"center": [0.2, 0], "radius": 0}], limits={"max_drr": 1}
    )
    result = phasesearch.solve(problem, budget=40, workers=1, solutions=1)
    assert result.figures.edge_gain_db == pytest.approx(10 * np.log10(16), abs=0.01) and result.gap_db < 0.02
