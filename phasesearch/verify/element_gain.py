"""A warning for a stated element gain that would have the array radiate more power than it is fed."""

import math

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.elements import UnitPeak
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.definition import Problem
from phasesearch.verify.figures import Figures, at_frequency
from phasesearch.verify.traces import each_state

_ROUNDING_DB = 0.05  # A gain that is stated to 0.1 dB may be this much too high.


def element_gain_warnings(problem: Problem, weights: np.ndarray, figures: Figures) -> tuple[str, ...]:
    """Gain and directivity are compared in one direction, the peak's, at the frequency where they differ most."""
    if (stated_dbi := _stated_dbi(problem)) is None:
        return ()
    unit_power = weights / np.linalg.norm(weights)
    found = [
        (float(field_to_db(state.sizes(np.array([own.peak_point]), unit_power))[0]), own.directivity_db, own)
        for state, own in each_state(problem, figures)
        if own.directivity_db is not None
    ]
    if not found:
        return ()
    gain_dbi, directivity_dbi, own = max(found, key=lambda each: each[0] - each[1])
    if (excess_db := gain_dbi - directivity_dbi) <= _ROUNDING_DB:
        return ()
    most_dbi = math.floor(10 * (stated_dbi - excess_db)) / 10
    return (
        f"the peak gain of {gain_dbi:.2f} dBi exceeds the directivity of {directivity_dbi:.2f} dBi"
        f"{at_frequency(own.frequency_hz)}, which no real array can do: element_gain_dbi = {stated_dbi:g} is more than "
        f"elements with this pattern and spacing can have; lower it to {most_dbi:g} or less, or narrow their pattern. "
        f"If you keep a standard's model, read every gain and EIRP as about {excess_db:.1f} dB too high",
    )


def _stated_dbi(problem: Problem) -> float | None:
    """`element_gain_dbi`, if the problem gives it."""
    array = problem.array.components[0].array
    if not (problem.is_in_dbi and isinstance(array, ModelArray)):
        return None
    if array.field_scale == 1 and not isinstance(array.element, UnitPeak):
        return None  # The gain is that of the element's file.
    return float(20 * np.log10(array.field_scale))
