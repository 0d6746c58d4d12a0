"""A search's result, with what was done with it afterwards."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from phasesearch.search.result import SearchResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from phasesearch.hardware.outcome import HardwareOutcome
    from phasesearch.search.entrant import Provenance


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(SearchResult):
    """What `solve` returns.

    Attributes:
        weights: The best design's complex excitations (N,), with peak amplitude 1 unless they back off.
        figures: Its figures, recomputed from `weights`.
        holds: Whether it meets the mask and every limit.
        designs: The different designs, best first. All hold, or else there is one: the best attempt.
        status: "holds", "not_found" or "proved_impossible".
        stop_reason: Why the search ended; "interrupted" after Ctrl-C, SIGTERM or the loss of a cluster.
        lower_bound_db: A proved bound under the ripple, or None.
        upper_bound_db: A proved bound over the figure of a goal that is maximised, or None.
        gap_db: The design's distance from whichever of the two applies.
        hardware: The rounded design and its yield, if the problem has [hardware] or [tolerances].
        folder: The run folder, if one was written.
        provenance: The strategy's resolved `parameters`, its `version` and its `source_sha256`.
    """

    hardware: "HardwareOutcome | None" = None
    folder: Path | None = None
    provenance: "Provenance | None" = None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the best design on Matplotlib axes, or in a new figure, and return the axes.

        A cut is drawn under its mask, a 360 degree cut as a polar plot, and any other mask as a map.
        """
        from phasesearch.report.notebook import plot

        return plot(self, self.hardware, ax)

    def _repr_html_(self) -> str:
        from phasesearch.report.notebook import as_html

        return as_html(self, self.hardware)

    def __repr__(self) -> str:
        from phasesearch.report.wording import goal_figure

        figure = goal_figure(self.problem, self.problem.aim, self.figures).replace("+/-", "")
        return (
            f"<Result of {self.problem.name!r}: {self.status}, {figure}, "
            f"{len(self.designs)} design(s), {len(self.evaluations)} evaluations>"
        )
