"""The spread of a pattern under channel errors, point by point."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.arrays import in_chunks
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.settings import Tolerances
from phasesearch.problem.state import State
from phasesearch.verify.channel_errors import built_arrays
from phasesearch.verify.figures import Figures
from phasesearch.verify.traces import Trace, traces

PERCENTILES = (5, 50, 95)
_MOST_TRIALS = 5000


@dataclass(frozen=True, eq=False)
class Envelope:
    """Along `trace`, in dB about the error-free level: one row for each of PERCENTILES, and the mean power."""

    trace: Trace
    percentiles_db: np.ndarray
    mean_db: np.ndarray


def envelopes(state: State, tolerances: Tolerances, weights: np.ndarray, figures: Figures, seed: int) -> list[Envelope]:
    """One for each of the design's traces, from the first trials of those that give the yield."""
    batches = built_arrays(tolerances, state.feed, weights, seed, min(tolerances.trials, _MOST_TRIALS))
    trials = np.concatenate([built.radiating for built in batches])

    def spread(points: np.ndarray) -> np.ndarray:
        size = np.linalg.norm(state.fields(points).astype(np.complex64) @ trials.T, axis=0).astype(float)
        return np.column_stack([*np.percentile(size, PERCENTILES, axis=1), np.sqrt((size**2).mean(axis=1))])

    found = []
    for trace in traces(state, figures):
        levels_db = field_to_db(in_chunks(spread, trace.points, max(trials.shape))).T - figures.level_db
        found.append(Envelope(trace, levels_db[:-1], levels_db[-1]))
    return found


def envelopes_csv(found: list[Envelope]) -> str:
    place = "x,y,z" if found[0].trace.points.shape[1] == 3 else "u,v"
    lines = [",".join(["trace", place, *(f"p{percent}_db" for percent in PERCENTILES), "mean_db"])]
    for number, envelope in enumerate(found, 1):
        table = np.column_stack([envelope.trace.points, envelope.percentiles_db.T, envelope.mean_db])
        lines += [",".join([str(number), *(f"{value:.6g}" for value in row)]) for row in table]
    return "\n".join(lines) + "\n"
