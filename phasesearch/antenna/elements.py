"""Element models: the field of one element, in its own frame, whose +z is the element's normal."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Element(Protocol):
    def field(self, directions: np.ndarray) -> np.ndarray:
        """The field (...) toward unit vectors (..., 3), with the phase origin at the element."""
        ...


@dataclass(frozen=True)
class Isotropic:
    def field(self, directions: np.ndarray) -> np.ndarray:
        return np.ones(directions.shape[:-1])


@dataclass(frozen=True)
class Cosine:
    """cos^exponent about the normal, and zero behind."""

    exponent: float = 1.0

    def field(self, directions: np.ndarray) -> np.ndarray:
        cosine = directions[..., 2]
        return np.where(cosine >= 0, np.abs(cosine) ** self.exponent, 0.0)


@dataclass(frozen=True)
class Dipole:
    """A half-wave dipole along the x, y or z axis, with peak field 1."""

    axis: str = "y"

    def field(self, directions: np.ndarray) -> np.ndarray:
        cosine = directions[..., "xyz".index(self.axis)]
        return np.abs(np.cos(np.pi / 2 * cosine)) / np.sqrt(np.maximum(1 - cosine**2, 1e-12))


@dataclass(frozen=True)
class Sector3gpp:
    """The element of 3GPP TR 38.901, table 7.3-1, with peak field 1. Its azimuth turns about y."""

    GAIN_DBI = 8.0
    _WIDTH_DEG, _MOST_LOSS_DB = 65.0, 30.0

    def field(self, directions: np.ndarray) -> np.ndarray:
        x, y, z = np.moveaxis(directions, -1, 0)
        off_deg = np.degrees(np.hypot(np.arctan2(x, z), np.arcsin(np.clip(y, -1, 1))))
        return 10 ** (-np.minimum(12 * (off_deg / self._WIDTH_DEG) ** 2, self._MOST_LOSS_DB) / 20)


UnitPeak = Isotropic | Cosine | Dipole | Sector3gpp  # the models, whose field is nowhere over 1


def frames_from_normals(normals: np.ndarray) -> np.ndarray:
    """For each normal (N, 3), the shortest rotation (N, 3, 3) that takes +z to it."""
    x, y, z = (normals / np.linalg.norm(normals, axis=1, keepdims=True)).T
    k = 1 / np.maximum(1 + z, 1e-12)
    frames = np.array([[1 - k * x * x, -k * x * y, x], [-k * x * y, 1 - k * y * y, y], [-x, -y, z]])
    frames = np.moveaxis(frames, -1, 0)
    frames[z < -1 + 1e-12] = np.diag([-1.0, 1.0, -1.0])
    return frames
