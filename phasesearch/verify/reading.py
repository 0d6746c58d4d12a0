"""What the verifier finds of one design at one frequency."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasesearch.problem.constraints.base import FieldLimit, Measures
from phasesearch.verify.peaks import Peaks


@dataclass(frozen=True, eq=False)
class Reading:
    """One design in one state: its measures, and the peaks of its pattern."""

    measures: Measures
    in_view: Peaks

    def pressing(self, least_db: Callable[[FieldLimit], float], most: int | None = None) -> np.ndarray:
        """The peaks whose excess over their limit is more than its `least_db`: the first `most` of each side."""
        design = self.measures
        return np.concatenate(
            [
                found.points[limit.over_db(design, side) > least_db(limit)][:most]
                for (limit, side), found in design.extremes.items()
            ]
        )
