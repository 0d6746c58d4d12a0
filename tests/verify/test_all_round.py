"""The verifier on the whole sphere and in cones, for random excitations and awkward regions.

No point of a fine net may be worse than the verifier's worst, and that must be a point of the region with that margin.
"""

import numpy as np
import pytest

import phasesearch

NEAR_DEG = 1e-4


def net(count=150_000):
    heights, turns = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.c_[np.sqrt(1 - heights**2) * np.cos(turns), np.sqrt(1 - heights**2) * np.sin(turns), heights]


def toward(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.cos(elevation) * np.sin(azimuth), np.sin(elevation), np.cos(elevation) * np.cos(azimuth)])


def off_deg(directions, axis):
    return np.degrees(np.arccos((directions @ axis).clip(-1, 1)))


def in_range(values_deg, low_deg, high_deg, slack_deg):
    return (values_deg - low_deg + slack_deg) % 360 <= high_deg - low_deg + 2 * slack_deg


def patch(rng, keys, order):
    first_deg = rng.uniform(-180, 170)
    round_deg = [first_deg, first_deg + rng.choice([rng.uniform(5, 300), 360])]
    polar_deg = np.sort(rng.uniform(-30, 210, 2)).clip([0, 3], [177, 180])

    def level_db(directions, slack_deg):
        x, y, z = directions.T[order]
        polar = np.degrees(np.arccos(z.clip(-1, 1)))
        is_round = in_range(np.degrees(np.arctan2(y, x)), *round_deg, slack_deg) | (np.hypot(x, y) < 1e-7)
        return np.where(is_round & in_range(polar, *polar_deg, slack_deg), 0, np.inf)

    return {keys[0]: round_deg, keys[1]: polar_deg if keys[1] == "theta_deg" else 90 - polar_deg[::-1]}, level_db


def cone(rng, axis, error_deg=0.0):
    near_deg = rng.choice([0, rng.uniform(1, 80)])
    far_deg = rng.choice([180, near_deg + rng.uniform(3, 90)])
    angles_deg = np.r_[near_deg, np.sort(rng.uniform(near_deg, far_deg, 3)), far_deg]
    levels_db = rng.uniform(-12, 0, 5)

    def law_db(angle_deg):
        in_log_db = np.interp(np.log(angle_deg.clip(1e-9)), np.log(angles_deg.clip(1e-9)), levels_db)
        is_linear = (near_deg == 0) & (angle_deg < angles_deg[1])
        return np.where(is_linear, np.interp(angle_deg, angles_deg, levels_db), in_log_db)

    def level_db(directions, slack_deg):
        angle_deg = off_deg(directions, axis)
        errors_deg = [-error_deg, error_deg, *((knot - angle_deg).clip(-error_deg, error_deg) for knot in angles_deg)]
        least_db = np.min([law_db(angle_deg + each) for each in errors_deg], axis=0)
        return np.where(in_range(angle_deg, near_deg, far_deg, slack_deg + error_deg), least_db, np.inf)

    return {"axis": axis, "off_axis_deg": [near_deg, far_deg], "shape": np.c_[angles_deg, levels_db]}, level_db


def beyond(rng, beam_axis, beam_deg):
    gap_rad = rng.uniform(0.1, 1.2)

    def level_db(directions, slack_deg):
        return np.where(off_deg(directions, beam_axis) >= beam_deg + np.degrees(gap_rad) - slack_deg, 0, np.inf)

    return {"beyond": gap_rad}, level_db


def rectangle(rng):
    (u_low, u_high), (v_low, v_high) = np.sort(rng.uniform([-1.2, 0.1], [-0.1, 1.2], (2, 2)), axis=1)

    def level_db(directions, slack_deg):
        (u, v, height), slack = directions.T, np.radians(slack_deg)
        room = np.min([u - u_low, u_high - u, v - v_low, v_high - v, height], axis=0)
        return np.where(room >= -slack, 0, np.inf)

    return {"u": [u_low, u_high], "v": [v_low, v_high]}, level_db


