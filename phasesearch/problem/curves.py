"""Pieces of curve, as arrays so that many are sampled at once. Those in u and v are straight, circular or elliptic."""

import cmath
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from phasesearch.problem.regions import ON_BORDER, Circle, Ellipse, Meridian, Path, Segment

_NEWTON_STEPS = 5
_PARTS = 8  # into which clipping cuts an undecided span
_LONGEST_SPAN_UV = 0.002  # that counts as inside because both of its ends are
_WIDEST_SPAN_RAD = 0.2
_BATCH_LENGTH_UV = 200  # of the curves that are clipped at once
_SHORTEST_SPAN_UV = ON_BORDER / 10
# So many spans are followed that have both ends outside, but near enough to dip inside between them.
_MOST_DOUBTFUL_SPANS, _DOUBTFUL_SPANS_A_CURVE = 512, 16


class Pieces(ABC):
    """K curves. Each kind is a dataclass of arrays with K rows, and each curve turns evenly by its `turn_rad`."""

    turn_rad: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Pieces"]) -> Any:
        """All that are not empty must be of one kind."""
        parts = [part for part in parts if len(part)] or [Curves.of([])]
        return type(parts[0])(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.turn_rad)

    def __getitem__(self, some: np.ndarray) -> Self:
        return type(self)(*(values[some] for values in vars(self).values()))

    @property
    @abstractmethod
    def lengths(self) -> np.ndarray:
        """No less (K,) than the true ones."""

    @abstractmethod
    def at(self, owner: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The points (M, 2 or 3) that lie a `share` (..., K) of the way along the curves `owner` (K,)."""

    @abstractmethod
    def _parts(self, owner: np.ndarray, low: np.ndarray, high: np.ndarray) -> Any:
        """The pieces of the curves `owner` that lie between two shares of the way along them."""

    def spans(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cuts curve k into `counts[k]` equal spans, and gives each span's curve and its number on that curve."""
        owner = np.repeat(np.arange(len(self)), counts)
        return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]

    def points(self, counts: np.ndarray) -> np.ndarray:
        """The ends (M, 2 or 3) of those spans, in order along each curve."""
        owner, number = self.spans(counts + 1)
        return self.at(owner, number / np.maximum(counts, 1)[owner])

    def points_on_lines(self, counts: np.ndarray, step: float) -> np.ndarray:
        """The same, with points moved onto the lines of a grid in u and v, if this kind of curve can find them."""
        return self.points(counts)

    def clipped(self, distance: Callable[[np.ndarray], np.ndarray], disc_radius: float = 0.0) -> Self:
        """The pieces that lie in a set, however short. `distance` must never overstate how far a point is from it.

        Give `disc_radius` if `distance` is a point's greatest depth in any of some discs that are at least that large.
        Curves that graze the set are then settled in far fewer steps.
        """
        opens = np.flatnonzero(np.diff(np.cumsum(self.lengths) // _BATCH_LENGTH_UV)) + 1
        return self.joined(self[some]._clipped(distance, disc_radius) for some in np.split(np.arange(len(self)), opens))

    def _clipped(self, distance: Callable[[np.ndarray], np.ndarray], disc_radius: float) -> Self:
        owner, low, high = np.arange(len(self)), np.zeros(len(self)), np.ones(len(self))
        kept, lengths, parts = [(owner[:0], low[:0], high[:0])], self.lengths, 1
        while len(owner):
            shares = np.linspace(low, high, parts + 1)
            gaps = distance(self.at(owner, shares)).reshape(shares.shape)
            length, turn_rad = (each[owner] * (high - low) / parts for each in (lengths, self.turn_rad))
            first, last = gaps[:-1] <= ON_BORDER / 4, gaps[1:] <= ON_BORDER / 4
            fine, shortest = (length <= _LONGEST_SPAN_UV) & (turn_rad <= _WIDEST_SPAN_RAD), length <= _SHORTEST_SPAN_UV
            done = (first & last & fine) | ((first | last) & shortest)
            owner, low, high, gap = np.tile(owner, (parts, 1)), shares[:-1], shares[1:], gaps[:-1] + gaps[1:]
            kept.append((owner[done], np.where(first, low, high)[done], np.where(last, high, low)[done]))
            further = ~done & ~shortest & (gap <= length + ON_BORDER)
            if disc_radius:
                further &= first | last | ~_in_one_disc(gaps, length, turn_rad, disc_radius)
            doubtful = np.flatnonzero(further & fine & ~first & ~last)
            most = _MOST_DOUBTFUL_SPANS + _DOUBTFUL_SPANS_A_CURVE * len(self) * bool(disc_radius)
            further.flat[doubtful[np.argsort(gap.flat[doubtful], kind="stable")[most:]]] = False
            owner, low, high, parts = owner[further], low[further], high[further], _PARTS
        return self._merged(*map(np.concatenate, zip(*kept, strict=True)))

    def _merged(self, owner: np.ndarray, low: np.ndarray, high: np.ndarray) -> Self:
        """One curve for each run of spans that touch."""
        order = np.lexsort((high, low, owner))
        owner, low, high = owner[order], low[order], high[order]
        opens = np.ones(len(owner), bool)
        opens[1:] = (owner[1:] != owner[:-1]) | (low[1:] > high[:-1])
        owner, low, high = owner[opens], low[opens], high[np.roll(opens, -1)]
        return self._parts(owner, low, high)


@dataclass(frozen=True, eq=False)
class Curves(Pieces):
    """Curve k is u + jv = start[k] + run[k] s + arm[k] e + back[k] / e, with e = exp(j turn_rad[k] s) and s in [0, 1].

    A straight piece has only a run. An arc of a circle has only an arm, and one of an ellipse has a `back` arm too.
    """

    start: np.ndarray
    run: np.ndarray
    arm: np.ndarray
    back: np.ndarray
    turn_rad: np.ndarray

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Curves":
        def row(path: Path) -> tuple[complex, ...]:
            if isinstance(path, Circle):
                return complex(*path.center), 0, cmath.rect(path.radius, path.first_rad), 0, path.turn_rad
            if isinstance(path, Meridian):
                first = np.exp(1j * path.elevations_rad[0])
                return 0, 0, (path.sin_azimuth + 1) / 2 * first, (path.sin_azimuth - 1) / 2 / first, path.length
            if isinstance(path, Ellipse):
                return path.center, 0, path.arm, path.back, path.turn_rad
            assert isinstance(path, Segment)
            return complex(*path.start), complex(*(path.end - path.start)), 0, 0, 0

        start, run, arm, back, turn_rad = np.array(list(map(row, paths)), complex).reshape(-1, 5).T
        return cls(start, run, arm, back, turn_rad.real)

    @classmethod
    def straight(cls, starts: np.ndarray, ends: np.ndarray) -> "Curves":
        """Lines between complex points (K,)."""
        none = np.zeros(len(starts), complex)
        return cls(starts + 0j, ends - starts + 0j, none, none, none.real)

    @classmethod
    def circles(cls, radii: np.ndarray) -> "Curves":
        """Circles (K,) about broadside."""
        none = np.zeros(len(radii), complex)
        return cls(none, none, radii + 0j, none, np.full(len(radii), 2 * np.pi))

    @property
    def lengths(self) -> np.ndarray:
        return np.abs(self.run) + (np.abs(self.arm) + np.abs(self.back)) * self.turn_rad

    def at(self, owner: np.ndarray, share: np.ndarray) -> np.ndarray:
        points = self.start[owner] + self.run[owner] * share
        if self.turn_rad.any():
            turn = np.exp(1j * self.turn_rad[owner] * share)
            points += self.arm[owner] * turn + self.back[owner] * turn.conj()
        return points.reshape(-1, 1).view(float)

    def points_on_lines(self, counts: np.ndarray, step: float) -> np.ndarray:
        """Each inner point slides to where its curve crosses a line of u or v = a whole number of steps.

        It is the nearest line of those that the curve crosses more steeply. A point that finds none stays.
        """
        owner, number = self.spans(counts + 1)
        first, places = number / np.maximum(counts, 1)[owner], np.arange(len(owner))

        def tangents(share: np.ndarray) -> np.ndarray:
            return (self.at(owner, share + 1e-6) - self.at(owner, share - 1e-6)) / 2e-6

        side, share = np.abs(tangents(first)).argmax(axis=1), first
        wanted = np.rint(self.at(owner, first)[places, side] / step) * step
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                share = share + (wanted - self.at(owner, share)[places, side]) / tangents(share)[places, side]
            is_on_line = np.abs(self.at(owner, share)[places, side] - wanted) < 1e-12
            is_near = np.abs(share - first) * self.lengths[owner] < step
        slides = is_on_line & is_near & (share > 0) & (share < 1) & (first > 0) & (first < 1)
        return self.at(owner, np.where(slides, share, first))

    def nearest_broadside(self) -> np.ndarray:
        """The point (K, 2) of each straight piece that is nearest the origin, and the start of each arc."""
        share = -(self.start * self.run.conj()).real / np.maximum(np.abs(self.run) ** 2, 1e-300)
        return self.at(np.arange(len(self)), share.clip(0, 1))

    def _parts(self, owner: np.ndarray, low: np.ndarray, high: np.ndarray) -> "Curves":
        run, turn_rad = self.run[owner], self.turn_rad[owner]
        turn = np.exp(1j * turn_rad * low)
        arms = self.arm[owner] * turn, self.back[owner] / turn
        return Curves(self.start[owner] + run * low, run * (high - low), *arms, turn_rad * (high - low))


def _in_one_disc(depths: np.ndarray, length: np.ndarray, turn_rad: np.ndarray, radius: float) -> np.ndarray:
    """Whether each span (P, K) between samples (P + 1, K) stays in the disc in which one of its ends is deepest.

    The depth in that disc is no more than the sample on the end's other side, and it bends only as the disc's rim
    and the curve do. That bounds how far it can fall over the span.
    """
    from_centre = np.maximum(radius - depths[1:-1] - length, 1e-300)
    carried = 2 * depths[1:-1] - length**2 / from_centre - length * turn_rad
    inside = np.zeros(depths[1:].shape, bool)
    inside[1:] = carried > depths[:-2]
    inside[:-1] |= carried > depths[2:]
    return inside
