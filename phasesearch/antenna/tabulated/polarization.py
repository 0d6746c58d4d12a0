"""Polarisations, as mixes of the Ludwig-3 components in which fields are tabulated. Time is exp(+j omega t)."""

import numpy as np

from phasesearch.antenna.units import directions_from_angles

_ROOT_HALF = 0.5**0.5
_FIXED_MIXES = {
    "ludwig3-x": (1.0, 0.0),
    "ludwig3-y": (0.0, 1.0),
    "rhcp": (_ROOT_HALF, 1j * _ROOT_HALF),
    "lhcp": (_ROOT_HALF, -1j * _ROOT_HALF),
}
PAIRS = (("ludwig3-x", "ludwig3-y"), ("theta", "phi"), ("rhcp", "lhcp"))
CROSS = {**dict(PAIRS), **{second: first for first, second in PAIRS}}


def mix(polarization: str, phi_deg: np.ndarray) -> np.ndarray:
    """What multiplies the Ludwig-3 x and y components (M, 2) to give this one."""
    if polarization in _FIXED_MIXES:
        return np.broadcast_to(_FIXED_MIXES[polarization], (len(phi_deg), 2))
    cosine, sine = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    return np.column_stack([cosine, sine] if polarization == "theta" else [-sine, cosine])


def to_ludwig3(theta_and_phi: np.ndarray, phi_deg: np.ndarray) -> np.ndarray:
    """Ludwig-3 x and y (M, 2) from the theta and phi components (M, 2); the same at (-theta, phi + 180)."""
    cosine, sine = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    e_theta, e_phi = theta_and_phi.T
    return np.column_stack([e_theta * cosine - e_phi * sine, e_theta * sine + e_phi * cosine])


def from_ludwig3(x_and_y: np.ndarray, phi_deg: np.ndarray) -> np.ndarray:
    """The inverse of `to_ludwig3`."""
    return to_ludwig3(x_and_y, -phi_deg)


def from_circular(right_and_left: np.ndarray) -> np.ndarray:
    """The two linear components (M, 2) that right- and left-hand ones (M, 2) were built on."""
    right, left = right_and_left.T
    return np.column_stack([right + left, -1j * (right - left)]) * _ROOT_HALF


def ludwig3_vectors(theta_deg: np.ndarray, phi_deg: np.ndarray) -> np.ndarray:
    """The Ludwig-3 x and y unit vectors (M, 2, 3)."""
    along_theta, along_phi = directions_from_angles(theta_deg + 90, phi_deg), directions_from_angles(90, phi_deg + 90)
    return np.stack([to_ludwig3(pair, phi_deg) for pair in np.stack([along_theta.T, along_phi.T], axis=-1)], axis=-1)