def drawn(seed):
    """A problem with one ceiling in dBi, that ceiling as a function, and the field of random excitations."""
    rng, is_sphere, kind = np.random.default_rng(seed), seed % 4 != 3, seed % 3
    positions = rng.uniform(-1.2, 1.2, (12, 3)) * [1, 1, kind != 0]
    normals = positions / np.linalg.norm(positions, axis=1, keepdims=True) if kind == 2 else np.tile([0, 0, 1], (12, 1))
    exponent = [rng.choice([0, 0.5, 1]), None, 1.5][kind]
    array = {"positions": np.c_[positions, normals]}
    array |= {} if exponent is None else {"element": "cosine", "exponent": exponent, "element_gain_dbi": 0}
    beam_axis, view = toward(*rng.uniform(-30, 30, 2)), {"sphere": is_sphere}
    axis = toward(rng.uniform(-180, 180) / (2 - is_sphere), rng.choice([rng.uniform(-90, 90), 90]))
    choice = rng.integers(6 if is_sphere else 3)
    if choice == 1:
        view["pointing_error_deg"] = rng.uniform(0.2, 3)
    region, level_db = [
        lambda: cone(rng, axis),
        lambda: cone(rng, axis, view["pointing_error_deg"]),
        lambda: beyond(rng, beam_axis, 5),
        lambda: patch(rng, ("azimuth_deg", "elevation_deg"), [2, 0, 1]),
        lambda: patch(rng, ("phi_deg", "theta_deg"), [0, 1, 2]),
        lambda: rectangle(rng),
    ][choice]()
    coverage = [{"axis": beam_axis, "off_axis_deg": [0, 5]}]
    problem = phasesearch.build_problem(array=array, view=view, coverage=coverage, sidelobes=[region | {"max_dbi": 0}])
    weights = rng.normal(size=(12, 2)) @ [1, 1j]

    def margin_db(directions, slack_deg=0.0):
        cosines = directions @ normals.T
        elements = 1 if exponent is None else np.where(cosines >= 0, np.abs(cosines) ** exponent, 0)
        field = (elements * np.exp(2j * np.pi * directions @ positions.T)) @ weights / np.linalg.norm(weights)
        return level_db(directions, slack_deg) - 20 * np.log10(np.abs(field).clip(1e-20))

    return problem, weights, margin_db


@pytest.mark.parametrize("seed", range(24))
def test_no_direction_is_worse_than_the_one_that_is_reported(seed):
    problem, weights, margin_db = drawn(seed)
    figures, directions = phasesearch.check(problem, weights), net(40_000)
    least_db = margin_db(directions[(directions[:, 2] > 0) | problem.domain.fills_sphere]).min()
    assert "too flat or too rough" not in figures.checked
    if least_db < 100:
        assert figures.sidelobe_margin_db <= least_db + 0.002
        worst = problem.directions(np.array([figures.worst_sidelobe_point]))
        assert margin_db(worst, NEAR_DEG)[0] == pytest.approx(figures.sidelobe_margin_db, abs=0.002)
    else:
        assert (figures.sidelobe_margin_db or np.inf) > -30


@pytest.mark.parametrize("peak", [(180, 0), (-179.9, 40), (17, 90), (-100, -89.9), (90, 0)])
def test_a_peak_at_the_back_or_on_a_pole_is_found_at_its_full_height(peak):
    """Excitations that are matched to one direction give a gain of N there, and less everywhere else."""
    positions = np.random.default_rng(0).uniform(-2.5, 2.5, (30, 3))
    problem = phasesearch.build_problem(
        array={"positions": positions},
        view={"sphere": True},
        coverage=[{"azimuth_deg": [0, 0], "elevation_deg": [0, 0]}],
        sidelobes=[{"azimuth_deg": [60, 300], "elevation_deg": [-90, 90], "max_dbi": 0}],
    )
    figures = phasesearch.check(problem, np.exp(-2j * np.pi * positions @ toward(*peak)))
    assert -figures.sidelobe_margin_db == pytest.approx(10 * np.log10(30), abs=0.002)
    assert np.dot(figures.peak_point, toward(*peak)) > 0.9999
    assert figures.checked.startswith("Between samples the array factor is bounded")
