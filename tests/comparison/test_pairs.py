"""The tests of pairs against SciPy and against counting, their level, and the sentence that sums them up."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import mannwhitneyu, permutation_test, rankdata

from phasesearch.comparison import stats
from phasesearch.comparison.cell import CellRun
from phasesearch.comparison.plan import Cell
from phasesearch.comparison.samples import grouped
from phasesearch.comparison.tables import tabulate
from phasesearch.comparison.verdicts import pairs_table
from phasesearch.report.rank_diagram import tied_spans


def runs_of(values):
    """From the verified figures by problem and strategy."""
    return [
        CellRun(
            cell=Cell(*key, seed, ""),
            status="holds",
            best_db=np.ones(1),
            elapsed_seconds=np.ones(1),
            certified_db=value,
        )
        for key, sample in values.items()
        for seed, value in enumerate(sample)
    ]


def wins(ours, theirs):
    return np.less.outer(ours, theirs).sum() + np.equal.outer(ours, theirs).sum() / 2


def test_each_problems_pairs_agree_with_scipy():
    rng, names = np.random.default_rng(0), ["a", "b", "c", "random"]
    values = {("p", name): rng.normal(place / 2, 1, 12).round(1) for place, name in enumerate(names)}
    rows = pairs_table(grouped(runs_of(values))).query("scope == 'problem' and measure == 'certified'")
    assert list(zip(rows.strategy, rows.rival, strict=True)) == list(combinations(names, 2))
    samples = [(values["p", one], values["p", other]) for one, other in combinations(names, 2)]
    p = np.array([mannwhitneyu(*pair).pvalue for pair in samples])
    corrected = [min(1, max((p >= other).sum() * other for other in p[p <= each])) for each in p]
    assert list(rows.effect) == pytest.approx([wins(*pair) / 144 for pair in samples])
    assert (list(rows.p), list(rows.p_holm)) == (pytest.approx(p), pytest.approx(corrected))
    assert {"better", "undecided"} == set(rows.verdict)


@pytest.mark.parametrize("sizes", [(1, 10), (3, 3), (4, 6), (7, 2)])
def test_small_samples_with_ties_agree_with_every_permutation(sizes):
    rng = np.random.default_rng(sum(sizes))
    for ours, theirs in [(np.zeros(sizes[0]), np.ones(sizes[1])), [rng.integers(3, size=size) for size in sizes]]:
        pool = np.r_[ours, theirs]
        dealt = [wins(pool[list(each)], np.delete(pool, each)) for each in combinations(range(len(pool)), len(ours))]
        tail = min(
            np.mean(np.less_equal(dealt, wins(ours, theirs))), np.mean(np.greater_equal(dealt, wins(ours, theirs)))
        )
        assert stats.rank_test(ours, theirs)[1] == pytest.approx(min(1, 2 * tail))


def test_the_test_over_problems_agrees_with_counting_and_with_resampling():
    small = [(np.array([1.0, 2, 2]), np.array([2.0, 5])), (np.array([1.0]), np.array([3.0, 4, np.inf]))]
    deals = [
        [wins(pool[list(each)], np.delete(pool, each)) for each in combinations(range(len(pool)), len(ours))]
        for ours, theirs in small
        for pool in [np.r_[ours, theirs]]
    ]
    as_good = np.mean([sum(each) >= 8 for each in product(*deals)])
    assert stats.stratified_rank_test(small) == pytest.approx((8 / 9, 2 * as_good))

    rng = np.random.default_rng(1)
    large = [(rng.normal(10 * place - 0.5, 1, 10), rng.normal(10 * place, 1, 10)) for place in range(3)]
    options = {"n_resamples": 20_000, "vectorized": True, "rng": 0}
    ranks = [np.split(rankdata(np.r_[pair]), 2) for pair in large]
    sums = [
        permutation_test(pair, lambda ours, _, axis: ours.sum(axis), **options | {"rng": seed}).null_distribution
        for seed, pair in enumerate(ranks)
    ]
    as_far = np.mean(np.abs(sum(sums) - 315) >= abs(sum(ours.sum() for ours, _ in ranks) - 315))
    assert stats.stratified_rank_test(large)[1] == pytest.approx(as_far, rel=0.15)


@pytest.mark.parametrize(("seeds", "levels"), [(10, 1000), (10, 2), (3, 2), (5, 1000)])
def test_strategies_that_are_alike_differ_no_more_often_than_the_level_allows(seeds, levels):
    rng, studies, found = np.random.default_rng(seeds), 150, {"overall": 0, "problem": 0}
    for _ in range(studies):
        values = {key: rng.integers(levels, size=seeds) for key in product("pq", ("a", "b", "random"))}
        pairs = pairs_table(grouped(runs_of(values)))
        for scope, _ in set(pairs[pairs.verdict != "undecided"][["scope", "problem"]].itertuples(index=False)):
            found[scope] += 1 if scope == "overall" else 0.5
    assert max(found.values()) / studies <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / studies)


@pytest.mark.parametrize(
    ("offsets", "words"),
    [
        ({"random": 0}, "Only random has results"),
        ({"a": 0, "b": 0, "random": 0}, "on 2 problems, a, b and random tie"),
        ({"a": 0.1, "b": 0, "random": 99}, "b ranks first: it beats random, and ties with a ("),
        ({"a": 99, "b": 50, "random": 0}, "random ranks first: it beats b and a ("),
    ],
)
def test_the_conclusion_names_wins_and_ties(offsets, words):
    values = {(problem, name): np.arange(10.0) + offsets[name] for problem in "pq" for name in offsets}
    assert words in tabulate(Path(), runs_of(values), {}).conclusion


def test_the_diagram_joins_only_those_that_are_not_told_apart():
    assert tied_spans(list("abcde"), set(map(frozenset, ["ac", "ad", "ae", "be", "ce", "de"]))) == [(0, 1), (1, 3)]
    # Demsar's table 5 gives 2.728 for five strategies.
    assert stats.critical_difference(5, 10) == pytest.approx(2.728 * np.sqrt(30 / 60), abs=1e-3)
