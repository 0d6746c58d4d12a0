"""An array whose ports' patterns a Python function computes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import Array, in_chunks
from phasesearch.antenna.survey import Jumps, find_steps, ports_across_steps, ports_from_slopes, spiral
from phasesearch.errors import InputError

PatternFunction = Callable[[np.ndarray, float | None], Any]

GIVE_THE_TABLE = "give the table itself as patterns, in a dict of arrays, to have it interpolated"
_PROBES = 301
_NEGLIGIBLE_JUMP = 2e-4  # of the field, or 0.002 dB: rounding, as in single precision
_LEAST_COHERENCE = 0.4  # what is left of a port whose phase turns by half a turn at each step
# The power of a function that jumps is summed over a spiral, with so many points for each squared wavelength of extent.
_SPIRAL_POINTS_PER_AREA, _LEAST_SPIRAL_POINTS, _WIDEST_INTEGRATED_WAVELENGTHS = 60, 1 << 18, 190


class FunctionArray(Array):
    """`function(directions, frequency_hz)` gives the fields (M, N), with a common phase origin.

    Each port's position is fitted to the slope of its phase. `positions_wavelengths` only check the function.

    Attributes:
        steps: Those of a function that jumps, as one does that looks up the nearest sample of a table; or None.
    """

    def __init__(
        self, function: PatternFunction, frequency_hz: float | None, positions_wavelengths: np.ndarray | None = None
    ) -> None:
        self._function, self._frequency_hz = function, frequency_hz
        self.count = 0
        probes = spiral(_PROBES)
        fields = self._called(probes)
        self.count, known = fields.shape[1], np.isfinite(fields).all(axis=1)
        if not fields[known].any():
            raise InputError("the patterns' function gives no field, or NaN, in every direction")
        self.fingerprint = float(np.abs(fields[known] @ np.exp(1j * np.arange(self.count) ** 2)).mean())
        centres, self._spread_wavelengths, self.steps = self._surveyed(probes[known & fields.any(axis=1)])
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
        if self.steps is None:
            return self._integrated_power(weights, self._spread_wavelengths)
        if self.extent_wavelengths > _WIDEST_INTEGRATED_WAVELENGTHS:
            return None
        # Rings of directions would beat against the table's own rows, and a spiral does not.
        directions = spiral(max(_LEAST_SPIRAL_POINTS, int(_SPIRAL_POINTS_PER_AREA * self.extent_wavelengths**2)))
        power = np.mean(np.abs(in_chunks(lambda part: self._called(part) @ weights, directions, self.count)) ** 2)
        return float(power) if np.isfinite(power) else None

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

    def _surveyed(self, probes: np.ndarray) -> tuple[np.ndarray, float, Jumps | None]:
        """Each port's phase centre (N, 3), the width of the widest port, and any steps that are not negligible."""
        ports = ports_from_slopes(self._called, probes)
        if steps := find_steps(self._called, probes, ports.centres_wavelengths):
            ports = ports_across_steps(self._called, probes, steps, ports.centres_wavelengths)
            if ports.coherence < _LEAST_COHERENCE:
                raise InputError(
                    "the patterns' function jumps, as if it looked up the nearest sample of a table, and its phases "
                    "turn too far at each jump to tell the array's size or its lobes; use a finer table with its "
                    f"phase origin at the array's centre, or {GIVE_THE_TABLE}"
                )
        steps = steps if steps and steps.jump > _NEGLIGIBLE_JUMP else None
        return np.round(ports.centres_wavelengths, 3), round(ports.width_wavelengths, 2), steps
