"""pattern.png and report.html: what their charts hold. test_browser.py tries the pages as a reader would."""

import html
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from phasesearch.antenna.network import Network
from phasesearch.files.problem.load import build_problem, load_problem
from phasesearch.hardware import code_search
from phasesearch.hardware.outcome import assess
from phasesearch.report.charts import FAILURE, Labels, extreme_indices
from phasesearch.report.design_charts import design_charts
from phasesearch.report.drawn import Drawn
from phasesearch.report.folder import write_pictures
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.report.tradeoff import plot_tradeoff
from phasesearch.search.interface import Evaluation
from phasesearch.search.result import Design, SearchResult
from phasesearch.search.settings import Settings
from phasesearch.verify.traces import heart, traces
from phasesearch.verify.verifier import Verifier

ODD_NAME = "</script><b>$\\frac{$ & \u5929\u7dda {{ 7 * 7 }}"
LINE, SQUARE = {"count": 8, "spacing": 0.5}, {"count": [6, 6], "spacing": 0.5}
CUT = {"array": LINE, "shaped": [{"u": [-0.05, 0.05]}], "sidelobes": [{"beyond": 0.35, "max_db": -15}]}
SKY = {
    "array": SQUARE,
    "shaped": [{"center": [0.3, -0.1], "radius": 0.08}],
    "sidelobes": [{"beyond": 0.3, "max_db": -15}],
}
LISTED = {"array": SQUARE, "shaped": [{"points": [["u", "v", "level_db"], [0, 0, 0], [0.2, 0.1, -3]]}]}
RING = {
    "array": {"count": [3, 3], "spacing": 0.4},
    "shaped": [{"phi_deg": [-10, 10]}],
    "sidelobes": [{"beyond": 0.3, "max_db": -8}],
}
GLOBE = {
    "array": SQUARE | {"element": "cosine", "element_gain_dbi": 5},
    "view": {"sphere": True},
    "shaped": [{"axis": [0, 0], "off_axis_deg": [0, 5]}],
    "sidelobes": [{"axis": [0, 0], "off_axis_deg": [25, 180], "max_dbw": 0}],
}
NEAR = {
    "array": LINE,
    "shaped": [{"points": [[0, 0, 4, 0], [0.3, 0, 4, 0]]}],
    "sidelobes": [{"points": [[2, 0, 4, 0], [1, 0, 3, -5]], "max_db": -20}],
}


def result_of(problem, *designs, scores=(0.9, np.inf, 0.4)):
    verifier, phases = Verifier(problem), np.zeros(1)
    designs = tuple(Design(weights=w + 0j, figures=verifier.figures(w)) for w in designs)
    return SearchResult(
        problem=problem,
        designs=designs,
        status="holds" if designs[0].figures.holds else "not_found",
        stop_reason="budget",
        evaluations=tuple(
            Evaluation(index=n, phases_rad=phases, final_phases_rad=phases, score=score, outcome="solved")
            for n, score in enumerate(scores)
        ),
        strategy="tabu",
        settings=Settings(),
        control_points=np.array([designs[0].figures.highest_point]),
        seconds=1.0,
    )


def charts_of(result):
    return design_charts(result.problem, [Drawn(result.weights, result.figures)])[0]


def page_of(result, folder, hardware=None):
    write_pictures(result, folder, command=f"phasesearch solve '{ODD_NAME}'", hardware=hardware)
    return (folder / "report.html").read_text("utf-8")


def has_red(path, heading_px=170):
    """Below the heading."""
    return bool(
        (np.abs(imread(path)[heading_px:, :, :3] * 255 - list(bytes.fromhex(FAILURE[1:]))).max(axis=2) < 2).any()
    )


def test_a_cut_shows_the_pattern_and_marks_just_where_it_fails():
    result = result_of(build_problem(**CUT), np.ones(8))
    chart = charts_of(result).cuts[0]
    pattern = chart.layers[0]
    exact_db = 20 * np.log10(np.abs(8 * np.sinc(4 * pattern.x) / np.sinc(pattern.x / 2)) + 1e-30)
    exact_db -= result.figures.level_db
    assert pattern.y[exact_db > -80] == pytest.approx(exact_db[exact_db > -80], abs=1e-6)
    assert not any(layer.colour == FAILURE for layer in chart.layers[:3])
    red = np.concatenate([layer.x[np.isfinite(layer.y)] for layer in chart.layers if layer.colour == FAILURE])
    assert set(red) == set(pattern.x[(np.abs(pattern.x) >= 0.4 - 1e-9) & (exact_db > -14.99)]) != set()


