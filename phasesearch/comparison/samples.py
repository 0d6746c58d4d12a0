"""Sorts a comparison's runs into the samples that its statistics take."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from phasesearch.comparison.cell import CellRun

MEASURES = ("inner", "certified")

Groups = Mapping[tuple[str, str], Sequence[CellRun]]
"""By problem and strategy. In an unfinished comparison, some are missing."""


def grouped(runs: Sequence[CellRun]) -> Groups:
    groups = defaultdict(list)
    for run in runs:
        groups[run.cell.problem, run.cell.strategy].append(run)
    return dict(groups)


def names_in(groups: Groups) -> tuple[list[str], list[str]]:
    """The problems and the strategies."""
    by_problem = defaultdict(list)
    for problem, strategy in groups:
        by_problem[problem].append(strategy)
    fullest_first = sorted(by_problem.values(), key=len, reverse=True)
    return list(by_problem), list(dict.fromkeys(name for names in fullest_first for name in names))


def values_of(runs: Sequence[CellRun], measure: str) -> np.ndarray:
    return np.array([run.inner_db if measure == "inner" else run.certified_db for run in runs])


def counted(runs: Sequence[CellRun]) -> Sequence[CellRun]:
    """One strategy's runs on one problem. If every seed gave the same candidates, they are one run and not many.

    At equal seconds such runs differ in how far they got, and the middle one stands for them.
    """
    ended = sorted((run for run in runs if run.error is None), key=lambda run: len(run.trail))
    if len(ended) < 2 or not len(ended[0].trail):
        return runs
    if not all(np.array_equal(run.trail, ended[-1].trail[: len(run.trail)]) for run in ended):
        return runs
    return [ended[len(ended) // 2], *(run for run in runs if run.error is not None)]


def whole_block(groups: Groups) -> tuple[list[str], list[str]]:
    """The most problems and strategies that have all met, since only those can be ranked together."""
    problems, strategies = names_in(groups)
    met = {problem: {name for name in strategies if (problem, name) in groups} for problem in problems}
    blocks = [
        ([problem for problem in problems if names <= met[problem]], [name for name in strategies if name in names])
        for names in met.values()
    ]
    return max(blocks, key=lambda block: (len(block[1]) > 1, len(block[0]) * len(block[1]), len(block[1])))
