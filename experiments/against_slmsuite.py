"""Time to slmsuite's ripple, for a disc of radius 0.3 from 32 by 32 equal amplitudes. It needs `pip install slmsuite`.

Both have one core, and imports are outside the clock. slmsuite runs weighted Gerchberg-Saxton from a quadratic phase,
with the directions outside the disc left free. Our verifier measures its ripple, outside its clock.
"""

import statistics
import time

import numpy as np
from markdown_table import markdown, publish
from slmsuite.holography.algorithms import Hologram
from threadpoolctl import threadpool_limits

import phasesearch

SIDE, RADIUS, REPEATS = 32, 0.3, 5
PADDED_SIDE, WIDER = 256, 1.05  # Its target is this much wider than the disc, which keeps the edge up.
ITERATIONS = (100, 200, 300)


def theirs(iterations: int) -> tuple[np.ndarray, float]:
    """The excitations, and the seconds."""
    start = time.perf_counter()
    u, x = (np.arange(PADDED_SIDE) - PADDED_SIDE // 2) * 2 / PADDED_SIDE, (np.arange(SIDE) - (SIDE - 1) / 2) / 2
    target = np.where(np.hypot(u[:, None], u) <= WIDER * RADIUS, 1.0, np.nan)
    phase_rad = np.pi * RADIUS / x.max() * (x[:, None] ** 2 + x**2)
    hologram = Hologram(target, slm_shape=(SIDE, SIDE), phase=phase_rad)
    hologram.optimize("WGS-Leonardo", maxiter=iterations, verbose=False)
    return np.exp(1j * hologram.get_phase().ravel()), time.perf_counter() - start


def main() -> None:
    array, shaped = {"count": [SIDE, SIDE], "spacing": 0.5}, [{"center": [0, 0], "radius": RADIUS}]
    problem, rows = phasesearch.build_problem(array=array, shaped=shaped, limits={"max_drr": 1}), []
    with threadpool_limits(1):
        theirs(1), phasesearch.solve(problem, budget=1, stop_at_db=9, workers=1)  # both import on first use
        for iterations in ITERATIONS:
            runs = [theirs(iterations) for _ in range(REPEATS)]
            ripple_db, their_s = phasesearch.check(problem, runs[0][0]).ripple_db, statistics.median(s for _, s in runs)
            ours = [phasesearch.solve(problem, stop_at_db=ripple_db, seed=seed, workers=1) for seed in range(REPEATS)]
            worst_db, our_s = max(run.figures.ripple_db for run in ours), statistics.median(run.seconds for run in ours)
            rows.append(
                [
                    iterations,
                    f"{ripple_db:.3f}",
                    f"{their_s:.2f}",
                    f"{worst_db:.3f}",
                    f"{our_s:.2f}",
                    f"{our_s / their_s:.2f}",
                ]
            )
    headings = ["Its iterations", "Its ripple, dB", "Its seconds", "Our worst ripple, dB", "Our seconds", "Ratio"]
    publish("against_slmsuite", markdown(headings, rows))


if __name__ == "__main__":
    main()
