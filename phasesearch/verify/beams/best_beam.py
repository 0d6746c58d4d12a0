"""Finds where the best of several beams is weakest over a coverage, by branch and bound.

That point often lies where two or three beams cross, at the bottom of a V. No beam's own search would find it. Over a
cell the best beam is no lower than any one beam, or than any mixture of two, so the cell's samples bound it from below.
Every reported value is that of the best beam at a real point.
"""

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.regions import ON_BORDER
from phasesearch.problem.sampling import keys_of
from phasesearch.problem.state import State
from phasesearch.verify import interpolant
from phasesearch.verify.bandwidth import DrivenAperture
from phasesearch.verify.cells import Cells, Cover, Samples
from phasesearch.verify.peaks import (
    ACCURACY_DB,
    LIKELIEST,
    MOST_CELLS,
    NARROWEST,
    NULL,
    PatternParts,
    Peaks,
    Territory,
    quadratic_error,
)

_LISTED_DB = 1.0  # over the weakest point
_LISTED_PER_LOBE = 4
_MOST_PAIRS = 1 << 17  # of a beam and a cell, at one time


class BestBeamFinder:
    """Holds the cells of one state's coverage."""

    def __init__(self, state: State, pattern: PatternParts) -> None:
        self._state, self._pattern = state, pattern
        self._territory = Territory(pattern, state.mask.footprint_zones)

    def weakest(self, weights: np.ndarray) -> Peaks:
        """The dips of the best of the beams (K, N). Their values are the floor less that beam's pattern, in dB."""
        search = _Search(self._territory, [self._pattern.driven(row) for row in weights])
        points, powers = np.concatenate(search.points), np.concatenate(search.powers)
        order = np.argsort(powers, kind="stable")
        order = order[powers[order] <= powers[order[0]] * 10 ** (_LISTED_DB / 10)]
        squares = np.round(points[order] * _LISTED_PER_LOBE / self._state.domain.lobe_width(self._state.array))
        order = order[np.sort(np.unique(keys_of(squares), return_index=True)[1])]
        return Peaks(points[order], -field_to_db(np.sqrt(powers[order])), search.is_settled)


class _Search:
    """`points` and `powers` are the lowest sample of each cell that it looked at, as a share of the floor."""

    def __init__(self, territory: Territory, beams: list[list[DrivenAperture]]) -> None:
        self._beams, self._cells_left, self.is_settled = beams, MOST_CELLS, True
        sizes = [[np.abs(each.factor(territory.places)) for each in beam] for beam in beams]
        powers = np.square(sizes).sum(axis=1).max(axis=0) * territory.scale**2
        self.points, self.powers = [territory.points], [powers]
        self._lowest, self._highest = float(powers.min(initial=np.inf)), float(powers.max(initial=0))
        covers = [each for each in (territory.spans, territory.squares) if each]
        first = [self._look(each, each.first, np.ones((len(beams), len(each.first)), bool)) for each in covers]
        for cover, (least, rivals) in zip(covers, first, strict=True):
            self._follow(cover, cover.first, least, rivals)

    def _follow(self, cover: Cover, cells: Cells, least: np.ndarray, rivals: np.ndarray) -> None:
        """Cuts the cells in doubt until none is left."""
        pieces = cover.parts**cover.axes
        while self._lowest > self._highest * NULL**2:
            could_beat = least < self._lowest * 10 ** (-ACCURACY_DB / 10)
            doubtful = np.flatnonzero(could_beat & (cover.reach(cells) > NARROWEST))
            if len(doubtful) * pieces > self._cells_left and len(doubtful) > LIKELIEST:
                doubtful, self.is_settled = doubtful[np.argsort(least[doubtful])[:LIKELIEST]], False
            if not len(doubtful):
                return
            cells, rivals = cells[doubtful].split(cover.parts), np.tile(rivals[:, doubtful], pieces)
            kept = cover.are_touching(cells)
            cells, self._cells_left = cells[kept], self._cells_left - int(kept.sum())
            least, rivals = self._look(cover, cells, rivals[:, kept])

    def _look(self, cover: Cover, cells: Cells, rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least (C,) that a dip in each cell can be, and which of its `rivals` (K, C) can be the best in it."""
        least, size = np.empty(len(cells)), _MOST_PAIRS // len(self._beams)
        for start in range(0, len(cells), size):
            own = slice(start, start + size)
            least[own], rivals[:, own] = self._examine(cover, cover.sampled(cells[own]), rivals[:, own])
        return least, rivals

    def _examine(self, cover: Cover, samples: Samples, rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(samples.cells)
        powers, errors = np.zeros((len(rivals), *samples.scale.shape)), np.zeros(rivals.shape)
        lows, highs = np.full((2, *rivals.shape), -np.inf)
        falls, rises = np.zeros((2, len(rivals), cover.axes, count), bool)
        for beam in np.flatnonzero(rivals.any(axis=1)):
            own, components = samples[at := np.flatnonzero(rivals[beam])], self._beams[beam]
            factors = [cover.factor(each, own) for each in components]
            power = own.scale**2 * np.sum([each.real**2 + each.imag**2 for each in factors], axis=0)
            error = quadratic_error(cover, own, components, factors, power)
            doubt = interpolant.bulge(power) + error
            powers[beam][..., at], errors[beam, at] = power, error
            lows[beam, at], highs[beam, at] = -interpolant.largest(-power) - doubt, interpolant.largest(power) + doubt
            falls[beam][:, at], rises[beam][:, at] = interpolant.may_slope(power, error)
        self._keep_lowest(cover, samples.cells, powers.max(axis=0).reshape(-1, count))
        least = np.maximum(lows.max(axis=0), _least_of_mixture(powers, errors, highs))
        rivals = highs >= least
        # Where every rival slopes the same way there is no dip, but on a border, which has cells of its own.
        has_dip = ((falls & rivals[:, None]).any(axis=0) & (rises & rivals[:, None]).any(axis=0)).all(axis=0)
        return np.where(has_dip & ~cover.is_on_seam(samples), least, np.inf), rivals

    def _keep_lowest(self, cover: Cover, cells: Cells, best: np.ndarray) -> None:
        """From the best beam's power (samples, C). A square's samples may lie outside its zone."""
        self._highest, which = max(self._highest, float(best.max())), best.argmin(axis=0)
        points, powers = cover.locate(cells, interpolant.offsets(cover.axes)[which])[0], best.min(axis=0)
        kept = powers <= self._lowest * 10 ** (_LISTED_DB / 10)
        if cover.axes == 2 and kept.any():
            kept[kept] = cover.distance(cover.zone_of(cells)[kept], points[kept]) <= ON_BORDER / 2
        self.points.append(points[kept])
        self.powers.append(powers[kept])
        self._lowest = min(self._lowest, float(powers[kept].min(initial=np.inf)))


def _least_of_mixture(powers: np.ndarray, errors: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """The least (C,) of the flattest mixture of each cell's two highest beams. It is close where those two cross."""
    cell = np.arange(highs.shape[1])
    first, second = np.argsort(-highs, axis=0)[:2]
    one, other = (powers.reshape(len(powers), -1, len(cell))[each, :, cell].T for each in (first, second))
    gap = one - other - (one - other).mean(axis=0)
    share = np.clip(-(gap * other).sum(axis=0) / np.maximum((gap**2).sum(axis=0), 1e-300), 0, 1)
    mixed = (share * one + (1 - share) * other).reshape(powers.shape[1:])
    error = share * errors[first, cell] + (1 - share) * errors[second, cell]
    return -interpolant.largest(-mixed) - interpolant.bulge(mixed) - error
