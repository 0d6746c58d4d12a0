"""The statistics of a comparison, on plain arrays. Lower is better, and infinity is a run that failed."""

import numpy as np

RESAMPLES = 2000
CONFIDENCE = 0.95
# Runs that end in the same optimum differ in their last digits, which must not decide a rank.
TIE_DB = 0.001
TARGET_SHARES = (0.2, 0.05, 0.01)
LEAST_TARGET_GAP_DB = 0.002

_HUGE = 1e300


def rule_targets(best_db: float) -> list[float]:
    """Targets 20%, 5% and 1% above a best known value, easiest first; none if no run gave a value."""
    if not np.isfinite(best_db):
        return []
    gaps = [max(abs(best_db) * share, LEAST_TARGET_GAP_DB) for share in TARGET_SHARES]
    return sorted({round(best_db + gap, 4) for gap in gaps}, reverse=True)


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


def rank_test(values: np.ndarray, control: np.ndarray) -> tuple[float, float]:
    """The chance that a run beats one of the control's, ties counting half; and Mann-Whitney's two-sided p."""
    from scipy.stats import mannwhitneyu

    together = ranks(np.concatenate([control, values]))
    if np.ptp(together) == 0:
        return 0.5, 1.0
    test = mannwhitneyu(together[: len(control)], together[len(control) :], alternative="two-sided")
    return float(test.statistic) / (len(values) * len(control)), float(test.pvalue)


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
