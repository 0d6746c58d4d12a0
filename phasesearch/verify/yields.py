"""The share of built arrays that meet the mask: a seeded Monte Carlo over channel errors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from phasesearch.antenna.arrays import ModelArray, Polarization
from phasesearch.antenna.lattice import steering
from phasesearch.antenna.units import db_to_field
from phasesearch.problem.constraints.base import LOWER, UPPER, Extremes, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import border_points
from phasesearch.problem.state import State
from phasesearch.verify.channel_errors import Built, Seed, built_arrays
from phasesearch.verify.reading import Reading
from phasesearch.verify.sampled import sampled_extremes

CONFIDENCE = 0.95
_CUT_PER_LOBE = 32
_SKY_PER_LOBE = 10
_MOST_PEAKS = 500
_GRID_ENTRIES = 1 << 19


@dataclass(frozen=True, kw_only=True)
class Yield:
    """`fraction` of the trials passed; `interval` is Wilson's, at 95%.

    `failures` counts the trials that broke each limit. 95% of the trials have a ripple under `ripple_p95_db`,
    and 95% break no limit by more than `excess_p95_db`. `shortfall_db` is the same for the share `min_yield`.
    """

    trials: int
    passes: int
    fraction: float
    interval: tuple[float, float]
    failures: dict[str, int]
    ripple_median_db: float | None
    ripple_p95_db: float | None
    excess_p95_db: float
    shortfall_db: float | None = None


def wilson_interval(passes: int, trials: int) -> tuple[float, float]:
    from scipy.stats import binomtest

    low, high = binomtest(passes, trials).proportion_ci(CONFIDENCE, method="wilson")
    return float(low), float(high)


class Excesses(NamedTuple):
    """Each trial's ripple (T,), and for each limit by its name, each trial's excess (T,) and the most that passes."""

    ripple_db: np.ndarray
    by_limit: dict[str, tuple[np.ndarray, float]]

    @classmethod
    def of(cls, state: State, batches: Iterable[Measures]) -> "Excesses":
        """Channel errors cannot break a limit on the settings."""
        limits = [each for each in state.constraints if not each.is_on_settings]
        ripple_db, *excesses_db = np.hstack(
            [[own.ripple_db + np.zeros(len(own.weights)), *(each.excess_db(own) for each in limits)] for own in batches]
        )
        return cls(
            ripple_db, {each.name: (own, each.tolerance_db) for each, own in zip(limits, excesses_db, strict=True)}
        )

    @classmethod
    def worst(cls, parts: Iterable["Excesses"]) -> "Excesses":
        """Of the same trials, in several states or beams."""
        ripple_db: Any = -np.inf
        by_limit: dict[str, tuple[np.ndarray, float]] = {}
        for part in parts:
            ripple_db = np.maximum(ripple_db, part.ripple_db)
            for name, (own_db, tolerance_db) in part.by_limit.items():
                by_limit[name] = np.maximum(own_db, by_limit.get(name, (own_db,))[0]), tolerance_db
        return cls(ripple_db, by_limit)


def trial_excesses(problem: Problem, readings: list[Reading], seed: Seed) -> Excesses:
    """Those of one beam with these error-free `readings`. One seed gives all designs and beams the same errors."""
    assert problem.tolerances
    found = []
    for state, reading in zip(problem.states, readings, strict=True):
        built = built_arrays(
            problem.tolerances, problem.feed, reading.measures.weights, seed, problem.tolerances.trials
        )
        found.append(Excesses.of(state, map(TrialJudge(state, reading).measure, built)))
    return Excesses.worst(found)


def estimate_yield(problem: Problem, excesses: Excesses) -> Yield:
    (ripple_db, by_limit), tolerances, is_shaped = excesses, problem.tolerances, bool(problem.mask.shaped)
    assert tolerances
    broken = {name: own_db > tolerance_db for name, (own_db, tolerance_db) in by_limit.items()}
    passes = tolerances.trials - int(np.any([np.zeros(tolerances.trials, bool), *broken.values()], axis=0).sum())
    worst_db = np.max([np.zeros(tolerances.trials), *(own_db for own_db, _ in by_limit.values())], axis=0)
    return Yield(
        trials=tolerances.trials,
        passes=passes,
        fraction=passes / tolerances.trials,
        interval=wilson_interval(passes, tolerances.trials),
        failures={name: int(fails.sum()) for name, fails in broken.items()},
        ripple_median_db=float(np.median(ripple_db)) if is_shaped else None,
        ripple_p95_db=float(np.percentile(ripple_db, 95)) if is_shaped else None,
        excess_p95_db=float(np.percentile(worst_db, 95)),
        shortfall_db=tolerances.min_yield and float(np.quantile(worst_db, tolerances.min_yield, method="higher")),
    )


class _Samples:
    """Reduces field sizes at fixed points to each limit's extremes. `factor` multiplies the field at each point."""

    def __init__(self, state: State, points: np.ndarray, factor: np.ndarray | float = 1.0) -> None:
        self.points, self._rows = points, {}
        for limit in state.form.fields:
            per_level = np.where(state.mask.visible(points), factor / db_to_field(limit.shape_db(points)), np.nan)
            own: Any = np.flatnonzero(~np.isnan(per_level)) if LOWER in limit.sides else slice(None)
            self._rows[limit] = own, np.nan_to_num(per_level[own]).astype(np.float32), limit.scales(points[own])

    def extremes(self, sizes: Mapping[Polarization, np.ndarray]) -> list[Extremes]:
        """From co-polar and cross-polar sizes (B, M), those of each limit's sides in turn."""
        found = []
        for limit, (own, per_level, scales) in self._rows.items():
            ratios = sizes[limit.polarization][:, own] * per_level
            found += [sampled_extremes(limit, side, ratios, scales) for side in limit.sides]
        return found


