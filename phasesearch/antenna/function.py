"""An array whose ports' patterns a Python function computes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import Array, in_chunks
from phasesearch.errors import InputError

PatternFunction = Callable[[np.ndarray, float | None], Any]

_PROBES = 301
_TURN_RAD = 1e-6
_WIDTH_PER_RMS = np.sqrt(12)  # of an evenly lit aperture


class FunctionArray(Array):
    """`function(directions, frequency_hz)` gives the fields (M, N), with a common phase origin.

    Each port's position is fitted to the slope of its phase. `positions_wavelengths` only check the function.
    """

    def __init__(
        self, function: PatternFunction, frequency_hz: float | None, positions_wavelengths: np.ndarray | None = None
    ) -> None:
        self._function, self._frequency_hz = function, frequency_hz
        self.count = 0
        probes = _spiral(_PROBES)
        fields = self._called(probes)
        self.count, known = fields.shape[1], np.isfinite(fields).all(axis=1)
        if not fields[known].any():
            raise InputError("the patterns' function gives no field, or NaN, in every direction")
        self.fingerprint = float(np.abs(fields[known] @ np.exp(1j * np.arange(self.count) ** 2)).mean())
        centres, self._spread_wavelengths = self._apertures(probes[known], fields[known])
        if positions_wavelengths is not None:
            if len(positions_wavelengths) != self.count:
                raise InputError(
                    f"the patterns' function gives {self.count} ports, but there are {len(positions_wavelengths)} "
                    "positions"
                )
            if self.count > 1 and np.ptp(centres, axis=0).max() < 0.1 * np.ptp(positions_wavelengths, axis=0).max():
                raise InputError(
                    "the patterns' function leaves out the phase of each port's position; multiply its fields by "
                    "exp(2j pi directions @ positions.T), with the positions in wavelengths"
                )
        super().__init__(centres)

    def fields(self, directions: np.ndarray) -> np.ndarray:
        fields = self._called(directions)
        if not (known := np.isfinite(fields).all(axis=1)).all():
            raise InputError(f"the patterns' function is not finite in the direction {directions[known.argmin()]}")
        return fields

    def covers(self, directions: np.ndarray) -> np.ndarray:
        return in_chunks(lambda part: np.isfinite(self._called(part)).all(axis=1), directions, self.count)

    def mean_power(self, weights: np.ndarray) -> float | None:
        return self._integrated_power(weights, self._spread_wavelengths)

    @property
    def extent_wavelengths(self) -> float:
        return super().extent_wavelengths + self._spread_wavelengths

    @property
    def port_radius_wavelengths(self) -> float:
        return max(super().port_radius_wavelengths, self._spread_wavelengths / 2)

    def _called(self, directions: np.ndarray) -> np.ndarray:
        if not len(directions):
            return np.empty((0, self.count), complex)
        try:
            with np.errstate(all="ignore"):
                fields = np.asarray(self._function(directions.copy(), self._frequency_hz), complex)
        except Exception as error:
            raise InputError(
                f"the patterns' function, called with unit vectors {directions.shape} and the frequency "
                f"{self._frequency_hz}, failed with {type(error).__name__}: {error}"
            ) from error
        if fields.ndim != 2 or fields.shape != (len(directions), self.count or fields.shape[1]) or not fields.size:
            raise InputError(
                f"the patterns' function gave the shape {fields.shape} for {len(directions)} directions; it must give "
                "a row for each direction and a column for each port"
            )
        return fields

    def _apertures(self, probes: np.ndarray, fields: np.ndarray) -> tuple[np.ndarray, float]:
        """Each port's phase centre (N, 3), and the width of the widest port, which is what that centre leaves."""
        across = np.cross(probes, [0.0, 0.0, 1.0])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        ways = np.concatenate([across, np.cross(probes, across)])
        fields = np.tile(fields, (2, 1))
        slopes = (
            np.nan_to_num(self._called(np.tile(probes, (2, 1)) + _TURN_RAD * ways) - fields) / _TURN_RAD / 2 / np.pi
        )
        power = np.abs(fields) ** 2
        normal = (power.T @ (ways[:, :, None] * ways[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
        centres = (np.linalg.pinv(normal) @ ((slopes * fields.conj()).imag.T @ ways)[..., None])[..., 0]
        left = (np.abs(slopes - 1j * (ways @ centres.T) * fields) ** 2).sum(axis=0) / (power.sum(axis=0) + 1e-300)
        return np.round(centres, 3), round(float(_WIDTH_PER_RMS * np.sqrt(2 * left.max())), 2)


def _spiral(count: int) -> np.ndarray:
    """Unit vectors (count, 3), evenly spread over the sphere."""
    height, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
