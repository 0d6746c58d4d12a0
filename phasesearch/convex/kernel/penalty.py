"""`solvers.penalty.Descent`'s value and gradient, for one start in each lane, on a `LaneLayout`.

Each run of points is transformed, penalised and transformed back while it is in the first-level cache. A point whose
rows press in no lane is left out of the way back; it would add exact zeros.
"""

from typing import Any, NamedTuple

import numpy as np

from phasesearch.convex.kernel.lanes import (
    both,
    compiled,
    exp,
    imag,
    in_any,
    inlined,
    lanes,
    magnitude,
    number_at,
    pair,
    pair_at,
    positive,
    put,
    real,
    real_at,
    root,
    times_j,
    turn,
)
from phasesearch.convex.kernel.layout import BLOCK, LaneLayout, Sparse

RHO, Z_UNIT, PHASE_UNIT, SIZE_UNIT, FIRST_GOAL = range(5)  # the rows of `LaneState.settings`


class LaneState(NamedTuple):
    """Arrays (count, LANES). The first three describe the lanes' descents, and the rest is room to work in.

    Attributes:
        slack: Each row's multiplier, over rho and its weight.
        pushes: For each group of rows, the sum of their forces.
        busy: Which points of a run press.
    """

    settings: np.ndarray
    first_z: np.ndarray
    slack: np.ndarray
    pressed: np.ndarray
    z: np.ndarray
    by_z: np.ndarray
    y: np.ndarray
    by_y: np.ndarray
    bounds: np.ndarray
    pushes: np.ndarray
    area: np.ndarray
    values: np.ndarray
    busy: np.ndarray


@compiled
def evaluate(layout: LaneLayout, state: LaneState, x: np.ndarray, gradient: np.ndarray) -> Any:
    """The value at x. It writes the `gradient`, and `state.pressed` for the rows that press in some lane."""
    norm = _unpack(layout, state, x)
    _set_bounds(layout, state)
    area, rho = state.area, real_at(state.settings, RHO)
    _mix(layout.mixing, state.z, 0, area)
    for place in range(layout.mirror, 2 * layout.mirror):
        put(area, place, pair(0, 0))
    for product in layout.forward:
        _multiply(product, layout.numbers, area, False)
    squares = lanes(0)
    for run in layout.runs:
        _transform(layout, run, area, state.values)
        count, own = _penalise(layout, state, run)
        _transform_back(layout, state, run, count)
        squares += own
    for product in layout.backward:
        _multiply(product, layout.numbers, area, True)
    _mix(layout.unmixing, area, layout.mirror, state.by_z)

    outward = lanes(0)
    for row in range(len(layout.rows) - layout.norm_rows, len(layout.rows)):
        pressed, force = _press(layout, state, row, norm * layout.norm_scale)
        squares += pressed * pressed
        outward += force
    cost, on_y = _price(layout, state)
    _pack(layout, state, outward * layout.norm_scale / norm, gradient)
    return cost + 0.5 * rho * (squares + on_y)


@compiled
def _unpack(layout: LaneLayout, state: LaneState, x: np.ndarray) -> Any:
    """Sets z and y, and gives |z|."""
    count, settings, power = layout.unknowns, state.settings, pair(0, 0)
    size = exp(real_at(x, count) * real_at(settings, SIZE_UNIT))
    for index in range(count):
        if layout.has_only_phases:
            first, turned = pair_at(state.first_z, index), turn(real_at(x, index) * real_at(settings, PHASE_UNIT))
            z = (first * real(turned) + times_j(first) * imag(turned)) * size
        else:
            z = pair_at(x, index) * real_at(settings, Z_UNIT)
        put(state.z, index, z)
        power += z * z
    for index, variable in enumerate(layout.variables):
        put(state.y, index, real_at(x, _first_y(layout) + index) * variable.unit)
    return root(both(power))


