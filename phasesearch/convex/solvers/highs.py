"""Runs HiGHS without disturbing, or being disturbed by, the caller's own use of it.

The first run in a thread fixes the number of workers that HiGHS has there, and a later run that asks for another
number is refused.
"""

from typing import Any

import numpy as np

from phasesearch.convex.solvers.general import Outcome

_ANY_THREADS = 0


def new_model(**options: bool | float | str) -> Any:
    """A silent `highspy.Highs` with no presolve, so that each run starts from the last one's basis."""
    import highspy

    model: Any = highspy.Highs()
    for name, value in ({"output_flag": False, "presolve": "off"} | options).items():
        if model.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")
    return model


def add_rows(model: Any, rows: np.ndarray, upper: np.ndarray | float, lower: np.ndarray | float = -np.inf) -> None:
    """Adds lower <= rows @ columns <= upper."""
    row, column = np.nonzero(rows)
    starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
    bounds = (np.full(len(rows), bound, float) for bound in (lower, upper))
    model.addRows(len(rows), *bounds, len(row), starts, column.astype(np.int32), rows[row, column])


def run(model: Any, seconds: float = np.inf) -> Outcome:
    """Solves on one thread, or on the workers that the caller has already started."""
    import highspy

    endings = highspy.HighsModelStatus
    model.setOptionValue("time_limit", model.getRunTime() + max(seconds, 0.01))  # Its clock never restarts.
    model.setOptionValue("threads", 1)
    status = model.run()
    if status == highspy.HighsStatus.kError:
        model.setOptionValue("threads", _ANY_THREADS)
        status = model.run()
    else:
        model.resetGlobalScheduler(False)  # The caller's next run may then choose its own number.
    if status == highspy.HighsStatus.kError:
        return "failed"
    known: dict[Any, Outcome] = {endings.kOptimal: "solved", endings.kInfeasible: "infeasible"}
    return known.get(model.getModelStatus(), "failed")
