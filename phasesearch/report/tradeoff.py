"""The plot of ripple against DRR."""

from pathlib import Path

import numpy as np

from phasesearch.report.charts import FAILURE, PATTERN, Chart, Dots, Layer, Line, span
from phasesearch.report.wording import one_line
from phasesearch.search.result import SearchResult


def plot_tradeoff(points: list[tuple[float, SearchResult]], path: Path | str) -> None:
    """Plots each result's verified ripple against the DRR that it reached; `points` are (DRR limit, result)."""
    from phasesearch.report.drawing import draw, picture

    rows = [(result.figures.drr, result.figures.ripple_db, result.holds) for _, result in points]
    drr, ripple_db, holds = np.array(sorted(row for row in rows if np.isfinite(row[0]))).reshape(-1, 3).T
    x, good = np.log10(drr), holds > 0
    layers: list[Layer] = [Line(x[good], ripple_db[good], PATTERN), Dots(x[good], ripple_db[good], PATTERN, size=7)]
    if not good.all():
        layers.append(Dots(x[~good], ripple_db[~good], FAILURE, "best attempt, which does not hold", "x", 8))
    name = f"{one_line(points[0][1].problem.name, 50)}: " if points else ""
    x_range, y_range = span(x, 0.08, 0.4), (0, 1.15 * ripple_db.max(initial=1e-3))
    y_label = "ripple, \N{PLUS-MINUS SIGN}dB"
    chart = Chart(
        f"{name}ripple against DRR", "DRR (largest over smallest amplitude)", y_label, x_range, y_range, layers
    )
    leading = (1, 1.5, 2, 3, 5, 7) if x_range[1] - x_range[0] < 3 else (1,)
    ticks = [digit * 10.0**power for power in range(int(x_range[1]) + 1) for digit in leading]
    ticks = [tick for tick in ticks if x_range[0] <= np.log10(tick) <= x_range[1]]
    with picture(Path(path), 7.5, 4.8) as figure:
        axes = draw(figure, (0.85, 0.45, 6.4, 3.7), chart)
        axes.set_xticks(np.log10(ticks), [f"{tick:g}" for tick in ticks])
        for place in zip(x, ripple_db, strict=True):
            axes.annotate(f"{place[1]:.3f}", place, (4, 6), textcoords="offset points", size=8)