@compiled
def _pack(layout: LaneLayout, state: LaneState, outward: Any, gradient: np.ndarray) -> None:
    """Takes the gradients in z and y to that in x. The limits on |z| push `outward` times z."""
    count, settings, growth = layout.unknowns, state.settings, lanes(0)
    rho = real_at(settings, RHO)
    for index in range(count):
        z = pair_at(state.z, index)
        by_z = (pair_at(state.by_z, index) + z * outward) * rho
        if layout.has_only_phases:
            put(gradient, index, both(times_j(z) * by_z) * real_at(settings, PHASE_UNIT))
            growth += both(z * by_z)
        else:
            put(gradient, index, by_z * real_at(settings, Z_UNIT))
    if layout.has_only_phases:
        put(gradient, count, growth * real_at(settings, SIZE_UNIT))
    for index, variable in enumerate(layout.variables):
        put(gradient, _first_y(layout) + index, real_at(state.by_y, index) * variable.unit)


@inlined
def _first_y(layout: LaneLayout) -> int:
    return layout.unknowns + (1 if layout.has_only_phases else layout.unknowns)


@compiled
def _set_bounds(layout: LaneLayout, state: LaneState) -> None:
    bounds = state.bounds
    for group in range(len(bounds)):
        put(bounds, group, lanes(layout.offsets[group]))
        put(state.pushes, group, lanes(0))
    for each in layout.slopes:
        put(bounds, each.group, real_at(bounds, each.group) + real_at(state.y, each.variable) * each.slope)
    for group in range(len(bounds)):
        put(bounds, group, exp(real_at(bounds, group)))


@compiled
def _price(layout: LaneLayout, state: LaneState) -> tuple[Any, Any]:
    """The cost of y, and the sum of squares of its limits. It sets the gradient in y."""
    y, by_y, rho, cost, squares = state.y, state.by_y, real_at(state.settings, RHO), lanes(0), lanes(0)
    for index, variable in enumerate(layout.variables):
        if index == layout.goal:
            size = exp(real_at(y, index) - real_at(state.settings, FIRST_GOAL))
            cost += size
            put(by_y, index, size)
        else:
            cost += real_at(y, index) * variable.cost
            put(by_y, index, lanes(variable.cost))
    for each in layout.slopes:
        push = real_at(state.pushes, each.group) * real_at(state.bounds, each.group)
        put(by_y, each.variable, real_at(by_y, each.variable) - rho * push * each.slope)
    for index, limit in enumerate(layout.limits):
        row = len(layout.rows) + index
        over = real_at(y, limit.variable) * limit.sign - limit.least + real_at(state.slack, row)
        pressed = positive(over * limit.weight)
        put(state.pressed, row, pressed)
        put(by_y, limit.variable, real_at(by_y, limit.variable) + rho * pressed * (limit.weight * limit.sign))
        squares += pressed * pressed
    return cost, squares


@compiled
def _mix(matrix: Sparse, source: np.ndarray, first: int, target: np.ndarray) -> None:
    for row in range(len(matrix.starts) - 1):
        straight = turned = pair(0, 0)
        for place in range(matrix.starts[row], matrix.starts[row + 1]):
            entry = matrix.entries[np.uint64(place)]
            value = pair_at(source, first + entry.column)
            straight += value * entry.real
            turned += value * entry.imag
        put(target, row, straight + times_j(turned))


@inlined
def _four(area: np.ndarray, place: int, step: int, adds: bool) -> tuple[Any, Any, Any, Any]:
    """What four sums start from."""
    if not adds:
        return pair(0, 0), pair(0, 0), pair(0, 0), pair(0, 0)
    return (
        pair_at(area, place),
        pair_at(area, place + step),
        pair_at(area, place + 2 * step),
        pair_at(area, place + 3 * step),
    )


@inlined
def _plus(sums: tuple, value: Any, numbers: np.ndarray, first: int, second: int, third: int, fourth: int) -> tuple:
    """The innermost step: eight multiplications and additions, all in registers."""
    return (
        sums[0] + value * number_at(numbers, first),
        sums[1] + value * number_at(numbers, second),
        sums[2] + value * number_at(numbers, third),
        sums[3] + value * number_at(numbers, fourth),
    )


@inlined
def _put_four(area: np.ndarray, place: int, step: int, sums: tuple) -> None:
    put(area, place, sums[0])
    put(area, place + step, sums[1])
    put(area, place + 2 * step, sums[2])
    put(area, place + 3 * step, sums[3])


