import json
from dataclasses import replace

import numpy as np
import pytest

import phasesearch
from phasesearch.bounds.choose import all_bounds, is_sound, lower_bound
from phasesearch.bounds.gain import eigenvalue
from phasesearch.bounds.gain.methods import from_few_directions, from_majorant, strongest
from phasesearch.bounds.gain.rows import GainRows
from phasesearch.verify.peaks import ACCURACY_DB

GOALS = ["coverage", "eirp", "gain", "sidelobes", "ripple", "drr"]
FEEDS = ["none", "subarray", "amplitudes", "matrix", "fixed"]
SECTOR = (
    "[array]\ncount = 10\nspacing = 0.5\n[[coverage]]\nu = [-0.1, 0.3]\n[[sidelobes]]\nbeyond = 0.2\nmax_db = -23\n"
)


def random_feed(kind, count, rng):
    if kind == "matrix":
        pairs = [(n, c) for n in range(count) for c in range(count - 2) if 0 <= n - c <= 2]
        return {"matrix": [[n + 1, c + 1, 1.0 if n == c + 1 else 0.3, rng.uniform(-20, 20)] for n, c in pairs]}
    return {
        "subarray": {"subarray": [2, 1]},
        "amplitudes": {"amplitudes": rng.uniform(0.4, 1, count).tolist()},
        "fixed": {"fixed": [[2, 0.5, 30.0]]},
    }[kind]


def problem_that_only_just_holds(seed):
    """A searched design for a random problem, under limits that it breaks by nearly all of their tolerance."""
    rng, goal, feed = np.random.default_rng(seed), GOALS[seed % len(GOALS)], FEEDS[seed % len(FEEDS)]
    is_sky, is_shaped = rng.random() < 0.25, goal in ("gain", "ripple") or rng.random() < 0.4
    count = [4, 3] if is_sky else [2 * int(rng.integers(4, 7)), 1]
    array = {"count": count, "spacing": rng.uniform(0.42, 0.55), "frequency_hz": 1e9}
    tables = {"array": array | ({"element": "cosine"} if rng.random() < 0.5 else {})}
    beam = {"center": [0.05, 0], "radius": 0.2} if is_sky else {"u": [-0.15, rng.uniform(-0.15, 0.2)]}
    skirt = {"center": [0.3, 0.1], "radius": 0.03} if is_sky else {"u": [0.25, 0.3]}
    tables["shaped"] = [beam | {"ripple_scale": rng.choice([1, 1.5])}] * is_shaped
    tables["coverage"] = [beam] * (not is_shaped) + [skirt | {"level_db": -8.0}] * int(rng.integers(2))
    tables |= {} if feed == "none" else {"feed": random_feed(feed, count[0] * count[1], rng)}
    tables |= {"band": {"frequencies_hz": [0.9e9, 1.1e9]}} if rng.random() < 0.3 else {}
    limits = {"max_drr": rng.choice([1.0, 2.5])} if rng.random() < 0.3 and feed != "amplitudes" else {}
    resting = {"max_ripple_db": 1.5} if is_shaped and goal != "ripple" else {}
    first = phasesearch.build_problem(
        goal=goal, limits=limits | resting, sidelobes=[{"beyond": 0.35, "max_db": -9}], **tables
    )
    result = phasesearch.solve(first, budget=1, solutions=1, use_bound=False, workers=1)
    figures = result.figures
    limits = {"max_drr": max(1, figures.drr / 1.0009)} if limits else {}
    limits |= {"min_gain_db": figures.gain_db + 0.009}
    if is_shaped:
        limits |= {"overshoot_db": max(0, -figures.transition_margin_db)}
        limits |= {"max_ripple_db": max(1e-4, figures.ripple_db - 0.0009)} if seed % 4 or goal not in GOALS[:2] else {}
        tables["coverage"] = [
            each | {"level_db": -8 + figures.coverage_margin_db + 0.009} for each in tables["coverage"]
        ]
    sidelobes = [
        {
            "beyond": 0.35,
            "max_db": -9 - (figures.sidelobe_margin_db + 0.009) * (goal != "sidelobes" or not figures.holds),
        }
    ]
    return phasesearch.build_problem(goal=goal, limits=limits, sidelobes=sidelobes, **tables), result.weights


@pytest.mark.parametrize("seed", range(len(GOALS) * len(FEEDS)))
@pytest.mark.quick_cases(6)
def test_no_design_beats_its_bound(seed):
    problem, weights = problem_that_only_just_holds(seed)
    figures, bound = phasesearch.check(problem, weights), all_bounds(problem, 0.1)[0]
    assert figures.holds and not bound.impossible
    if problem.mask.shaped:
        assert lower_bound(problem).lower_bound_db <= figures.ripple_db + ACCURACY_DB
    if problem.aim.is_maximised and (problem.goal != "sidelobes" or problem.mask.kind == "cut"):
        assert vars(figures)[problem.aim.figure] <= bound.upper_bound_db + ACCURACY_DB
    else:  # Every problem has a bound on its edge gain, whatever its goal.
        assert figures.edge_gain_db <= strongest(problem, "coverage", 0.1).bound_db + ACCURACY_DB


