"""Lays a `Penalty` out as the flat arrays that the compiled code walks. Nothing here needs numba.

The values are made in three steps, on one work area of complex numbers:

1. a sparse map takes z to each part's tables, or to the inputs of a product that makes them;
2. real products take a table to its lines, each of which is the table summed along one axis at one u or one v;
3. each run of points on a line takes its values from that line alone.

The gradient goes back the same way. That of a line overwrites it. That of a table is added up in a mirror of the area.
"""

from typing import Any, NamedTuple

import numpy as np

from phasesearch.convex.program import Program, Role
from phasesearch.convex.solvers.penalty import Penalty
from phasesearch.fields.factored import Factored
from phasesearch.fields.operators import Dense

BLOCK = 4  # rows that a product computes at once
MOST_RUN = 64  # points, whose values stay in the first-level cache
_SURE = 1e-5  # A row is passed over only if it is this share clear of its bound, whatever the rounding.


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, np.uint32) for name in whole.split()] + [(name, np.float32) for name in real.split()])


# target[r, c] = sum over k of numbers[r, k] * source[k, c], where each index moves its place by its own step
_PRODUCT = _record("numbers rows depth columns source depth_step source_step target row_step target_step")
_RUN = _record("first count depth components source component_step target")
_POINT = _record("numbers first_row end_row", "scale")
_ROW = _record("group", "weight reach")
_ENTRY = _record("column", "real imag")
_SLOPE = _record("group variable", "slope")
_LIMIT = _record("variable", "sign least weight")
_VARIABLE = _record("", "cost unit")


class Sparse(NamedTuple):
    starts: np.ndarray
    entries: np.ndarray


class LaneLayout(NamedTuple):
    """Its `rows` are in the order of the points; then come the `norm_rows`, and the `limits` on y."""

    mixing: Sparse
    unmixing: Sparse
    forward: np.ndarray
    backward: np.ndarray
    runs: np.ndarray
    points: np.ndarray
    numbers: np.ndarray
    rows: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray
    limits: np.ndarray
    variables: np.ndarray
    unknowns: int
    mirror: int
    area: int
    goal: int
    norm_rows: int
    norm_scale: float
    has_only_phases: bool


def laid_out(penalty: Penalty) -> tuple[LaneLayout, np.ndarray]:
    """The layout, and for each of its rows the penalty's number for it."""
    program, parts = penalty.program, _parts(penalty.program)
    plan = _Plan(parts)
    values, scale = np.concatenate(plan.values), np.concatenate([part.scale for part in parts])
    place_of_row = np.argsort(values)[np.r_[: program.count, program.lower]]
    order = np.argsort(place_of_row, kind="stable")
    ends = np.cumsum(np.bincount(place_of_row))
    norm_rows = 1 + program.has_least_norm
    row_scale = np.r_[scale[values][place_of_row[order]], np.ones(norm_rows)]
    order = np.r_[order, len(order) : len(penalty.weight)]
    rows, limits = order[: len(penalty.group)], order[len(penalty.group) :]
    weight, (on_y, least_y) = penalty.weight[rows], program.limits_on_y
    points = _filled(_POINT, np.concatenate(plan.point_numbers), np.r_[0, ends[:-1]], ends, scale[values])
    mixing = plan.mixing()
    layout = LaneLayout(
        mixing=_sparse(mixing),
        unmixing=_sparse(mixing.T.conj()),
        forward=np.array(plan.forward, _PRODUCT),
        backward=np.array(plan.backward[::-1], _PRODUCT),
        runs=np.array(plan.runs, _RUN),
        points=np.concatenate([points, np.repeat(points[-1:], BLOCK)]),
        numbers=np.concatenate([*plan.numbers, np.zeros(plan.most_depth)], dtype=np.float32),
        rows=_filled(_ROW, penalty.group[rows], weight, (weight + _SURE * np.abs(weight)) * row_scale**2),
        slopes=_filled(_SLOPE, *np.nonzero(penalty.slopes), penalty.slopes[np.nonzero(penalty.slopes)]),
        offsets=penalty.offsets.astype(np.float32),
        limits=_filled(_LIMIT, np.nonzero(on_y)[1], on_y.sum(axis=1), least_y, penalty.weight[limits]),
        variables=_filled(_VARIABLE, penalty.cost, penalty.y_unit),
        unknowns=int(mixing.shape[1]),
        mirror=plan.mirror,
        area=plan.area,
        goal=-1 if program.goal is None else int(program.goal),
        norm_rows=int(norm_rows),
        norm_scale=1 / float(program.norm_limit),
        has_only_phases=penalty.only_phases is not None,
    )
    return layout, order


def _parts(program: Program) -> list[Factored]:
    """A matrix is cut where its values change in kind or state, since each piece then has a smaller basis."""
    if not isinstance(program.operator, Dense):
        return program.operator.factored()
    kind = np.where(program.role <= Role.FLOOR, program.state, -1)
    pieces = np.split(program.operator.matrix, np.flatnonzero(np.diff(kind)) + 1, axis=1)
    return [Factored.of_matrix(piece) for piece in pieces]


