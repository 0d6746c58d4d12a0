"""Grids of sampled directions: which sample lies at each node, and where any direction falls between them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.units import directions_from_angles
from phasesearch.errors import InputError

SAME_ANGLE_DEG = 2e-5
_WIDEST_GAP_DEG = 60.0
_WRAPPED_NODES = 6


def angles_deg(directions: np.ndarray, pole_phi_deg: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Theta and phi (M,) of unit vectors (M, 3). The poles, which have no phi of their own, get `pole_phi_deg`."""
    x, y, z = directions.T
    radius = np.sqrt(x * x + y * y)
    return np.degrees(np.arctan2(radius, z)), np.where(radius < 1e-12, pole_phi_deg, np.degrees(np.arctan2(y, x)))


def turn_deg(angle_deg: np.ndarray | float) -> np.ndarray:
    """The size of each angle, whole turns aside: from 0 to 180."""
    return np.abs((np.asarray(angle_deg) + 180) % 360 - 180)


@dataclass(frozen=True, eq=False)
class SampleGrid(ABC):
    """Nodes on two rising axes. `joined` says, for each axis, across which steps one may interpolate."""

    axes: tuple[np.ndarray, np.ndarray]
    joined: tuple[np.ndarray, np.ndarray]

    @property
    @abstractmethod
    def nodes(self) -> np.ndarray:
        """The nodes' unit vectors (A, B, 3)."""

    @abstractmethod
    def locate(self, directions: np.ndarray, pole_phi_deg: float) -> tuple[np.ndarray, np.ndarray]:
        """Each direction's place (M, 2) on the axes, and whether the grid reaches it (M,)."""

    @abstractmethod
    def describe(self) -> str:
        """The sampled directions, in words."""

    def same_as(self, other: "SampleGrid") -> bool:
        return type(self) is type(other) and all(
            a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-3)
            for a, b in zip(self.axes, other.axes, strict=True)
        )

    def steps_rad(self) -> tuple[float, float]:
        """The widest step that is interpolated across, on each axis."""
        first, second = (np.diff(a)[joined].max(initial=0) for a, joined in zip(self.axes, self.joined, strict=True))
        return float(first), float(second)