def test_the_map_peaks_where_the_beam_is_steered_and_cuts_pass_through_the_worst_points():
    problem = build_problem(**SKY)
    result = result_of(problem, np.exp(-2j * np.pi * problem.array.positions_wavelengths[:, :2] @ [0.3, -0.1]))
    charts, figures = charts_of(result), result.figures
    image = charts.main.layers[0]
    across, up = np.unravel_index(np.nanargmax(image.values), image.values.shape)
    assert (image.x[across], image.y[up]) == pytest.approx((0.3, -0.1), abs=0.011)
    cuts = [TraceCharts(problem, Drawn(result.weights, figures), trace) for trace in traces(problem.state, figures)]
    errors_db = np.concatenate([cut.pattern_db - cut.target_db for cut in cuts])
    assert (np.nanmin(errors_db), np.nanmax(errors_db)) == pytest.approx(
        (-figures.ripple_db, figures.ripple_db), abs=0.01
    )
    margins_db = np.concatenate([problem.mask.ceiling_db(cut.trace.points) - cut.pattern_db for cut in cuts])
    assert np.nanmin(margins_db) == pytest.approx(figures.sidelobe_margin_db, abs=1e-3)


@pytest.mark.parametrize(
    "tables", [CUT, SKY, LISTED, NEAR, RING, GLOBE], ids=["cut", "sky", "listed", "near", "ring", "globe"]
)
def test_every_kind_of_mask_is_drawn_with_its_failures(tables, tmp_path):
    problem = build_problem(name=ODD_NAME, limits={"max_ripple_db": 1e-3}, tolerances={"trials": 5}, **tables)
    weights = np.ones(problem.array.count)
    result = result_of(problem, weights)
    page = page_of(result, tmp_path, assess(problem, [weights], 0))
    assert has_red(tmp_path / "pattern.png")
    assert page.index("<h1>No design that holds was found") < page.index("<canvas")
    assert result.figures.violations
    assert all(violation.message in html.unescape(page) for violation in result.figures.violations)
    assert "<b>$" not in page and page.count("</script>") == 2 and ODD_NAME in html.unescape(page)
    assert not re.search(r"https?:|\bsrc=|url\(|@import|href=\"(?!data:)", page)


def test_contours_lie_at_their_labelled_gain_on_the_ground():
    problem = load_problem("geo-island")
    x, y, _ = problem.array.positions_wavelengths.T
    result = result_of(problem, np.exp(-(x**2 + y**2) / 60 - 2j * np.pi * (0.02 * x - 0.08 * y)))
    chart, ground = charts_of(result).main, problem.mask.coordinates
    labels = next(layer for layer in chart.layers if isinstance(layer, Labels))
    field = problem.field(ground.satellite.to_uv(np.column_stack([labels.x, labels.y])), result.weights)
    gains_dbi = 20 * np.log10(np.abs(field) / np.linalg.norm(result.weights))
    assert len(labels.texts) > 3 and gains_dbi == pytest.approx(list(map(float, labels.texts)), abs=0.03)
    assert (chart.title, chart.y_label) == ("Gain, dBi, from longitude -140", "latitude, degrees north")
    assert chart.y_range[0] < 14 < 37.5 < chart.y_range[1] and "borders" in [layer.label for layer in chart.layers]


def test_a_beam_wider_than_the_earth_is_drawn_as_the_satellite_sees_it():
    problem = build_problem(
        array=SQUARE, view={"satellite_longitude_deg": 0}, shaped=[{"center": [0, 0], "radius": 0.5}]
    )
    assert charts_of(result_of(problem, np.ones(36))).main.y_label == "degrees north of nadir"


def test_charts_are_in_the_stated_units():
    array = {"count": [21, 21], "spacing": 15, "unit": "mm", "frequency_hz": 1e10, "element_gain_dbi": 5}
    problem = build_problem(array=array, shaped=[{"azimuth_deg": [-1, 1], "elevation_deg": [-1, 1]}])
    weights = np.exp(0.001j * np.arange(441))
    charts = charts_of(result_of(problem, weights))
    assert (charts.main.x_label, charts.cuts[0].y_label) == ("azimuth, degrees", "gain, dBi")
    assert np.nanmax(charts.main.layers[0].values) == pytest.approx(5 + 10 * np.log10(441), abs=0.02)
    phase = charts.excitations[1]
    tiles = phase.layers[0]
    assert phase.x_label == "x, mm" and tiles.x[-1] == pytest.approx(150)
    assert (tiles.values[0, 0], tiles.values[-1, -1]) == pytest.approx((0, np.degrees(0.44)))


def test_a_design_that_holds_has_no_red_and_gives_its_gap(tmp_path):
    result = result_of(build_problem(**CUT), np.hamming(10)[1:-1] ** 0.5)
    result = replace(result, lower_bound_db=result.figures.ripple_db - 0.0123, bound_method="lp", warnings=("w < 1",))
    page = page_of(result, tmp_path)
    assert not has_red(tmp_path / "pattern.png")
    assert "<h1>The mask holds</h1>" in page and "gap is 0.0123 dB" in page and "w &lt; 1" in page


