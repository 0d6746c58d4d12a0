"""Decibels, lengths, angles and directions."""

import numpy as np
from numpy.typing import ArrayLike

LIGHT_SPEED_M_S = 299_792_458.0
DIPOLE_DBI = 2.15  # what takes dBd to dBi
METRES_PER_UNIT = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 25.4e-6, "ft": 0.3048}


def field_to_db(field: ArrayLike) -> np.ndarray:
    """20 log10 of the modulus, with a floor of -400 dB in place of minus infinity."""
    return 20 * np.log10(np.maximum(np.abs(field), 1e-20))


def db_to_field(level_db: ArrayLike) -> np.ndarray:
    return 10 ** (np.asarray(level_db, float) / 20)


def wrap_rad(angle_rad: ArrayLike) -> np.ndarray:
    """The same angles in [-pi, pi)."""
    return (np.asarray(angle_rad, float) + np.pi) % (2 * np.pi) - np.pi


def directions_from_uv(uv: np.ndarray) -> np.ndarray:
    """Unit vectors (M, 3) in front (z >= 0) for direction cosines (M, 2)."""
    u, v = uv.T
    return np.column_stack([u, v, np.sqrt(np.clip(1 - (u * u + v * v), 0, 1))])


def angles_rad(directions: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The angle (M,) of each direction (M, 3) from a unit vector (3,). It keeps its digits near 0 and 180 degrees."""
    along = directions @ axis
    return np.arctan2(np.linalg.norm(directions - np.outer(along, axis), axis=1), along)


def radii(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """As `np.hypot`, several times as fast, for numbers that are far from overflowing."""
    return np.sqrt(x * x + y * y)


def directions_from_angles(theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray:
    """Unit vectors (..., 3). Negative theta lies at phi + 180 degrees."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
