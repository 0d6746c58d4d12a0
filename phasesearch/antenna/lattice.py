"""Finds the rectangular lattice that a flat layout lies on, if there is one."""

from dataclasses import dataclass

import numpy as np

_TOLERANCE_WAVELENGTHS = 2e-6
_MOST_SITES_PER_ELEMENT = 8


@dataclass(frozen=True, eq=False)
class Lattice:
    """Element n sits at (x_wavelengths[ix[n]], y_wavelengths[iy[n]]); both axes are evenly spaced."""

    x_wavelengths: np.ndarray
    y_wavelengths: np.ndarray
    ix: np.ndarray
    iy: np.ndarray

    def spread(self, weights: np.ndarray) -> np.ndarray:
        """The excitations as an (nx, ny) table, zero at empty sites."""
        table = np.zeros((len(self.x_wavelengths), len(self.y_wavelengths)), weights.dtype)
        table[self.ix, self.iy] = weights
        return table


def steering(cosines: np.ndarray, axis_wavelengths: np.ndarray) -> np.ndarray:
    """exp(+j 2 pi u x) as (len(u), len(x)) for an evenly spaced axis, by products in place of exponentials."""
    table = np.empty((len(axis_wavelengths), len(cosines)), complex)
    table[0] = np.exp(2j * np.pi * cosines * axis_wavelengths[0])
    if len(table) > 1:
        ratio = np.exp(2j * np.pi * cosines * (axis_wavelengths[1] - axis_wavelengths[0]))
        done = 1
        while done < len(table):  # each pass doubles the rows
            more = min(done, len(table) - done)
            np.multiply(table[:more], ratio, out=table[done : done + more])
            done, ratio = done + more, ratio * ratio
    return table.T


def find_lattice(xy_wavelengths: np.ndarray) -> Lattice | None:
    """Thinned and triangular layouts count too, as a rectangular lattice with empty sites."""
    most_sites = _MOST_SITES_PER_ELEMENT * len(xy_wavelengths)
    along_x, along_y = (_fit_axis(values, most_sites) for values in xy_wavelengths.T)
    if along_x is None or along_y is None:
        return None
    (x, ix), (y, iy) = along_x, along_y
    if len(x) * len(y) > most_sites or len(np.unique(ix * len(y) + iy)) < len(ix):
        return None
    return Lattice(x, y, ix, iy)


def _fit_axis(values: np.ndarray, most_sites: int) -> tuple[np.ndarray, np.ndarray] | None:
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > _TOLERANCE_WAVELENGTHS]
    steps = round(np.ptp(values) / gaps.min()) if len(gaps) else 0
    if steps >= most_sites:
        return None
    axis = np.linspace(values.min(), values.max(), steps + 1)
    index = np.rint((values - values.min()) / (np.ptp(values) or 1) * steps).astype(int)
    return (axis, index) if np.abs(axis[index] - values).max() <= _TOLERANCE_WAVELENGTHS else None
