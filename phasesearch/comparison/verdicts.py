"""Which strategy beats which: the tests of pairs, the mean ranks, and the conclusion in a sentence."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from phasesearch.comparison import stats
from phasesearch.comparison.roster import CONTROL
from phasesearch.comparison.samples import MEASURES, Groups, names_in, values_of, whole_block
from phasesearch.report.wording import listed

ALL_PROBLEMS = "all"

_TEST_COLUMNS = ["problem", "measure", "strategy", "chance_of_beating_random", "p", "p_holm", "verdict"]
_PAIR_COLUMNS = ["scope", "problem", "measure", "strategy", "rival", "problems", "effect", "p", "p_holm", "verdict"]
_RANK_COLUMNS = ["measure", "strategy", "mean_rank", "friedman_p"]


def tests_table(groups: Groups) -> pd.DataFrame:
    """Each strategy against the control."""
    problems, strategies = names_in(groups)
    pairs = [(strategy, CONTROL) for strategy in strategies if strategy != CONTROL]
    rows = [
        (problem, measure, strategy, *figures)
        for problem, measure in product(problems, MEASURES)
        for strategy, _, _, *figures in _family(groups, pairs, [problem], measure)
    ]
    return pd.DataFrame(rows, columns=_TEST_COLUMNS)


def pairs_table(groups: Groups) -> pd.DataFrame:
    """Every pair: over all the problems that both have run, and then on each."""
    problems, strategies = names_in(groups)
    scopes = [("overall", ALL_PROBLEMS, problems), *(("problem", problem, [problem]) for problem in problems)]
    rows = [
        (scope, name, measure, *row)
        for (scope, name, chosen), measure in product(scopes, MEASURES)
        for row in _family(groups, list(combinations(strategies, 2)), chosen, measure)
    ]
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def _family(groups: Groups, pairs: list[tuple[str, str]], problems: list[str], measure: str) -> Iterator[tuple]:
    """Tests that are corrected together."""
    tests = []
    for pair in pairs:
        shared = [problem for problem in problems if all((problem, name) in groups for name in pair)]
        strata = [
            (values_of(groups[each, pair[0]], measure), values_of(groups[each, pair[1]], measure)) for each in shared
        ]
        if strata:
            tests.append((*pair, len(shared), *stats.stratified_rank_test(strata)))
    for test, p_holm in zip(tests, stats.holm(np.array([test[-1] for test in tests])), strict=True):
        verdict = "undecided" if round(p_holm + stats.CONFIDENCE, 12) >= 1 else "better" if test[-2] > 0.5 else "worse"
        yield *test, p_holm, verdict


def ranks_table(groups: Groups) -> pd.DataFrame:
    """On each problem the strategies are ordered by their runs' mean rank among all runs, not by the median alone."""
    from scipy.stats import rankdata

    (problems, strategies), rows = whole_block(groups), []
    for measure in MEASURES:
        places = []
        for problem in problems:
            samples = [values_of(groups[problem, name], measure) for name in strategies]
            ranks = np.split(stats.ranks(np.concatenate(samples)), np.cumsum(list(map(len, samples)))[:-1])
            places.append(rankdata([each.mean() for each in ranks]))
        p = stats.friedman_p(np.array(places))
        rows += [(measure, name, rank, p) for name, rank in zip(strategies, np.mean(places, axis=0), strict=True)]
    return pd.DataFrame(rows, columns=_RANK_COLUMNS)


def conclusion(pairs: pd.DataFrame, ranks: pd.DataFrame) -> str:
    """What the corrected tests over all problems say of the verified designs, and of the best-ranked strategy."""
    overall = pairs[(pairs.scope == "overall") & (pairs.measure == "certified")]
    order = list(ranks[ranks.measure == "certified"].sort_values("mean_rank", kind="stable").strategy)
    if overall.empty:
        return f"Only {order[0]} has results, so there is nothing to compare."
    count, level = overall.problems.max(), f"at the {1 - stats.CONFIDENCE:.0%} level"
    opening = f"By the verified designs on {count} problem{'s' * int(count != 1)}"
    names = list(dict.fromkeys([*order, *overall.strategy, *overall.rival]))
    wins = {(row.strategy, row.rival) for row in overall.itertuples() if row.verdict == "better"}
    wins |= {(row.rival, row.strategy) for row in overall.itertuples() if row.verdict == "worse"}
    if not wins:
        return f"{opening}, {listed(names)} tie: no difference between them is significant {level}."
    met = {frozenset(pair) for pair in zip(overall.strategy, overall.rival, strict=True)}
    leader, *others = names
    others = [name for name in others if frozenset((leader, name)) in met]
    places = ranks[ranks.measure == "certified"].mean_rank
    first = "joint first" if (places == places.min()).sum() > 1 else "first"
    clauses = _clauses(leader, others, wins)
    winner = next(name for name in names if any(name == each for each, _ in wins))
    rest = "" if winner == leader else f"; {winner} beats {listed([name for name in names if (winner, name) in wins])}"
    return f"{opening}, {leader} ranks {first}: it {', and '.join(clauses)}{rest} (corrected tests {level})."


def _clauses(leader: str, others: Sequence[str], wins: set[tuple[str, str]]) -> list[str]:
    by_verb = {
        "beats": [name for name in others if (leader, name) in wins],
        "ties with": [name for name in others if not {(leader, name), (name, leader)} & wins],
        "loses to": [name for name in others if (name, leader) in wins],
    }
    return [f"{verb} {listed(names)}" for verb, names in by_verb.items() if names]
