"""The nearest measured states for several beams, of which some must have the same attenuator codes."""

from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.hardware.measured import Measured
from phasesearch.problem.beams import BeamSet


class SetStates:
    """Beams that share amplitudes, or follow one another, have one attenuator code for each channel."""

    def __init__(self, problem: BeamSet, steps: Measured) -> None:
        self.steps, table, beams = steps, steps.table, np.arange(len(problem.beams))
        self._tapers = np.array([0 if problem.shares_amplitudes else problem.root_of(each) for each in beams.tolist()])
        if problem.shares_amplitudes and steps.top_code and not table.has_attenuator_codes:
            raise InputError(
                f"{table.label}: shared amplitudes need an attenuator_code to share, and this table's codes set the "
                "amplitude and the phase together"
            )

    def nearest(self, wanted: np.ndarray, which: Any = None) -> np.ndarray:
        """Codes (K, k, 2) for each beam's values (K, k) of all the channels, or of those `which` it names."""
        steps, table = self.steps, self.steps.table
        codes = steps.nearest(wanted, which)
        for taper in np.flatnonzero(np.bincount(self._tapers) > 1) if table.has_attenuator_codes else ():
            beams = np.flatnonzero(self._tapers == taper)
            for place, channel in enumerate(np.arange(wanted.shape[1]) if which is None else which):
                own, values = channel * (len(table.gains) > 1), wanted[beams, place, None]
                best = np.inf, codes[beams, place, 1]
                for attenuator in np.unique(table.codes[best[1][values[:, 0] != 0], 0]):
                    states = np.flatnonzero((table.codes[:, 0] == attenuator) & steps.allowed[own])
                    misses = np.abs(table.gains[own, table.middle, states] / steps.top - values) ** 2 * (values != 0)
                    best = min(
                        best, (misses.min(axis=1).sum(), states[misses.argmin(axis=1)]), key=lambda each: each[0]
                    )
                codes[beams, place, 1] = best[1]
        return codes
