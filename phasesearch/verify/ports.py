"""What each port sees when all are driven: over a band, at the frequency where it is matched worst."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.definition import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class PortMatches:
    """Each figure (N,) is NaN for a port that is not driven. `frequencies_hz` is None without a band."""

    reflection_db: np.ndarray
    vswr: np.ndarray
    impedance_ohm: np.ndarray
    frequencies_hz: np.ndarray | None


def port_matches(problem: Problem, weights: np.ndarray) -> PortMatches | None:
    """None if the problem has no network."""
    states = problem.states
    networks = [state.network for state in states if state.network is not None]
    if not networks:
        return None
    frequencies_hz = np.array([state.frequency_hz for state in states if state.network is not None], float)
    reflections_db = np.array([field_to_db(network.active_reflection(weights)) for network in networks])
    worst, ports = np.nan_to_num(reflections_db, nan=-np.inf).argmax(axis=0), np.arange(len(weights))
    return PortMatches(
        reflection_db=reflections_db[worst, ports],
        vswr=np.array([network.active_vswr(weights) for network in networks])[worst, ports],
        impedance_ohm=np.array([network.active_impedance_ohm(weights) for network in networks])[worst, ports],
        frequencies_hz=np.where(weights == 0, np.nan, frequencies_hz[worst]) if problem.band else None,
    )
