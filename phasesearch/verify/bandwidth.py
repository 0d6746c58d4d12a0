"""A pattern as the verifier sees it: a factor that cannot change faster than the array's size allows, times a gain."""

from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import Array, ModelArray
from phasesearch.antenna.elements import Isotropic
from phasesearch.antenna.units import radii
from phasesearch.problem.state import State


class Aperture:
    """The field of the array behind one component of a state's pattern, for any excitations.

    Attributes:
        alike: The array, if its field is an array factor in u and v times one element's gain.
        flat: The same, if the domain's own points are in u and v too.
        is_band_limited: Whether the factor is a sum of plane waves, so that its derivatives can be bounded. They
            can only be estimated for embedded patterns, and for elements that are turned or at different heights.
        offsets_rad: 2 pi times the way (N, 3) from the array's centre to each element, whose lengths are `radii_rad`.
        fastest_rad: The most that the phase of one element's field is taken to turn, in a radian of direction.
    """

    def __init__(self, state: State, array: Array) -> None:
        self.state, self.array, self.domain = state, array, state.domain
        model = array if isinstance(array, ModelArray) and self.domain.is_far else None
        self.alike = model if model and model.is_flat and (self.domain.is_in_uv or self.domain.fills_sphere) else None
        self.flat = self.alike if self.domain.is_in_uv else None
        self.field_scale = model.field_scale if model else 1.0
        self.is_isotropic = bool(model and isinstance(model.element, Isotropic))
        self.is_band_limited = self.is_isotropic or self.alike is not None
        self.centre = array.centre_wavelengths
        self.offsets_rad = 2 * np.pi * (array.positions_wavelengths - self.centre)
        self.radii_rad = np.linalg.norm(self.offsets_rad, axis=1)
        self.fastest_rad = float(self.radii_rad[array.enabled].max()) + 2 * np.pi * array.port_radius_wavelengths

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3). A point past the horizon is taken back to it."""
        if self.domain.fills_sphere:
            return points
        return self.domain.directions((points.T / np.maximum(radii(*points.T), 1)).T)

    def places(self, points: np.ndarray) -> np.ndarray:
        """What the factor depends on: u and v (M, 2) for a flat array, and otherwise the direction or point (M, 3)."""
        if not self.domain.is_far:
            return points
        if not self.flat:
            return self.directions(points)
        return points if self.domain.fills_uv else points[:, :1] * self._cut_axis

    def gain(self, points: np.ndarray) -> np.ndarray:
        """What multiplies the factor's size (M,)."""
        if self.alike and not self.is_isotropic:
            return np.abs(self.alike.element.field(self.directions(points))) * self.field_scale
        return np.full(len(points), self.field_scale if self.alike else 1.0)

    def factor(self, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The factor (M,), with phases measured from the array's centre."""
        if not self.domain.is_far:
            return self.domain.field(self.array, places, self.state.stretch, weights)
        places = places[:, :2] if self.alike else places
        factor = self.alike.factor(places, weights) if self.alike else self.array.field(places, weights)
        return factor * self.centring(places) if self.centre.any() else factor

    def centring(self, places: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * (places @ self.centre[: places.shape[1]]))

    @cached_property
    def _cut_axis(self) -> np.ndarray:
        return self.domain.directions(np.array([[1.0, 0.0]]))[0, :2]


class DrivenAperture:
    """An aperture driven by one set of excitations (N,)."""

    def __init__(self, aperture: Aperture, weights: np.ndarray) -> None:
        self.aperture, self.weights = aperture, weights
        self._moments = (
            aperture.radii_rad ** np.arange(4)[:, None]
            @ np.abs(weights)
            * (1 if aperture.alike else aperture.field_scale)
        )
        self.steepest = float(self._moments[1])  # the factor's first derivative, at most

    def factor(self, places: np.ndarray) -> np.ndarray:
        return self.aperture.factor(places, self.weights) if len(places) else np.empty(0, complex)

    def second_derivative(self, step: float, turn_rad: float) -> float:
        """The most that the factor's second derivative can be, over a `step` of places that turns by so much."""
        return float(step * (self._moments[2] * step + self._moments[1] * turn_rad))

    def third_derivative(self, step: np.ndarray, turn_rad: np.ndarray) -> np.ndarray:
        """The same for the third. An element at r, whose phase turns by a = 2 pi r step, adds (a + turn)^3 - turn^3."""
        _, first, second, third = self._moments
        return step * (step * (third * step + 3 * second * turn_rad) + 3 * first * turn_rad**2)