def test_the_page_stays_small_for_a_huge_run(tmp_path):
    problem = build_problem(**{**SKY, "array": {"count": [64, 64], "spacing": 0.5}})
    weights = np.ones(4096, complex)
    result = result_of(build_problem(**CUT), np.ones(8), scores=np.linspace(2, 1, 100_000))
    design = Design(weights=weights, figures=Verifier(problem).figures(weights, directivity=False))
    designs = tuple(replace(design, weights=weights * np.linspace(1 / n, 1, 4096)) for n in range(1, 13))
    assert len(page_of(replace(result, problem=problem, designs=designs), tmp_path)) < 4_000_000


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_the_extremes(seed):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(size=(2, rng.integers(200, 5000)))
    second[rng.random(len(second)) < 0.9] = np.nan
    kept = extreme_indices(100, first, second)
    assert len(kept) <= 100 and {first.argmax(), first.argmin(), np.nanargmax(second)} <= set(kept)


def test_the_tradeoff_plot_marks_attempts_that_do_not_hold(tmp_path):
    problem = build_problem(name=ODD_NAME, **CUT)
    good, bad = (result_of(problem, weights) for weights in (np.hamming(10)[1:-1] ** 0.5, np.ones(8)))
    plot_tradeoff([(3.0, good)], tmp_path / "good.png")
    plot_tradeoff([(1.0, bad), (3.0, good)], tmp_path / "both.png")
    assert has_red(tmp_path / "both.png", 0) and not has_red(tmp_path / "good.png", 0)


def steered(problem, u, v):
    return np.exp(-2j * np.pi * problem.array.positions_wavelengths[:, :2] @ [u, v])


@pytest.mark.parametrize(
    ("region", "axes"),
    [
        ({"center": [0.3, -0.1], "radius": 0.08}, ["u", "v"]),
        ({"azimuth_deg": [10, 30], "elevation_deg": [-10, 0]}, ["azimuth, degrees", "elevation, degrees"]),
        ({"axis": [0.3, -0.1], "off_axis_deg": [0, 0]}, ["azimuth, degrees", "elevation, degrees"]),
    ],
)
def test_a_plane_has_an_azimuth_and_an_elevation_cut_and_none_twice(region, axes):
    problem = build_problem(array=SQUARE, coverage=[region], sidelobes=[{"beyond": 0.4, "max_db": -10}])
    result = result_of(problem, steered(problem, 0.3, -0.1))
    cuts, along = charts_of(result).cuts, traces(problem.state, result.figures)
    assert [(cut.title.split(",")[0], cut.x_label) for cut in cuts[:2]] == [
        ("Azimuth cut", axes[0]),
        ("Elevation cut", axes[1]),
    ]
    assert np.ptp(along[0].points[:, 1]) < 1e-9 and not any(a.is_same(b) for a, b in combinations(along, 2))
    for cut, trace in zip(cuts, along, strict=True):
        u, v = (trace.points - [0.3, -0.1]).T
        exact = np.abs(36 * np.sinc(3 * u) * np.sinc(3 * v) / np.sinc(u / 2) / np.sinc(v / 2))
        assert 10 ** (cut.readings[0].y / 20) == pytest.approx(exact / 6, abs=1e-6)


def test_the_cuts_of_an_l_shaped_beam_pass_through_it():
    ell = [[-0.3, -0.3], [0.3, -0.3], [0.3, -0.1], [-0.1, -0.1], [-0.1, 0.3], [-0.3, 0.3]]
    problem = build_problem(array=SQUARE, coverage=[{"polygon": ell}])
    u, v = heart(problem.mask)
    assert -0.26 < min(u, v) < -0.14 and max(u, v) < 0.26


def test_many_listed_points_are_specks_and_the_knots_of_a_shape_are_not_drawn():
    points = np.random.default_rng(0).uniform(0.4, 0.7, (3000, 2)).tolist()
    shape = [
        ["u", "v", "level_db"],
        *([u, v, -u] for u in np.linspace(-0.1, 0.1, 9) for v in np.linspace(-0.1, 0.1, 9)),
    ]
    beam = {"u": [-0.1, 0.1], "v": [-0.1, 0.1], "shape": shape}
    plain = build_problem(array=SQUARE, shaped=[beam])
    listed = build_problem(array=SQUARE, shaped=[beam], sidelobes=[{"points": [["u", "v"], *points], "max_db": -5}])
    assert not any("listed" in label for label in charts_of(result_of(plain, np.ones(36))).main.keys)
    specks = charts_of(result_of(listed, np.ones(36))).main.keys["400 of the 3,000 listed points"]
    assert len(specks.x) == 400 and specks.size <= 1.5


