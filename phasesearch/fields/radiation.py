"""One state's field as a linear map from a feed's unknowns: by tables for a flat array, and else by a matrix."""

from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import ModelArray, Polarization, in_chunks
from phasesearch.fields.operators import Dense, Field, Folded
from phasesearch.fields.separable import Separable
from phasesearch.fields.tables import AxisTables
from phasesearch.problem.feed import Feed
from phasesearch.problem.state import MAIN, State

_LEAST_TABULATED = np.inf, 72, 40  # unknowns, by the axes of the domain; for fewer, a matrix is quicker


class Radiation:
    """The unknowns are those that `feed.whitening` takes to the channels, so that they have the excitations' power.
    With `of_channels` they are the channels themselves.

    Phases are measured from the array's centre, or by an operator with `tables` from their origin. No limit sees that.
    """

    def __init__(self, state: State, feed: Feed, may_tabulate: bool = True, of_channels: bool = False) -> None:
        self._of_channels = of_channels
        self.state, self.feed, components = state, feed, state.array.components
        sites = components[0].array
        is_plain = may_tabulate and feed.matrix is None and state.form.is_on_one_pattern and state.domain.is_far
        is_plain = is_plain and feed.count >= _LEAST_TABULATED[state.domain.axes]
        self.tables = None
        if is_plain and isinstance(sites, ModelArray) and sites.is_flat and all(c.array is sites for c in components):
            self.tables = AxisTables(sites, state.domain.view_radius)

    @property
    def components(self) -> int:
        return len(self.state.array.components)

    @property
    def needs_matrix(self) -> bool:
        """Whether its work and memory grow as the points times the unknowns."""
        return self.tables is None or not self.state.has_uv_grid

    def matrix(self, points: np.ndarray, polarization: Polarization = MAIN, dtype: type = complex) -> np.ndarray:
        """The field (C, M, n) of each unknown."""

        def rows(part: np.ndarray) -> np.ndarray:
            fields = self.state.centred_fields(part, polarization)
            if self.tables:  # The element's own phase is dropped, as the tables drop it.
                common = self.tables.array.common_field(self.state.directions(part))
                lead = self.state.directions(part)[:, 2] * self.tables.array.centre_wavelengths[2]
                fields *= np.exp(2j * np.pi * lead - 1j * np.angle(common))[:, None]
            return (self.feed.reduce if self._of_channels else self.feed.whitened)(fields).astype(dtype, copy=False)

        return in_chunks(rows, points, self.state.array.count, axis=1)

    def at(
        self, points: np.ndarray, scale: np.ndarray, per_lobe: float, dtype: type, polarization: Polarization = MAIN
    ) -> Field:
        """The field times `scale` (M,), at points of which many lie on the grid of `state.samples(per_lobe)`."""
        if self.tables:
            return self.factor_at(points, scale * self.element_gain(points), per_lobe, dtype)
        matrix = self.matrix(points, polarization, dtype)
        matrix *= scale[:, None]
        return Dense(matrix)

    def factor_at(self, points: np.ndarray, scale: np.ndarray, per_lobe: float, dtype: type) -> Field:
        """With `tables`, the same without the element's gain."""
        assert self.tables
        state = self.state
        axis = state.chart.axis(per_lobe) if state.has_uv_grid else np.array([-1.0, 1.0])
        factor = Separable(self.tables, state.directions(points)[:, :2], scale, axis, dtype, self.components)
        is_direct = self.feed.is_direct and all(each.factors is None for each in state.array.components)
        is_direct = is_direct and not (self._of_channels and (self.feed.norms != 1).any())
        return factor if is_direct else Folded(factor, self._basis)

    def element_gain(self, points: np.ndarray) -> np.ndarray:
        """With `tables`, the size (M,) of what multiplies the array factor."""
        assert self.tables
        return np.abs(self.tables.array.common_field(self.state.directions(points)))

    @cached_property
    def _basis(self) -> Any:
        """The sparse map from the unknowns to what drives each component's elements."""
        from scipy import sparse

        basis = (self.feed.basis * (self.feed.norms if self._of_channels else 1)).tocsr()
        parts = [
            basis[each.ports] * (1 if each.factors is None else each.factors[:, None])
            for each in self.state.array.components
        ]
        return sparse.vstack(parts, format="csr")
