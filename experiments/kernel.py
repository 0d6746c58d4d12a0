"""The compiled kernel on one core: its speed beside NumPy and a large matrix product, and its time to compile."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
from markdown_table import markdown, publish
from threadpoolctl import threadpool_limits

import phasesearch
from phasesearch.convex.kernel.lanes import LANES
from phasesearch.convex.kernel.layout import LaneLayout
from phasesearch.convex.scorer import Scorer
from phasesearch.search.plan import phase_space

CASES = ("two-sectors-44", "broadcast-8x8", "square-208", "triangle-15x15", "geo-463", "contour-32x32")
CANDIDATES, NUMPY_CANDIDATES, MATRIX_SIDE = 64, 4, 2048
FLOPS_PER_TERM = 4  # a real number times a complex one, added to a sum
LOADING = f"""
import time, phasesearch
from phasesearch.convex.scorer import Scorer
scorer = Scorer(phasesearch.load_problem("{CASES[0]}"))
scorer.program
start = time.perf_counter()
scorer.kernel.load()
print(time.perf_counter() - start)
"""


def least_seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(3))


def peak_flops_per_s() -> float:
    matrix = np.ones((MATRIX_SIDE, MATRIX_SIDE), np.float32)
    other = matrix.copy()
    return 2 * MATRIX_SIDE**3 / least_seconds(lambda: matrix @ other)


def flops_per_step(layout: LaneLayout) -> int:
    """Only those of the transforms that every step makes. The way back from a point is skipped unless it presses."""
    products, runs = np.concatenate([layout.forward, layout.backward]), layout.runs
    terms = (
        products["rows"] * products["depth"] * products["columns"],
        runs["count"] * runs["depth"] * runs["components"],
    )
    return FLOPS_PER_TERM * sum(int(each.sum()) for each in terms)


def row(case: str, peak: float) -> list[object]:
    """No candidate is dropped, so each takes all of its steps."""
    problem = phasesearch.load_problem(case)
    scorer, plain = Scorer(problem), Scorer(problem, may_compile=False)
    batch = phase_space(scorer).sample(np.random.default_rng(0), CANDIDATES)
    steps = scorer.score(batch[0]).iterations
    kernel_s = least_seconds(lambda: scorer.score_together(batch)) / CANDIDATES
    numpy_s = least_seconds(lambda: plain.score_together(batch[:NUMPY_CANDIDATES])) / NUMPY_CANDIDATES
    share = flops_per_step(scorer.kernel.layout) * steps / kernel_s / peak
    return [case, f"{1e3 * kernel_s:.1f}", f"{numpy_s / kernel_s:.1f}", f"{share:.0%}"]


def loading_seconds() -> list[float]:
    """In a new process: with an empty cache, and then with the cache that this filled."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        return [float(subprocess.check_output([sys.executable, "-c", LOADING], env=environment)) for _ in range(2)]


def main() -> None:
    with threadpool_limits(1):
        peak = peak_flops_per_s()
        rows = [row(case, peak) for case in CASES]
    publish(
        "kernel",
        f"The core has {LANES} lanes, and multiplies single-precision matrices at {peak / 1e9:.0f} GFLOP/s.",
        markdown(["Case", "A candidate, ms", "Times as fast as NumPy", "Share of the peak"], rows),
        "Compiling takes {:.1f} s, and loading from disk {:.1f} s.".format(*loading_seconds()),
    )


if __name__ == "__main__":
    main()
