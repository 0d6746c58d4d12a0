"""The field of each channel at a list of points, in one state and in single precision."""

from typing import Protocol

import numpy as np

from phasesearch.antenna.arrays import in_chunks
from phasesearch.convex import tuning
from phasesearch.convex.operators.separable import Separable
from phasesearch.convex.operators.tables import AxisTables, has_tables
from phasesearch.problem.definition import Problem

Rows = slice | np.ndarray


class ChannelFields(Protocol):
    """A map A from n channels to M points. Each point's phase has an origin of its own, which no limit sees."""

    def extend(self, points: np.ndarray, is_cross: np.ndarray, kept: np.ndarray) -> None:
        """Appends the points, and then keeps those with the indices `kept`, in that order."""
        ...

    def field(self, channels: np.ndarray) -> np.ndarray:
        """A c (M,)."""
        ...

    def slopes(self, by_row: np.ndarray) -> np.ndarray:
        """The transpose of A times values (M,)."""
        ...

    def columns(self, channels: np.ndarray, rows: Rows) -> np.ndarray:
        """The fields (K, R) of the channels with these numbers (K,), at some of the points."""
        ...


def needs_matrix(problem: Problem) -> bool:
    return not has_tables(problem) or problem.feed.count < tuning.LEAST_SEPARABLE["sky"]


class MatrixFields:
    """Any array."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._matrix = problem, np.empty((problem.feed.count, 0), np.complex64)

    def extend(self, points: np.ndarray, is_cross: np.ndarray, kept: np.ndarray) -> None:
        added = np.empty((len(self._matrix), len(points)), np.complex64)
        for cross in np.unique(is_cross):
            added[:, is_cross == cross] = self._rows(points[is_cross == cross], cross).T
        self._matrix = np.hstack([self._matrix, added]).take(kept, axis=1)

    def field(self, channels: np.ndarray) -> np.ndarray:
        return channels.astype(np.complex64) @ self._matrix

    def slopes(self, by_row: np.ndarray) -> np.ndarray:
        return self._matrix @ by_row

    def columns(self, channels: np.ndarray, rows: Rows) -> np.ndarray:
        return self._matrix[channels, rows] if isinstance(rows, slice) else self._matrix[np.ix_(channels, rows)]

    def _rows(self, points: np.ndarray, is_cross: bool) -> np.ndarray:
        state, feed = self._problem.state, self._problem.feed
        return in_chunks(
            lambda part: feed.reduce(state.fields(part, is_cross)).astype(np.complex64), points, state.array.count
        )


class FlatFields:
    """A flat array needs no matrix: whole patterns come from tables in u and v, and columns are made when asked for.

    Points whose u and v both lie on `axis` cost least.
    """

    def __init__(self, problem: Problem, axis: np.ndarray) -> None:
        self._problem, self._axis, self._points = problem, axis, np.empty((0, 2))
        self._tables = AxisTables(problem.array, problem.mask.view_radius)
        self._xy_rad = (2 * np.pi * (self._tables.xy - self._tables.origin)).astype(np.float32)
        self._wiring = (problem.feed.basis * problem.feed.norms).T.tocsr().astype(np.complex64)

    def extend(self, points: np.ndarray, is_cross: np.ndarray, kept: np.ndarray) -> None:
        self._points = np.concatenate([self._points, points])[kept]
        gains = np.abs(self._tables.array.common_field(self._problem.directions(self._points)))
        self._factor = Separable(self._tables, self._points, gains, self._axis, np.empty(0, int), np.complex64)
        self._uv, self._gains = self._points.T.astype(np.float32, "C"), gains.astype(np.float32)

    def field(self, channels: np.ndarray) -> np.ndarray:
        return self._factor.forward(self._problem.feed.weights(channels).astype(np.complex64))

    def slopes(self, by_row: np.ndarray) -> np.ndarray:
        return self._wiring @ self._factor.adjoint(by_row.conj()).conj()

    def columns(self, channels: np.ndarray, rows: Rows) -> np.ndarray:
        feed = self._problem.feed
        if feed.count == feed.driven.sum():
            elements = feed.leaders[channels]
            return self._waves(elements, rows) * feed.factors[elements, None].astype(np.complex64)
        wiring = self._wiring[channels]
        elements = np.unique(wiring.indices)
        return wiring[:, elements] @ self._waves(elements, rows)

    def _waves(self, elements: np.ndarray, rows: Rows) -> np.ndarray:
        phase_rad, gains = self._xy_rad[elements] @ self._uv[:, rows], self._gains[rows]
        waves = np.empty(phase_rad.shape, np.complex64)
        waves.real, waves.imag = np.cos(phase_rad) * gains, np.sin(phase_rad) * gains
        return waves
