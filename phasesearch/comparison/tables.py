"""A comparison's tables, as pure functions of its runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from phasesearch.comparison import stats, verdicts
from phasesearch.comparison.cell import CellRun
from phasesearch.comparison.samples import MEASURES, Groups, counted, grouped, values_of, whole_block
from phasesearch.verify.yields import wilson_interval

AXES = ("evaluations", "seconds")
CURVE_POINTS = 100

Targets = Mapping[str, Mapping[str, Sequence[float]]]
"""By problem, then by measure."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. Each table is also a CSV file of the same name in `folder`.

    The measure "inner" is the best score that the search saw. "certified" is the final design's verified ripple,
    infinite unless the design holds. Both are in dB, and lower is better.

    Attributes:
        conclusion: Which strategy won, lost and tied, in a sentence.
        warnings: What a reader of the tables should know, such as that runs are missing or a plug-in has changed.
        cells: One row for each run. In the other tables, identical runs of a deterministic strategy count as one.
        summary: Medians and ranges, for each problem and strategy.
        targets: Success rate and expected running time to each target, with 95% intervals.
        tests: Each strategy against `random`, by Mann-Whitney's test with Holm's correction.
        pairs: Every pair of strategies, on each problem and over all of them, with the effect and the corrected p.
        strategies: Each one's resolved parameters, version and source hash.
        ranks: Each strategy's mean rank over the problems, with Friedman's test.
        convergence: Quartiles of the best inner score, against evaluations and against seconds.
        ecdf: The share of all runs' targets that is reached, against evaluations and against seconds.

    Example:
        >>> study = phasesearch.compare(["flat-13-narrow"], ["tabu"], seeds=1, budget=4, solutions=1, out="study")
        >>> study.summary.certified_median_db.round(2).tolist()
        [0.26, 0.26]
    """

    folder: Path
    cells: pd.DataFrame
    summary: pd.DataFrame
    targets: pd.DataFrame
    tests: pd.DataFrame
    ranks: pd.DataFrame
    convergence: pd.DataFrame
    ecdf: pd.DataFrame
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    strategies: pd.DataFrame = field(default_factory=pd.DataFrame)
    conclusion: str = ""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.cells)} runs in {self.folder}>"


def tables_of(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """The tables by name."""
    return {each.name: getattr(comparison, each.name) for each in fields(comparison) if each.type is pd.DataFrame}


def tabulate(folder: Path, runs: Sequence[CellRun], targets: Targets) -> Comparison:
    """Every table of the runs. Problems and strategies keep the order in which they first appear."""
    every = grouped(runs)
    groups = {key: counted(group) for key, group in every.items()}
    attempts, (problems, strategies) = list(_attempts(groups, targets)), whole_block(groups)
    pairs, ranks = verdicts.pairs_table(groups), verdicts.ranks_table(groups)
    shared = [attempt for attempt in attempts if attempt.problem in problems]
    return Comparison(
        folder=folder,
        cells=pd.DataFrame([_cell_row(run) for group in every.values() for run in group]),
        summary=pd.DataFrame([_summary_row(group) for group in groups.values()]),
        targets=pd.DataFrame([_target_row(attempt) for attempt in attempts], columns=_TARGET_COLUMNS),
        tests=verdicts.tests_table(groups),
        pairs=pairs,
        ranks=ranks,
        convergence=pd.DataFrame(_convergence_rows(groups), columns=_CONVERGENCE_COLUMNS),
        ecdf=pd.DataFrame(_ecdf_rows(shared, strategies), columns=_ECDF_COLUMNS),
        conclusion=verdicts.conclusion(pairs, ranks),
    )


def _cell_row(run: CellRun) -> dict:
    return {
        "problem": run.cell.problem,
        "strategy": run.cell.strategy,
        "seed": run.cell.seed,
        "status": run.status,
        "inner_db": run.inner_db,
        "certified_db": run.certified_db,
        "certified_by": run.certified_by,
        "solutions": run.solutions,
        "evaluations": len(run.best_db),
        "seconds": run.seconds,
        "folder": run.cell.folder,
        "error": run.error,
    }


def _summary_row(runs: Sequence[CellRun]) -> dict:
    ended = [run for run in runs if run.error is None]
    row = {
        "problem": runs[0].cell.problem,
        "strategy": runs[0].cell.strategy,
        "control_points": ended[0].control_points if ended else None,
        "runs": len(runs),
        "holds": sum(run.status == "holds" for run in runs),
        "crashed": len(runs) - len(ended),
    }
    for measure in MEASURES:
        spread = stats.quantiles(values_of(runs, measure), (0, 0.5, 1))
        row |= {f"{measure}_{name}_db": value for name, value in zip(("best", "median", "worst"), spread, strict=True)}
    return row | {
        "median_evaluations": np.median([len(run.best_db) for run in ended]) if ended else np.nan,
        "median_seconds": np.median([run.seconds for run in ended]) if ended else np.nan,
    }


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One strategy's runs at one target: which reached it, and what each spent until then or until its end."""

    problem: str
    measure: str
    target_db: float
    strategy: str
    reached: np.ndarray
    spent: dict[str, np.ndarray]


