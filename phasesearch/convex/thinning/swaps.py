"""A tabu walk over layouts whose excitations are all given, by switching one element off and another on.

A soft maximum over the rows guides it. A switch multiplies each row's share in that by a factor, so the cost of every
swap is nearly one matrix product. In a symmetric layout, mirrored elements switch together.
"""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.mask_rows import MaskRows, Merit
from phasesearch.fields.operators import sizes
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.base import LOWER, UPPER, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.state import MAIN


def rows_of(problem: BeamSet) -> list[MaskRows]:
    """Each beam's."""
    ones = problem.feed.weights(np.ones(problem.feed.count, complex))
    return [
        MaskRows(
            own,
            ones * (beam.tie.factors if beam.tie else 1),
            None,
            tuning.SWAP_MOST_ROWS,
            partial(_half, own, beam.tie is None),
        )
        for beam, own in zip(problem.beams, problem.each_beam, strict=True)
    ]


def _half(problem: Problem, is_real: bool, points: np.ndarray) -> np.ndarray:
    """Real excitations of a flat array have one pattern at (u, v) and (-u, -v). If the mask has too, one will do."""
    if not (is_real and problem.domain.is_in_uv and problem.form.polarizations == [MAIN]):
        return points
    weights, some = (
        np.random.default_rng(0).random(problem.array.count) * problem.feed.factors,
        points[:: 1 + len(points) // 200],
    )
    is_even = all(np.allclose(state.sizes(some, weights), state.sizes(-some, weights)) for state in problem.states)
    is_even &= all(
        np.allclose(each.rows_db(points), each.rows_db(-points), equal_nan=True) for each in problem.form.fields
    )
    return points[np.where(points[:, 0], points[:, 0], points[:, 1]) >= 0] if is_even else points


class SwapWalk:
    """`best` is the best layout that it has met, with its merit on the rows."""

    def __init__(
        self, problem: BeamSet, rows: Sequence[MaskRows], is_on: np.ndarray, images: np.ndarray, seed: int
    ) -> None:
        """`images` (n,) are the channels that switch with each."""
        self._problem, self._rows, self._images, self._rng = problem, rows, images, np.random.default_rng(seed)
        whole = np.ones(problem.array.count)
        self._factors = [
            problem.feed.of_channels(b.tie.factors if b.tie else whole).astype(np.complex64) for b in problem.beams
        ]
        self._leaders, self._widths = images >= np.arange(len(images)), 1 + (images != np.arange(len(images)))
        self._free_at, self.steps, self.is_on = np.zeros(len(is_on), int), 0, is_on.copy()
        self._measure()
        self.best = self.merit, self.is_on.copy()

    def run(self, steps: int, most: int, deadline: float = np.inf, until_it_holds: bool = False) -> None:
        """No more than `most` are on. If more are now, it first switches them off."""
        for _ in range(steps):
            if time.time() > deadline or (until_it_holds and not self.merit[0] and self.is_on.sum() <= most):
                return
            self.steps += 1
            switched = self._choice(most)
            self.is_on[np.union1d(switched, self._images[switched])] ^= True
            self._free_at[switched] = self.steps + 2 + self._rng.integers(0, self._tenure, len(switched))
            self._measure()
            if self.is_on.sum() <= most and self.merit < self.best[0]:
                self.best = self.merit, self.is_on.copy()

    @property
    def _tenure(self) -> int:
        fewer = min(np.sum(self.is_on & self._leaders), np.sum(~self.is_on & self._leaders))
        return 1 + int(tuning.SWAP_TENURE * fewer**0.5)

    def _measure(self) -> None:
        channels = [self.is_on * each for each in self._factors]
        self._fields = [rows.field(own) for rows, own in zip(self._rows, channels, strict=True)]
        self._sizes = [sizes(each) for each in self._fields]
        self._designs = [
            r.measures(s[None], c[None]) for r, s, c in zip(self._rows, self._sizes, channels, strict=True)
        ]
        merits = [rows.merits(own) for rows, own in zip(self._rows, self._designs, strict=True)]
        cost_db = max(float(each[1][0]) for beam, each in enumerate(merits) if self._problem.counts(beam))
        self.merit: Merit = max(float(each[0][0]) for each in merits), cost_db

    def _bounds(self, beam: int, design: Measures, side: int) -> np.ndarray:
        """The size (M,) at which each row would be as bad as the worst. It is NaN if the row lacks that side."""
        rows, aim = self._rows[beam], self._problem.each_beam[beam].aim
        is_counted = self._problem.counts(beam)
        ripple_db = self.merit[1] if aim.is_ripple and is_counted else float(np.ravel(design.ripple_db)[0])
        ripple_db = min(ripple_db, rows.form.most_ripple_db or np.inf)
        bounds_db = rows.about_level_db(design) + np.ravel(design.level_db)[0] + side * rows.scales * ripple_db
        for limit, part in zip(rows.form.fields, rows.parts, strict=True):
            if side not in limit.sides:
                bounds_db[part] = np.nan
            elif limit.family == aim.moves:
                bounds_db[part] += self.merit[1]
        return db_to_field(bounds_db).astype(np.float32)

    def _choice(self, most: int) -> np.ndarray:
        """The one or two channels to switch."""
        guides = [each for side in (UPPER, LOWER) if (each := _Guide.of(self, side))]
        slopes = np.sum([each.weight * each.slopes() for each in guides], axis=0) * np.where(self.is_on, -1, 1)
        slopes = slopes + slopes[self._images] * (self._widths > 1)
        offs, ons = (self._likeliest(slopes, self._leaders & (self.is_on == own)) for own in (True, False))
        costs = np.sum([each.weight * each.costs(offs, ons) for each in guides], axis=0)
        counts = self.is_on.sum() - np.r_[self._widths[offs], 0][:, None] + np.r_[self._widths[ons], 0]
        costs[-1, -1] = np.inf
        costs[(counts < 1) | (counts > max(most, self.is_on.sum() - 1))] = np.inf
        if self._problem.aim.is_on_gain:  # The guides see neither the power nor its loss, so the count only rises.
            costs[
                counts < min(most, self.is_on.sum() + self._widths.max() * len(ons[:1])) - self._widths.max() + 1
            ] += 1e3
        off, on = np.unravel_index(costs.argmin(), costs.shape)
        return np.r_[offs[off : off + 1], ons[on : on + 1]] if np.isfinite(costs[off, on]) else offs[:0]

    def _likeliest(self, slopes: np.ndarray, are_offered: np.ndarray) -> np.ndarray:
        some = np.flatnonzero(are_offered & (self._free_at <= self.steps))
        return some[np.argsort(slopes[some], kind="stable")[: tuning.SWAP_MOVES]]


class _Guide:
    """The soft maximum of one side's rows, as a share of their bounds."""

    def __init__(self, walk: SwapWalk, side: int, excesses: list[np.ndarray], bounds: list[np.ndarray]) -> None:
        self._walk, self._side, flat = walk, side, np.concatenate([each.ravel() for each in excesses])
        count = min(tuning.SWAP_ROWS, int(np.isfinite(flat).sum()))
        least, top = -np.partition(-flat, count - 1)[count - 1], float(flat.max())
        self._parts = [
            (beam, state, at, own[at], bounds[beam][state, at])
            for beam, each in enumerate(excesses)
            for state, own in enumerate(each)
            if len(at := np.flatnonzero(own >= least))
        ]
        beam, state, at, own, bound = max(self._parts, key=lambda part: part[3].max())
        some = np.arange(0, len(walk.is_on), 1 + len(walk.is_on) // 8)
        element = sizes(walk._rows[beam].fields[state].columns(some, at[[own.argmax()]])).mean()
        self._softness = max(float(tuning.SWAP_SOFTNESS * walk._widths.mean() * element / bound[own.argmax()]), 1e-6)
        self._top, is_limit = top, side == UPPER and walk._problem.aim.is_on_gain
        self.weight = 1 + np.tanh(top / self._softness) if is_limit else 1.0

    @classmethod
    def of(cls, walk: SwapWalk, side: int) -> "_Guide | None":
        bounds = [np.array([walk._bounds(beam, each, side) for each in own]) for beam, own in enumerate(walk._designs)]
        excesses = [
            np.nan_to_num(side * (size / own - 1), nan=-np.inf, neginf=-np.inf)
            for size, own in zip(walk._sizes, bounds, strict=True)
        ]
        return cls(walk, side, excesses, bounds) if any(np.isfinite(each).any() for each in excesses) else None

    def slopes(self) -> np.ndarray:
        """By each channel (n,), as it is switched on."""
        walk, slopes, total = self._walk, 0.0, 0.0
        for beam, state, at, excess, bound in self._parts:
            field, shares = walk._fields[beam][state], np.exp((excess - self._top) / self._softness)
            pulls = np.zeros_like(field)
            pulls[:, at] = field[:, at] * (shares / bound / (walk._sizes[beam][state, at] + np.float32(1e-20)))
            slopes = slopes + (walk._rows[beam].fields[state].adjoint(pulls).conj() * walk._factors[beam]).real
            total += float(shares.sum())
        return self._side * np.asarray(slopes) / total

    def costs(self, offs: np.ndarray, ons: np.ndarray) -> np.ndarray:
        """After each swap (offs + 1, ons + 1). The last row and column switch nothing."""
        walk, movers, blocks = self._walk, np.r_[offs, ons], []
        images, signs = walk._images[movers], np.repeat(np.array([-1, 1], np.float32), [len(offs), len(ons)])
        for beam, state, at, excess, bound in self._parts:
            fields, factors = walk._rows[beam].fields[state], walk._factors[beam]
            shifts = fields.columns(movers, at) * (factors[movers] * signs)[:, None, None]
            if (images != movers).any():
                shifts += fields.columns(images, at) * (factors[images] * signs * (images != movers))[:, None, None]
            rises = (sizes(shifts + walk._fields[beam][state][:, at]) - walk._sizes[beam][state, at]) * (
                self._side / bound
            )
            blocks.append((np.r_[rises, 0 * bound[None]] + (excess - self._top) / 2) / np.float32(self._softness))
        factors = np.exp(np.concatenate(blocks, axis=1).clip(-tuning.MOST_EXPONENT, tuning.MOST_EXPONENT))
        return self._softness * np.log(factors[np.r_[: len(offs), -1]] @ factors[len(offs) :].T + np.float32(1e-30))