class TrialJudge:
    """Measures many perturbed copies of one design, on dense samples and at the error-free pattern's peaks."""

    def __init__(self, state: State, reading: Reading) -> None:
        self.state = state
        array, mask = state.array, state.mask
        self._grid, has_one = None, state.form.is_on_one_pattern
        if state.domain.fills_uv and isinstance(array, ModelArray) and array.lattice and has_one:
            grid = state.chart.grid(_SKY_PER_LOBE)
            factor, seen = np.zeros(len(grid)), mask.visible(grid)
            factor[seen] = np.abs(array.common_field(state.directions(grid[seen])))
            self._grid = array.lattice, state.chart.axis(_SKY_PER_LOBE), _Samples(state, grid, factor)
            points = np.concatenate([border_points(state.chart, mask.zones, 2 * _SKY_PER_LOBE), mask.listed_points])
        else:
            points = state.samples(_CUT_PER_LOBE if state.domain.axes == 1 else _SKY_PER_LOBE)
        points = np.concatenate([points, reading.pressing(lambda _: -np.inf, _MOST_PEAKS)])
        self._parts = [_Samples(state, part) for part in np.array_split(points, -(-len(points) // 500))]

    def measure(self, built: Built) -> Measures:
        trials = built.radiating
        found = dict(
            zip(self.state.form.sides, map(Extremes.joined, zip(*self._extremes(trials), strict=True)), strict=True)
        )
        for (limit, side), each in found.items():
            if (
                side == UPPER and not limit.is_band
            ):  # An array with no live element radiates nothing, and must not pass.
                each.values_db[~trials.any(axis=1)] = 0.0
        return Measures(found, trials, self.state.feed, built.fed)

    def _extremes(self, trials: np.ndarray) -> list[list[Extremes]]:
        def sizes(points: np.ndarray, polarization: Polarization) -> np.ndarray:
            fields = self.state.fields(points, polarization).astype(np.complex64)
            return reduce(np.hypot, (np.abs(trials @ each.T) for each in fields))

        wanted = self.state.form.polarizations
        found = [part.extremes({each: sizes(part.points, each) for each in wanted}) for part in self._parts]
        if self._grid:
            lattice, axis, samples = self._grid
            along_u, along_v = (
                steering(axis, x).astype(np.complex64) for x in (lattice.x_wavelengths, lattice.y_wavelengths)
            )

            batches = []
            for batch in np.array_split(trials, min(len(trials), 1 + len(trials) * len(axis) ** 2 // _GRID_ENTRIES)):
                field = along_u @ np.array([lattice.spread(trial) for trial in batch]) @ along_v.T
                batches.append(samples.extremes({Polarization.MAIN: np.abs(field).reshape(len(batch), -1)}))
            sides = zip(*batches, strict=True)
            found.append(
                [Extremes(np.concatenate([each.values_db for each in side]), side[0].scales) for side in sides]
            )
        return found