def test_the_picture_leads_with_the_goal_and_no_legend_lies_on_a_chart(monkeypatch, tmp_path):
    sector = {"azimuth_deg": [-40, 40], "elevation_deg": [-8, 0]}
    problem = build_problem(goal="eirp", array=SQUARE | {"element": "3gpp"}, coverage=[sector])
    result, figures = result_of(problem, steered(problem, 0, -0.07)), []
    monkeypatch.setattr(
        "phasesearch.report.drawing.Figure", lambda *a, **k: figures.append(Figure(*a, **k)) or figures[-1]
    )
    page_of(result, tmp_path)
    (figure,) = figures
    assert figure.texts[0].get_text() == f"problem: edge EIRP {result.figures.edge_eirp_db:.3f} dBW. The mask holds."
    assert figure.legends and not any(axes.get_legend() for axes in figure.axes)
    assert not any(legend.get_window_extent().overlaps(axes.bbox) for legend in figure.legends for axes in figure.axes)
    close_up = charts_of(result).close_ups[1]
    assert -46 < close_up.x_range[0] < -40 and -10 < close_up.y_range[0] < -8 and 0 < close_up.y_range[1] < 2


def test_the_rounded_pattern_and_its_spread_are_drawn_beside_the_continuous_one(monkeypatch):
    monkeypatch.setattr(code_search, "_STEPS", 50)
    problem = build_problem(hardware={"phase_bits": 2}, tolerances={"phase_rms_deg": 3, "trials": 200}, **CUT)
    result = result_of(problem, np.hamming(10)[1:-1] ** 0.5 * steered(problem, 0.02, 0))
    hardware = assess(problem, [result.weights], 0)
    keys = design_charts(problem, [Drawn.of(problem, result.designs[0], hardware)])[0].main.keys
    rounded, spread = keys["rounded"], keys["5% to 95% of built arrays"]
    field = np.abs(np.exp(1j * np.pi * np.outer(rounded.x, np.arange(8))) @ hardware.quantised.weights)
    assert 10 ** ((rounded.y + hardware.quantised.figures.level_db) / 20) == pytest.approx(field, abs=1e-6)
    is_high = rounded.y > -10
    assert (spread.low[is_high] < rounded.y[is_high]).all() and (rounded.y[is_high] < spread.high[is_high] + 0.05).all()
    assert "pattern" in keys


def test_the_page_has_the_ports_of_an_array_with_a_network(tmp_path):
    problem = replace(build_problem(**CUT), network=Network(np.full((8, 8), 0.01j), np.full(8, 50.0)))
    assert "Active reflection, dB" in page_of(result_of(problem, np.ones(8)), tmp_path)


def test_states_that_change_over_the_band_are_drawn_as_they_are_at_each_frequency(tmp_path):
    """The second state lags by 90 degrees at 1 GHz, and by 120 at 2 GHz."""
    (tmp_path / "states.csv").write_text(
        "code,frequency_hz,amplitude,phase_deg\n0,1e9,1,0\n1,1e9,1,-90\n0,2e9,1,0\n1,2e9,1,-120\n"
    )
    problem = build_problem(
        array={"count": 2, "spacing": 0.25, "frequency_hz": 1e9},
        band={"frequencies_hz": [1e9, 2e9]},
        coverage=[{"u": [0.8, 0.8]}],
        hardware={"states": "states.csv"},
        folder=tmp_path,
    )
    hardware = assess(problem, [np.array([1, -1j])], 0)
    readings = design_charts(problem, [Drawn.of_rounded(problem, hardware)])[0].main.readings
    for name, step, lag_deg in (("1 GHz", np.pi / 2, 90), ("2 GHz", np.pi, 120)):
        (line,) = [each for each in readings if each.label == f"pattern at {name}"]
        size = np.abs(np.cos((step * np.r_[line.x, 0.8] - np.radians(lag_deg)) / 2))
        assert 10 ** (line.y / 20) == pytest.approx(size[:-1] / size[-1], abs=1e-5)
    assert "Rounded" in page_of(result_of(problem, np.array([1, -1j])), tmp_path, hardware)


def test_an_attempt_that_misses_is_not_shown_as_beating_the_bound(tmp_path):
    problem = build_problem(array=LINE, coverage=[{"u": [0, 0]}], sidelobes=[{"beyond": 0.3, "max_db": -30}])
    result = replace(result_of(problem, np.ones(8)), upper_bound_db=8.3)
    assert result.figures.edge_gain_db > 9 and result.gap_db is None
    page = page_of(result, tmp_path)
    assert "the best attempt misses a limit by 17.2 dB" in page and "gap is" not in page
    assert "than 8.300 dB. This attempt gets past that only by breaking the mask." in page
