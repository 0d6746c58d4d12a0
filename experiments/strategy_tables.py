"""A comparison's figures as Markdown tables, with a row for each problem and a column for each strategy."""

import numpy as np
from markdown_table import markdown

import phasesearch

MARKS = {"better": " +", "worse": " -"}


def median_table(found: phasesearch.Comparison, measure: str) -> str:
    """Marked where the rank test tells a strategy from `random`, with the mean ranks and seconds underneath."""
    strategies = list(found.summary.strategy.unique())
    verdicts = found.tests[found.tests.measure == measure].set_index(["problem", "strategy"]).verdict
    rows = []
    for problem, own in found.summary.groupby("problem", sort=False):
        marks = [MARKS.get(verdicts.get((problem, strategy)), "") for strategy in own.strategy]
        medians = [f"{db:.4f}{mark}" for db, mark in zip(own[f"{measure}_median_db"], marks, strict=True)]
        rows.append([problem, own.control_points.max(), *medians])
    ranks = found.ranks[found.ranks.measure == measure]
    rows.append(
        [f"Mean rank (Friedman's p = {ranks.friedman_p.max():.2g})", "", *(f"{r:.2f}" for r in ranks.mean_rank)]
    )
    if measure == "certified":
        seconds = found.cells.groupby("strategy").seconds.sum()[strategies]
        rows.append(["Seconds, over those of random", "", *(f"{each / seconds['random']:.2f}" for each in seconds)])
    return markdown(["Problem", "L", *strategies], rows)


def running_time_table(found: phasesearch.Comparison) -> str:
    """Expected evaluations until the inner score reaches the second easiest target, and the runs that reach it."""
    rows = []
    for problem, own in found.targets[found.targets.measure == "inner"].groupby("problem", sort=False):
        target_db = own.target_db.unique()[:2].min()
        cells = [
            f"{_count(r.ert_evaluations)} ({_count(r.ert_evaluations_low)} to {_count(r.ert_evaluations_high)}); "
            f"{r.successes}"
            for r in own[own.target_db == target_db].itertuples()
        ]
        rows.append([problem, f"{target_db:.4f}", *cells])
    return markdown(["Problem", "Target, dB", *found.summary.strategy.unique()], rows)


def _count(value: float) -> str:
    return f"{value:,.0f}" if np.isfinite(value) else "\N{INFINITY}"
