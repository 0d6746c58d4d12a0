"""A thinned plane of about 1,000 sites: the search against a density taper and the iterative FFT, at equal seconds."""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import median

import numpy as np
from markdown_table import markdown, publish
from scipy import fft

import phasesearch
from phasesearch.executors.base import one_blas_thread

SIDE, RADIUS_WAVELENGTHS, ACTIVE, BEAM_UV, CEILING_DB = 36, 9.0, 500, 0.095, -20
PROBLEM = phasesearch.build_problem(
    goal="sidelobes",
    array={"count": [SIDE, SIDE], "spacing": 0.5, "radius": RADIUS_WAVELENGTHS},
    feed={"active": ACTIVE, "equal_phases": True},
    limits={"max_drr": 1},
    coverage=[{"center": [0, 0], "radius": 0}],
    sidelobes=[{"beyond": BEAM_UV, "max_db": CEILING_DB}],
)
PLACES = PROBLEM.array.positions_wavelengths[:, :2]
CELLS = tuple(np.rint(2 * (PLACES - PLACES.min(axis=0))).astype(int).T)
COARSE, FINE = 128, 256  # points on each side of a transform
Draw = Callable[[np.random.Generator], np.ndarray]


def is_sidelobe(points: int) -> np.ndarray:
    off_uv = 2 * np.hypot(fft.fftfreq(points)[:, None], fft.rfftfreq(points))
    return (off_uv >= BEAM_UV) & (off_uv <= 1)


SIDELOBES = {points: is_sidelobe(points) for points in (COARSE, FINE)}


def field_of(is_on: np.ndarray, points: int) -> np.ndarray:
    grid = np.zeros((SIDE, SIDE), np.float32)
    grid[CELLS] = is_on / is_on.sum()
    return fft.rfft2(grid, (points, points))


def largest(values: np.ndarray, count: int) -> np.ndarray:
    return values >= np.partition(values, -count)[-count]


def density_taper(rng: np.random.Generator) -> np.ndarray:
    """Each site is on with a chance that follows a parabola on a pedestal, whose shape is drawn too."""
    pedestal, power = rng.uniform(0.05, 0.4), rng.uniform(1, 2.5)
    taper = pedestal + (1 - pedestal) * (1 - (PLACES**2).sum(axis=1) / RADIUS_WAVELENGTHS**2).clip(0) ** power
    return largest(taper / rng.random(len(taper)), ACTIVE - rng.integers(ACTIVE // 8))


def iterative_fft(rng: np.random.Generator) -> np.ndarray:
    """Clips the sidelobes, transforms back and keeps the strongest sites, until nothing changes (Keizer, 2008).

    Half of the runs begin nearly full and lose a few sites at each step (Wang, Jiao and Tan, 2012).
    """
    last, clip = ACTIVE - rng.integers(ACTIVE // 8), 10 ** (rng.uniform(-36, -26) / 20)
    count = last if rng.random() < 0.5 else int(0.95 * len(PLACES))
    is_on = largest(rng.random(len(PLACES)), count)
    for _ in range(200):
        field, count = field_of(is_on, COARSE), max(last, count - 4)
        field[SIDELOBES[COARSE] & (np.abs(field) > clip)] *= rng.choice([0.0, 0.3])
        before, is_on = is_on, largest(fft.irfft2(field)[CELLS] + 1e-12 * rng.random(len(PLACES)), count)
        if np.array_equal(before, is_on):
            break
    return is_on


def best_of(draw: Draw, seed: int, seconds: float) -> np.ndarray:
    rng, deadline, best, least = np.random.default_rng(seed), time.time() + seconds, np.ones(len(PLACES)), np.inf
    while time.time() < deadline:
        is_on = draw(rng)
        if is_on.sum() <= ACTIVE and (peak := np.abs(field_of(is_on, FINE))[SIDELOBES[FINE]].max()) < least:
            best, least = 1.0 * is_on, peak
    return best


RIVALS: dict[str, Draw] = {"density taper": density_taper, "iterative FFT": iterative_fft}


def run(job: tuple[str, int, float]) -> tuple[float, int | None, float]:
    method, seed, seconds = job
    started = time.time()
    with one_blas_thread():
        if method in RIVALS:
            weights = best_of(RIVALS[method], seed, seconds)
        else:
            options = {"time_limit_s": seconds, "budget": 10**9, "solutions": 1, "workers": 1}
            weights = phasesearch.solve(PROBLEM, seed=seed, **options).weights
    spent_s, figures = time.time() - started, phasesearch.check(PROBLEM, weights)
    return CEILING_DB - figures.sidelobe_margin_db, figures.active_elements, spent_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed of five seconds")
    seeds, seconds = (1, 5) if parser.parse_args().quick else (3, 20)
    methods, rows = ["phasesearch", *RIVALS], []
    with ProcessPoolExecutor(2) as pool:
        found = list(pool.map(run, product(methods, range(seeds), [seconds])))
    for number, method in enumerate(methods):
        peaks_db, counts, spent_s = zip(*found[number * seeds : (number + 1) * seeds], strict=True)
        levels = [f"{figure(peaks_db):.2f}" for figure in (median, min, max)]
        rows.append([method, *levels, median(counts), f"{median(spent_s):.0f}"])
    headings = "Method", "Median sidelobe, dB", "Best", "Worst", "Elements on", "Seconds"
    publish("thinned_plane", f"{len(PLACES)} sites.", markdown(headings, rows))


if __name__ == "__main__":
    main()
