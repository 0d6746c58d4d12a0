"""A comparison's figures as Markdown tables, with a row for each problem and a column for each strategy."""

from markdown_table import markdown
from scipy.stats import wilcoxon

import phasesearch

MARKS = {"better": " +", "worse": " -"}


def median_table(found: phasesearch.Comparison, measure: str) -> str:
    """Marked where the rank test tells a strategy from `random`, with the mean ranks and seconds underneath."""
    strategies = list(found.summary.strategy.unique())
    verdicts = found.tests[found.tests.measure == measure].set_index(["problem", "strategy"]).verdict
    rows = []
    for problem, own in found.summary.groupby("problem", sort=False):
        marks = [MARKS.get(verdicts.get((problem, strategy)), "") for strategy in own.strategy]
        medians = [f"{db:.3f}{mark}" for db, mark in zip(own[f"{measure}_median_db"], marks, strict=True)]
        rows.append([problem, own.control_points.max(), *medians])
    ranks = found.ranks[found.ranks.measure == measure]
    rows.append(
        [f"Mean rank (Friedman's p = {ranks.friedman_p.max():.2g})", "", *(f"{r:.2f}" for r in ranks.mean_rank)]
    )
    rows.append(
        [
            "Against random over all problems, p",
            "",
            *(f"{overall_p(found, measure, each):.2g}" for each in strategies[:-1]),
            "",
        ]
    )
    if measure == "certified":
        failed = found.cells.status.ne("holds").groupby(found.cells.strategy).sum()[strategies]
        rows.append(["Runs whose design does not hold", "", *failed])
        seconds = found.cells.groupby("strategy").seconds.sum()[strategies]
        rows.append(["Seconds, over those of random", "", *(f"{each / seconds['random']:.2f}" for each in seconds)])
    return markdown(["Problem", "L", *strategies], rows)


def overall_p(found: phasesearch.Comparison, measure: str, strategy: str) -> float:
    """Wilcoxon's two-sided test, over the problems, of the chance that a run beats one of `random`."""
    tests = found.tests[(found.tests.measure == measure) & (found.tests.strategy == strategy)]
    lead = tests.chance_of_beating_random - 0.5
    return float(wilcoxon(lead).pvalue) if lead.any() else 1.0
