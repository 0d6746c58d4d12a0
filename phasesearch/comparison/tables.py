"""A comparison's tables, as pure functions of its runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from phasesearch.comparison import stats
from phasesearch.comparison.cell import CellRun
from phasesearch.comparison.plan import CONTROL
from phasesearch.verify.yields import wilson_interval

MEASURES = ("inner", "certified")
AXES = ("evaluations", "seconds")
CURVE_POINTS = 100

Groups = Mapping[tuple[str, str], Sequence[CellRun]]
Targets = Mapping[str, Mapping[str, Sequence[float]]]
"""By problem, then by measure."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. Each table is also a CSV file of the same name in `folder`.

    The measure "inner" is the best score that the search saw. "certified" is the final design's verified ripple,
    infinite unless the design holds. Both are in dB, and lower is better.

    Attributes:
        cells: One row for each run.
        summary: Medians and ranges, for each problem and strategy.
        targets: Success rate and expected running time to each target, with 95% intervals.
        tests: Each strategy against `random`, by Mann-Whitney's test with Holm's correction.
        ranks: Each strategy's mean rank over the problems, with Friedman's test.
        convergence: Quartiles of the best inner score, against evaluations and against seconds.
        ecdf: The share of all runs' targets that is reached, against evaluations and against seconds.
    """

    folder: Path
    cells: pd.DataFrame
    summary: pd.DataFrame
    targets: pd.DataFrame
    tests: pd.DataFrame
    ranks: pd.DataFrame
    convergence: pd.DataFrame
    ecdf: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.cells)} runs in {self.folder}>"


def tables_of(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """The tables by name."""
    return {field.name: getattr(comparison, field.name) for field in fields(comparison) if field.name != "folder"}


def best_value(runs: Sequence[CellRun], problem: str, measure: str) -> float:
    """The best that any run reached on a problem."""
    return float(_values([run for run in runs if run.cell.problem == problem], measure).min())


def tabulate(folder: Path, runs: Sequence[CellRun], targets: Targets) -> Comparison:
    """Every table. Problems and strategies keep the order in which they first appear."""
    groups: dict[tuple[str, str], list[CellRun]] = defaultdict(list)
    for run in runs:
        groups[run.cell.problem, run.cell.strategy].append(run)
    problems, strategies = (list(dict.fromkeys(names)) for names in zip(*groups, strict=True))
    attempts = list(_attempts(groups, targets))
    return Comparison(
        folder=folder,
        cells=pd.DataFrame([_cell_row(run) for group in groups.values() for run in group]),
        summary=pd.DataFrame([_summary_row(group) for group in groups.values()]),
        targets=pd.DataFrame([_target_row(attempt) for attempt in attempts], columns=_TARGET_COLUMNS),
        tests=pd.DataFrame(_test_rows(groups, problems, strategies), columns=_TEST_COLUMNS),
        ranks=pd.DataFrame(_rank_rows(groups, problems, strategies), columns=_RANK_COLUMNS),
        convergence=pd.DataFrame(_convergence_rows(groups), columns=_CONVERGENCE_COLUMNS),
        ecdf=pd.DataFrame(_ecdf_rows(attempts, strategies), columns=_ECDF_COLUMNS),
    )


def _values(runs: Sequence[CellRun], measure: str) -> np.ndarray:
    return np.array([run.inner_db if measure == "inner" else run.certified_db for run in runs])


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
        spread = stats.quantiles(_values(runs, measure), (0, 0.5, 1))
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
        # A crash is charged as much as the longest run, so that crashing early earns nothing.
        longest = np.max([_spent(run, measure, -np.inf) for runs in rivals.values() for run in runs], axis=0)
        for target_db, (strategy, runs) in product(targets[problem][measure], rivals.items()):
            spent = np.array([longest if run.error else _spent(run, measure, target_db) for run in runs])
            reached = _values(runs, measure) <= target_db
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


_TEST_COLUMNS = ["problem", "measure", "strategy", "chance_of_beating_random", "p", "p_holm", "verdict"]


def _test_rows(groups: Groups, problems: list[str], strategies: list[str]) -> Iterator[tuple]:
    rivals = [strategy for strategy in strategies if strategy != CONTROL]
    for problem, measure in product(problems, MEASURES):
        control = _values(groups[problem, CONTROL], measure)
        tests = [stats.rank_test(_values(groups[problem, rival], measure), control) for rival in rivals]
        for rival, (chance, p), p_holm in zip(rivals, tests, stats.holm(np.array([p for _, p in tests])), strict=True):
            verdict = "undecided" if p_holm >= 1 - stats.CONFIDENCE else "better" if chance > 0.5 else "worse"
            yield problem, measure, rival, chance, p, p_holm, verdict


_RANK_COLUMNS = ["measure", "strategy", "mean_rank", "friedman_p"]


def _rank_rows(groups: Groups, problems: list[str], strategies: list[str]) -> Iterator[tuple]:
    """On each problem the strategies are ordered by their runs' mean rank among all runs, not by the median alone."""
    from scipy.stats import rankdata

    for measure in MEASURES:
        values = np.array([[_values(groups[problem, name], measure) for name in strategies] for problem in problems])
        ranked = np.array([rankdata(stats.ranks(each.ravel()).reshape(each.shape).mean(axis=1)) for each in values])
        p = stats.friedman_p(ranked)
        yield from ((measure, name, rank, p) for name, rank in zip(strategies, ranked.mean(axis=0), strict=True))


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
