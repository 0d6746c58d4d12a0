"""The phases that a strategy searches, and a view of them in which small steps are the likely ones."""

from itertools import combinations_with_replacement

import numpy as np

from phasesearch.antenna.units import wrap_rad

_MOST_STEPS = 24  # a chain of more control points gets the smooth view
_MOST_STEPS_ON_A_SURFACE = 8
_MOST_MODES = 14
_GAP = 1.6  # a longer link than this many spacings joins two separate beams


class PhaseSpace:
    """Phases at `size` control points, in radians; only their differences matter, so the first is 0.

    Neighbouring control points differ little in phase in a good design. `decode` maps a view of
    `dimension` angles, where 0 is a flat front, to phases. With few points the angles are the steps
    between neighbours; with many they weigh smooth modes (tilt, defocus and so on).

    Attributes:
        size: The number of control points, L.
        dimension: The number of angles in the view.
        steps: If not None, the loop rounds every phase to a multiple of 2 pi / steps.
    """

    def __init__(
        self, places: np.ndarray, steps: int | None = None, *, mirrored: bool = False, defocused: float = 0.2
    ) -> None:
        """`places` (L, k) are in Nyquist spacings. `mirrored` says that negated phases give the same design.

        `defocused` is the share of fresh fronts that are strongly curved. Such a front spreads the power over
        the whole aperture, as a limit on the amplitudes needs.
        """
        self._defocused = defocused
        self.size, self.steps, self._mirrored = len(places), steps, mirrored
        self._parent, order, gaps = _spanning_tree(places)
        self._paths = np.zeros((self.size, self.size))  # phases = paths @ the step into each point
        for point in order[1:]:
            self._paths[point] = self._paths[self._parent[point]]
            self._paths[point, point] = 1
        self._paths, self._jumps = self._paths[:, 1:], gaps[1:] > _GAP
        self._modes, self._degree, self._is_defocus = self._smooth_modes(places)
        flat = np.linalg.matrix_rank(places - places[0], tol=1e-6) <= 1
        self._stepwise = self.size <= (_MOST_STEPS if flat else _MOST_STEPS_ON_A_SURFACE)
        self._view = np.eye(self.size - 1) if self._stepwise else self._modes
        self._unview = np.linalg.pinv(self._view)
        self.dimension = self._view.shape[1]

    def decode(self, angles_rad: np.ndarray) -> np.ndarray:
        """Phases (..., size) for angles of the view (..., dimension)."""
        return self._phases(np.asarray(angles_rad) @ self._view.T)

    def encode(self, phases_rad: np.ndarray) -> np.ndarray:
        """The angles of the view (..., dimension), each in [-pi, pi], that come nearest to these phases."""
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
        return self._phases(steps)

    def nudge(self, rng: np.random.Generator, phases_rad: np.ndarray, step_rad: float) -> np.ndarray:
        """Phases (size,) near these: a few angles of the view move by about `step_rad`, or change sign."""
        steps, angles = self._steps(phases_rad), self.encode(phases_rad)
        if self.dimension:
            moved = rng.random(self.dimension) < 1.5 / self.dimension
            moved[rng.integers(self.dimension)] = True
            change = moved * step_rad * 1.5 * rng.normal(size=self.dimension)
            if self._stepwise and rng.random() < 0.4:  # as when a run of zeros crosses the unit circle
                first, last = np.sort(rng.integers(self.dimension, size=2))
                change[first : last + 1] = -2 * angles[first : last + 1]
            steps = steps + self._view @ (change + 0.15 * step_rad * rng.normal(size=self.dimension))
        return self._phases(steps)

    def distance_rad(self, phases_rad: np.ndarray, others_rad: np.ndarray) -> np.ndarray:
        """The RMS difference (...) of the neighbours' steps. Under about 0.1, two ends are one basin."""
        own, others = self._steps(phases_rad), self._steps(others_rad)
        signs = (1, -1) if self._mirrored else (1,)
        squares = [(wrap_rad(others - sign * own) ** 2).sum(axis=-1) for sign in signs]
        return np.sqrt(np.min(squares, axis=0) / max(1, self.size - 1))

    def canonical(self, phases_rad: np.ndarray) -> np.ndarray:
        """The phases (..., size) as the loop scores them: the first at 0, and on the grid if there is one."""
        phases_rad = phases_rad - phases_rad[..., :1]
        if self.steps is not None:
            phases_rad = np.rint(phases_rad * self.steps / (2 * np.pi)) % self.steps * (2 * np.pi / self.steps)
        return wrap_rad(phases_rad)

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
            for axes, values in _polynomials(places[inside], max(2, _MOST_MODES * inside.sum() // self.size + 1)):
                phases = np.zeros(self.size)
                phases[inside] = values
                steps = np.where(self._jumps, 0, phases[1:] - phases[self._parent[1:]])
                columns.append(steps / np.abs(steps).max())
                terms.append(axes)
        columns += list(np.eye(self.size - 1)[self._jumps])
        modes = np.reshape(columns, (len(columns), self.size - 1)).T
        terms += [()] * int(self._jumps.sum())
        squares = [len(axes) == 2 and axes[0] == axes[1] for axes in terms]
        return modes, np.array([len(axes) for axes in terms], int), np.array(squares, bool)


def _spanning_tree(places: np.ndarray) -> tuple[np.ndarray, list[int], np.ndarray]:
    """Prim's tree from point 0: each point's parent, the order of joining, and the length of its link."""
    parent, order = np.zeros(len(places), int), [0]
    gap, free = np.linalg.norm(places - places[0], axis=1), np.arange(len(places)) > 0
    while free.any():
        order.append(point := int(np.where(free, gap, np.inf).argmin()))
        free[point] = False
        distance = np.linalg.norm(places - places[point], axis=1)
        closer = free & (distance < gap - 1e-9)
        parent[closer], gap[closer] = point, distance[closer]
    return parent, order, gap


def _polynomials(places: np.ndarray, wanted: int) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """Orthogonal polynomials on the points with their leading terms, whole degrees at a time, but no constant."""
    centred = places - places.mean(axis=0)
    centred /= max(np.abs(centred).max(), 1e-9)
    basis, found = np.ones((1, len(places))) / np.sqrt(len(places)), []
    for degree in range(1, _MOST_MODES):
        for axes in combinations_with_replacement(range(places.shape[1]), degree):
            values = centred[:, axes].prod(axis=1)
            for _ in range(2):
                values = values - (basis @ values) @ basis
            if (size := np.linalg.norm(values)) > 1e-6:
                basis = np.vstack([basis, values / size])
                found.append((axes, basis[-1]))
        if len(found) >= wanted - 1:
            break
    return found
