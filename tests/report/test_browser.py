"""Both pages in Chromium, opened as files and used as a reviewer would: by mouse, touch and keyboard, and on paper."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import phasesearch
from phasesearch.hardware import code_search
from phasesearch.verify.figures import hertz

PHONE_PX, A4_PX = 390, 703  # A4 less its margins of 12 mm
ODD_NAME = "</script><b>& \u5929\u7dda {{ 7 * 7 }}"
BAND_HZ = np.linspace(0.96e9, 1.04e9, 9).tolist()
QUICK = {"budget": 4, "workers": 1}

# The boxes of whatever is cut off, or would have to be scrolled to sideways.
CUT_OFF = """() => [...document.querySelectorAll("th, td, canvas, img, h1, h2, p")]
  .filter((each) => each.checkVisibility())
  .filter((each) => {
    const room = (each.closest(".scroll") ?? document.documentElement).getBoundingClientRect().right;
    return each.getBoundingClientRect().right > Math.min(room, document.documentElement.clientWidth) + 1;
  })
  .map((each) => each.outerHTML.slice(0, 120))"""
INK = """(canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
  .filter((red, k, pixels) => k % 4 === 0 && Math.abs(red - pixels[k + 2]) > 60).length"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """Opens a file. The page must raise no error, and ask for nothing but itself."""
    contexts, faults = [], []

    def opened(path, width=1200, **settings):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}, **settings))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("request", lambda asked: None if asked.url == path.as_uri() else faults.append(asked.url))
        page.goto(path.as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not faults


def pixel(figure, x, y=None):
    """Where a chart's (x, y) is in its canvas."""
    (x_range, y_range), box = (json.loads(figure.get_attribute(name)) for name in ("data-ranges", "data-box"))
    down = 0.05 if y is None else np.interp(y, y_range, [1, 0])
    return {"x": box["left"] + box["width"] * np.interp(x, x_range, [0, 1]), "y": box["top"] + box["height"] * down}


def readout(figure):
    """The place's numbers, and each reading by its name."""
    text = figure.locator("output").inner_text()
    place = [float(each) for each in re.findall(r"= (-?[\d.]+)", text)]
    return place, {
        name: (float(value), unit) for name, value, unit in re.findall(r"[,;] ([^,;=:]+): (-?[\d.]+) (\w+)", text)
    }


def level_db(result, theta_deg, frequency_hz=None, figures=None):
    field = phasesearch.pattern(result.problem, result.weights, theta_deg, frequency_hz=frequency_hz)
    return 20 * np.log10(abs(field)) - (figures or result.figures).level_db


def fits_phone_and_paper(page):
    page.set_viewport_size({"width": PHONE_PX, "height": 800})
    assert page.evaluate(CUT_OFF) == []
    page.set_viewport_size({"width": A4_PX, "height": 800})
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == []
    page.emulate_media(media="screen")


def test_the_readout_gives_the_pattern_and_its_limit_by_mouse_touch_and_keyboard(open_page, tmp_path):
    result = phasesearch.solve("radar-24", solutions=1, out=tmp_path, **QUICK)
    page = open_page(tmp_path / "report.html", has_touch=True)
    figure, canvas = page.locator("figure").first, page.locator("canvas").first

    def check(near_deg, within_deg):
        (theta_deg,), found = readout(figure)
        assert theta_deg == pytest.approx(near_deg, abs=within_deg)
        assert found["pattern"] == (pytest.approx(level_db(result, theta_deg), abs=0.1), "dB")
        return found

    canvas.hover(position=pixel(figure, 60, -30))  # on the ceiling's line
    assert check(60, 0.3)["ceiling"] == (-30, "dB")
    canvas.tap(position=pixel(figure, -50))
    assert check(-50, 0.3)["ceiling"] == (-42, "dB")
    canvas.focus()
    for key in ["Shift+ArrowRight"] * 6 + ["ArrowLeft"] * 4:
        page.keyboard.press(key)
    assert check(6, 0)["target"] == (0, "dB")
    page.keyboard.press("+")
    assert json.loads(figure.get_attribute("data-ranges"))[0] == pytest.approx([6 - 45, 6 + 45])

    header = page.locator("header").inner_text()
    assert "Shaped region 2" in header and "Ceiling 1" in header and "Where ripple_scale is 4" in header
    assert not re.search(r"\[\[|\((fast|fft|socp|autocorrelation)\)", page.locator("body").inner_text())
    page.set_viewport_size({"width": PHONE_PX, "height": 800})
    margins = page.locator(".regions td[data-label=Margin]")
    assert margins.count() == 4 and all(each.is_visible() for each in margins.all())
    fits_phone_and_paper(page)


def test_each_set_has_its_own_figures_and_tables(open_page, tmp_path, monkeypatch):
    monkeypatch.setattr(code_search, "_STEPS", 50)
    problem = phasesearch.build_problem(
        name=ODD_NAME,
        array={"count": 10, "spacing": 0.5, "frequency_hz": 1e9, "element_gain_dbi": 0},
        band={"frequencies_hz": BAND_HZ},
        shaped=[{"theta_deg": [-15, 20]}],
        sidelobes=[{"beyond": 0.25, "max_db": -18}],
        hardware={"phase_bits": 7, "attenuator_step_db": 0.25},
        tolerances={"phase_rms_deg": 4, "trials": 100},
    )
    result = phasesearch.solve(problem, solutions=2, out=tmp_path, **QUICK)
    page = open_page(tmp_path / "report.html", permissions=["clipboard-read", "clipboard-write"])
    share = result.hardware.built.estimate.fraction
    assert share < 0.5 and result.hardware.holds and page.locator(".name").first.inner_text() == ODD_NAME
    assert (
        page.locator(".fragile h1:visible").inner_text()
        == f"The mask holds, but only {share:.1%} of built arrays will meet it"
    )

    figure = page.locator("figure").first
    figure.locator("canvas").hover(position=pixel(figure, 5))
    (theta_deg,), found = readout(figure)
    for own in result.figures.by_frequency[::4]:
        wanted_db = level_db(result, theta_deg, own.frequency_hz, own)
        assert found[f"pattern at {hertz(own.frequency_hz)}"][0] == pytest.approx(wanted_db, abs=0.01)
    assert any(name.startswith("rounded at") for name in found)

    rounded, second = result.hardware.quantised.figures, result.designs[1].figures
    for name, figures, file in (("Set 2", second, "solutions/02.csv"), ("Rounded", rounded, "quantised.csv")):
        page.get_by_role("button", name=name, exact=True).click()
        header = page.locator("header").inner_text()
        assert f"{name}: ripple +/-{figures.ripple_db:.4f} dB; gain {figures.gain_db:.2f} dBi" in header
        assert f"DRR {figures.drr:.4g}" in header and "Set 1" not in header
        ripples = page.locator(".band:visible td[data-label='ripple, dB']").all_inner_texts()
        assert ripples == [f"{each.ripple_db:.3f}" for each in (*figures.by_frequency, figures)]
        sheet, text = page.locator(".sheet:visible").first, (tmp_path / file).read_text()
        assert sheet.locator("tbody td").all_inner_texts() == re.split("[,\n]", text)[3:-1]
        sheet.get_by_role("button", name="Copy").click()
        sheet.get_by_role("button", name="Copied").wait_for()
        assert page.evaluate("navigator.clipboard.readText()") == text.replace(",", "\t")
        fits_phone_and_paper(page)
    with page.expect_download() as caught:
        page.locator(".sheet[data-file='codes.csv']:visible").get_by_role("button", name="Download").click()
    assert caught.value.suggested_filename == "codes.csv"
    assert Path(caught.value.path()).read_text() == (tmp_path / "codes.csv").read_text()


SQUARE = {"count": [5, 5], "spacing": 0.5, "element": "3gpp"}
SECTOR = {"azimuth_deg": [-10, 10], "elevation_deg": [-10, 0]}
KINDS = {
    "plane": {"array": SQUARE, "coverage": [SECTOR], "sidelobes": [{"beyond": 0.45, "max_db": -12}]},
    "ring": {"array": {"count": [3, 3], "spacing": 0.4}, "shaped": [{"phi_deg": [-10, 10]}]},
    "sphere": {"array": SQUARE, "view": {"sphere": True}, "coverage": [SECTOR]},
    "near": {"array": {"count": 8, "spacing": 0.5}, "shaped": [{"points": [[0, 0, 4, 0], [0.3, 0, 4, 0]]}]},
    "book": {"array": SQUARE, "book": {"beams": 2}, "coverage": [SECTOR], "hardware": {"phase_bits": 4}},
    "pair": {
        "array": {"count": 8, "spacing": 0.5},
        "beam": [{"name": ODD_NAME, "coverage": [{"u": [0, 0.1]}]}, {"shaped": [{"u": [-0.5, -0.2]}]}],
    },
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.quick_cases(1)
def test_every_chart_of_every_view_is_drawn_zoomed_and_read(kind, open_page, tmp_path):
    result = phasesearch.solve(phasesearch.build_problem(**KINDS[kind]), solutions=1, out=tmp_path, **QUICK)
    page = open_page(tmp_path / "report.html")
    figure = page.locator("figure").first
    if kind == "plane":
        figure.locator("canvas").hover(position=pixel(figure, 5, -3))
        (azimuth, elevation), found = readout(figure)
        u, v = np.cos(np.radians(elevation)) * np.sin(np.radians(azimuth)), np.sin(np.radians(elevation))
        field = phasesearch.pattern(
            result.problem, result.weights, *np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)])
        )
        assert found["pattern"] == (
            pytest.approx(20 * np.log10(abs(field) / np.linalg.norm(result.weights)), abs=0.02),
            "dBi",
        )
        assert found["floor"] == (pytest.approx(result.figures.edge_gain_db, abs=0.01), "dBi")
    (low, high), _ = whole = json.loads(figure.get_attribute("data-ranges"))
    ends = [pixel(figure, low + share * (high - low), np.mean(whole[1])) for share in (0.4, 0.6)]
    figure.locator("canvas").drag_to(figure.locator("canvas"), source_position=ends[0], target_position=ends[1])
    assert np.ptp(json.loads(figure.get_attribute("data-ranges"))[0]) == pytest.approx(0.2 * (high - low), rel=0.05)
    figure.get_by_role("button", name="Reset").click()
    assert json.loads(figure.get_attribute("data-ranges")) == whole
    for switch in page.locator("nav button").all() or [None]:
        switch and switch.click()
        for figure in page.locator("figure:visible").all():
            assert figure.locator("canvas").evaluate(INK) > 10
            figure.locator("canvas").press("ArrowRight")
            assert re.fullmatch(r"At .*\d.*\.", figure.locator("output").inner_text())
    fits_phone_and_paper(page)


def test_a_comparison_opens_with_its_conclusion_and_can_be_read_anywhere(open_page, tmp_path):
    names = ["tabu:tenure=3,explore=0.5,relink=0.25", "genetic"]
    study = phasesearch.compare(["flat-13-narrow"], names, seeds=2, solutions=1, out=tmp_path, **QUICK)
    page = open_page(tmp_path / "comparison.html", PHONE_PX)
    conclusion = page.locator(".conclusion")
    assert conclusion.inner_text() == study.conclusion and conclusion.bounding_box()["y"] < 200
    assert page.locator("tr", has_text=names[0]).filter(has_text="genetic").first.is_visible()
    assert not re.search(r"\((\S+) to \1\)", page.locator("body").inner_text())
    # A picture's text is of 9 points. The panels have 140 pixels an inch, and the diagram 100.
    scales = page.locator("img").evaluate_all("(images) => images.map((each) => each.width / each.naturalWidth)")
    assert len(scales) == 9 and min(9 / 72 * np.multiply(scales, [100, *[140] * 8])) > 11
    fits_phone_and_paper(page)
