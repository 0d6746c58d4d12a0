import numpy as np
import pytest

import phasesearch
from phasesearch.antenna.units import directions_from_angles
from phasesearch.files.patterns.load import load_element


def ludwig3(u, v, height):
    """A smooth field with no symmetry."""
    return np.stack(
        [(1 + 0.3 * u - 0.2 * v) * (1 + height) * np.exp(0.7j * u), 0.3j * (1 + v) * np.ones_like(u)], axis=-1
    )


def direction(grid, x, y):
    a, b = np.radians(x), np.radians(y)
    if grid == 1:
        return x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    if grid == 7:
        return np.sin(b) * np.cos(a), np.sin(b) * np.sin(a), np.cos(b)
    if grid == 5:
        theta = np.hypot(a, b)
        return -a * np.sinc(theta / np.pi), b * np.sinc(theta / np.pi), np.cos(theta)
    u, v = (np.sin(a) * np.cos(b), np.sin(b)) if grid in (4, 9) else (np.sin(a), np.cos(a) * np.sin(b))
    return u * (-1 if grid < 7 else 1), v, np.cos(a) * np.cos(b)


def rows_of(values):
    return "".join(" ".join(f"{part:.9E}" for part in row) + "\n" for row in np.ascontiguousarray(values).view(float))


def grd(grid, basis=3, header="", sets=1, centre=(0, 0), radius=None, radial=None):
    low, high = {1: ((-0.6, -0.6), (0.6, 0.6)), 7: ((0, 0), (360, 60))}.get(grid, ((-40, -40), (40, 40)))
    text = (
        f"a title\n{header}\n++++\n1\n{sets} {basis} {2 if radial is None else 3} {grid}\n"
        + "{} {}\n".format(*centre) * sets
    )
    x, y = (np.linspace(a, b, 25) + shift * (b - a) / 24 for a, b, shift in zip(low, high, centre, strict=True))
    for number in range(1, sets + 1):
        text += f"{low[0]} {low[1]} {high[0]} {high[1]}\n25 25 {int(bool(radius))}\n"
        for own_y in y:
            u, v, height = direction(grid, x, own_y + 0 * x)
            values = number * ludwig3(u, v, height)
            if basis == 1:  # As GRASP does, the pole has the components for phi = 0.
                phi = np.where(np.hypot(u, v) < 1e-9, 0, np.arctan2(v, u))[:, None]
                values = values * np.cos(phi) + values[:, ::-1] * [1, -1] * np.sin(phi)
            elif basis == 2:
                values = values @ np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)
            values = values if radial is None else np.column_stack([values, np.full(25, radial)])
            kept = np.flatnonzero(np.hypot(u, v) <= (radius or 2))
            text += f"{kept.min(initial=24) + 1} {len(kept)}\n" * bool(radius) + rows_of(values[kept])
    return text


def assert_read(tmp_path, text, times=1, **settings):
    (tmp_path / "g").write_text(text)
    directions = directions_from_angles([0, 1.3, 11, 19], [0, 100, 200, 305])
    for index, name in enumerate(("ludwig3-x", "ludwig3-y")):
        element = load_element(tmp_path / "g", polarization=name, **settings)
        assert element.field(directions) == pytest.approx(times * ludwig3(*directions.T)[:, index], abs=2e-3)
    return element


@pytest.mark.parametrize("grid", [1, 4, 5, 6, 7, 9, 10])
@pytest.mark.parametrize("basis", [1, 2, 3])
def test_every_grid_and_basis(tmp_path, grid, basis):
    assert_read(tmp_path, grd(grid, basis))


@pytest.mark.parametrize(
    "header",
    [
        "FREQUENCIES [GHz]:\n 0.1E+02 0.11E+02\n0.12E+02",
        "FREQUENCY: 10 GHz, 11.0 GHz, 12000 MHz",
        "FREQUENCY: 'start_frequency': 10.0 GHz, 'end_frequency': 12.0 GHz, 'number_of_frequencies': 3",
    ],
)
def test_sets_are_frequencies(tmp_path, header):
    assert_read(tmp_path, grd(1, header=header, sets=3), times=2, frequency_hz=11e9)


def test_an_offset_disc_of_short_rows_covers_only_itself(tmp_path):
    element = assert_read(tmp_path, grd(1, centre=(2, -1), radius=0.55, radial=1e-4))
    assert element.covers(directions_from_angles([28, 40], 45)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (grd(1, radial=0.5), "near field"),
        (grd(1).replace("1 3 2 1", "1 3 3 3"), "IGRID 3"),
        (grd(1).replace("1 3 2 1", "1 9 2 1"), "ICOMP 9"),
        (grd(1)[:5000], "cut short"),
        (grd(1).replace("25 25 0", "9999999 9999999 0"), "NX times NY"),
        (grd(1, radius=0.55).replace("\n25 0\n", "\n25 3\n"), "IS IN"),
    ],
    ids=["radial", "plane", "power", "short", "huge", "row"],
)
def test_a_bad_grid_is_refused_with_its_line(tmp_path, text, words):
    (tmp_path / "g").write_text(text)
    with pytest.raises(phasesearch.InputError, match=rf"g, line \d+: .*{words}"):
        phasesearch.inspect(tmp_path / "g")


def test_a_cut_that_is_written_twice_starts_no_new_set(tmp_path):
    text = ""
    for phi in (0, 0, 30, 60, 60, 90, 120, 150):
        values = ludwig3(*directions_from_angles(np.arange(-60, 61, 5), phi).T)
        text += f"cut\n-60 5 25 {phi} 3 1 3\n" + rows_of(np.column_stack([values, np.zeros(25)]))
    assert_read(tmp_path, text)
