"""The ports' scattering matrix, and what each port sees when all are driven."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.units import field_to_db


@dataclass(frozen=True, eq=False)
class Network:
    """`scattering` (N, N) and `impedance_ohm` (N,) in the array's port order. Excitations are incident waves.

    With a reference impedance z0, the incident wave is proportional to V + z0 I and the reflected one to V - z0 I. If
    the network `has_power_waves`, the reflected one has the conjugate of z0. For a real z0 the two are the same.
    """

    scattering: np.ndarray
    impedance_ohm: np.ndarray
    has_power_waves: bool = False

    def active_reflection(self, weights: np.ndarray) -> np.ndarray:
        """Complex (..., N), NaN at a port that is not driven."""
        driven = weights != 0
        return np.where(driven, weights @ self.scattering.T / np.where(driven, weights, 1), np.nan)

    def reflections_db(self, weights: np.ndarray) -> np.ndarray:
        """Its size (..., N). A port that is not driven counts as matched."""
        return field_to_db(np.nan_to_num(self.active_reflection(weights)))

    def active_impedance_ohm(self, weights: np.ndarray) -> np.ndarray:
        reflection = self.active_reflection(weights)
        matched_ohm = np.conj(self.impedance_ohm) if self.has_power_waves else self.impedance_ohm
        with np.errstate(divide="ignore", invalid="ignore"):
            return (matched_ohm + self.impedance_ohm * reflection) / (1 - reflection)

    def active_vswr(self, weights: np.ndarray) -> np.ndarray:
        """Infinite at a port that returns as much power as it is given, or more."""
        size = np.abs(self.active_reflection(weights))
        with np.errstate(divide="ignore"):
            return (1 + size) / np.maximum(1 - size, 0)
