"""The critical-difference diagram: strategies on a line of mean ranks, with bars joining those that are not told apart.

Source: Demsar, Statistical comparisons of classifiers over multiple data sets, JMLR 7, 2006.
"""

from itertools import combinations
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from phasesearch.report.drawing import add_axes, picture
from phasesearch.report.wording import short_label

_LINE_IN, _ROW_IN, _BAR_IN, _LETTER_IN = 4.0, 0.22, 0.09, 0.072
_MOST_LABEL, _NARROW_IN = 42, 3.7


def tied_spans(order: list[str], apart: set[frozenset[str]]) -> list[tuple[int, int]]:
    """The longest runs of neighbours in `order`, as their first and last places, that hold no pair that is `apart`."""
    spans: list[tuple[int, int]] = []
    for first in range(len(order)):
        last = first
        while last + 1 < len(order) and not apart & set(map(frozenset, combinations(order[first : last + 2], 2))):
            last += 1
        if last > max(first, spans[-1][1] if spans else 0):
            spans.append((first, last))
    return spans


def plot_ranks(
    tables: dict[str, pd.DataFrame],
    measure: str,
    critical: float,
    out: Path | BinaryIO,
    kind: str | None = None,
    is_narrow: bool = False,
) -> None:
    """The bars follow the corrected tests over all problems. The ruler is the `critical` difference of ranks.

    A narrow one, for a phone, has all the names on its left.
    """
    ranks, pairs = tables["ranks"], tables["pairs"]
    ranks = ranks[ranks.measure == measure].sort_values("mean_rank", kind="stable")
    decided = pairs[(pairs.scope == "overall") & (pairs.measure == measure) & (pairs.verdict != "undecided")]
    order, places = list(ranks.strategy), list(ranks.mean_rank)
    spans = tied_spans(order, set(map(frozenset, zip(decided.strategy, decided.rival, strict=True))))
    labels = [
        f"{short_label(name, _MOST_LABEL // (1 + is_narrow))} ({rank:.2f})"
        for name, rank in zip(order, places, strict=True)
    ]
    count, last, side_in = len(order), max(2, len(order)), 0.4 + _LETTER_IN * max(map(len, labels))
    first_row_in, left = 0.3 + _BAR_IN * len(spans), count if is_narrow else (count + 1) // 2
    width_in = _NARROW_IN if is_narrow else _LINE_IN + 2 * side_in
    line_in = width_in - side_in - 0.2 if is_narrow else _LINE_IN
    depth_in, unit = first_row_in + _ROW_IN * left, (last - 1) / line_in
    with picture(out, width_in, 0.8 + depth_in, kind) as figure:
        axes = add_axes(figure, (side_in, 0.8, line_in, depth_in))
        axes.set(
            xlim=(1, last), ylim=(depth_in, 0), yticks=[], xticks=range(1, last + 1, 1 + int(last / (4 * line_in)))
        )
        axes.spines[["left", "right", "bottom"]].set_visible(False)
        axes.xaxis.tick_top()
        for place, (label, rank) in enumerate(zip(labels, places, strict=True)):
            row, edge, side = (place, 1, -1) if place < left else (count - 1 - place, last, 1)
            level, end = first_row_in + _ROW_IN * row, edge + 0.1 * unit * side
            axes.plot([rank, rank, end], [0, level, level], color="#444444", lw=0.8, clip_on=False)
            axes.text(end + 0.05 * unit * side, level, label, ha="left" if side > 0 else "right", va="center")
        for number, (first, final) in enumerate(spans):
            ends = places[first] - 0.04 * unit, places[final] + 0.04 * unit
            axes.plot(ends, [0.14 + _BAR_IN * number] * 2, color="#0072b2", lw=3, clip_on=False)
        words = "mean rank (1 is best)"
        if critical <= last - 1:
            axes.plot([1, 1 + critical], [-0.42] * 2, "|-", color="#444444", lw=0.8, clip_on=False)
        if count > 1:
            words += f"; critical difference {critical:.2f}"
        axes.text(last if is_narrow else 1, -0.55, words, va="bottom", ha="right" if is_narrow else "left")
