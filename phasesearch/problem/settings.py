"""The plain tables of a problem, as its file gives them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.problem.state_table import StateTable


def key(takes: str, default: float | None = None, **ends: float) -> Any:
    """A key of [limits]. `takes` completes the message "... must be", and the `ends` are any of gt, ge, lt and le."""
    return field(default=default, metadata={"description": takes, **ends})


def decibels() -> Any:
    return key("a number of dB from -300 to 300", ge=-300, le=300)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The problem file's [limits] table is made from these."""

    max_ripple_db: float | None = key("a positive number of dB, up to 100", gt=0, le=100)
    max_drr: float | None = key("a ratio of amplitudes (not dB) of at least 1", ge=1, le=1e9)
    min_gain_db: float | None = decibels()
    overshoot_db: float = key("a number of dB from 0 to 100", 0.0, ge=0, le=100)
    max_cross_polar_db: float | None = decibels()
    max_active_reflection_db: float | None = decibels()


@dataclass(frozen=True, kw_only=True, eq=False)
class Control:
    """`points` are in the mask's coordinates, (L, 2) or (L, 3); `amplitudes` (L,) are linear fields."""

    points: np.ndarray | None = None
    amplitudes: np.ndarray | None = None
    phase_steps: int | None = None
    symmetry: str | None = None


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """Phase shifters and attenuators. What is None is continuous, or has no end to its range.

    `states` stand in place of their ideal steps. The feed's delays are already on their steps.
    """

    phase_bits: int | None = None
    attenuator_step_db: float | None = None
    attenuator_range_db: float | None = None
    delay_step_s: float | None = None
    delay_bits: int | None = None
    states: StateTable | None = None

    @property
    def limits_channels(self) -> bool:
        """Whether it has anything but delays."""
        return (
            self.states is not None
            or (self.phase_bits, self.attenuator_step_db, self.attenuator_range_db) != (None,) * 3
        )

    def as_dict(self) -> dict[str, Any]:
        """For JSON. The keys of delays and states are left out if they are not given."""
        values = vars(self) | {"states": self.states and self.states.label}
        return {key: value for key, value in values.items() if value or key.startswith(("phase", "attenuator"))}


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """Independent errors: the gain and phase of each channel and of each element, and each element's chance of death.

    `min_yield` is the share of built arrays that must pass.
    """

    amplitude_rms_db: float = 0.0
    phase_rms_deg: float = 0.0
    failure_probability: float = 0.0
    trials: int = 1000
    min_yield: float | None = None
    element_amplitude_rms_db: float = 0.0
    element_phase_rms_deg: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """Where a problem came from. `document` is its tables as TOML holds them, with paths relative to `folder`.

    `patterns` are those that Python gave: a function, or the bytes of a .npz file.
    """

    document: dict[str, Any]
    folder: Path
    path: Path | None = None
    input_files: tuple[Path, ...] = ()
    patterns: Any = None
