"""The phases of one field at the control points, and a view of them in which small steps are the likely ones."""

from bisect import bisect
from collections.abc import Callable
from functools import cached_property
from itertools import accumulate

import numpy as np

from phasesearch.antenna.units import wrap_rad
from phasesearch.search.geometry import (
    MOST_MODES,
    mirrored_curvature,
    polynomials,
    quadratics,
    ripples,
    spanning_tree,
)
from phasesearch.search.settings import FULL

_MOST_STEPS = 24  # a chain of more control points gets the smooth view
_MOST_STEPS_ON_A_SURFACE = 8
_ANGLES_PER_ROOT = 2  # The smooth view has so many times the square root of the control points.
# An angle of the smooth view times this is the largest step that it makes: for a jump, by degree, and for a ripple.
_VIEW_SCALES, _RIPPLE_SCALE = np.array([1.0, 0.5, 1.0, 0.6, 0.35]), 0.2
_GAP = 1.6  # a longer link than this many spacings joins two separate beams
_VARIANT_SHARE = 0.3  # of a random front, at most, that is added to a good start
_EVEN_ODDS_SIZE = 20  # control points, at which half of the fresh fronts are variants of good starts
_REFLECT_SHARE = 0.8  # of `nudge`'s moves, where there are roots to reflect
_MIRRORED_VARIANTS = 0.5  # the share of those variants that have mirrored rays
_PLAIN_SADDLES, _SADDLE_STRENGTHS = 0.75, (0.7, 1.05)
_MIRROR_SHARE = 0.3  # of `nudge`'s moves on a surface
# The share of each of `nudge`'s moves, in a view of steps and in a view of smooth modes.
_STEP_MOVES = {"stretch": 0.4, "wave": 0.3, "dent": 0.2, "reverse": 0.1}
_MODE_MOVES = {"stretch": 0.3, "wave": 0.15, "dent": 0.1, "all modes": 0.45}


