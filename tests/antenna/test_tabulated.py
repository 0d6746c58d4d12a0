"""Tabulated arrays against the closed-form fields that their tables were sampled from."""

import pickle

import numpy as np
import pytest

from phasesearch import InputError, build_problem, check
from phasesearch.antenna.arrays import cut_directions
from phasesearch.antenna.units import directions_from_angles
from phasesearch.files.patterns.load import load_element, load_near_field_array, load_pattern_array

THETA, PHI = np.arange(0, 181, 3.0), np.arange(0, 360, 5.0)
WIDE = np.array([[-2, 0.3, 0], [-0.7, -1, 0.2], [0.4, 1.5, 0], [2, -0.4, -0.1]])
UP = np.array([[0.0, 0, 1]])


def dipoles(theta_deg, phi_deg, positions):
    """E_theta and E_phi (N, ...) of short dipoles along x."""
    theta, phi = np.radians(np.broadcast_arrays(theta_deg, phi_deg))
    paths = np.moveaxis(np.exp(2j * np.pi * directions_from_angles(theta_deg, phi_deg) @ positions.T), -1, 0)
    return paths * np.cos(theta) * np.cos(phi), -paths * np.sin(phi)


def export(folder, positions, theta=THETA, phi=PHI, change=lambda field: field, **settings):
    e_theta, e_phi = map(change, dipoles(theta[:, None], phi, positions))
    np.savez(folder / "array.npz", theta_deg=theta, phi_deg=phi, e_theta=e_theta, e_phi=e_phi)
    return load_pattern_array("array.npz", folder, **{"polarization": "ludwig3-x", **settings})


def write_cut(path, theta, fields):
    rows = [f"{n},{t},{f.real},{f.imag}" for n, own in enumerate(fields.T, 1) for t, f in zip(theta, own, strict=True)]
    path.write_text("\n".join(["element,theta_deg,re,im", *np.random.default_rng(0).permutation(rows)]))


@pytest.mark.parametrize("polarization", ["theta", "phi", "ludwig3-x", "ludwig3-y", "rhcp", "lhcp"])
def test_each_polarisation_and_its_cross_between_the_samples(tmp_path, polarization):
    array = pickle.loads(pickle.dumps(export(tmp_path, WIDE, polarization=polarization).array))
    theta, phi = np.random.default_rng(1).uniform(0, [180, 360], (300, 2)).T
    a, b = dipoles(theta, phi, WIDE)
    x, y = (a * np.cos(np.radians(phi) - turn) - b * np.sin(np.radians(phi) - turn) for turn in (0, np.pi / 2))
    pairs = {"theta": (a, b), "ludwig3-x": (x, y), "rhcp": ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5)}
    pairs |= {"phi": (b, a), "ludwig3-y": (y, x), "lhcp": pairs["rhcp"][::-1]}
    directions = directions_from_angles(theta, phi)
    for found, expected in zip((array.fields, array.cross_fields), pairs[polarization], strict=True):
        assert np.abs(found(directions) - expected.T).max() < 2e-5


@pytest.mark.parametrize("size", [0.1, 1])
def test_the_array_field_and_power_match_the_ports(tmp_path, size):
    array, rng = export(tmp_path, size * WIDE).array, np.random.default_rng(2)
    weights, directions = rng.normal(size=(4, 2)) @ [1, 1j], directions_from_angles(*rng.uniform(0, 360, (2, 900)))
    assert array.table.can_sum(900) == (size < 1)
    assert array.field(directions, weights) == pytest.approx(array.fields(directions) @ weights, abs=1e-12)
    assert array.mean_power(np.array([0, 2j, 0, 0])) == pytest.approx(4 * 2 / 3, rel=1e-4)
    assert array.positions_wavelengths == pytest.approx(size * WIDE, abs=0.01)


def test_a_cut_is_exact_at_its_samples_and_smooth_through_the_pole(tmp_path):
    theta = np.arange(-90, 91, 3.0)
    for plane in (0, 40, 220):
        array = export(tmp_path, WIDE, polarization="theta", cut_phi_deg=plane).array
        found = array.fields(cut_directions(np.sin(np.radians(theta)), plane))
        assert found == pytest.approx(dipoles(theta, plane, WIDE)[0].T, abs=1e-7)


def test_the_poles_are_exact_on_a_coarse_grid(tmp_path):
    array = export(tmp_path, np.zeros((1, 3)), phi=np.arange(10, 360, 45.0), cut_phi_deg=33.0, polarization="phi").array
    assert array.fields(np.r_[UP, -UP])[:, 0] == pytest.approx([-np.sin(np.radians(33))] * 2, abs=1e-12)


def test_both_phase_origins_give_the_same_array(tmp_path):
    common = export(tmp_path, WIDE, positions_wavelengths=WIDE)
    element = export(tmp_path, 0 * WIDE, positions_wavelengths=WIDE, phase_origin="element")
    directions = directions_from_angles(np.linspace(0, 80, 50), 17)
    assert element.array.fields(directions) == pytest.approx(common.array.fields(directions), abs=1e-5)
    assert common.warnings == element.warnings == ()


