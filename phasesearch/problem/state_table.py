"""A beamformer's states as they were measured."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, kw_only=True, eq=False)
class StateTable:
    """The complex gain of each of Q states. A gain of size 1 is an amplifier's full power.

    Attributes:
        label: The file, or the key that gave its rows.
        headings: "code", or "attenuator_code" and "phase_code"; and `codes` (Q, 1 or 2) are each state's.
        gains: (channels or 1, frequencies or 1, Q), with the frequencies of the problem's states. A channel that
            lacks a state has NaN.
    """

    label: str
    headings: tuple[str, ...]
    codes: np.ndarray
    gains: np.ndarray

    @property
    def middle(self) -> int:
        """The frequency at which rounded excitations are written."""
        return (self.gains.shape[1] - 1) // 2

    @property
    def varies_over_band(self) -> bool:
        return self.gains.shape[1] > 1

    @property
    def has_attenuator_codes(self) -> bool:
        return self.headings[0] == "attenuator_code"

    def of_channels(self, some: np.ndarray) -> "StateTable":
        return self if len(self.gains) == 1 else replace(self, gains=self.gains[some])
