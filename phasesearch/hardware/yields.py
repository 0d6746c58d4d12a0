"""The share of built arrays that meet the mask: a seeded Monte Carlo over channel errors."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks
from phasesearch.antenna.figures import RIPPLE_TOLERANCE_DB, TOLERANCE_DB
from phasesearch.antenna.peaks import Extremes
from phasesearch.antenna.problem import Problem, Tolerances
from phasesearch.antenna.sampling import Chart, border_points, listed_points, sample_points, sky_grid
from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.hardware.channel_errors import error_factors

CONFIDENCE = 0.95
_CUT_PER_LOBE = 64
_SKY_PER_LOBE = 10
_MOST_PEAKS = 500


@dataclass(frozen=True, kw_only=True)
class Yield:
    """`fraction` of the trials passed; `interval` is Wilson's, at 95%.

    `failures` counts the trials that broke each limit. 95% of the trials have a ripple under `ripple_p95_db`,
    and 95% break no limit by more than `excess_p95_db`.
    """

    trials: int
    passes: int
    fraction: float
    interval: tuple[float, float]
    failures: dict[str, int]
    ripple_median_db: float
    ripple_p95_db: float
    excess_p95_db: float


def wilson_interval(passes: int, trials: int) -> tuple[float, float]:
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    middle = (passes + z**2 / 2) / (trials + z**2)
    half = z * (passes * (trials - passes) / trials + z**2 / 4) ** 0.5 / (trials + z**2)
    return (middle - half if passes else 0.0), (middle + half if passes < trials else 1.0)


def estimate_yield(problem: Problem, tolerances: Tolerances, weights: np.ndarray, found: Extremes, seed: int) -> Yield:
    """The yield of excitations (N,) whose error-free peaks are `found`. One seed gives all designs the same errors."""
    judge = TrialJudge(problem, weights, found)
    batches = [judge.measure(factors) for factors in error_factors(tolerances, len(weights), seed, tolerances.trials)]
    ripple_db = np.concatenate([ripple for ripple, _ in batches])
    excess_db = {limit: np.concatenate([excess[limit] for _, excess in batches]) for limit in batches[0][1]}
    broken = {
        limit: excess > (RIPPLE_TOLERANCE_DB if limit == "max_ripple_db" else TOLERANCE_DB)
        for limit, excess in excess_db.items()
    }
    passes = int((~np.any(list(broken.values()), axis=0)).sum())
    return Yield(
        trials=tolerances.trials,
        passes=passes,
        fraction=passes / tolerances.trials,
        interval=wilson_interval(passes, tolerances.trials),
        failures={limit: int(fails.sum()) for limit, fails in broken.items()},
        ripple_median_db=float(np.median(ripple_db)),
        ripple_p95_db=float(np.percentile(ripple_db, 95)),
        excess_p95_db=max(0.0, float(np.percentile(np.max(list(excess_db.values()), axis=0), 95))),
    )


class _Zones:
    """Reduces field sizes at fixed points to four extremes. `factor` multiplies the field at each point."""

    def __init__(self, problem: Problem, points: np.ndarray, factor: np.ndarray) -> None:
        target_db, ceiling_db = problem.mask.target_db(points), problem.mask.ceiling_db(points)
        self.shaped = np.flatnonzero(np.isfinite(target_db) & problem.mask.visible(points))
        self.per_target = (factor / db_to_field(target_db))[self.shaped].astype(np.float32)
        self.per_ceiling = (factor / db_to_field(ceiling_db)).astype(np.float32)
        self.factor = factor.astype(np.float32)

    def extremes(self, size: np.ndarray) -> np.ndarray:
        """For sizes (B, M), the rows (B, 4) of maxima: |F| / target, its negative, |F| / ceiling and |F|."""
        shaped = size[:, self.shaped] * self.per_target
        parts = shaped, -shaped, size * self.per_ceiling, size * self.factor
        return np.column_stack([part.max(axis=1, initial=-np.inf) for part in parts])


class TrialJudge:
    """Measures many perturbed copies of one design, on dense samples and at the error-free pattern's peaks."""

    def __init__(self, problem: Problem, weights: np.ndarray, found: Extremes) -> None:
        self.problem, self.weights = problem, weights
        array, mask = problem.array, problem.mask
        self._grid = None
        has_cross = problem.limits.max_cross_polar_db is not None
        if mask.kind == "sky" and isinstance(array, ModelArray) and array.lattice and not has_cross:
            chart = Chart.of(problem)
            grid = sky_grid(chart, _SKY_PER_LOBE)
            factor, seen = np.zeros(len(grid)), mask.visible(grid)
            factor[seen] = np.abs(array.common_field(problem.directions(grid[seen])))
            self._grid = array, chart.axis(_SKY_PER_LOBE), _Zones(problem, grid, factor)
            points = np.concatenate([border_points(problem, 2 * _SKY_PER_LOBE), listed_points(mask)])
        else:
            points = sample_points(problem, _CUT_PER_LOBE if mask.kind == "cut" else _SKY_PER_LOBE)
        peaks = [peaks.points[:_MOST_PEAKS] for peaks in vars(found).values() if peaks]
        points = np.concatenate([points, *peaks])
        parts = np.array_split(points, -(-len(points) // 500))
        self._parts = [(part, _Zones(problem, part, np.ones(len(part)))) for part in parts]

    def measure(self, factors: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """For error factors (B, N): each trial's ripple, and by how many dB it exceeds each limit."""
        problem, limits = self.problem, self.problem.limits
        trials = (factors * self.weights).astype(np.complex64)
        high_db, low_db, sidelobe_db, peak_db = field_to_db(self._extremes(trials).astype(float)).T
        ripple_db, level_db = (high_db - low_db) / 2, (high_db + low_db) / 2
        excess_db = {"overshoot_db": peak_db - high_db - problem.mask.top_db - limits.overshoot_db}
        # An array with no live element has a flat pattern of nothing, which must not pass.
        excess_db["overshoot_db"][~trials.any(axis=1)] = 400.0
        if problem.mask.ceilings:
            excess_db["sidelobes"] = sidelobe_db - level_db
        if limits.max_ripple_db is not None:
            excess_db["max_ripple_db"] = ripple_db - limits.max_ripple_db
        if limits.min_gain_db is not None:
            # A dead channel still takes its share of the power.
            fed = np.where(factors == 0, self.weights, trials)
            excess_db["min_gain_db"] = limits.min_gain_db - level_db + field_to_db(np.linalg.norm(fed, axis=1))
        if limits.max_cross_polar_db is not None:
            cross = np.max([np.abs(problem.cross_fields(p) @ trials.T).max(axis=0) for p, _ in self._parts], axis=0)
            excess_db["max_cross_polar_db"] = field_to_db(cross) - level_db - limits.max_cross_polar_db
        if limits.max_active_reflection_db is not None and problem.network is not None:
            worst = np.nan_to_num(np.abs(problem.network.active_reflection(trials.T))).max(axis=0)
            excess_db["max_active_reflection_db"] = field_to_db(worst) - limits.max_active_reflection_db
        return ripple_db, excess_db

    def _extremes(self, trials: np.ndarray) -> np.ndarray:
        found = [
            zones.extremes(np.abs(trials @ self.problem.fields(points).astype(np.complex64).T))
            for points, zones in self._parts
        ]
        if self._grid:
            array, axis, zones = self._grid
            assert array.lattice
            lattice = array.lattice
            along_u, along_v = (
                np.exp(2j * np.pi * np.outer(axis, sites)).astype(np.complex64)
                for sites in (lattice.x_wavelengths, lattice.y_wavelengths)
            )

            def on_grid(batch: np.ndarray) -> np.ndarray:
                field = along_u @ np.array([lattice.spread(trial) for trial in batch]) @ along_v.T
                return zones.extremes(np.abs(field).reshape(len(batch), -1))

            found.append(in_chunks(on_grid, trials, len(axis) ** 2))
        return np.max(found, axis=0)