class AngleGrid(SampleGrid):
    """Theta and phi in degrees. Theta may be negative; a full turn of phi has spare nodes at both ends."""

    @property
    def nodes(self) -> np.ndarray:
        return directions_from_angles(self.axes[0][:, None], self.axes[1])

    def describe(self) -> str:
        theta, phi = self.axes
        around = "all round" if phi[-1] - phi[0] >= 360 else spans(phi, self.joined[1])
        return f"theta {spans(np.minimum(theta, 180), self.joined[0])} deg, phi {around}"

    def steps_rad(self) -> tuple[float, float]:
        theta_deg, phi_deg = super().steps_rad()
        return float(np.radians(theta_deg)), float(np.radians(phi_deg))

    def locate(self, directions: np.ndarray, pole_phi_deg: float) -> tuple[np.ndarray, np.ndarray]:
        meridians = self.axes[1]
        theta, phi = angles_deg(directions, meridians[turn_deg(meridians - pole_phi_deg).argmin()])
        places, reached = self._place(theta, phi)
        if self.axes[0][0] < 0 and not reached.all():
            rest = np.flatnonzero(~reached)
            places[rest], reached[rest] = self._place(-theta[rest], phi[rest] + 180 * (theta[rest] < 180))
        return places, reached

    def _place(self, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start = (self.axes[1][0] + self.axes[1][-1]) / 2 - 180
        phi = (phi - start) % 360 + start
        reached = _within(theta, self.axes[0], self.joined[0]) & _within(phi, self.axes[1], self.joined[1])
        return np.column_stack([theta, phi]), reached


def arrange_angles(theta_deg: np.ndarray, phi_deg: np.ndarray) -> tuple[AngleGrid, np.ndarray]:
    """The grid that samples (K,) form, and the sample at each node (A, B). Of repeats, the first is kept.

    Negative theta is folded over to phi + 180 where that gives a whole grid. Raises InputError for a hole.
    """
    theta_deg = np.where(np.abs(theta_deg) > 180 + SAME_ANGLE_DEG, (theta_deg + 180) % 360 - 180, theta_deg)
    if np.ptp(phi_deg) > SAME_ANGLE_DEG:
        try:
            return _closed(*_folded(theta_deg, phi_deg))
        except InputError:
            if theta_deg.min() >= 0:
                raise
    return _closed(*lay_out(theta_deg, _one_turn(phi_deg), np.arange(len(theta_deg))))


def _within(values: np.ndarray, axis: np.ndarray, joined: np.ndarray) -> np.ndarray:
    inside = (values >= axis[0] - SAME_ANGLE_DEG) & (values <= axis[-1] + SAME_ANGLE_DEG)
    for gap in np.flatnonzero(~joined):
        inside &= (values <= axis[gap] + SAME_ANGLE_DEG) | (values >= axis[gap + 1] - SAME_ANGLE_DEG)
    return inside


def spans(axis: np.ndarray, joined: np.ndarray) -> str:
    """The stretches that an axis covers, in words."""
    runs = np.split(axis, np.flatnonzero(~joined) + 1)
    return " and ".join(f"{run[0]:g}" + (f" to {run[-1]:g}" if len(run) > 1 else "") for run in runs[:8])


def _one_turn(phi_deg: np.ndarray) -> np.ndarray:
    return (phi_deg + SAME_ANGLE_DEG) % 360 - SAME_ANGLE_DEG


def _levels(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, rounding errors aside, and the number of each value among them."""
    distinct, place = np.unique(values, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > SAME_ANGLE_DEG
    return np.round(distinct[new], 10), (np.cumsum(new) - 1)[place]


def lay_out(
    first: np.ndarray, second: np.ndarray, samples: np.ndarray, whole: bool = True
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two axes that coordinates (K,) form, and the sample at each node; -1 for none, unless it must be `whole`."""
    (rows, row), (columns, column) = _levels(first), _levels(second)
    if len(rows) * len(columns) > 4 * len(samples):
        raise InputError("the directions are scattered: sample every theta at every phi")
    table = np.full((len(rows), len(columns)), -1)
    cells, earliest = np.unique(row * len(columns) + column, return_index=True)
    table.flat[cells] = samples[earliest]
    if whole:
        for pole in np.flatnonzero(np.abs(rows) <= SAME_ANGLE_DEG):
            table[pole, table[pole] < 0] = table[pole].max()
        if (table < 0).any():
            i, j = np.argwhere(table < 0)[0]
            raise InputError(f"the grid has no sample at theta = {rows[i]:g}, phi = {columns[j]:g} deg")
    return rows, columns, table


def _folded(theta_deg: np.ndarray, phi_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    negative = theta_deg < -SAME_ANGLE_DEG
    samples = np.argsort(negative, kind="stable")
    theta, phi = np.abs(theta_deg[samples]), (phi_deg + 180 * negative)[samples]
    if negative.any():  # a pole lies on both halves of its cut
        poles = np.flatnonzero(turn_deg(2 * theta) <= SAME_ANGLE_DEG)
        theta, phi, samples = np.r_[theta, theta[poles]], np.r_[phi, phi[poles] + 180], np.r_[samples, samples[poles]]
    return lay_out(theta, _one_turn(phi), samples)


def _closed(theta: np.ndarray, phi: np.ndarray, samples: np.ndarray) -> tuple[AngleGrid, np.ndarray]:
    """Carries the grid over a pole that it stops just short of, and round the seam in phi."""
    opposite = np.searchsorted(phi, _one_turn(phi + 180) - SAME_ANGLE_DEG) % len(phi)
    if len(theta) > 1 and (turn_deg(phi[opposite] - phi - 180) <= 2 * SAME_ANGLE_DEG).all():
        if SAME_ANGLE_DEG < theta[0] < 0.75 * (theta[1] - theta[0]):
            theta, samples = np.r_[-theta[1::-1], theta], np.r_[samples[1::-1, opposite], samples]
        if SAME_ANGLE_DEG < 180 - theta[-1] < 0.75 * (theta[-1] - theta[-2]):
            theta, samples = np.r_[theta, 360 - theta[:-3:-1]], np.r_[samples, samples[:-3:-1, opposite]]
    gaps = np.diff(phi, append=phi[0] + 360)
    joined = _joined(gaps, np.roll(gaps, 1), np.roll(gaps, -1))
    if joined.all():
        order = np.arange(-_WRAPPED_NODES, len(phi) + _WRAPPED_NODES + 1)
    else:
        order = np.arange(len(phi)) + (-gaps[::-1].argmax()) % len(phi)
    turns, order = np.divmod(order, len(phi))
    steps = np.diff(theta)
    beside = np.r_[steps[1:2], steps, steps[-2:-1]] if len(steps) > 1 else np.repeat(steps, 3)
    grid = AngleGrid((theta, phi[order] + 360 * turns), (_joined(steps, beside[:-2], beside[2:]), joined[order[:-1]]))
    return grid, samples[:, order]


def _joined(steps: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """A step is a hole in the data if it is very wide, or much wider than both its neighbours."""
    return (steps <= _WIDEST_GAP_DEG + SAME_ANGLE_DEG) & (steps <= 4.5 * np.maximum(before, after))
