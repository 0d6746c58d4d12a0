"""The space that a strategy searches: a product of parts, whose angles stand side by side in one row."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from phasesearch.errors import InputError
from phasesearch.search.front import Front

BASIN_RAD = 0.1
# A start this near an end would only end there again. Past so many angles the distance shrinks, since it is an RMS
# and a move that changes one part of a large front is small by that measure.
_NEAR_RAD, _NEAR_SIZE = 0.2, 50


class Part(Protocol):
    """Some of a candidate's angles. Each member does for them what that of `PhaseSpace` does for the whole row.

    Its view can have up to `freedom` angles. `set_view` must come before the view is first used.
    """

    size: int
    freedom: int
    dimension: int
    steps: int | None
    has_roots: bool

    def set_view(self, dimension: int | str) -> None: ...

    def decode(self, angles_rad: np.ndarray) -> np.ndarray: ...

    def encode(self, phases_rad: np.ndarray) -> np.ndarray: ...

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray: ...

    def reflect(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray: ...

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, steps_rad: np.ndarray) -> np.ndarray: ...

    def mix(self, rng: np.random.Generator, phases_rad: np.ndarray, other_rad: np.ndarray) -> np.ndarray: ...

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray: ...

    def least_distances_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray: ...

    def canonical(self, phases_rad: np.ndarray) -> np.ndarray: ...


class PhaseSpace:
    """A candidate is a row of `size` angles, in radians. For most problems they are the phases at the control points.

    Neighbouring control points differ little in phase in a good design. `decode` maps a view of
    `dimension` angles, where 0 is a flat front, to a candidate.

    Attributes:
        size: The number of angles, L.
        dimension: The number of angles in the view.
        steps: If not None, the loop rounds every angle to a multiple of 2 pi / steps.
        has_roots: Whether `reflect` changes anything.
        has_decoded: Whether the view has been used.
        switches: How many of the last angles each switch an element of a thinned array: 0 for on, and pi for off.
    """

    switches = 0

    def __init__(
        self,
        places: np.ndarray | Sequence[Part],
        steps: int | None = None,
        *,
        dimension: int | str | None = None,
        **options: Any,
    ) -> None:
        """From its parts, or from the arguments of one `Front`. `dimension` is as in the settings."""
        self.parts: Sequence[Part] = [Front(places, steps, **options)] if isinstance(places, np.ndarray) else places
        if dimension is not None:
            for part, share in zip(self.parts, _shares(dimension, self.parts), strict=True):
                part.set_view(share)
        self.size, self.dimension = (sum(getattr(part, name) for part in self.parts) for name in ("size", "dimension"))
        self.steps, self.has_roots = self.parts[0].steps, any(part.has_roots for part in self.parts)
        self._own = _slices([part.size for part in self.parts])
        self.has_decoded, self._near_rad = False, _NEAR_RAD * min(1, (_NEAR_SIZE / self.size) ** 0.5)

    def decode(self, angles_rad: np.ndarray) -> np.ndarray:
        """Candidates (..., size) for angles of the view (..., dimension)."""
        self.has_decoded = True
        views = zip(self.parts, _slices([part.dimension for part in self.parts]), strict=True)
        return np.concatenate([part.decode(np.asarray(angles_rad)[..., own]) for part, own in views], axis=-1)

    def encode(self, phases_rad: np.ndarray) -> np.ndarray:
        """The angles of the view (..., dimension), each in [-pi, pi], that come nearest to these candidates."""
        return self._by_part(lambda part, own: part.encode(own), phases_rad)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Fresh candidates (count, size): smooth fronts of every strength, roughened where the view allows."""
        return np.concatenate([part.sample(rng, count) for part in self.parts], axis=-1)

    def reflect(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray:
        """Candidates (..., size) with the same power pattern and more even amplitudes, if it `has_roots`."""
        return self._by_part(lambda part, own: part.reflect(rng, own), phases_rad)

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, step_rad: ArrayLike) -> np.ndarray:
        """Candidates (..., size) that each differ in one part, by one step or by a step (...) each.

        A `step_rad` of 0.4 leaves the basin about half the time. Many rows at once are quicker than one at a time.
        """
        shape, moved = np.shape(phases_rad), np.array(phases_rad, float).reshape(-1, self.size)
        steps_rad = np.broadcast_to(step_rad, shape[:-1]).ravel()
        chosen = rng.integers(len(self.parts), size=len(moved))
        for number, (part, own) in enumerate(zip(self.parts, self._own, strict=True)):
            rows = chosen == number
            moved[rows, own] = part.nudge(rng, moved[rows, own], steps_rad[rows])
        return moved.reshape(shape)

    def mix(self, rng: np.random.Generator, phases_rad: np.ndarray, other_rad: np.ndarray) -> np.ndarray:
        """A candidate (size,) like the first: with a piece taken from the other, or moved up to halfway towards it."""
        return self._by_part(lambda part, own, other: part.mix(rng, own, other), phases_rad, other_rad)

    def find_basin(self, phases_rad: np.ndarray, ends_rad: ArrayLike) -> int | None:
        """Which of the ends (count, size) is in the same basin as this candidate; the nearest if several are."""
        gaps = self.distance_rad(phases_rad, np.reshape(ends_rad, (-1, self.size)))
        return int(gaps.argmin()) if gaps.min(initial=np.inf) <= BASIN_RAD else None

    def is_clear(self, phases_rad: np.ndarray, ends_rad: np.ndarray) -> bool:
        """Whether a start is far enough from all the ends (count, size) to have a chance of a new basin."""
        return bool(self.distance_rad(phases_rad, ends_rad).min(initial=np.inf) > self._near_rad)

    def are_clear(self, starts_rad: np.ndarray, ends_rad: np.ndarray) -> np.ndarray:
        """`is_clear` (count,) for each of many starts."""
        return np.isinf(self.gaps_rad(starts_rad, ends_rad, self._near_rad)).all(axis=1)

    def gaps_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray, most_rad: float = BASIN_RAD) -> np.ndarray:
        """The distance (count, others) of every pair, or infinity where it is over `most_rad`. It is quick for many."""
        gaps = np.full((len(phases_rad), len(others_rad)), np.inf)
        pairs = zip(self.parts, self._own, strict=True)
        least = np.max([part.least_distances_rad(phases_rad[:, own], others_rad[:, own]) for part, own in pairs], 0)
        rows, others = np.nonzero(least <= most_rad)
        gaps[rows, others] = self.distance_rad(phases_rad[rows], others_rad[others])
        return np.where(gaps <= most_rad, gaps, np.inf)

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        """The largest (...) of the parts' RMS differences. Under `BASIN_RAD`, two ends are one basin."""
        each = self._by_part(
            lambda part, own, others: part.distance_rad(own, others)[..., None], phases_rad, others_rad
        )
        return each.max(axis=-1)

    def canonical(self, phases_rad: np.ndarray) -> np.ndarray:
        """The candidates (..., size) as the loop scores them: each front's first phase at 0, and on any grid."""
        return self._by_part(lambda part, own: part.canonical(own), phases_rad)

    def _by_part(self, method: Callable[..., np.ndarray], *rows: np.ndarray) -> np.ndarray:
        """The answers side by side, when each part is given its own share of the rows."""
        pairs = zip(self.parts, self._own, strict=True)
        return np.concatenate([method(part, *(np.asarray(row)[..., own] for row in rows)) for part, own in pairs], -1)


def _shares(dimension: int | str, parts: Sequence[Part]) -> Sequence[int | str]:
    """Each part's share of the view, in proportion to its freedom."""
    if isinstance(dimension, str):
        return [dimension] * len(parts)
    ends = np.cumsum([0, *(part.freedom for part in parts)])
    if dimension > ends[-1]:
        raise InputError(f'dimension must be at most {ends[-1]}, the number of free phases, or "full"; not {dimension}')
    return np.diff(ends * dimension // ends[-1]).tolist()


def _slices(sizes: list[int]) -> list[slice]:
    ends = np.cumsum([0, *sizes]).tolist()
    return list(map(slice, ends, ends[1:]))
