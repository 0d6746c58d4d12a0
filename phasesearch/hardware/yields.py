"""The share of built arrays that meet the mask: a seeded Monte Carlo over channel errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks
from phasesearch.antenna.lattice import steering
from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.hardware.channel_errors import error_factors
from phasesearch.problem.constraints.base import Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import Projection, border_points, listed_points, sample_points, sky_grid
from phasesearch.problem.settings import Tolerances
from phasesearch.verify.verifier import Reading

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
    from scipy.stats import binomtest

    low, high = binomtest(passes, trials).proportion_ci(CONFIDENCE, method="wilson")
    return float(low), float(high)


def estimate_yield(problem: Problem, tolerances: Tolerances, reading: Reading, seed: int) -> Yield:
    """The yield of the design with this error-free `reading`. One seed gives all designs the same errors."""
    judge, judged = TrialJudge(problem, reading), [each for each in problem.constraints if not each.is_on_settings]
    batches = list(map(judge.measure, error_factors(tolerances, problem.array.count, seed, tolerances.trials)))
    ripple_db = np.concatenate([batch.ripple_db for batch in batches])
    excess_db = np.array([np.concatenate([each.excess_db(batch) for batch in batches]) for each in judged])
    broken = excess_db > [[each.tolerance_db] for each in judged]
    passes = int((~broken.any(axis=0)).sum())
    return Yield(
        trials=tolerances.trials,
        passes=passes,
        fraction=passes / tolerances.trials,
        interval=wilson_interval(passes, tolerances.trials),
        failures={each.name: int(fails.sum()) for each, fails in zip(judged, broken, strict=True)},
        ripple_median_db=float(np.median(ripple_db)),
        ripple_p95_db=float(np.percentile(ripple_db, 95)),
        excess_p95_db=max(0.0, float(np.percentile(excess_db.max(axis=0), 95))),
    )


class _Samples:
    """Reduces field sizes at fixed points to each limit's worst. `factor` multiplies the field at each point."""

    def __init__(self, problem: Problem, points: np.ndarray, factor: np.ndarray | float = 1.0) -> None:
        self.points, self._rows = points, {}
        for limit in problem.form.fields:
            per_level = np.where(problem.mask.visible(points), factor / db_to_field(limit.shape_db(points)), np.nan)
            own: Any = np.flatnonzero(~np.isnan(per_level)) if limit.is_band else slice(None)
            self._rows[limit] = own, np.nan_to_num(per_level[own]).astype(np.float32)

    def worst(self, sizes: Mapping[bool, np.ndarray]) -> np.ndarray:
        """From co-polar and cross-polar sizes (B, M), the most (B, limits' sides) of side times |F| over the shape."""
        ratios = ((limit, sizes[limit.is_cross][:, own] * per_level) for limit, (own, per_level) in self._rows.items())
        return np.column_stack(
            [
                (ratio if side > 0 else -ratio).max(axis=1, initial=-np.inf)
                for limit, ratio in ratios
                for side in limit.sides
            ]
        )


class TrialJudge:
    """Measures many perturbed copies of one design, on dense samples and at the error-free pattern's peaks."""

    def __init__(self, problem: Problem, reading: Reading) -> None:
        self.problem, self.weights = problem, reading.measures.weights
        array, mask = problem.array, problem.mask
        self._grid = None
        if mask.kind == "sky" and isinstance(array, ModelArray) and array.lattice and not problem.form.has_cross:
            projection = Projection.of(problem)
            grid = sky_grid(projection, _SKY_PER_LOBE)
            factor, seen = np.zeros(len(grid)), mask.visible(grid)
            factor[seen] = np.abs(array.common_field(problem.directions(grid[seen])))
            self._grid = array.lattice, projection.axis(_SKY_PER_LOBE), _Samples(problem, grid, factor)
            points = np.concatenate([border_points(problem, 2 * _SKY_PER_LOBE), listed_points(mask)])
        else:
            points = sample_points(problem, _CUT_PER_LOBE if mask.kind == "cut" else _SKY_PER_LOBE)
        points = np.concatenate([points, reading.pressing(lambda _: -np.inf, _MOST_PEAKS)])
        self._parts = [_Samples(problem, part) for part in np.array_split(points, -(-len(points) // 500))]

    def measure(self, factors: np.ndarray) -> Measures:
        """For error factors (B, N). A dead channel still takes its share of the power."""
        trials = (factors * self.weights).astype(np.complex64)
        keys = [(limit, side) for limit in self.problem.form.fields for side in limit.sides]
        worst_db = field_to_db(self._worst(trials).astype(float)) * [side for _, side in keys]
        # An array with no live element has a flat pattern of nothing, which must not pass.
        worst_db[np.ix_(~trials.any(axis=1), [not limit.is_band for limit, _ in keys])] = 0.0
        fed = np.where(factors == 0, self.weights, trials)
        return Measures(dict(zip(keys, worst_db.T, strict=True)), trials, self.problem.feed.driven, fed)

    def _worst(self, trials: np.ndarray) -> np.ndarray:
        fields, kinds = self.problem.state.fields, {False, self.problem.form.has_cross}
        found = [
            part.worst({cross: np.abs(trials @ fields(part.points, cross).astype(np.complex64).T) for cross in kinds})
            for part in self._parts
        ]
        if self._grid:
            lattice, axis, samples = self._grid
            along_u, along_v = (
                steering(axis, x).astype(np.complex64) for x in (lattice.x_wavelengths, lattice.y_wavelengths)
            )

            def on_grid(batch: np.ndarray) -> np.ndarray:
                field = along_u @ np.array([lattice.spread(trial) for trial in batch]) @ along_v.T
                return samples.worst({False: np.abs(field).reshape(len(batch), -1)})

            found.append(in_chunks(on_grid, trials, len(axis) ** 2))
        return np.max(found, axis=0)
