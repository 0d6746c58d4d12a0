"""A whole design problem: array, mask, limits and goal."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from phasesearch.antenna.arrays import Array, cut_directions, in_chunks
from phasesearch.antenna.mask import Mask
from phasesearch.antenna.network import Network
from phasesearch.antenna.units import directions_from_uv

Goal = Literal["ripple", "drr", "gain", "sidelobes"]


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_ripple_db: float | None = None
    max_drr: float | None = None
    min_gain_db: float | None = None
    overshoot_db: float = 0.0
    max_cross_polar_db: float | None = None
    max_active_reflection_db: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Control:
    """`points` are in the mask's coordinates, (L, 2) or (L, 3); `amplitudes` (L,) are linear fields."""

    points: np.ndarray | None = None
    amplitudes: np.ndarray | None = None
    phase_steps: int | None = None
    symmetry: str | None = None


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """Phase shifters and attenuators. What is None is continuous, or has no end to its range."""

    phase_bits: int | None = None
    attenuator_step_db: float | None = None
    attenuator_range_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """Independent channel errors: two standard deviations, and each element's chance of being dead."""

    amplitude_rms_db: float = 0.0
    phase_rms_deg: float = 0.0
    failure_probability: float = 0.0
    trials: int = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """Where a problem came from. `document` is its tables as TOML holds them, with paths relative to `folder`."""

    document: dict[str, Any]
    folder: Path
    path: Path | None = None
    input_files: tuple[Path, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """An array, a mask, limits and a goal. Make one with `load_problem` or `build_problem`."""

    array: Array
    mask: Mask
    name: str = "problem"
    goal: Goal = "ripple"
    limits: Limits = field(default_factory=Limits)
    control: Control = field(default_factory=Control)
    network: Network | None = None
    hardware: Hardware | None = None
    tolerances: Tolerances | None = None
    source: Source | None = None
    warnings: tuple[str, ...] = ()

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3) for points of a far-field mask."""
        if self.mask.kind == "cut":
            return cut_directions(points[:, 0], self.mask.cut_phi_deg)
        return directions_from_uv(points)

    def fields(self, points: np.ndarray) -> np.ndarray:
        """Each port's field (M, N) at points in the mask's coordinates."""
        if self.mask.kind == "near":
            return self.array.near_fields(points)
        return self.array.fields(self.directions(points))

    def cross_fields(self, points: np.ndarray) -> np.ndarray:
        return self.array.cross_fields(self.directions(points))

    def field(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The array's field (M,) at points in the mask's coordinates."""
        if self.mask.kind == "near":
            return in_chunks(lambda part: self.fields(part) @ weights, points, self.array.count)
        return self.array.field(self.directions(points), weights)

    def cross_field(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return in_chunks(lambda part: self.cross_fields(part) @ weights, points, self.array.count)