@pytest.mark.parametrize(
    ("tables", "best_db"),
    [
        ({}, 10 * np.log10(8)),
        ({"goal": "eirp"}, 20 * np.log10(8)),
        ({"feed": {"amplitudes": [1, 2, 3, 4, 4, 3, 2, 1]}}, 10 * np.log10(20**2 / 60)),
        ({"feed": {"subarray": 2}}, 10 * np.log10(8 * np.cos(np.pi * 0.3 / 2) ** 2)),
    ],
    ids=["gain", "eirp", "given amplitudes", "pairs"],
)
def test_one_direction_has_its_closed_form(tables, best_db):
    problem = phasesearch.build_problem(array={"count": 8, "spacing": 0.5}, coverage=[{"u": [0.3, 0.3]}], **tables)
    assert 0 <= phasesearch.bound(problem, cheap=True).upper_bound_db - best_db < 0.02


def test_the_bound_on_the_sidelobes_is_dolph_and_chebyshevs():
    best_db = 20 * np.log10(np.cosh(19 * np.arccosh(1 / np.cos(np.pi * 0.15 / 2)))) - 25
    assert 0 <= phasesearch.bound("pencil-20", cheap=True).upper_bound_db - best_db < 0.01


@pytest.mark.parametrize("array", [{"lattice": "triangular", "radius": 2.6}, {"element": "cosine"}])
def test_each_test_of_the_eigenvalue_agrees_with_the_matrix_written_out(array, monkeypatch):
    monkeypatch.setattr(eigenvalue, "_PANEL", 16)
    problem = phasesearch.build_problem(
        array={"count": [10, 9], "spacing": 0.55, "frequency_hz": 1e9, **array},
        band={"frequencies_hz": [0.9e9, 1e9]},
        feed={"subarray": [2, 1]},
        coverage=[{"center": [0.1, 0.2], "radius": 0.25}],
        sidelobes=[{"beyond": 0.2, "max_db": -10}],
    )
    rows, rng = GainRows.of(problem, problem.aim, problem.state.samples(1.5)), np.random.default_rng(0)
    weights = -rows.sides * rng.random(len(rows.sides))
    fields = np.concatenate([rows.fields(each, own)[0] for each, _, own in rows.sets()])
    largest = np.linalg.eigvalsh((fields.conj().T * weights) @ fields)[-1]
    for lags in (rows.lags, None):
        vars(rows)["lags"] = lags
        assert eigenvalue.passes_cholesky(rows, weights, largest * 1.00001)
        assert not eigenvalue.passes_cholesky(rows, weights, largest)
    assert eigenvalue.from_beam_rows(rows, weights) >= largest
    assert eigenvalue.from_extension(rows, weights, rng.normal(size=(48, 20))) >= largest


def test_the_ffts_come_near_the_semidefinite_bound_and_under_the_limit_of_the_beams_area():
    array, beam = {"count": [20, 20], "spacing": 0.5}, {"u": [-0.3, 0.4], "v": [-0.2, 0.3]}
    problem = phasesearch.build_problem(array=array, coverage=[beam])
    by_fft, mixed = from_majorant(problem, "coverage", 0.1), strongest(problem, "coverage", 0.5)
    assert mixed.bound_db - 0.1 < by_fft.bound_db < min(mixed.bound_db + 0.5, 10 * np.log10(4 / 0.35) - 0.5)
    assert by_fft.bound_db < min(each.bound_db for each in from_few_directions(problem, "coverage"))
    assert not is_sound(problem, replace(by_fft, extension=0 * by_fft.extension))


@pytest.fixture(scope="module", params=["coverage", "shaped"])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("proof")
    (folder / "p.toml").write_text(SECTOR.replace("coverage", request.param))
    phasesearch.solve(folder / "p.toml", budget=2, solutions=1, workers=1, out=folder / "run")
    return folder / "p.toml", folder / "run"


def test_a_run_keeps_a_certificate_for_its_bound(stored, cli):
    result = json.loads((stored[1] / "result.json").read_text())
    assert 0 <= result["gap_db"] < 0.1
    assert list(phasesearch.check_bound(*stored).values()) == [result["upper_bound_db"] or result["lower_bound_db"]]
    assert cli("bound", stored[0], "--check", stored[1])[0] == 0


def claim_more(entry):
    entry["bound_db"] += -0.01 if entry["goal"] == "coverage" else 0.01


