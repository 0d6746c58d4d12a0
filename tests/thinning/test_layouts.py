"""Thinned arrays, against every layout of small ones and against patterns summed here."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

import phasesearch
from phasesearch.strategies import Strategy

QUICK = {"solutions": 1, "workers": 1}


def pencil(count, beyond, max_db=-6, **tables):
    tables = {"goal": "sidelobes", "coverage": [{"u": [0, 0]}]} | tables
    ceilings = [{"beyond": beyond, "max_db": max_db}]
    return phasesearch.build_problem(array={"count": count, "spacing": 0.5}, sidelobes=ceilings, **tables)


def passive(count, active, beyond, **tables):
    return pencil(count, beyond, feed={"active": active, "equal_phases": True}, limits={"max_drr": 1}, **tables)


def steering(count, beyond):
    return np.exp(1j * np.pi * np.outer(np.arange(count), np.linspace(beyond, 1, 600)))


def sidelobes_db(layouts, beyond):
    return 20 * np.log10(np.abs(layouts @ steering(layouts.shape[-1], beyond)).max(axis=-1) / layouts.sum(axis=-1))


def every_layout(count):
    return np.array(list(product([0.0, 1.0], repeat=count)))[1:]


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("strategy", ["tabu", "genetic", "tpe", "random"])
def test_every_strategy_matches_an_exhaustive_search(strategy):
    layouts = every_layout(14)
    least_db = sidelobes_db(layouts[layouts.sum(axis=1) <= 9], 0.2).min()
    result = phasesearch.solve(passive(14, 9, 0.2), strategy, budget=24, **QUICK)
    assert result.figures.sidelobe_margin_db == pytest.approx(-6 - least_db, abs=0.005)
    assert set(result.weights.round(9)) == {0, 1} and result.figures.active_elements == result.weights.sum() <= 9


def test_the_fewest_equal_elements_match_an_exhaustive_search():
    layouts = every_layout(14)
    fewest = layouts[sidelobes_db(layouts, 0.2) <= -10].sum(axis=1).min()
    problem = pencil(14, 0.2, -10, goal="elements", feed={"equal_phases": True}, limits={"max_drr": 1})
    result = phasesearch.solve(problem, budget=16, **QUICK)
    assert result.holds and result.figures.active_elements == np.count_nonzero(result.weights) == fewest


@pytest.mark.thorough
def test_free_amplitudes_match_a_linear_program_on_every_layout():
    def least_db(sites):
        turns = np.exp(2j * np.pi * np.arange(32) / 32)[:, None, None]
        rows = (turns * steering(8, 0.3)[list(sites), ::8].T).real.reshape(-1, len(sites))
        found = linprog([0] * 5 + [1], np.c_[rows, -np.ones(len(rows))], np.zeros(len(rows)), [[1] * 5 + [0]], [1])
        return 20 * np.log10(found.fun)

    best_db = min(least_db((0, *others)) for others in combinations(range(1, 8), 4))
    result = phasesearch.solve(pencil(8, 0.3, feed={"active": 5, "equal_phases": True}), budget=12, **QUICK)
    assert result.figures.sidelobe_margin_db == pytest.approx(-6 - best_db, abs=0.06)


def test_check_counts_the_elements_and_compares_their_phases():
    problem, layout = passive(8, 6, 0.4), np.array([0, 1, 1, 1, 1, 1, 1, 0], complex)
    assert phasesearch.check(problem, 1j * layout).holds
    assert "8 elements are on" in phasesearch.check(problem, np.ones(8)).violations[0].message
    assert not phasesearch.check(problem, layout * np.exp(0.02j * np.arange(8))).holds
    assert not phasesearch.check(problem, layout * np.linspace(0.9, 1, 8)).holds


def test_an_exported_layout_is_an_array_with_the_same_pattern(tmp_path):
    result = phasesearch.solve(passive(14, 9, 0.2), budget=4, out=tmp_path / "run", **QUICK)
    positions = phasesearch.export(tmp_path / "run", "positions")["out"]
    tables = {"coverage": [{"u": [0, 0]}], "sidelobes": [{"beyond": 0.2, "max_db": -6}]}
    sparse = phasesearch.build_problem(array={"positions": str(positions)}, **tables)
    figures = phasesearch.check(sparse, np.ones(result.figures.active_elements))
    assert figures.sidelobe_margin_db == pytest.approx(result.figures.sidelobe_margin_db, abs=0.003)
    assert phasesearch.resume(tmp_path / "run").figures.active_elements == result.figures.active_elements


class Jitter(Strategy):
    def ask(self, count):
        return self.rng.normal(0, 0.1, (count, self.space.size))


class Uniform(Strategy):
    def ask(self, count):
        return self.rng.uniform(-np.pi, np.pi, (count, self.space.size))


@pytest.mark.parametrize(("strategy", "is_warned"), [(Jitter, True), (Uniform, False)])
def test_a_plug_in_for_phases_works_and_is_told_if_it_moves_no_switch(strategy, is_warned):
    result = phasesearch.solve(passive(14, 14, 0.2), strategy(), budget=16, **QUICK)
    assert result.holds and any("switches" in text for text in result.warnings) == is_warned


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"feed": {"active": 4, "subarray": [2, 1]}}, "cannot go with subarray"),
        ({"feed": {"equal_phases": True}, "hardware": {"phase_bits": 3}}, "cannot go with phase_bits"),
        ({"feed": {"active": 0}}, "active"),
    ],
)
def test_what_cannot_be_thinned_is_refused(tables, cause):
    with pytest.raises(phasesearch.InputError, match=cause):
        pencil(8, 0.3, **tables)


EXTRAS = {
    "band": {"band": {"frequencies_hz": [0.95e9, 1.05e9]}},
    "drr": {"limits": {"max_drr": 2.0}},
    "even": {"limits": {"max_drr": 1}},
    "gain": {"limits": {"min_gain_db": 3.0}},
    "equal": {"feed": {"equal_phases": True}},
    "taper": {"feed": {"amplitudes": np.hanning(18)[1:-1].tolist()}},
    "delays": {"feed": {"delay_blocks": [2, 1], "delay_toward": [0.05, 0]}},
    "codes": {"hardware": {"phase_bits": 5, "attenuator_step_db": 0.5, "attenuator_range_db": 31.5}},
    "states": {"hardware": {"states": [[k, 1 - 0.01 * (k % 3), 22.5 * k + k % 2] for k in range(16)]}},
    "errors": {"tolerances": {"phase_rms_deg": 3, "trials": 100}},
    "yield": {"tolerances": {"phase_rms_deg": 2, "trials": 300, "min_yield": 0.7}},
    "plane": {"array": {"count": [4, 4]}},
    "beams": {},
}
CLASHES = [{"equal", other} for other in ("delays", "codes", "states")] + [{"codes", "states"}, {"taper", "drr"}]


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", [*range(10), 35, 42])
def test_a_verdict_is_true_whatever_thinning_is_mixed_with(seed, monkeypatch, tmp_path):
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 100)
    rng, extras = np.random.default_rng(seed), []
    tables = {"array": {"count": 16, "spacing": 0.45, "frequency_hz": 1e9}, "feed": {"active": 11}}
    for extra in rng.permutation(list(EXTRAS))[: rng.integers(1, 4)]:
        if not any(clash <= {*extras, extra} for clash in CLASHES):
            extras.append(extra)
            tables |= {name: tables.get(name, {}) | keys for name, keys in EXTRAS[extra].items()}
    goal, is_plane = str(rng.choice(["sidelobes", "coverage", "eirp", "elements"])), "plane" in extras
    masks = [
        {
            "coverage": [{"center": [u, 0], "radius": 0.02} if is_plane else {"u": [u - 0.02, u + 0.02]}],
            "sidelobes": [{"beyond": 0.55 if is_plane else 0.25, "max_db": -8}],
        }
        for u in ([0, 0.03] if "beams" in extras else [0])
    ]
    own = {"beam": [{"name": f"b{k}"} | mask for k, mask in enumerate(masks)]} if "beams" in extras else masks[0]
    problem = phasesearch.build_problem(goal=goal, **tables, **own)
    result = phasesearch.solve(problem, budget=3, seed=seed, out=tmp_path / "run", **QUICK)
    rows = np.atleast_2d(result.weights)
    assert result.holds and result.figures.active_elements == rows.any(axis=0).sum() <= 11
    assert phasesearch.check(problem, tmp_path / "run" / "excitations.csv").holds
    for mask, row in zip(masks, rows, strict=True):
        feed = EXTRAS["delays"]["feed"] if "delays" in extras else None
        plain = phasesearch.build_problem(array=tables["array"], band=tables.get("band"), feed=feed, **mask)
        assert phasesearch.check(plain, row).holds
        assert "equal" not in extras or np.allclose(np.angle(row[row != 0] / row.sum()), 0, atol=1e-3)
        if "taper" not in extras:
            assert np.abs(row).max() / np.abs(row[row != 0]).min() < 1.001 * tables.get("limits", {}).get(
                "max_drr", 1e99
            )
    if result.hardware and result.hardware.quantised:
        assert np.atleast_2d(result.hardware.quantised.weights).any(axis=0).sum() <= 11


@pytest.mark.thorough
@pytest.mark.parametrize("feed", [{"equal_phases": True}, {"amplitudes": [1.0] * 14}])
def test_a_bound_allows_for_elements_that_are_off(feed):
    """All on and alike, the sidelobes are at -13 dB."""
    limits = {"max_drr": 1} if "equal_phases" in feed else None
    problem = pencil(14, 0.2, -15, goal="coverage", feed={"active": 13} | feed, limits=limits)
    result = phasesearch.solve(problem, budget=8, **QUICK)
    assert result.holds and phasesearch.bound(problem).upper_bound_db >= result.figures.edge_gain_db


@pytest.mark.thorough
def test_a_comparison_takes_a_view_that_only_the_switches_allow(tmp_path):
    options = {"seeds": 1, "budget": 2, "workers": 1}
    phasesearch.compare([passive(14, 9, 0.2)], ["random"], dimension=6, out=tmp_path / "study", **options)
    assert (tmp_path / "study" / "comparison.html").exists()
    with pytest.raises(phasesearch.InputError, match="dimension"):
        phasesearch.compare([passive(14, 9, 0.2)], ["random"], dimension=15, out=tmp_path / "other", **options)