@compiled
def _multiply(product: Any, numbers: np.ndarray, area: np.ndarray, adds: bool) -> None:
    depth, depth_step, row_step = int(product.depth), int(product.depth_step), int(product.row_step)
    for column in range(int(product.columns)):
        source = int(product.source) + column * int(product.source_step)
        for row in range(0, int(product.rows), BLOCK):
            target = int(product.target) + column * int(product.target_step) + row * row_step
            sums, first = _four(area, target, row_step, adds), int(product.numbers) + row * depth
            for k in range(depth):
                at = first + BLOCK * k
                sums = _plus(sums, pair_at(area, source + k * depth_step), numbers, at, at + 1, at + 2, at + 3)
            _put_four(area, target, row_step, sums)


@inlined
def _transform(layout: LaneLayout, run: Any, area: np.ndarray, values: np.ndarray) -> None:
    """Sets the run's `values`, with each point's components side by side."""
    points, components, depth = layout.points, int(run.components), int(run.depth)
    for component in range(components):
        source = int(run.source) + component * int(run.component_step)
        for index in range(0, int(run.count), BLOCK):
            at = np.uint32(run.first + index)
            a, b = int(points[at].numbers), int(points[np.uint32(at + 1)].numbers)
            c, d = int(points[np.uint32(at + 2)].numbers), int(points[np.uint32(at + 3)].numbers)
            sums = _four(values, 0, 0, False)
            for k in range(depth):
                sums = _plus(sums, pair_at(area, source + k), layout.numbers, a + k, b + k, c + k, d + k)
            _put_four(values, index * components + component, components, sums)


@inlined
def _power(values: np.ndarray, index: int, components: int) -> Any:
    value = pair_at(values, index * components)
    squares = value * value
    if components == 2:
        value = pair_at(values, 2 * index + 1)
        squares += value * value
    return both(squares)


@inlined
def _press(layout: LaneLayout, state: LaneState, index: int, size: Any) -> tuple[Any, Any]:
    """How hard one row is pressed at this size, and its force."""
    row = layout.rows[np.uint32(index)]
    pressed = positive((size - (real_at(state.bounds, row.group) - real_at(state.slack, index))) * row.weight)
    force = pressed * row.weight
    put(state.pressed, index, pressed)
    put(state.pushes, row.group, real_at(state.pushes, row.group) + force)
    return pressed, force


@inlined
def _penalise(layout: LaneLayout, state: LaneState, run: Any) -> tuple[int, Any]:
    """The count of the points that press, and their sum of squares.

    Their gradients replace the first of the `values`, and the places of their numbers the first of `busy`.
    """
    values, busy, components, count, squares = state.values, state.busy, int(run.components), 0, lanes(0)
    for index in range(int(run.count)):
        point, power, presses = layout.points[np.uint32(run.first + index)], _power(values, index, components), False
        for place in range(point.first_row, point.end_row):
            row = layout.rows[np.uint32(place)]
            room = real_at(state.bounds, row.group) - real_at(state.slack, place)
            presses |= in_any(power * row.reach > room * magnitude(room) * row.weight)
        busy[np.uint32(count)] = index
        count += presses
    for kept in range(count):
        index = int(busy[np.uint32(kept)])
        point = layout.points[np.uint32(run.first + index)]
        size, along = root(_power(values, index, components)) * point.scale, lanes(0)
        for place in range(point.first_row, point.end_row):
            pressed, force = _press(layout, state, place, size)
            squares += pressed * pressed
            along += force
        factor = along * (point.scale * point.scale) / (size + 1e-12)
        for component in range(components):
            put(values, kept * components + component, pair_at(values, index * components + component) * factor)
        busy[np.uint32(kept)] = point.numbers
    return count, squares


@inlined
def _transform_back(layout: LaneLayout, state: LaneState, run: Any, count: int) -> None:
    components, adds = int(run.components), run.target != run.source
    for component in range(components):
        target = int(run.target) + component * int(run.component_step)
        for k in range(0, int(run.depth), BLOCK):
            sums = _four(state.area, target + k, 1, adds)
            for kept in range(count):
                value, at = pair_at(state.values, kept * components + component), int(state.busy[np.uint32(kept)]) + k
                sums = _plus(sums, value, layout.numbers, at, at + 1, at + 2, at + 3)
            _put_four(state.area, target + k, 1, sums)
