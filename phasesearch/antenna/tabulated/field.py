"""Far fields between their samples: bicubic splines of each port's pattern, with its position phase removed."""

import numpy as np

from phasesearch.antenna.tabulated.grid import AngleGrid, SampleGrid, angles_deg
from phasesearch.antenna.tabulated.polarization import ludwig3_vectors, mix
from phasesearch.errors import InputError

# While a position turns the phase by less than this from node to node, a spline follows it within a few
# parts in a million. All ports can then share one centre, and their tables can be summed.
_SMALL_PHASE_STEP_RAD = 0.2


def grid_nodes(grid: SampleGrid, frame: np.ndarray | None) -> np.ndarray:
    """The nodes' unit vectors (A, B, 3). The rows of `frame` are the grid's own x, y and z axes."""
    return grid.nodes if frame is None else grid.nodes @ frame


class FieldTable:
    """N ports' far fields, with a common phase origin.

    `values` (C, A, B, N) holds the Ludwig-3 x and y components in the grid's frame, or one scalar. Port n's
    samples are referred to `origins[n]` and it radiates from about `centres[n]`, both (N, 3) in wavelengths.
    The table takes `values` over and overwrites it. With `dark_behind` the field is zero where z < 0, as
    over an infinite ground plane.
    """

    def __init__(
        self,
        grid: SampleGrid,
        frame: np.ndarray | None,
        values: np.ndarray,
        origins: np.ndarray,
        centres: np.ndarray,
        dark_behind: bool = False,
    ) -> None:
        self.grid, self.frame, self.dark_behind = grid, frame, dark_behind
        self.count = values.shape[-1]
        middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
        self.radius_wavelengths = float(np.linalg.norm(centres - middle, axis=1).max())
        shared = 2 * np.pi * self.radius_wavelengths * max(grid.steps_rad()) < _SMALL_PHASE_STEP_RAD
        self._centres = middle[None] if shared else centres
        shifts = (origins - self._centres).T
        for row, nodes in enumerate(grid_nodes(grid, frame)):
            values[:, row] *= np.exp(2j * np.pi * (nodes @ shifts))
        self._knots = [_fit_in_place(axis, values, along) for along, axis in enumerate(grid.axes)]
        self._coefficients = values

    def covers(self, directions: np.ndarray) -> np.ndarray:
        return self.grid.locate(self._own(directions), 0.0)[1] | self._dark(directions)

    def fields(self, directions: np.ndarray, polarization: str | None, cut_phi_deg: float | None = None) -> np.ndarray:
        """One polarisation of each port (M, N); `polarization` is None for a scalar table.

        In the plane `cut_phi_deg`, theta and phi components have the signs of a cut through the pole.
        """
        return self._evaluate(self._coefficients, directions, polarization, cut_phi_deg)

    def can_sum(self, direction_count: int) -> bool:
        """Whether `summed_field` applies, and saves time for so many directions."""
        return len(self._centres) == 1 and 32 * direction_count > self._coefficients[0, ..., 0].size

    def summed_field(
        self, directions: np.ndarray, polarization: str | None, cut_phi_deg: float | None, weights: np.ndarray
    ) -> np.ndarray:
        """`fields(...) @ weights` (M,), from one table in place of N."""
        summed = (self._coefficients.reshape(-1, self.count) @ weights).reshape(*self._coefficients.shape[:-1], 1)
        return self._evaluate(summed, directions, polarization, cut_phi_deg)[:, 0]

    def _own(self, directions: np.ndarray) -> np.ndarray:
        return directions if self.frame is None else directions @ self.frame.T

    def _dark(self, directions: np.ndarray) -> np.ndarray:
        return self.dark_behind & (self._own(directions)[:, 2] < -1e-9)

    def _evaluate(
        self, tables: np.ndarray, directions: np.ndarray, polarization: str | None, cut_phi_deg: float | None
    ) -> np.ndarray:
        places, reached = self.grid.locate(self._own(directions), cut_phi_deg or 0.0)
        dark = self._dark(directions)
        if not (reached | dark).all():
            theta, phi = angles_deg(directions[~reached & ~dark][:1])
            raise InputError(
                f"the patterns do not reach theta = {theta[0]:.4g}, phi = {phi[0]:.4g} deg; "
                f"they cover {self.grid.describe()}"
            )
        fields = np.zeros((len(directions), tables.shape[-1]), complex)
        if not len(directions):
            return fields
        splines = self._spline_matrix(places)
        shares = self._shares(directions, places, polarization, cut_phi_deg)
        for table, share in zip(tables, shares.T, strict=True):
            if np.abs(share).max() > 1e-14:
                fields += share[:, None] * (splines @ table.reshape(-1, table.shape[-1]).view(float)).view(complex)
        fields *= np.exp(2j * np.pi * (directions @ self._centres.T))
        fields[dark] = 0
        return fields

    def _spline_matrix(self, places: np.ndarray) -> np.ndarray:
        """The sparse matrix (M, A * B) that takes spline coefficients to values."""
        from scipy.sparse import csr_array

        (rows, down), (columns, across) = (_basis(*pair) for pair in zip(self._knots, places.T, strict=True))
        width, count = len(self.grid.axes[1]), len(places)
        entries = (down[:, :, None] * across[:, None, :]).ravel()
        numbers = (rows[:, :, None] * width + columns[:, None, :]).ravel()
        starts = np.arange(count + 1, dtype=numbers.dtype) * (len(entries) // count)
        return csr_array((entries, numbers, starts), shape=(count, len(self.grid.axes[0]) * width))

    def _shares(
        self, directions: np.ndarray, places: np.ndarray, polarization: str | None, cut_phi_deg: float | None
    ) -> np.ndarray:
        """What multiplies each tabulated component (M, C) to give the polarisation."""
        if polarization is None:
            return np.ones((len(directions), 1))
        theta, phi = angles_deg(directions, cut_phi_deg or 0.0)
        shares = mix(polarization, phi)
        if cut_phi_deg is not None and polarization in ("theta", "phi"):
            shares = np.where(np.cos(np.radians(phi - cut_phi_deg))[:, None] < -1 + 1e-14, -shares, shares)
        if isinstance(self.grid, AngleGrid) and (self.frame is not None or (theta == 180).any()):
            own = ludwig3_vectors(*places.T) @ (np.eye(3) if self.frame is None else self.frame)
            shares = np.einsum("mp,mpi,mci->mc", shares, ludwig3_vectors(theta, phi), own)
        return shares


def _fit_in_place(axis: np.ndarray, values: np.ndarray, along: int) -> tuple[np.ndarray, int]:
    """Turns samples (C, A, B, N) into spline coefficients along one axis, and returns the knots and degree."""
    from scipy.interpolate import make_interp_spline

    degree = min(3, len(axis) - 1)
    if not degree:
        return axis, 0
    for component in values:
        lines = np.moveaxis(component, along, 0)
        for first in range(0, lines.shape[1], 16):
            part = lines[:, first : first + 16]
            spline = make_interp_spline(axis, part, k=degree, check_finite=False)
            part[...] = spline.c
    return spline.t, degree


def _basis(knots_and_degree: tuple[np.ndarray, int], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers and heights (M, degree + 1) of the B-splines that are not zero at each value."""
    from scipy.interpolate import BSpline

    knots, degree = knots_and_degree
    if not degree:
        return np.zeros((len(values), 1), np.int32), np.ones((len(values), 1))
    matrix = BSpline.design_matrix(values, knots, degree, extrapolate=True)
    return matrix.indices.reshape(len(values), -1), matrix.data.reshape(len(values), -1)
