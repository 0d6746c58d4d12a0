"""Arcs of circles on the unit sphere: one at a time as a border, and many at once as curves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from phasesearch.problem.curves import Pieces
from phasesearch.problem.regions import Path

WHOLE_TURN_RAD = 2 * np.pi


def frame_about(axis: np.ndarray, toward: np.ndarray | None = None) -> np.ndarray:
    """Right-handed unit rows (3, 3), of which the last is `axis`. The first leans `toward` a direction, if given."""
    toward = np.eye(3)[np.abs(axis).argmin()] if toward is None else toward
    first = toward - axis * (toward @ axis)
    first = first / np.linalg.norm(first)
    return np.array([first, np.cross(axis, first), axis])


def angles_in(frame: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's angle (M,) from the frame's last row, and its way round from the first, within half a turn."""
    x, y, z = frame @ points.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def past_rad(round_rad: np.ndarray, first_rad: float, turn_rad: float) -> np.ndarray:
    """How far each way round lies outside a range, by the shorter way."""
    from_middle = (round_rad - first_rad - turn_rad / 2 + np.pi) % WHOLE_TURN_RAD - np.pi
    return np.maximum(np.abs(from_middle) - turn_rad / 2, 0)


@dataclass(frozen=True, eq=False)
class Arc:
    """The points at `polar_rad` from a frame's last row, for `turn_rad` round it from `first_rad` on."""

    frame: np.ndarray
    polar_rad: float
    first_rad: float = 0.0
    turn_rad: float = WHOLE_TURN_RAD

    @property
    def centre(self) -> np.ndarray:
        return np.cos(self.polar_rad) * self.frame[2]

    @property
    def arm(self) -> np.ndarray:
        """A point is the centre plus the real part of this (3,) times exp(j turn)."""
        return np.sin(self.polar_rad) * np.exp(1j * self.first_rad) * (self.frame[0] - 1j * self.frame[1])

    @property
    def length(self) -> float:
        return float(abs(np.sin(self.polar_rad)) * self.turn_rad)

    def at(self, share: np.ndarray) -> np.ndarray:
        return self.centre + np.outer(np.exp(1j * self.turn_rad * share), self.arm).real

    def distance(self, points: np.ndarray) -> np.ndarray:
        """The angle (M,) to its nearest point, by the law of haversines."""
        polar_rad, round_rad = angles_in(self.frame, points)
        aside = np.sin(past_rad(round_rad, self.first_rad, self.turn_rad) / 2) ** 2
        square = np.sin((polar_rad - self.polar_rad) / 2) ** 2 + np.sin(polar_rad) * np.sin(self.polar_rad) * aside
        return 2 * np.arcsin(np.sqrt(square.clip(0, 1)))

    def around(self, offset_rad: float) -> list["Arc"]:
        """Arcs that hold every point at this angle from it: one to each side, and a circle about each end."""
        sides = (self.polar_rad - offset_rad, self.polar_rad + offset_rad)
        arcs = [replace(self, polar_rad=polar_rad) for polar_rad in sides if 0 <= polar_rad <= np.pi]
        ends = self.at(np.array([0.0, 1.0])) if self.turn_rad < WHOLE_TURN_RAD else np.empty((0, 3))
        return arcs + [Arc(frame_about(end), offset_rad) for end in ends]


@dataclass(frozen=True, eq=False)
class Arcs(Pieces):
    """Each row holds one arc's `centre` (K, 3), `arm` (K, 3) and turn."""

    centre: np.ndarray
    arm: np.ndarray
    turn_rad: np.ndarray

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Arcs":
        arcs = [each for each in paths if isinstance(each, Arc)]
        centres, arms = (np.reshape([getattr(each, name) for each in arcs], (-1, 3)) for name in ("centre", "arm"))
        return cls(centres, arms + 0j, np.array([each.turn_rad for each in arcs], float))

    @property
    def lengths(self) -> np.ndarray:
        return np.linalg.norm(self.arm.real, axis=1) * self.turn_rad

    def at(self, owner: np.ndarray, share: np.ndarray) -> np.ndarray:
        turn = np.exp(1j * self.turn_rad[owner] * share)
        return (self.centre[owner] + (self.arm[owner] * turn[..., None]).real).reshape(-1, 3)

    def _parts(self, owner: np.ndarray, low: np.ndarray, high: np.ndarray) -> "Arcs":
        turn_rad = self.turn_rad[owner]
        return Arcs(self.centre[owner], self.arm[owner] * np.exp(1j * turn_rad * low)[:, None], turn_rad * (high - low))
