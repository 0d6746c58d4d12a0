"""The chart of a search's progress."""

import numpy as np

from phasesearch.report.charts import (
    CEILING,
    FAINT,
    PATTERN,
    TARGET,
    Chart,
    Dots,
    Layer,
    Line,
    extreme_indices,
    rule,
    span,
)
from phasesearch.search.result import SearchResult

_MOST_DOTS = 2000


def convergence_chart(result: SearchResult) -> Chart | None:
    """Each candidate's score and the best so far; None if no candidate has a score."""
    scores = np.array([evaluation.score for evaluation in result.evaluations], float)
    scored = np.flatnonzero(np.isfinite(scores))
    if not len(scored):
        return None
    x, scores, x_range = scored + 1.0, scores[scored], (0.0, len(result.evaluations) + 1.0)
    best = np.minimum.accumulate(scores)
    drops = np.flatnonzero(np.diff(best, prepend=np.inf) < 0)
    drops = drops[extreme_indices(_MOST_DOTS, best[drops])]
    some = slice(None, None, -(-len(x) // _MOST_DOTS))
    layers: list[Layer] = [
        Dots(
            x[some],
            scores[some],
            FAINT,
            "candidates" if some.step == 1 else f"one candidate in {some.step}",
            size=5 if len(x) < 200 else 3,
        ),
        Line(np.r_[np.repeat(x[drops], 2)[1:], x_range[1]], np.repeat(best[drops], 2), PATTERN, "best so far"),
    ]
    shown = [best[-1], float(np.percentile(scores, 75))]
    is_ripple = result.problem.aim.is_ripple
    if is_ripple and result.holds:
        layers.append(rule(x_range, result.figures.half_band_db, TARGET, "verified ripple"))
        shown.append(result.figures.half_band_db)
        if result.lower_bound_db is not None and result.has_useful_bound:
            layers.append(rule(x_range, result.lower_bound_db, CEILING, "lower bound"))
            shown.append(result.lower_bound_db)
    y_label = "score, dB" if is_ripple else "score"
    return Chart("Scores, lower is better", "candidate", y_label, x_range, span(np.array(shown), 0.15, 0.01), layers)
