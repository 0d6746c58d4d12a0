"""pattern.png and report.html: what their charts hold, and how the page behaves in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from phasesearch.antenna.network import Network
from phasesearch.files.problem.load import build_problem, load_problem
from phasesearch.hardware import code_search
from phasesearch.hardware.outcome import assess
from phasesearch.report.charts import FAILURE, Labels, extreme_indices
from phasesearch.report.design_charts import design_charts
from phasesearch.report.folder import write_pictures
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.report.tradeoff import plot_tradeoff
from phasesearch.search.interface import Evaluation
from phasesearch.search.result import Design, SearchResult
from phasesearch.search.settings import Settings
from phasesearch.verify.traces import traces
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

# Runs after the page's own script, as a reader would use it, and leaves what it saw in the title.
READER = """<script>
const shown = () => document.querySelector(".view:not([hidden])");
const range = (figure) => JSON.parse(figure.dataset.view)[0];
const seen = {first: shown().querySelector("strong").textContent, name: document.getElementById("name").textContent};
const figure = shown().querySelector("figure"), canvas = figure.querySelector("canvas");
const at = (type, share) => {
  const box = canvas.getBoundingClientRect();
  canvas.dispatchEvent(new PointerEvent(type, {clientX: box.left + share * box.width, clientY: box.top + 120}));
};
seen.whole = range(figure);
at("pointerdown", 0.4); at("pointermove", 0.6); at("pointerup", 0.6);
Object.assign(seen, {dragged: range(figure), readout: figure.querySelector("output").textContent});
figure.querySelector("[data-zoom=reset]").click();
figure.querySelector("[data-zoom='0.5']").click();
seen.zoomed = range(figure);
document.querySelector("nav button:last-child").click();
seen.last = shown().querySelector("strong").textContent;
seen.coloured = [...shown().querySelectorAll("canvas")].map((canvas) => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  return pixels.filter((red, k) => k % 4 === 0 && Math.abs(red - pixels[k + 2]) > 60).length;
});
seen.regions = [...document.querySelectorAll("#regions tbody th")].map((cell) => cell.textContent);
seen.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
seen.requests = performance.getEntriesByType("resource").length;
document.title = JSON.stringify(seen);
</script>"""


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
    return design_charts(result.problem, result.designs)[0]


def page_of(result, folder, hardware=None):
    write_pictures(result, folder, command=f"phasesearch solve '{ODD_NAME}'", hardware=hardware)
    return (folder / "report.html").read_text("utf-8")


def has_red(path):
    """Below the heading."""
    return bool((np.abs(imread(path)[170:, :, :3] * 255 - list(bytes.fromhex(FAILURE[1:]))).max(axis=2) < 2).any())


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
    low, high, side = (
        TraceCharts(problem, problem.state, result.weights, figures, trace) for trace in traces(problem.state, figures)
    )
    assert np.nanmin(low.pattern_db - low.target_db) == pytest.approx(-figures.ripple_db, abs=1e-4)
    assert np.nanmax(high.pattern_db - high.target_db) == pytest.approx(figures.ripple_db, abs=1e-4)
    assert np.nanmin(problem.mask.ceiling_db(side.trace.points) - side.pattern_db) == pytest.approx(
        figures.sidelobe_margin_db, abs=1e-3
    )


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
    assert has_red(tmp_path / "both.png") and not has_red(tmp_path / "good.png")


@pytest.mark.parametrize(
    ("tables", "width"), [(CUT, 500), (SKY, 1300), (RING, 700), (GLOBE, 1000)], ids=["cut", "sky", "ring", "globe"]
)
@pytest.mark.quick_cases(2)
def test_the_page_works_in_a_browser(tables, width, tmp_path, monkeypatch):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not on PATH")
    monkeypatch.setattr(code_search, "_STEPS", 50)
    tables = {**tables, "sidelobes": [{"beyond": 0.35, "max_db": -8}]}
    tolerances = {"phase_rms_deg": 3, "trials": 50}
    problem = build_problem(name=ODD_NAME, hardware={"phase_bits": 6}, tolerances=tolerances, **tables)
    count = problem.array.count
    problem = replace(problem, network=Network(np.full((count, count), 0.01j), np.full(count, 50.0)))
    steer = [0.3, -0.1] if problem.mask.kind == "sky" else [0, 0]
    weights = np.exp(-2j * np.pi * problem.array.positions_wavelengths[:, :2] @ steer)
    designs = [weights, weights * np.linspace(0.5, 1, count)]
    page = page_of(result_of(problem, *designs), tmp_path, assess(problem, designs, 0))
    (tmp_path / "read.html").write_text(page.replace("</body>", READER + "</body>"), "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags += ["--enable-logging=stderr", f"--window-size={width},900", "--dump-dom"]
    done = subprocess.run([browser, *flags, (tmp_path / "read.html").as_uri()], capture_output=True, timeout=180)
    assert b"Uncaught" not in done.stderr and b"Content Security Policy" not in done.stderr
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", done.stdout.decode())[1]))
    assert (seen["first"], seen["last"], seen["name"]) == ("Solution 1", "Rounded", ODD_NAME)
    low, high = seen["whole"]
    assert seen["zoomed"] == pytest.approx([(3 * low + high) / 4, (low + 3 * high) / 4])
    assert seen["zoomed"][0] < seen["dragged"][0] < (low + high) / 2 < seen["dragged"][1] < seen["zoomed"][1]
    assert seen["regions"] == ["[[shaped]] 1", "[[sidelobes]] 1"]
    assert re.search(r"\d", seen["readout"]) and len(seen["coloured"]) >= 7 and min(seen["coloured"]) > 20
    assert seen["overflow"] <= 0 and seen["requests"] == 0
