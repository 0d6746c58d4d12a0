"""Pattern functions that are not smooth: lookups in a table, single precision, and a cut-off at the horizon."""

import numpy as np
import pytest

import phasesearch
from phasesearch import InputError
from phasesearch.antenna.units import directions_from_angles

MASK = {"shaped": [{"u": [-0.01, 0.01]}], "sidelobes": [{"u": [0.2, 1], "max_db": -15}]}


def positions(count):
    return (np.arange(count) - (count - 1) / 2) / 2


def lookup(count, step_deg):
    """A half-wave line, from the nearest sample of a table in the angle from broadside."""
    angles_deg = np.linspace(-90, 90, round(180 / step_deg) + 1)
    table = np.exp(2j * np.pi * np.outer(np.sin(np.radians(angles_deg)), positions(count)))
    return lambda d, _: table[np.rint((np.degrees(np.arcsin(d[:, 0].clip(-1, 1))) + 90) / step_deg).astype(int)]


@pytest.mark.parametrize(("count", "step_deg"), [(100, 0.25), (16, 0.002), (16, 0.1), (16, 3)])
def test_a_lookup_gets_its_size_directivity_and_true_margin(count, step_deg):
    function = lookup(count, step_deg)
    problem = phasesearch.build_problem(array={"patterns": function}, **MASK)
    assert problem.array.positions_wavelengths == pytest.approx(np.outer(positions(count), [1, 0, 0]), abs=0.1)
    assert problem.array.extent_wavelengths == pytest.approx((count - 1) / 2, rel=0.05)
    figures = phasesearch.check(problem, np.ones(count))
    assert figures.directivity_db == pytest.approx(10 * np.log10(count), abs=0.02)
    angles_deg = np.linspace(np.degrees(np.arcsin(0.2)), 90, 20_001)
    highest_db = 20 * np.log10(np.abs(function(directions_from_angles(angles_deg, 0), None).sum(axis=1)).max())
    assert figures.sidelobe_margin_db == pytest.approx(figures.level_db - 15 - highest_db, abs=0.002)
    assert "nearest sample" in figures.warnings[0]


def test_a_lookup_with_under_one_sample_a_lobe_is_refused():
    with pytest.raises(InputError, match=r"nearest sample of a table.*use a finer table"):
        phasesearch.build_problem(array={"patterns": lookup(100, 3)}, **MASK)


@pytest.mark.parametrize(
    "function",
    [
        lambda d, _: np.exp(2j * np.pi * d[:, :1].astype(np.float32) * positions(100).astype(np.float32)),
        lambda d, _: np.exp(2j * np.pi * d[:, :1] * positions(100)) * (d[:, 2:] >= 0),
        lambda d, _: np.exp(2j * np.pi * d[:, :1] * positions(100)) * np.where(d[:, 2:] >= 0, 1, np.nan),
    ],
    ids=["single precision", "dark behind", "unknown behind"],
)
def test_rounding_and_edges_leave_the_size_alone(function):
    problem = phasesearch.build_problem(array={"patterns": function}, **MASK)
    assert problem.array.extent_wavelengths == pytest.approx(49.5, abs=0.05) and not problem.warnings


def test_wide_ports_from_a_lookup_keep_their_width():
    line = lookup(60, 0.1)
    problem = phasesearch.build_problem(array={"patterns": lambda d, hz: line(d, hz).sum(axis=1)[:, None]}, **MASK)
    assert phasesearch.check(problem, [1]).directivity_db == pytest.approx(10 * np.log10(60), abs=0.02)
    assert problem.array.extent_wavelengths > 15