class Front:
    """A `Part` of the space: the phases at `size` control points. Only their differences matter, so the first is 0.

    With few points the angles of its view are the steps between neighbours; with many they weigh smooth modes (tilt,
    defocus and so on). The full view's angles are the phases themselves.
    """

    def __init__(
        self,
        places: np.ndarray,
        steps: int | None = None,
        *,
        mirrored: bool = False,
        defocused: float = 0.2,
        fronts: np.ndarray | None = None,
        reflected: Callable[[np.random.Generator, np.ndarray], np.ndarray] | None = None,
        mirrors_rays: bool = True,
    ) -> None:
        """`places` (L, k) are in Nyquist spacings. `mirrored` says that negated phases give the same design.

        `defocused` is the share of fresh fronts that are strongly curved. Such a front spreads the power over
        the whole aperture, as a limit on the amplitudes needs. `fronts` (K, L) are good starts, of which most fresh
        fronts are then variants. `reflected` reflects roots, for any rows of phases (..., L). `mirrors_rays` allows
        the move of a surface.
        """
        self._mirrors_rays, self._is_full = mirrors_rays, False
        self._places, self._defocused, self._fronts = places, defocused, fronts
        self._reflected, self.has_roots = reflected, reflected is not None
        self.size, self.steps, self._mirrored = len(places), steps, mirrored
        self._parent, order, gaps = spanning_tree(places)
        self._paths = np.zeros((self.size, self.size))  # phases = paths @ the step into each point
        for point in order[1:]:
            self._paths[point] = self._paths[self._parent[point]]
            self._paths[point, point] = 1
        self._paths, self._jumps = self._paths[:, 1:], gaps[1:] > _GAP
        self._modes, self._degree, self._is_defocus = self._smooth_modes(places)
        self._is_line = np.linalg.matrix_rank(places - places[0], tol=1e-6) <= 1
        most_stepwise = _MOST_STEPS if self._is_line else _MOST_STEPS_ON_A_SURFACE
        self._stepwise = self.size <= most_stepwise
        grown = max(most_stepwise - 1, self._modes.shape[1], round(_ANGLES_PER_ROOT * self.size**0.5))
        self.freedom, self.dimension = self.size - 1, min(self.size - 1, grown)

    def set_view(self, dimension: int | str) -> None:
        self._is_full, self.dimension = dimension == FULL, self.freedom if dimension == FULL else int(dimension)

    def decode(self, angles_rad: np.ndarray) -> np.ndarray:
        """Phases (..., size) for angles of the view (..., dimension)."""
        if self._is_full:
            return wrap_rad(np.insert(np.asarray(angles_rad, float), 0, 0, axis=-1))
        return self._phases(np.asarray(angles_rad) @ self._view.T)

    def encode(self, phases_rad: np.ndarray) -> np.ndarray:
        """The angles of the view (..., dimension), each in [-pi, pi], that come nearest to these phases."""
        if self._is_full:
            return wrap_rad(phases_rad[..., 1:] - phases_rad[..., :1])
        return np.clip(self._steps(phases_rad) @ self._unview.T, -np.pi, np.pi)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Fresh phases (count, size): smooth fronts of every strength, roughened where the view allows."""
        strength = rng.uniform(0.1, 1.0, (count, 1))
        spread = np.array([0.0, 0.7, 1.4, 0.6, 0.4])[np.minimum(self._degree, 4)]
        weights = strength * spread * rng.normal(size=(count, len(spread)))
        curved = rng.random((count, 1)) < self._defocused
        defocus = rng.uniform(1.2, 3.2, (count, 1)) * rng.choice([-1, 1], weights.shape)
        steps = np.where(curved, np.where(self._is_defocus, defocus, 0.4 * weights), weights) @ self._modes.T
        if self._stepwise:
            steps += rng.uniform(0, np.where(curved, 0.6, 1.2)) * rng.normal(size=steps.shape)
        steps[:, self._jumps] = rng.uniform(-np.pi, np.pi, (count, self._jumps.sum()))
        if self._fronts is not None and len(self._fronts):
            good = self._steps(self._fronts)[rng.integers(len(self._fronts), size=count)]
            good *= rng.choice([-1, 1], (count, 1))  # Negated phases make the rays converge where they diverged.
            good = good + _VARIANT_SHARE * rng.random((count, 1)) ** 2 * (weights @ self._modes.T)
            is_safe = (np.arange(count) == 0) & (count > 1)  # A batch begins with the likeliest kind of start.
            for row in np.flatnonzero(~is_safe & (rng.random(count) < _MIRRORED_VARIANTS * self._mirrors_rays)):
                good[row] = self._with_mirrored_rays(rng, good[row])
            is_good = is_safe | (rng.random(count) < self.size / (self.size + _EVEN_ODDS_SIZE))
            steps = np.where(is_good[:, None], good, steps)
        return self._phases(steps)

    def reflect(self, rng: np.random.Generator, phases_rad: np.ndarray) -> np.ndarray:
        """Phases (..., size) with the same power pattern and more even amplitudes, if it `has_roots`; or else these."""
        if self._reflected is None or not phases_rad.size:
            return phases_rad
        return self._phases(self._steps(self._reflected(rng, phases_rad)))

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, steps_rad: np.ndarray) -> np.ndarray:
        """Phases (count, size) near these, each by its own step. One of 0.4 leaves the basin about half the time."""
        moved, reflects = phases_rad.copy(), np.zeros(len(phases_rad), bool)
        if self.has_roots:
            reflects = rng.random(len(moved)) < _REFLECT_SHARE
            moved[reflects] = self.reflect(rng, moved[reflects])
        for row in np.flatnonzero(~reflects):
            moved[row] = self._nudged(rng, moved[row], steps_rad[row])
        return moved

    def _nudged(self, rng: np.random.Generator, phases_rad: np.ndarray, step_rad: float) -> np.ndarray:
        if self._mirrors_rays and not self._is_line and rng.random() < _MIRROR_SHARE:
            return self._phases(self._with_mirrored_rays(rng, self._steps(phases_rad)))
        moves = _STEP_MOVES if self._stepwise else _MODE_MOVES
        steps, move = self._steps(phases_rad), list(moves)[bisect([*accumulate(moves.values())][:-1], rng.random())]
        if move == "stretch":  # Stretch and tilt the front, which widens and shifts the lit part of the aperture.
            tilt = self._modes[:, self._degree == 1] @ rng.normal(size=np.count_nonzero(self._degree == 1))
            rough = 0.5 * tilt + 0.2 * rng.normal(size=len(steps))
            return self._phases(steps * np.exp(0.5 * step_rad * rng.normal()) + step_rad * rough)
        if move == "wave":  # Add a wave to the whole front.
            wave = np.exp(-0.5 * (self._distances / rng.uniform(0.3, 1.7)) ** 2)
            change = 2 * step_rad * wave @ rng.normal(size=self.size) / np.linalg.norm(wave, axis=1)
        elif move == "dent":  # Dent it in one place.
            dent = np.exp(-0.5 * (self._distances[rng.integers(self.size)] / rng.uniform(0.6, 2.0)) ** 2)
            change = rng.choice([-1, 1]) * rng.uniform(3, 8) * step_rad * dent
        elif move == "all modes":  # Change every mode a little.
            change = self._phases(self._modes @ (0.5 * step_rad * rng.normal(size=len(self._degree))))
        else:  # Reverse its slope over a part, as when a run of zeros crosses the unit circle.
            return self._phases(np.where(self._part(rng)[1:], -steps, steps))
        return self._phases(self._steps(phases_rad + change))

    def mix(self, rng: np.random.Generator, phases_rad: np.ndarray, other_rad: np.ndarray) -> np.ndarray:
        """Phases (size,) like the first: with a part taken from the other, or moved up to halfway towards it."""
        own, other = self._steps(phases_rad), self._steps(other_rad)
        if self._mirrored and np.sin(own) @ np.sin(other) < 0:
            other, other_rad = -other, -other_rad
        if rng.random() < 0.3:
            return self._phases(own + rng.uniform(0.25, 0.5) * wrap_rad(other - own))
        part = self._part(rng)
        if self._is_line:
            return self._phases(np.where(part[1:], other, own))
        offset_rad = np.angle(np.exp(1j * (phases_rad - other_rad)).sum())
        return self._phases(self._steps(np.where(part, other_rad + offset_rad, phases_rad)))

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        """The RMS difference (...) of the neighbours' steps."""
        own, others = self._steps(phases_rad), self._steps(others_rad)
        signs = (1, -1) if self._mirrored else (1,)
        squares = [(wrap_rad(others - sign * own) ** 2).sum(axis=-1) for sign in signs]
        return np.sqrt(np.min(squares, axis=0) / max(1, self.size - 1))

    def least_distances_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        """No more than `distance_rad`, for every pair (count, others): a chord is no longer than its arc."""
        own, others = self._steps(phases_rad), self._steps(others_rad)
        sines = np.sin(own) @ np.sin(others).T
        cosines = np.cos(own) @ np.cos(others).T + (np.abs(sines) if self._mirrored else sines)
        return np.sqrt(np.maximum(2 * (self.size - 1 - cosines) / max(1, self.size - 1) - 1e-9, 0))

    def canonical(self, phases_rad: np.ndarray) -> np.ndarray:
        """The phases (..., size) as the loop scores them: the first at 0, and on the grid if there is one."""
        phases_rad = phases_rad - phases_rad[..., :1]
        if self.steps is not None:
            phases_rad = np.rint(phases_rad * self.steps / (2 * np.pi)) % self.steps * (2 * np.pi / self.steps)
        return wrap_rad(phases_rad)

    @cached_property
    def _view(self) -> np.ndarray:
        """The steps (size - 1, dimension) that each angle makes: the smoothest modes, and then ever finer ripples."""
        if self.dimension == self.freedom:
            return np.eye(self.freedom)
        scaled = self._modes * _VIEW_SCALES[np.minimum(self._degree, len(_VIEW_SCALES) - 1)]
        view = scaled[:, np.argsort(self._degree, kind="stable")[: self.dimension]]
        if (more := self.dimension - view.shape[1]) > 0:
            waves = self._steps_of(ripples(self._places))[:, view.shape[1] :][:, :more]
            waves = np.linalg.qr(np.hstack([view, waves]))[0][:, -more:]
            view = np.hstack([view, _RIPPLE_SCALE * waves / np.abs(waves).max(axis=0)])
        return view

    @cached_property
    def _unview(self) -> np.ndarray:
        return np.linalg.pinv(self._view)

    @cached_property
    def _distances(self) -> np.ndarray:
        return np.linalg.norm(self._places[:, None] - self._places, axis=-1)

    def _with_mirrored_rays(self, rng: np.random.Generator, steps_rad: np.ndarray) -> np.ndarray:
        """The steps of a front whose rays come from the aperture's mirror image, about a random axis.

        A bowl becomes a saddle that lights as much of the aperture. The bowl's finer terms seldom suit the saddle,
        and with them its corners ask for rays from outside the aperture; so most saddles are plain and flatter.
        """
        terms = self._steps_of(quadratics(self._places))
        fitted = np.linalg.lstsq(terms[~self._jumps], steps_rad[~self._jumps])[0]
        saddle = mirrored_curvature(fitted[2:], rng.uniform(0, np.pi))
        if rng.random() < _PLAIN_SADDLES:
            return terms @ np.r_[fitted[:2], rng.uniform(*_SADDLE_STRENGTHS) * saddle]
        return steps_rad + terms[:, 2:] @ (saddle - fitted[2:])

    def _steps_of(self, values: np.ndarray) -> np.ndarray:
        return values[1:] - values[self._parent[1:]]

    def _part(self, rng: np.random.Generator) -> np.ndarray:
        """Marks a random run of the points on a line, or those to one side of a random cut through a surface."""
        along = self._places @ rng.normal(size=self._places.shape[1])
        low, high = np.sort(rng.choice(along, 2))
        return (along >= low) & (along <= high) if self._is_line else along >= rng.choice(along)

    def _steps(self, phases_rad: np.ndarray) -> np.ndarray:
        phases_rad = np.asarray(phases_rad)
        return wrap_rad(phases_rad[..., 1:] - phases_rad[..., self._parent[1:]])

    def _phases(self, steps_rad: np.ndarray) -> np.ndarray:
        return wrap_rad(steps_rad @ self._paths.T)

    def _smooth_modes(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Columns of steps (each beam's polynomials, then the jumps), their degrees, and which are pure squares."""
        beam = np.unique(self._paths[:, self._jumps], axis=0, return_inverse=True)[1].ravel()
        columns, terms = [], []
        for number in range(beam.max() + 1):
            inside = beam == number
            for axes, values in polynomials(places[inside], max(2, MOST_MODES * inside.sum() // self.size + 1)):
                phases = np.zeros(self.size)
                phases[inside] = values
                steps = np.where(self._jumps, 0, self._steps_of(phases))
                columns.append(steps / np.abs(steps).max())
                terms.append(axes)
        columns += list(np.eye(self.size - 1)[self._jumps])
        modes = np.reshape(columns, (len(columns), self.size - 1)).T
        terms += [()] * int(self._jumps.sum())
        squares = [len(axes) == 2 and axes[0] == axes[1] for axes in terms]
        return modes, np.array([len(axes) for axes in terms], int), np.array(squares, bool)
