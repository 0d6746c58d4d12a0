"""The statistics of a comparison, on plain arrays. Lower is better, and infinity is a run that failed."""

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

RESAMPLES = 2000
CONFIDENCE = 0.95
# Runs that end in the same optimum differ in their last digits, which must not decide a rank.
TIE_DB = 0.001

_HUGE = 1e300
_FEW_RUNS = 8  # With no more in one of two samples, the normal approximation is not trusted.
_MOST_EXACT_PAIRS = 2500  # of runs, up to which the ways to deal them are counted

Samples = tuple[np.ndarray, np.ndarray]


def quantiles(values: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """Quantiles along the first axis. One that touches an infinite value is infinite."""
    found = np.quantile(np.minimum(values, _HUGE), shares, axis=0)
    return np.where(found > _HUGE**0.5, np.inf, found)


def expected_running_time(spent: np.ndarray, reached: np.ndarray) -> tuple[float, float, float]:
    """All that the runs spent, failures included, over the successes; and its percentile bootstrap interval."""
    picks = np.random.default_rng(0).integers(len(spent), size=(RESAMPLES, len(spent)))
    totals, successes = spent[picks].sum(axis=1), reached[picks].sum(axis=1)
    resampled = np.where(successes > 0, totals / np.maximum(successes, 1), np.inf)
    low, high = quantiles(resampled, ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2))
    return float(spent.sum() / reached.sum()) if reached.any() else np.inf, float(low), float(high)


def tied(values: np.ndarray) -> np.ndarray:
    """The values, with each that lies within TIE_DB of its group's best set equal to that."""
    found, best = np.array(values, float), -np.inf
    for place in np.argsort(found):
        if found[place] > best + TIE_DB:
            best = found[place]
        found[place] = best
    return found


def ranks(values: np.ndarray) -> np.ndarray:
    """Ranks from 1, with ties sharing their mean."""
    from scipy.stats import rankdata

    return rankdata(tied(values))


def rank_test(values: np.ndarray, rival: np.ndarray) -> tuple[float, float]:
    """The chance that a run beats one of the rival's, ties counting half; and Mann-Whitney's two-sided p."""
    return stratified_rank_test([(values, rival)])


def stratified_rank_test(strata: Sequence[Samples]) -> tuple[float, float]:
    """The same over several problems, where a run meets only those on its own: van Elteren's test.

    The p is exact where the samples are small. Elsewhere it is the normal one, corrected for ties and continuity.
    """
    from scipy.special import ndtr

    ranked = [(ranks(np.concatenate(samples)), len(samples[0]), len(samples[1])) for samples in strata]
    pairs = sum(ours * theirs for _, ours, theirs in ranked)
    lead = sum(ours * each.mean() - each[:ours].sum() for each, ours, _ in ranked)  # wins, over half of the pairs
    variance = sum(ours * theirs * each.var() / (len(each) - 1) for each, ours, theirs in ranked)
    if not variance:
        return 0.5, 1.0
    is_small = any(min(ours, theirs) <= _FEW_RUNS for _, ours, theirs in ranked)
    if is_small and all(ours * theirs <= _MOST_EXACT_PAIRS for _, ours, theirs in ranked):
        chances = reduce(np.convolve, (_chances_of_wins(tuple(np.sort(each)), ours) for each, ours, _ in ranked))
        place = round(pairs + 2 * lead)
        tail = min(chances[: place + 1].sum(), chances[place:].sum())
    else:
        tail = ndtr((0.5 - abs(lead)) / np.sqrt(variance))
    return float(0.5 + lead / pairs), float(min(1.0, 2 * tail))


@lru_cache(maxsize=4096)
def _chances_of_wins(ranked: tuple[float, ...], ours: int) -> np.ndarray:
    """The chance of each number of half wins from 0, if `ours` of these ranks were dealt to us at random."""
    theirs = len(ranked) - ours
    if ours > theirs:
        return _chances_of_wins(ranked, theirs)[::-1]
    most = ours * (2 * len(ranked) - ours + 1)  # twice the sum of the worst ranks, which wins nothing
    ways = np.zeros((ours + 1, most + 1))  # by the ranks taken, and twice their sum
    ways[0, 0] = 1
    for doubled in (round(2 * rank) for rank in ranked):
        ways[1:, doubled:] += ways[:-1, : most + 1 - doubled]
    return ways[ours, ::-1][: 2 * ours * theirs + 1] / ways[ours].sum()


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's correction for making all these tests."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def friedman_p(ranked: np.ndarray) -> float:
    """Friedman's p for ranks (problems, strategies). It needs two problems and three strategies, or is NaN."""
    from scipy.stats import friedmanchisquare

    if ranked.shape[0] < 2 or ranked.shape[1] < 3:
        return np.nan
    return float(friedmanchisquare(*ranked.T).pvalue) if np.ptp(ranked) else 1.0


def critical_difference(strategies: int, problems: int) -> float:
    """Nemenyi's: the gap between two mean ranks that is significant if nothing but the ranks is known."""
    from scipy.stats import studentized_range

    if strategies < 2:
        return np.nan
    spread = studentized_range.ppf(CONFIDENCE, strategies, np.inf) / np.sqrt(2)
    return float(spread * np.sqrt(strategies * (strategies + 1) / (6 * problems)))