@pytest.mark.parametrize(
    ("positions", "settings", "message"),
    [
        (WIDE, {"positions_wavelengths": WIDE, "phase_origin": "element"}, 'look like "common"'),
        (0 * WIDE, {"positions_wavelengths": WIDE}, 'look like "element"'),
        (0 * WIDE, {}, "radiate from one point"),
        (WIDE, {"positions_wavelengths": WIDE, "change": np.conj}, "exp(+j omega t)"),
        (WIDE, {"positions_wavelengths": WIDE[[0, 2, 1, 3]]}, "check the order of the ports"),
        (WIDE, {"theta": THETA[::5]}, "too coarse"),
        (WIDE, {"polarization": None}, 'strongest is shaped: "ludwig3-x"'),
        (WIDE, {"polarization": "ludwig3-y", "cut_phi_deg": 5.0}, '"ludwig3-x" has the rest'),
        (WIDE, {"incident_power_w": 2.0}, "incident_power_w is not used"),
    ],
)
def test_what_would_silently_ruin_a_design_is_warned_of(tmp_path, positions, settings, message):
    assert message in " ".join(export(tmp_path, positions, **settings).warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"change": np.abs}, "every phase is zero"),
        ({"change": lambda field: field * np.array([1, 0, 1, 1])[:, None, None]}, "port 2 is zero everywhere"),
        ({"phase_origin": "element"}, "gives no positions"),
        ({"positions_wavelengths": WIDE[:3]}, "4 ports, but there are 3 positions"),
        ({"polarization": "phi", "cut_phi_deg": 0.0}, "carries 0.0% of the power"),
        ({"polarization": "rhc"}, "did you mean rhcp"),
    ],
)
def test_what_cannot_give_a_design_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        export(tmp_path, WIDE, **settings)


def test_nothing_is_made_up_outside_the_samples(tmp_path):
    array = export(tmp_path, WIDE, theta=THETA[:21], phi=np.arange(-30, 61, 5.0)).array
    directions = directions_from_angles([0, 60, 30, 61, 30, 30], [200, 330, 60, 0, 61, 180])
    assert array.covers(directions).tolist() == [True] * 3 + [False] * 3
    assert array.mean_power(np.ones(4, complex)) is None
    with pytest.raises(InputError, match="do not reach theta = 61"):
        array.fields(directions)
    with pytest.raises(InputError, match="theta 0 to 60"):
        build_problem(folder=tmp_path, array={"patterns": "array.npz"}, shaped=[{"u": [0.1, 0.3]}])


def test_a_ground_plane_does_not_ring_at_the_horizon(tmp_path):
    field = np.outer(np.sin(np.radians(THETA)) * (THETA <= 90), np.ones(len(PHI)))
    np.savez(tmp_path / "monopole.npz", theta_deg=THETA, phi_deg=PHI, field=field)
    found = load_element(tmp_path / "monopole.npz").field(directions_from_angles([[88.5, 91.5]], 12))
    assert found == pytest.approx(np.array([[np.sin(np.radians(88.5)), 0]]), abs=1e-5)


def test_files_go_in_the_order_of_their_numbers(tmp_path):
    for port in (10, 2, 1):
        write_cut(tmp_path / f"farfield (f=3) [{port}].txt", [-5, 0, 5], np.full((3, 1), port + 1j))
    loaded = load_pattern_array("farfield (f=3) [*].txt", tmp_path, cut_phi_deg=0.0)
    assert loaded.array.fields(UP)[0].real == pytest.approx([1, 2, 10])
    with pytest.raises(InputError, match="give each port's file once"):
        load_pattern_array(["far*", "farfield (f=3) [2].txt"], tmp_path)


def test_tables_of_a_model_give_the_model_s_figures(tmp_path):
    theta, x = np.arange(-90, 91, 2.0), (np.arange(9) - 4) * 0.5
    u, cosine = np.sin(np.radians(theta))[:, None], np.cos(np.radians(theta))[:, None]
    write_cut(tmp_path / "array.csv", theta, cosine * np.exp(2j * np.pi * u * x))
    write_cut(tmp_path / "element.csv", theta, cosine + 0j)
    mask = {"shaped": [{"u": [-0.2, 0.2]}], "sidelobes": [{"u": [0.6, 1], "max_db": -20}]}
    line = {"count": 9, "spacing": 0.5}
    arrays = {**line, "element": "cosine"}, {"patterns": "array.csv"}, {**line, "element": "element.csv"}
    model, *tables = (check(build_problem(folder=tmp_path, array=a, **mask), np.sinc(0.7 * x)) for a in arrays)
    for figures in tables:
        for name in ("ripple_db", "sidelobe_margin_db", "gain_db"):
            assert getattr(figures, name) == pytest.approx(getattr(model, name), abs=1e-3)


def test_near_fields_are_served_at_their_own_points_only(tmp_path):
    points = np.array([(x, y, 3) for x in np.arange(-2, 2, 0.25) for y in np.arange(-2, 2, 0.25)])
    distance = np.linalg.norm(points[:, None] - WIDE, axis=2)
    fields = np.exp(-2j * np.pi * distance) / distance
    rows = [np.c_[np.full(len(points), n + 1), 100 * points, fields[:, n].real, fields[:, n].imag] for n in range(4)]
    np.savetxt(tmp_path / "near.csv", np.concatenate(rows), delimiter=",", header="element,x_mm,y_mm,z_mm,re,im")
    array = pickle.loads(pickle.dumps(load_near_field_array(tmp_path / "near.csv", 1.0, 2_997_924_580.0)))
    assert array.near_fields(points[::-7]) == pytest.approx(fields[::-7])
    assert array.positions_wavelengths == pytest.approx(WIDE, abs=0.01)
    with pytest.raises(InputError, match="not interpolated"):
        array.near_fields(points + 0.1)
    with pytest.raises(InputError, match="needs frequency_hz"):
        load_near_field_array(tmp_path / "near.csv", 1.0)
