"""Over a band, a figure is the worst or names its frequency. The answers come from the array factor's own sum."""

import json
from pathlib import Path

import numpy as np
import pytest

import phasesearch
from phasesearch.report.design_charts import design_charts
from phasesearch.report.drawn import Drawn
from phasesearch.report.port_charts import network_charts
from phasesearch.report.tables import band_and_beam_table, beam_table
from phasesearch.verify.review import review

BAND = {"frequencies_hz": [1e9, 1.4e9, 1.8e9]}


def test_the_sidelobe_is_the_worst_and_the_beamwidth_spans_the_band():
    """The beam is weakest at 1 GHz, from which it has squinted furthest, but the grating lobe rises at 1.8 GHz."""
    array = {"count": 10, "spacing": 0.48, "frequency_hz": 1e9}
    problem = phasesearch.build_problem(array=array, band=BAND, coverage=[{"u": [0.11, 0.13]}])
    weights = np.exp(-2j * np.pi * 0.09 * np.arange(10))
    figures = phasesearch.check(problem, weights)
    assert figures.frequency_hz == 1e9

    theta_deg, widths_deg, lobes_db = np.linspace(-90, 90, 36001), [], []
    for spacing in 0.48 * np.array([1, 1.4, 1.8]):
        steps = 2 * np.pi * spacing * np.sin(np.radians(theta_deg))
        level_db = 20 * np.log10(abs(np.exp(1j * np.outer(steps, np.arange(10))) @ weights) / 10 + 1e-12)
        is_beam = abs(steps - 2 * np.pi * 0.09) < 2 * np.pi / 10
        widths_deg.append(np.ptp(theta_deg[is_beam & (level_db > -3.0103)]))
        lobes_db.append(level_db[~is_beam].max())
    assert lobes_db[2] > lobes_db[0] + 3

    reviewed = review(problem, weights, figures)
    assert [beam.beamwidths_deg[0] for beam in reviewed.beams] == pytest.approx(widths_deg, abs=0.02)
    cells = dict(zip(*beam_table(problem, figures, reviewed), strict=True))
    assert cells["Peak sidelobe"] == f"{lobes_db[2]:.1f} dB about the peak at 1.8 GHz"
    narrow, wide = (f"{reviewed.beams[place].beamwidths_deg[0]:.2f}\N{DEGREE SIGN}" for place in (2, 0))
    assert cells["Half-power beamwidth"] == f"{narrow} at 1.8 GHz to {wide} at 1 GHz"
    lobes = band_and_beam_table(problem, figures, reviewed)[-1]
    assert lobes == ["peak sidelobe, dB", *(f"{each:.1f}" for each in (*lobes_db, max(lobes_db)))]


@pytest.mark.parametrize(
    "mask",
    [
        {"shaped": [{"u": [-0.1, 0.1]}]},
        {"coverage": [{"u": [-0.1, 0.1]}]},
        {"shaped": [{"center": [0, 0], "radius": 0.1}]},
        {"shaped": [{"points": [[0, 0, 4, 0], [0.3, 0, 4, 0]]}]},
    ],
    ids=["cut", "coverage", "sky", "near"],
)
def test_a_chart_of_one_frequency_names_it(mask):
    array = {"count": [3, 3], "spacing": 0.3, "frequency_hz": 1e9}
    problem, weights = phasesearch.build_problem(array=array, band=BAND, **mask), np.ones(9, complex)
    figures = phasesearch.check(problem, weights)
    (charts,) = design_charts(problem, [Drawn(weights, figures)])
    for chart in [*charts.close_ups, *[charts.main] * (charts.main not in charts.cuts)]:
        assert f"at {figures.frequency_hz / 1e9:g} GHz" in chart.title


def test_each_port_is_given_at_its_worst_frequency(cli, tmp_path, monkeypatch):
    """The ports are not coupled. Reflections of 0.5 and -0.2 are 150 and 33.3 ohms, and VSWRs of 3 and 1.5."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    rows = [
        f"{ghz} {first} 0 0 0 0 0 {second} 0" for ghz, first, second in [(1, 0.5, 0.1), (2, 0.1, -0.2), (3, 0.1, 0.1)]
    ]
    Path("pair.s2p").write_text("\n".join(["# GHz S RI R 50", *rows]))
    Path("pair.toml").write_text(
        'array = { count = 2, spacing = 0.05, unit = "m", touchstone = "pair.s2p" }\n'
        "band = { frequencies_hz = [1e9, 2e9, 3e9] }\ncoverage = [{ u = [-0.1, 0.1] }]"
    )
    output = cli("solve", "pair.toml", "--budget", 2, "--workers", 1, "--no-bound", "--out", "run")[1]
    assert next(line for line in output.splitlines() if line.startswith("  1 ")).endswith(" 3.00")
    best = json.loads(Path("run/result.json").read_text())["solutions"][0]
    assert best["active_vswr"] == pytest.approx([3, 1.5]) and best["port_frequencies_hz"] == [1e9, 2e9]
    assert np.array(best["active_impedance_ohm"]) == pytest.approx(np.array([[150, 0], [100 / 3, 0]]))
    output = cli("check", "pair.toml", "run/excitations.csv")[1]
    assert [line.split()[-3:] for line in output.splitlines()[-2:]] == [["3.00", "1", "GHz"], ["1.50", "2", "GHz"]]
    reflection, _ = network_charts(phasesearch.load_problem("pair.toml"), np.ones(2, complex))
    assert reflection.layers[0].y == pytest.approx(20 * np.log10([0.5, 0.2]))


def test_a_lobe_off_the_cut_is_found_at_any_frequency():
    """Two rows in antiphase but for 60 degrees. The closer they are, the less of their lobe is in view."""
    array = {"count": [4, 2], "spacing": 0.1, "frequency_hz": 1e9}
    problem = phasesearch.build_problem(array=array, band=BAND, coverage=[{"u": [0, 0]}], limits={"max_drr": 2})
    weights = np.exp(2j * np.pi / 3 * (problem.array.positions_wavelengths[:, 1] > 0))
    (warning,) = phasesearch.check(problem, weights).warnings
    excess_db = 20 * np.log10(np.cos(np.pi / 3 - np.pi * 0.18) / np.cos(np.pi / 3))
    assert f"peaks {excess_db:.1f} dB higher off the cut at 1.8 GHz" in warning