def claim_more_with_its_eigenvalue(entry):
    claim_more(entry)
    entry["eigenvalue"] *= 0.99


def drop_the_ceilings(entry):
    entry["multipliers"][0][2 if entry["goal"] == "ripple" else 1] = [0] * len(entry["points"])


def move_the_points(entry):
    entry["points"] = (np.array(entry["points"]) * 1.05).clip(-1, 1).tolist()


def leave_the_cut(entry):
    entry["points"] = [[u, 1e-3] for u, _ in entry["points"]]


@pytest.mark.parametrize(
    "tamper", [claim_more, claim_more_with_its_eigenvalue, drop_the_ceilings, move_the_points, leave_the_cut]
)
def test_a_tampered_certificate_is_rejected(stored, tamper, tmp_path, cli):
    document = json.loads((stored[1] / "certificate.json").read_text())
    tamper(document["certificates"][0])
    (tmp_path / "c.json").write_text(json.dumps(document))
    status, output, _ = cli("bound", stored[0], "--check", tmp_path / "c.json")
    assert status == 1 and "Rejected" in output


def test_a_certificate_for_another_array_is_rejected_and_a_damaged_one_is_named(stored, tmp_path):
    (tmp_path / "p.toml").write_text(stored[0].read_text().replace("count = 10", "count = 14"))
    assert set(phasesearch.check_bound(tmp_path / "p.toml", stored[1]).values()) == {None}
    (tmp_path / "cut.json").write_text((stored[1] / "certificate.json").read_text()[:200])
    with pytest.raises(phasesearch.InputError, match=r"cut\.json: .*damaged"):
        phasesearch.check_bound(stored[0], tmp_path / "cut.json")


@pytest.mark.parametrize("goal", ["ripple", "drr", "eirp"])
def test_a_gain_that_only_the_ceilings_forbid_is_impossible_under_any_goal(goal):
    """Dolph and Chebyshev's 12 elements have 10.31 dB of gain for 26 dB sidelobes, and even ones have 10.79."""
    tables = {"array": {"count": 12, "spacing": 0.5}, "shaped": [{"u": [0, 0]}], "goal": goal}
    tables |= {"limits": {"max_ripple_db": 0.01, "min_gain_db": 10.5}}
    assert not all_bounds(phasesearch.build_problem(**tables), 0.1)[0].impossible
    problem = phasesearch.build_problem(sidelobes=[{"beyond": 0.22, "max_db": -26}], **tables)
    result = phasesearch.solve(problem, workers=1, use_bound=False)
    assert result.status == "proved_impossible" and len(result.evaluations) <= 4
    assert "min_gain_db = 10.5 is impossible" in result.causes[0] and "over 10.3" in result.causes[0]


def test_a_ceiling_that_no_gain_can_meet_is_impossible():
    problem = phasesearch.build_problem(
        array={"count": 4, "spacing": 0.5}, coverage=[{"u": [0, 0]}], sidelobes=[{"beyond": 0.1, "max_db": -20}]
    )
    bound = phasesearch.bound(problem, cheap=True)
    assert bound.impossible and bound.upper_bound_db is None and "impossible" in bound.causes[0]


def test_a_run_that_finds_nothing_looks_for_the_proof():
    nulls = [{"theta_deg": ends, "max_db": -50} for ends in ([-31, -29], [41, 43])]
    problem = phasesearch.build_problem(
        array={"count": 32, "spacing": 0.5, "disabled": [5, 14, 23]},
        coverage=[{"theta_deg": [10, 10]}],
        sidelobes=[{"beyond": 0.1, "max_db": -20}, *nulls],
    )
    result = phasesearch.solve(problem, budget=1, solutions=1, workers=1)
    assert result.status == "proved_impossible" and result.stop_reason == "budget"
    assert result.certificates
    assert all(is_sound(problem, each) for each in result.certificates) and "impossible" in result.causes[0]


def test_an_impossible_gain_is_not_claimed_from_samples_of_the_elements():
    """One narrow spike of the element's pattern lifts the middle of the band, and no sample need fall on it."""

    def spiked(directions, frequency_hz):
        spike = 1 + 30 * np.exp(-(((directions[:, :1] - 0.1037) / 0.004) ** 2))
        return spike * np.exp(1j * np.pi * directions[:, :1] * (np.arange(4) - 1.5))

    tables = {"shaped": [{"u": [-0.2, 0.2]}], "limits": {"min_gain_db": 15}}
    assert not phasesearch.bound(phasesearch.build_problem(array={"patterns": spiked}, **tables), cheap=True).impossible
    assert phasesearch.bound(phasesearch.build_problem(array={"count": 4, "spacing": 0.5}, **tables)).impossible
