"""What random channel errors add to one design's field, and the margins that limits need against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from phasesearch.antenna.arrays import Polarization, in_chunks
from phasesearch.antenna.units import db_to_field
from phasesearch.problem.feed import Feed
from phasesearch.problem.mask import Reference
from phasesearch.problem.settings import Tolerances


class Radiating(Protocol):
    """What this needs of a `State`."""

    def fields(self, points: np.ndarray, polarization: Polarization) -> np.ndarray: ...

    def summed_powers(self, points: np.ndarray, shares: np.ndarray, polarization: Polarization) -> np.ndarray: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise:
    """Each channel's error and each element's adds a random field, in proportion to what that one radiates.

    Attributes:
        weights: The design (N,), and `levels` its level as a field in each of the `states`.
        beam_points, view_points: Samples of the beams and of all that is in view.
        beam_sigmas, view_sigmas: The margin in the beams and elsewhere, in units of that field's rms.
        spread: What multiplies the margin under the ceilings, at each point.
    """

    tolerances: Tolerances
    feed: Feed
    states: tuple[Radiating, ...]
    weights: np.ndarray
    levels: tuple[float, ...]
    beam_points: np.ndarray
    view_points: np.ndarray
    beam_sigmas: float
    view_sigmas: float
    spread: Callable[[np.ndarray], np.ndarray]

    @property
    def mean_factor(self) -> float:
        """The size of the mean of the factor that the errors put on an excitation."""
        return self._of_channel.mean * self._of_element.mean

    def about(self, reference: Reference) -> "Noise":
        """The same with fields over 0 dBi or 0 dBW in place of the level, if that is the reference."""
        unit = np.linalg.norm(self.weights) if reference is Reference.GAIN else db_to_field(-self.feed.amplifier_dbw)
        return replace(self, levels=(float(unit),) * len(self.levels)) if reference.is_absolute else self

    def rms_of(self, rows: np.ndarray) -> np.ndarray:
        """The standard deviation (M,) of rows (C, M, N) times the excitations as built, over `mean_factor`."""
        by_channel = (np.abs(self.feed.reduce(rows) * self._channels) ** 2).sum(axis=-1)
        variances = self._of_channel.variance * by_channel + np.abs(rows) ** 2 @ self._own_variances
        return np.sqrt(variances.sum(axis=0))

    def rms(self, points: np.ndarray, polarization: Polarization = Polarization.MAIN) -> np.ndarray:
        """The added field (M,) over the level, at the frequency where that is largest."""
        each = zip(self.states, self.levels, strict=True)
        return np.max([self._rms_field(state, points, polarization) / level for state, level in each], axis=0)

    def _rms_field(self, state: Radiating, points: np.ndarray, polarization: Polarization) -> np.ndarray:
        if self.feed.is_shared and self._of_channel.variance:
            return in_chunks(lambda part: self.rms_of(state.fields(part, polarization)), points, len(self.weights))
        variances = self._own_variances + self._of_channel.variance * np.abs(self.weights) ** 2
        return np.sqrt(state.summed_powers(points, variances, polarization))

    @cached_property
    def _of_channel(self) -> "_Factor":
        return _Factor.of(self.tolerances.amplitude_rms_db, self.tolerances.phase_rms_deg)

    @cached_property
    def _of_element(self) -> "_Factor":
        errors = self.tolerances
        return _Factor.of(errors.element_amplitude_rms_db, errors.element_phase_rms_deg, errors.failure_probability)

    @cached_property
    def _channels(self) -> np.ndarray:
        return self.feed.channels(self.weights)

    @cached_property
    def _own_variances(self) -> np.ndarray:
        """What each element's own error (N,) adds, on an excitation that the channels' errors have already moved."""
        powers = np.abs(self.weights) ** 2
        apart = powers if self.feed.matrix is None else (np.abs(self.feed.matrix * self._channels) ** 2).sum(axis=1)
        return self._of_element.variance * (powers + self._of_channel.variance * apart)

    def in_beam(self, points: np.ndarray) -> np.ndarray:
        """The margin (M,), as a field over the level."""
        return self.beam_sigmas * self.rms(points)

    def under_ceilings(self, points: np.ndarray) -> np.ndarray:
        return self.view_sigmas * self.spread(points) * self.rms(points)


class _Factor(NamedTuple):
    """A random complex factor: the size of its mean, and its variance over the square of that."""

    mean: float
    variance: float

    @classmethod
    def of(cls, rms_db: float, rms_deg: float, failure_probability: float = 0.0) -> "_Factor":
        gain, phase, alive = np.log(db_to_field(rms_db)) ** 2, np.radians(rms_deg) ** 2, 1 - failure_probability
        return cls(float(alive * np.exp((gain - phase) / 2)), float(np.exp(gain + phase) / alive - 1))
