"""The targets of a comparison: those that were given, or else those that a rule puts just short of the best value."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from phasesearch.comparison.cell import CellRun
from phasesearch.comparison.samples import MEASURES, values_of
from phasesearch.problem.goals import GOALS, Goal

# Each target's gap from the best value: as a share of a ripple, and in dB for any other goal.
GAPS = ((0.2, 0.5), (0.05, 0.1), (0.01, 0.02))
LEAST_GAP_DB = 0.002

ByMeasure = dict[str, list[float]]


def rule_targets(best_db: float, goal: Goal) -> list[float]:
    """Easiest first; none if no run gave a value."""
    if not np.isfinite(best_db):
        return []
    return sorted({round(best_db + max(goal.step(best_db, *gap), LEAST_GAP_DB), 4) for gap in GAPS}, reverse=True)


def ruled_targets(record: Mapping[str, Any], runs: Sequence[CellRun]) -> dict[str, ByMeasure]:
    """For each problem with none given. Those that the record holds stay, so that later runs move no earlier figure."""
    ruled = dict(record["rule_targets_db"])
    for name in dict.fromkeys(run.cell.problem for run in runs if run.cell.problem not in record["targets_db"]):
        own, kept = [run for run in runs if run.cell.problem == name], ruled.get(name, {})
        goal = GOALS[goal_of(own)]
        ruled[name] = {
            each: kept.get(each) or rule_targets(float(values_of(own, each).min()), goal) for each in MEASURES
        }
    return ruled


def targets_in_use(record: Mapping[str, Any], runs: Sequence[CellRun]) -> dict[str, ByMeasure]:
    """A problem on which no design holds must still count, so its inner targets then serve both measures."""
    ruled, given = ruled_targets(record, runs), record["targets_db"]
    return {
        name: {each: given.get(name) or ruled[name][each] or ruled[name]["inner"] for each in MEASURES}
        for name in dict.fromkeys(run.cell.problem for run in runs)
    }


def goal_of(runs: Sequence[CellRun]) -> str:
    """That of one problem's runs. If all of them crashed, there is no figure to name."""
    return next((run.goal for run in runs if run.goal), "ripple")
