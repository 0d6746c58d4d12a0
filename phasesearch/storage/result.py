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
    """What `solve` returns. In a notebook it shows its verdict, its regions and its picture.

    Attributes:
        weights: The best design's complex excitations (N,), exactly as their file holds them. Their peak amplitude is
            1, unless they back off under a ceiling in dBW. For several beams they are (beams, N).
        figures, holds: Its `Figures`, recomputed from `weights`, and whether it meets the mask and every limit.
        designs: Each different `Design`, best first. All hold, or else there is one: the best attempt.
        status: "holds", "not_found" or "proved_impossible". `causes` says what rules a mask out, and `advice` what
            would help.
        lower_bound_db, upper_bound_db: Proved bounds under the ripple and over a maximised goal, or None.
            `bound_method` and `upper_bound_method` name their methods.
        gap_db: The design's distance from whichever of the two applies, or None.
        hardware: With [hardware] or [tolerances], what `quantise` returns. Otherwise None.
        evaluations: Every scored candidate, with `phases_rad` (L,), `score` and `outcome`.
        control_points: (L, 2) in u and v, or (L, 3) on the sphere and, in wavelengths, in the near field.
        dimension: The number of angles in the view that general optimisers search.
        provenance: The strategy's resolved `parameters`, its `version` and its `source_sha256`.
        stop_reason: Why the search ended; "interrupted" after Ctrl-C, SIGTERM or the loss of a cluster.
        problem, strategy, settings, seconds, warnings, folder: What ran, for how long, and where it was written.

    Example:
        >>> result = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1)
        >>> result.status, result.gap_db < 0.002
        ('holds', True)
        >>> from matplotlib.figure import Figure
        >>> result.plot(Figure().add_subplot()).get_xlabel()
        'u'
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