def _attempts(groups: Groups, targets: Targets) -> Iterator[_Attempt]:
    for problem, measure in product(targets, MEASURES):
        rivals = {strategy: runs for (name, strategy), runs in groups.items() if name == problem}
        if not rivals:
            continue
        # A crash is charged as much as the longest run, so that crashing early earns nothing.
        longest = np.max([_spent(run, measure, -np.inf) for runs in rivals.values() for run in runs], axis=0)
        for target_db, (strategy, runs) in product(targets[problem][measure], rivals.items()):
            spent = np.array([longest if run.error else _spent(run, measure, target_db) for run in runs])
            reached = values_of(runs, measure) <= target_db
            yield _Attempt(problem, measure, target_db, strategy, reached, dict(zip(AXES, spent.T, strict=True)))


def _spent(run: CellRun, measure: str, target_db: float) -> tuple[float, float]:
    """Evaluations and seconds. A design is verified at the end of its run, so it costs the whole run."""
    if measure == "certified" or not len(run.best_db):
        return len(run.best_db), run.seconds
    last = min(int((run.best_db > target_db).sum()), len(run.best_db) - 1)
    return last + 1, run.elapsed_seconds[last]


_TARGET_COLUMNS = [
    *("problem", "measure", "target_db", "strategy", "runs", "successes"),
    *(name + end for name in ("success_rate", "ert_evaluations", "ert_seconds") for end in ("", "_low", "_high")),
]


def _target_row(attempt: _Attempt) -> tuple:
    runs, successes = len(attempt.reached), int(attempt.reached.sum())
    times = [value for axis in AXES for value in stats.expected_running_time(attempt.spent[axis], attempt.reached)]
    head = attempt.problem, attempt.measure, attempt.target_db, attempt.strategy
    return *head, runs, successes, successes / runs, *wilson_interval(successes, runs), *times


_CONVERGENCE_COLUMNS = ["problem", "strategy", "axis", "spent", "lower_quartile_db", "median_db", "upper_quartile_db"]


def _convergence_rows(groups: Groups) -> Iterator[tuple]:
    for ((problem, strategy), runs), axis in product(groups.items(), AXES):
        clocks = [run.elapsed_seconds if axis == "seconds" else np.arange(len(run.best_db)) + 1 for run in runs]
        steps = _steps(np.concatenate(clocks), axis)
        curves = [
            np.append(np.inf, run.best_db)[np.searchsorted(clock, steps, "right")]
            for run, clock in zip(runs, clocks, strict=True)
        ]
        if len(steps):
            quartiles = stats.quantiles(np.array(curves), (0.25, 0.5, 0.75))
            yield from ((problem, strategy, axis, *row) for row in zip(steps, *quartiles, strict=True))


_ECDF_COLUMNS = ["measure", "strategy", "axis", "spent", "share"]


def _ecdf_rows(attempts: list[_Attempt], strategies: list[str]) -> Iterator[tuple]:
    for measure, axis in product(MEASURES, AXES):
        if not (chosen := [attempt for attempt in attempts if attempt.measure == measure]):
            continue
        steps = _steps(np.concatenate([attempt.spent[axis] for attempt in chosen]), axis)
        for strategy in strategies:
            own = [attempt for attempt in chosen if attempt.strategy == strategy]
            hits = np.sort(np.concatenate([np.where(each.reached, each.spent[axis], np.inf) for each in own]))
            shares = np.searchsorted(hits, steps, "right") / len(hits)
            yield from ((measure, strategy, axis, *row) for row in zip(steps, shares, strict=True))


def _steps(spent: np.ndarray, axis: str) -> np.ndarray:
    """Where to sample a curve: evenly in the logarithm, from the first value to the last."""
    spent = spent[spent > 0]
    if not len(spent):
        return spent
    steps = np.geomspace(spent.min(), spent.max(), CURVE_POINTS)
    return np.unique(steps.round() if axis == "evaluations" else steps.clip(spent.min(), spent.max()))
