"""A comparison's verified figures as a Markdown table, with a row for each problem and a column for each strategy."""

import pandas as pd
from markdown_table import markdown

import phasesearch

MARKS = {"better": " +", "worse": " -"}


def median_table(found: phasesearch.Comparison) -> str:
    """Medians, marked where the rank test tells a strategy from `random`, and under them what holds over all."""
    strategies = list(found.summary.strategy.unique())
    tests, ranks, targets, pairs = map(verified, (found.tests, found.ranks, found.targets, found.pairs))
    verdicts, rows = tests.set_index(["problem", "strategy"]).verdict, []
    for problem, own in found.summary.groupby("problem", sort=False):
        marks = [MARKS.get(verdicts.get((problem, strategy)), "") for strategy in own.strategy]
        medians = [f"{db:.3f}{mark}" for db, mark in zip(own.certified_median_db, marks, strict=True)]
        rows.append([problem, own.control_points.max(), *medians])
    overall = pairs[(pairs.scope == "overall") & (pairs.rival == "random")]
    last = targets[targets.target_db == targets.groupby("problem").target_db.transform("min")].groupby("strategy")
    reached = [f"{last.successes.sum()[name]}/{last.runs.sum()[name]}" for name in strategies]
    rows += [
        ["Mean rank", "", *(f"{rank:.2f}" for rank in ranks.mean_rank)],
        ["Chance of beating random", "", *(f"{effect:.0%}" for effect in overall.effect), ""],
        ["Its corrected p", "", *(f"{p:.1g}" if p < 0.01 else f"{p:.2f}" for p in overall.p_holm), ""],
        ["Runs that reach the last target", "", *reached],
    ]
    if (failed := found.cells.status.ne("holds").groupby(found.cells.strategy).sum()[strategies]).any():
        rows.append(["Runs whose design does not hold", "", *failed])
    return f"{found.conclusion}\n\n{markdown(['Problem', 'L', *strategies], rows)}"


def verified(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.measure == "certified"]
