"""Several beams, mixed at random with the other keys. Every verdict is checked apart from the set's own verifier."""

import csv
import io

import numpy as np
import pytest

import phasesearch

KINDS = "apart", "shared", "flip", "steer", "book"
EXTRAS = [
    "band",
    "subarray",
    "delays",
    "taper",
    "fixed",
    "dual",
    "dbi",
    "dbw",
    "sphere",
    "drr",
    "gain",
    "codes",
    "errors",
    "yield",
    "lp",
    "socp",
    "paper",
]
CLASHES = [
    {"subarray", "steer"},
    {"fixed", "steer"},
    {"fixed", "flip"},
    {"fixed", "dbw"},
    {"fixed", "taper"},
    {"sphere", "lp"},
    {"sphere", "socp"},
    {"sphere", "yield"},
    {"sphere", "paper"},
    {"lp", "socp"},
]


def mix(seed):
    rng = np.random.default_rng(seed)
    kind, extras = KINDS[seed % len(KINDS)], set()
    for extra in rng.permutation(EXTRAS)[: rng.integers(1, 5)]:
        if not any(clash <= {*extras, extra, kind} for clash in CLASHES):
            extras.add(str(extra))
    is_planar = "sphere" in extras or (rng.random() < 0.25 and not extras & {"lp", "socp", "yield"})
    count = [4, 4] if is_planar else [int(rng.choice([8, 12])), 1]
    array = {"count": count, "spacing": 0.45, "element": "cosine", "element_gain_dbi": 0, "frequency_hz": 1e9}
    common = {"array": array | {"dual_polarized": "dual" in extras}, "feed": {}, "limits": {}}
    ports = int(np.prod(count)) * (1 + ("dual" in extras))
    feeds = {
        "subarray": {"subarray": [2, 1]},
        "delays": {"delay_blocks": [2, 1], "delay_toward": [0.1, 0]},
        "taper": {"amplitudes": (0.6 + 0.4 * np.sin(np.linspace(0, np.pi, ports))).tolist()},
        "fixed": {"fixed": [[1, 0.4, 0]]},
    }
    for extra in extras:
        common["feed"] |= feeds.get(extra, {})
        common["limits"] |= {"drr": {"max_drr": 3.0}, "gain": {"min_gain_db": -2.0}}.get(extra, {})
    tables = {
        "band": {"band": {"frequencies_hz": [0.95e9, 1.05e9]}},
        "sphere": {"view": {"sphere": True}},
        "codes": {"hardware": {"phase_bits": 5, "attenuator_step_db": 0.5, "attenuator_range_db": 31.5}},
        "errors": {"tolerances": {"phase_rms_deg": 3, "trials": 100}},
        "yield": {"tolerances": {"phase_rms_deg": 2, "trials": 300, "min_yield": 0.7}},
    }
    for extra in sorted(extras):
        common |= tables.get(extra, {})

    def region(low_u, high_u):
        if not is_planar:
            return {"u": [low_u, high_u]}
        return {"azimuth_deg": np.degrees(np.arcsin([low_u, high_u])).tolist(), "elevation_deg": [-4, 4]}

    ceilings = [{"beyond": 0.55, "max_db": -7.0}]
    ceilings += [region(0.8, 0.95) | {"max_dbi": -6.0}] * ("dbi" in extras)
    ceilings += [region(-0.95, -0.8) | {"max_dbw": -4.0}] * ("dbw" in extras)
    is_shaped = kind != "book" and rng.random() < 0.4
    common["goal"] = "ripple" if is_shaped else str(rng.choice(["coverage", "eirp", "sidelobes"]))
    first = {"shaped" if is_shaped else "coverage": [region(-0.08, 0.08)], "sidelobes": ceilings}
    second = {"coverage": [region(0.2, 0.24) if is_planar else region(0.1, 0.12)], "sidelobes": ceilings}
    if kind == "book":
        own = {"book": {"beams": int(rng.integers(2, 4))}, "coverage": [region(-0.3, 0.3)], "sidelobes": ceilings}
        return kind, extras, common, own
    tie = {"flip": {"follows": "a", "flip": "x"}, "steer": {"follows": "a", "steer": [0.1, 0]}}.get(kind, {})
    return kind, extras, common, {"beam": [{"name": "a"} | first, {"name": "b"} | second | tie]}


def built(common, kind="apart", **tables):
    feed = common["feed"] | ({"shared": "amplitudes"} if kind == "shared" else {})
    return phasesearch.build_problem(**common | {"feed": feed or None} | tables)