class _Plan:
    """Gives each part its places in the work area, and lists the products and the runs."""

    def __init__(self, parts: list[Factored]) -> None:
        self.forward: list[tuple] = []
        self.backward: list[tuple] = []
        self.runs: list[tuple] = []
        self.numbers: list[np.ndarray] = []
        self.values: list[np.ndarray] = []
        self.point_numbers: list[np.ndarray] = []
        self._inputs: list[tuple[Any, Any]] = []
        self._counted_numbers = self._counted_points = self.area = 0
        self._unknowns = parts[0].mixing.shape[1]
        self.most_depth = max(_padded(max(part.shape)) for part in parts)
        is_dense = any(isinstance(part.mixing, np.ndarray) for part in parts)
        self._z = self._take(_padded(2 * self._unknowns)) if is_dense else 0
        tables = [self._take(_padded(part.shape[0] * np.prod(_table_shape(part)))) for part in parts]
        self.mirror = self._take(self.area)
        for part, table in zip(parts, tables, strict=True):
            self._fill(part, table)
            self._lay_points(part, table, self._counted_points)
        if is_dense:
            from scipy import sparse

            own = sparse.eye_array(self._unknowns)
            self._inputs.append((self._z + np.arange(2 * self._unknowns), sparse.vstack([own, 1j * own])))

    def mixing(self) -> Any:
        """The sparse map from z to the start of the work area."""
        from scipy import sparse

        places = np.concatenate([places for places, _ in self._inputs])
        rows = sparse.vstack([rows for _, rows in self._inputs], format="coo")
        shape = places.max() + 1, self._unknowns
        return sparse.csr_array((rows.data.astype(complex), (places[rows.row], rows.col)), shape=shape)

    def _fill(self, part: Factored, table: int) -> None:
        """A dense complex matrix is a real one on z and then j z."""
        places = np.ravel_multi_index(np.indices(part.shape).reshape(3, -1), (part.components, *_table_shape(part)))
        if not isinstance(part.mixing, np.ndarray):
            self._inputs.append((table + places, part.mixing))
            return
        matrix = np.zeros((places.max() + 1, 2 * self._unknowns), np.float32)
        matrix[places] = np.hstack([part.mixing.real, part.mixing.imag])
        self._product(matrix, 1, (self._z, 1, 0), (table, 1, 0), table + self.mirror)

    def _lay_points(self, part: Factored, table: int, first_value: int) -> None:
        height, width = _table_shape(part)
        if part.along_u is None:
            points = first_value + np.arange(len(part.u))
            self._runs(part, points, table + part.u * width, height * width, self.mirror, part.along_v, part.v)
            return
        # A point goes on its line of u or of v, whichever more points share.
        by_u = np.bincount(part.u)[part.u] >= np.bincount(part.v)[part.v]
        by_u |= np.bincount(part.u)[part.u] >= part.shape[1] // 2
        sides = [(part.along_u, part.u, width), (part.along_v, part.v, 1)]
        for own, ((summed, line, depth_step), (along, point, step)) in ((by_u, sides), (~by_u, sides[::-1])):
            if not own.any():
                continue
            used, line = np.unique(line[own], return_inverse=True)
            length = _padded(along.shape[1]) + 1
            size = _padded(len(used)) * length
            lines = self._take(part.components * size)
            for each in range(part.components):
                source, target = (table + each * height * width, depth_step, step), (lines + each * size, length, 1)
                self._product(summed[used], along.shape[1], source, target, target[0])
            self._runs(part, first_value + np.flatnonzero(own), lines + line * length, size, 0, along, point[own])

    def _runs(
        self,
        part: Factored,
        values: np.ndarray,
        sources: np.ndarray,
        component_step: int,
        shift: int,
        along: np.ndarray,
        rows: np.ndarray,
    ) -> None:
        """Each of the `values` is a row of `along` times the line at its source, whose gradient lies `shift` on."""
        order, depth = np.argsort(sources, kind="stable"), along.shape[1]
        used, rows = np.unique(rows[order], return_inverse=True)
        first = self._keep(np.pad(along[used], ((0, 0), (0, _padded(depth) - depth))))
        self.values.append(values[order])
        self.point_numbers.append(first + rows * _padded(depth))
        for source, count in zip(*np.unique(sources, return_counts=True), strict=True):
            most = MOST_RUN if shift else count  # A line that its gradient overwrites is one run.
            for start in range(0, count, most):
                own = min(most, count - start)
                self.runs.append(
                    (self._counted_points, own, depth, part.components, source, component_step, source + shift)
                )
                self._counted_points += own

    def _product(
        self, matrix: np.ndarray, columns: int, source: tuple[int, int, int], target: tuple[int, int, int], pull: int
    ) -> None:
        """A source or a target is a place and two steps. The target's gradient lies at `pull`."""
        self.forward.append((self._blocked(matrix), *matrix.shape, columns, *source, *target))
        back = pull, *target[1:], source[0] + self.mirror, *source[1:]
        self.backward.append((self._blocked(matrix.T), *matrix.T.shape, columns, *back))

    def _blocked(self, matrix: np.ndarray) -> int:
        padded = np.pad(matrix, ((0, -len(matrix) % BLOCK), (0, 0)))
        return self._keep(padded.reshape(-1, BLOCK, matrix.shape[1]).swapaxes(1, 2))

    def _keep(self, numbers: np.ndarray) -> int:
        self.numbers.append(numbers.ravel())
        self._counted_numbers += numbers.size
        return self._counted_numbers - numbers.size

    def _take(self, size: int) -> int:
        self.area += int(size)
        return self.area - int(size)


def _padded(count: Any) -> int:
    return int(count + -count % BLOCK)


def _table_shape(part: Factored) -> tuple[int, int]:
    """With room for whole blocks. An odd width keeps a column from falling into a few sets of the cache."""
    _, height, width = part.shape
    return (height, _padded(width)) if part.along_u is None else (_padded(height), _padded(width) + 1)


def _filled(kind: np.dtype, *columns: np.ndarray) -> np.ndarray:
    records = np.empty(len(columns[0]), kind)
    for name, column in zip(kind.names or (), columns, strict=True):
        records[name] = column
    return records


def _sparse(matrix: Any) -> Sparse:
    rows = matrix.tocsr()
    rows.eliminate_zeros()
    return Sparse(rows.indptr.astype(np.uint32), _filled(_ENTRY, rows.indices, rows.data.real, rows.data.imag))
