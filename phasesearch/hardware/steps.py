"""The settings that phase shifters and attenuators can take."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.settings import Hardware

# A continuous control is searched as a stepped one whose steps are too fine to matter.
_CONTINUOUS_BITS = 30
_CONTINUOUS_STEP_DB = 1e-7
_ENDLESS_RANGE_DB = 120.0
_WAYS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])


@dataclass(frozen=True)
class Steps:
    """Codes are integers (..., 2): an attenuator's, 0 to `top_code`, then a phase shifter's, modulo `phase_count`.

    The attenuator has `spare_codes` more, which only all the channels together may use.
    """

    step_db: float
    top_code: int
    phase_count: int
    spare_codes: int = 0

    @classmethod
    def of(cls, hardware: Hardware, max_drr: float | None = None) -> "Steps":
        """With `max_drr`, only as much of the attenuator's range as that allows."""
        step_db = hardware.attenuator_step_db or _CONTINUOUS_STEP_DB
        range_db = _ENDLESS_RANGE_DB if hardware.attenuator_range_db is None else hardware.attenuator_range_db
        last_code = int(range_db / step_db + 1e-6)
        if max_drr is not None:
            range_db = min(range_db, float(field_to_db(max_drr * 1.0009)))
        top_code = int(range_db / step_db + 1e-6)
        return cls(step_db, top_code, 2 ** (hardware.phase_bits or _CONTINUOUS_BITS), last_code - top_code)

    @property
    def step_rad(self) -> float:
        return 2 * np.pi / self.phase_count

    @property
    def period_rad(self) -> float:
        """The common phase by which all the settings can turn and stay on codes."""
        return self.step_rad if self.is_on_a_grid else 2 * np.pi

    @property
    def sizes(self) -> np.ndarray:
        """The relative change (2,) that one step of each control makes."""
        return np.array([self.step_db * np.log(10) / 20, self.step_rad])

    @property
    def are_stepped(self) -> np.ndarray:
        """Whether each control (2,) has real steps."""
        return np.array([self.step_db != _CONTINUOUS_STEP_DB, self.phase_count != 2**_CONTINUOUS_BITS])

    @property
    def max_drr(self) -> float:
        return float(db_to_field(self.top_code * self.step_db))

    @property
    def is_even(self) -> bool:
        """Whether all codes give one amplitude."""
        return self.top_code == 0

    @property
    def is_on_a_grid(self) -> bool:
        """Whether each control has steps of its own, whatever the other's code."""
        return True

    def nearest(self, weights: np.ndarray, which: Any = None) -> np.ndarray:
        """The nearest codes in dB and in degrees; amplitude 1 is attenuator code 0.

        The last axis is of all the channels, or of those `which` it names. That matters only to measured states.
        """
        exact = np.stack([-field_to_db(weights) / self.step_db, np.angle(weights) / self.step_rad], axis=-1)
        return self.in_range(np.rint(exact).astype(np.int64))

    def aligned(self, weights: np.ndarray) -> np.ndarray:
        """The same (n,) at the common phase that brings them nearest to the phase codes."""
        misses = np.abs(weights) ** 2 @ np.exp(1j * self.phase_count * np.angle(weights))
        return weights * np.exp(-1j * np.angle(misses) / self.phase_count)

    def in_range(self, codes: np.ndarray) -> np.ndarray:
        return np.stack([np.clip(codes[..., 0], 0, self.top_code), codes[..., 1] % self.phase_count], axis=-1)

    def weights(self, codes: np.ndarray, which: Any = None) -> np.ndarray:
        return np.exp(codes @ (self.sizes * [-1, 1j]))

    def by_state(self, codes: np.ndarray, which: Any = None) -> np.ndarray:
        """The weights (..., frequencies or 1, n)."""
        return self.weights(codes, which)[..., None, :]

    def codes_of(self, settings: np.ndarray) -> np.ndarray:
        """The nearest to settings (n, 2), in nepers of attenuation and in radians."""
        return self.in_range(np.rint(settings / self.sizes).astype(np.int64))

    def rounded(self, settings: np.ndarray) -> np.ndarray:
        """The settings of those codes, with no whole turn added."""
        return np.rint(settings / self.sizes) * self.sizes

    def moves(self, codes: np.ndarray, free: np.ndarray, reaches: Any) -> tuple[np.ndarray, np.ndarray]:
        """Some of the `free` channels (K,), and other codes (K, 2) for them. `reaches` gives how far each may go."""
        ways = _WAYS[[self.top_code > 0] * 2 + [True, self.phase_count > 2]]
        movers, ways = np.repeat(free, len(ways)), np.tile(ways, (len(free), 1))
        moved = self.in_range(codes[movers] + ways * np.ceil(reaches(movers)[:, None] / self.sizes).astype(np.int64))
        kept = (moved != codes[movers]).any(axis=1)
        return movers[kept], moved[kept]

    def noise(self, weights: np.ndarray) -> float:
        """The rms field that plain rounding adds in any direction, for elements of unit field."""
        return float(np.linalg.norm(weights) * np.linalg.norm(self.sizes * [self.top_code > 0, 1]) / np.sqrt(12))
