"""What random channel errors add to one design's field, and the margins that limits need against it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.settings import Tolerances
from phasesearch.problem.state import State


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise:
    """The errors add a random field, whose variance is theirs times the sum of the elements' squared fields.

    Attributes:
        weights: The design (N,), and `levels` its level as a field in each of the `states`.
        beam_points, view_points: Samples of the beams and of all that is in view.
        beam_sigmas, view_sigmas: The margin in the beams and elsewhere, in units of that field's rms.
        spread: What multiplies the margin under the ceilings, at each point.
    """

    tolerances: Tolerances
    states: tuple[State, ...]
    weights: np.ndarray
    levels: tuple[float, ...]
    beam_points: np.ndarray
    view_points: np.ndarray
    beam_sigmas: float
    view_sigmas: float
    spread: Callable[[np.ndarray], np.ndarray]

    @cached_property
    def mean_factor(self) -> float:
        """The size of the mean of the factor that the errors put on an excitation."""
        errors = self.tolerances
        gain_nepers, phase_rad = np.log(db_to_field(errors.amplitude_rms_db)), np.radians(errors.phase_rms_deg)
        return float((1 - errors.failure_probability) * np.exp((gain_nepers**2 - phase_rad**2) / 2))

    @cached_property
    def relative_rms(self) -> float:
        """That factor's standard deviation over its mean."""
        errors = self.tolerances
        mean_square = (1 - errors.failure_probability) * np.exp(2 * np.log(db_to_field(errors.amplitude_rms_db)) ** 2)
        return float(np.sqrt(max(mean_square / self.mean_factor**2 - 1, 0)))

    def rms(self, points: np.ndarray, is_cross: bool = False) -> np.ndarray:
        """The added field (M,) over the level, at the frequency where that is largest."""
        each = (
            np.sqrt(state.summed_powers(points, np.abs(self.weights) ** 2, is_cross)) / level
            for state, level in zip(self.states, self.levels, strict=True)
        )
        return self.relative_rms * np.max(list(each), axis=0)

    def in_beam(self, points: np.ndarray) -> np.ndarray:
        """The margin (M,), as a field over the level."""
        return self.beam_sigmas * self.rms(points)

    def under_ceilings(self, points: np.ndarray) -> np.ndarray:
        return self.view_sigmas * self.spread(points) * self.rms(points)
