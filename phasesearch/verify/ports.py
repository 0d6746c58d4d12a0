"""What each port sees when all are driven: over a band, at the frequency where it is matched worst."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.definition import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class PortMatches:
    """Each figure (N,) is NaN for a port that is not driven. `frequencies_hz` is None without a band.

    Of several beams, `beams` (N,) counts from 1 the one in which each port is matched worst.
    """

    reflection_db: np.ndarray
    vswr: np.ndarray
    impedance_ohm: np.ndarray
    frequencies_hz: np.ndarray | None
    beams: np.ndarray | None = None


def port_matches(problem: Problem, weights: np.ndarray) -> PortMatches | None:
    """None if the problem has no network."""
    rows = np.atleast_2d(weights)
    cases = [
        (state.network, state.frequency_hz, beam)
        for state in problem.states
        if state.network
        for beam in range(len(rows))
    ]
    if not cases:
        return None
    reflections_db = np.array([field_to_db(network.active_reflection(rows[beam])) for network, _, beam in cases])
    worst, ports = np.nan_to_num(reflections_db, nan=-np.inf).argmax(axis=0), np.arange(rows.shape[1])
    frequencies_hz, beams = np.array([case[1:] for case in cases], float)[worst].T
    return PortMatches(
        reflection_db=reflections_db[worst, ports],
        vswr=np.array([network.active_vswr(rows[beam]) for network, _, beam in cases])[worst, ports],
        impedance_ohm=np.array([network.active_impedance_ohm(rows[beam]) for network, _, beam in cases])[worst, ports],
        frequencies_hz=np.where(rows.any(axis=0), frequencies_hz, np.nan) if problem.band else None,
        beams=beams.astype(int) + 1 if problem.beam_names else None,
    )