def check_beams(common, own, weights, figures):
    """Each beam is measured as a problem of its own."""
    alone = []
    for beam, row in zip(own["beam"], weights, strict=True):
        masks = {key: beam[key] for key in ("shaped", "coverage", "sidelobes") if key in beam}
        goal = "coverage" if common["goal"] == "ripple" and "shaped" not in beam else common["goal"]
        alone.append(phasesearch.check(built(common, goal=goal, tolerances=None, **masks), row))
    assert all(each.holds for each in alone) or not figures.holds
    for name in ("edge_gain_db", "edge_eirp_db", "sidelobe_margin_db"):
        assert vars(figures)[name] == pytest.approx(min(vars(each)[name] for each in alone), abs=1e-6)


def check_book(problem, common, weights, figures):
    """The best beam is found on a fine grid, whose least can only be a little over the true one."""
    is_planar = common["array"]["count"][1] > 1
    azimuth = np.linspace(-1, 1, 400 if is_planar else 4000)[:, None] * np.arcsin(0.3)
    elevation = np.radians(np.linspace(-4, 4, 41) if is_planar else np.zeros(1))
    u, v = np.cos(elevation) * np.sin(azimuth), np.sin(elevation) + 0 * azimuth
    theta_deg, phi_deg = np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(np.arctan2(v, u))
    least = {"edge_gain_db": np.inf, "edge_eirp_db": np.inf}
    for frequency_hz in common.get("band", {"frequencies_hz": [None]})["frequencies_hz"]:
        fields = phasesearch.pattern(problem, weights, theta_deg, phi_deg, frequency_hz)
        powers = (np.abs(fields) ** 2).reshape(len(weights), -1, u.size).sum(axis=1)
        peaks = np.ones(len(weights)) if problem.feed.keeps_scale else np.abs(weights).max(axis=1)
        for name, sizes in (("edge_gain_db", np.linalg.norm(weights, axis=1)), ("edge_eirp_db", peaks)):
            least[name] = min(least[name], 10 * np.log10((powers / sizes[:, None] ** 2).max(axis=0).min()))
    for name, value in least.items():
        assert -0.0021 < value - vars(figures)[name] < 0.03


def check_ties(kind, problem, weights, tolerance):
    x = problem.array.positions_wavelengths[:, 0] / problem.state.stretch
    first, second = weights[:2] / np.linalg.norm(weights[:2], axis=1, keepdims=True)
    if kind in ("shared", "flip", "steer"):
        assert np.abs(first) == pytest.approx(np.abs(second), abs=1e-6)
    if kind in ("flip", "steer"):
        wanted = first * (np.sign(x) if kind == "flip" else np.exp(-0.2j * np.pi * x))
        assert abs(np.vdot(wanted, second)) > 1 - tolerance


@pytest.mark.quick_cases(5)
@pytest.mark.parametrize("seed", range(20))
def test_a_mix_of_keys_gives_figures_that_are_true(seed):
    kind, extras, common, own = mix(seed)
    problem = built(common, kind, **own)
    settings = {
        "inner": next(iter(extras & {"lp", "socp"}), "auto"),
        "formulation": ("front", "paper")["paper" in extras],
    }
    result = phasesearch.solve(problem, budget=2, solutions=1, workers=1, seed=seed, **settings)
    designs = [(result.weights, result.figures, 1e-9)]
    if rounded := result.hardware and result.hardware.quantised:
        designs.append((rounded.weights, rounded.figures, 0.005))
        rows = list(csv.DictReader(io.StringIO(rounded.codes_csv(by_channel=True))))
        codes = np.array([[row["attenuator_code"], row["phase_code"]] for row in rows], float)
        channels = (10 ** (-codes[:, 0] / 40) * np.exp(2j * np.pi * codes[:, 1] / 32)).reshape(len(result.weights), -1)
        for made, row in zip(problem.feed.weights(channels), rounded.weights, strict=True):
            assert abs(np.vdot(made, row)) == pytest.approx(np.linalg.norm(made) * np.linalg.norm(row))
    for weights, figures, tolerance in designs:
        assert weights.shape == (len(problem.beam_names), problem.array.count)
        check_ties(kind, problem, weights, tolerance)
        if kind == "book":
            check_book(problem, common, weights, figures)
        else:
            check_beams(common, own, weights, figures)
        assert phasesearch.check(problem, weights).holds == figures.holds
    if result.holds and result.upper_bound_db is not None:
        assert vars(result.figures)[problem.aim.figure] <= result.upper_bound_db
    if result.holds and result.lower_bound_db is not None:
        assert result.figures.ripple_db >= result.lower_bound_db
