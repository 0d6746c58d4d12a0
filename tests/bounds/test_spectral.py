from itertools import combinations

import numpy as np
import pytest

from phasesearch import check, factorise, solve
from phasesearch.antenna.excitations import are_same
from phasesearch.bounds.choose import lower_bound
from phasesearch.bounds.spectral_roots import Zeros
from phasesearch.errors import InputError
from phasesearch.files.problem.load import build_problem, load_problem


def random_line(seed, **array):
    rng = np.random.default_rng(seed)
    count, low_u = int(rng.integers(10, 17)), rng.uniform(-0.4, 0)
    high_u, gap_u = low_u + rng.uniform(0.3, 0.45), 2.2 / count
    sidelobes = [{"u": u, "max_db": -rng.uniform(18, 28)} for u in ([-1, low_u - gap_u], [high_u + gap_u, 1])]
    array = array or {"count": count, "spacing": 0.5}
    return build_problem(array=array, shaped=[{"u": [low_u, high_u]}], sidelobes=sidelobes)


@pytest.mark.parametrize("count", [2, 7, 20])
def test_every_choice_of_zeros_has_the_autocorrelation(count):
    weights = np.random.default_rng(count).normal(size=(count, 2)) @ [1, 1j]
    lags = np.correlate(weights, weights, "full")[count - 1 :]
    zeros = Zeros(lags)
    sets = zeros.weights(zeros.ranked_choices())
    for found in sets[:20]:
        own = np.correlate(found, found, "full")[count - 1 :]
        assert own / own[0] == pytest.approx(lags / lags[0], abs=1e-7)
    assert np.abs(sets[0]).min() >= np.abs(weights).min() / np.abs(weights).max() - 1e-7


def test_the_sets_are_optimal_different_and_ranked():
    problem = load_problem("flat-13-wide")
    sets = factorise(problem, solutions=5)
    figures = [check(problem, weights) for weights in sets]
    assert len(sets) == 5 and all(each.holds for each in figures)
    assert [each.ripple_db for each in figures] == pytest.approx([0.4401] * 5, abs=5e-4)
    assert [each.drr for each in figures] == sorted(each.drr for each in figures)
    assert not any(are_same(*pair) for pair in combinations(sets, 2))


def test_elements_may_come_in_any_order_with_disabled_ones_at_the_ends():
    x = np.r_[np.random.default_rng(0).permutation(12), 12] / 2
    problem = random_line(1, positions=np.column_stack([x, 0 * x, 0 * x]), disabled=[13])
    plain = random_line(1, count=12, spacing=0.5)
    weights = factorise(problem)[0]
    assert weights[12] == 0
    assert check(problem, weights).ripple_db == pytest.approx(check(plain, factorise(plain)[0]).ripple_db, abs=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_phase_search_reaches_the_factorised_optimum(seed):
    problem = random_line(seed)
    optimum_db = check(problem, factorise(problem)[0]).ripple_db
    result = solve(problem, budget=24, use_bound=False, solutions=1, workers=1)
    assert result.holds
    assert lower_bound(problem).lower_bound_db <= result.figures.ripple_db <= optimum_db + 0.005


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        ("arc-25", "not alike"),
        ("square-208", "not a cut"),
        (random_line(0, count=12, spacing=0.5, disabled=[4]), "gaps"),
    ],
)
def test_other_arrays_are_refused(problem, cause):
    with pytest.raises(InputError, match=cause):
        factorise(load_problem(problem) if isinstance(problem, str) else problem)


def test_the_command_writes_sets_that_hold_and_overwrites_nothing(tmp_path, cli_json):
    status, answer = cli_json("factorise", "flat-13-wide", "--solutions", 2, "--out", tmp_path)
    assert status == 0 and sorted(path.name for path in tmp_path.iterdir()) == ["set-01.csv", "set-02.csv"]
    assert len(answer["solutions"]) == 2
    for entry in answer["solutions"]:
        assert check("flat-13-wide", tmp_path / entry["file"]).drr == pytest.approx(entry["drr"])
    assert cli_json("factorise", "flat-13-wide", "--out", tmp_path)[0] == 2
    assert cli_json("factorise", "flat-13-wide", "--solutions", 0, "--out", tmp_path / "none")[0] == 2


def test_a_drr_limit_can_exclude_every_set(tmp_path, cli_json):
    status, answer = cli_json("factorise", "flat-13-drr", "--out", tmp_path)
    assert status == 1 and [each["limit"] for each in answer["violations"]] == ["max_drr"]
    assert factorise(load_problem("flat-13-drr")) == []
