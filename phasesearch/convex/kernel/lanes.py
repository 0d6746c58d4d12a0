"""A numba type for one single-precision number of each candidate, held in a vector register.

Arithmetic and comparisons work on it as on a float, and every lane is treated alike. So what a lane computes depends
on neither its place nor its neighbours. A complex number is a `pair`: the lanes of its real part, then those of its
imaginary part. Arrays are float32 (count, LANES), and a pair takes two of their rows.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import njit, types
from numba.core import cgutils, config
from numba.extending import intrinsic, models, overload, register_model

_ASKED_FEATURES = vars(config)["CPU_FEATURES"]  # from NUMBA_CPU_FEATURES
_FEATURES = binding.get_host_cpu_features().flatten() if _ASKED_FEATURES is None else _ASKED_FEATURES
LANES = 16 if "+avx512f" in _FEATURES.split(",") else 8

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)

# These functions make no arrays, so numba need not count references to the ones that they pass on.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: Any = OPTIONS | {"no_cpython_wrapper": True}
_INLINE: Any = OPTIONS | {"forceinline": True}
compiled: Callable[[Callable], Any] = njit(**_INNER)
inlined: Callable[[Callable], Any] = njit(**_INNER | _INLINE)
primitive: Callable[[Callable], Any] = intrinsic


class Vector(types.Type):
    """So many floats, or the truth values that comparing them gives."""

    def __init__(self, count: int, is_mask: bool = False) -> None:
        self.count, self.is_mask = count, is_mask
        super().__init__(f"Vector({count}, {is_mask})")


@register_model(Vector)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1) if kind.is_mask else _FLOAT, kind.count))


_REAL, _PAIR = Vector(LANES), Vector(2 * LANES)


def _shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


def _widened(context: Any, builder: Any, value: Any, kind: Any, count: int) -> Any:
    """A number is repeated in every lane, and real lanes for both halves of a pair."""
    if not isinstance(kind, Vector):
        number = context.cast(builder, value, kind, types.float32)
        value, kind = builder.insert_element(ir.VectorType(_FLOAT, 1)(None), number, _INT(0)), Vector(1)
    return _shuffled(builder, value, value, [place % kind.count for place in range(count)])


def _lanewise(kinds: tuple, emit: Callable[..., Any], is_mask: bool = False) -> tuple[Any, Callable]:
    """The signature and the code of an operation on arguments that are first made equally wide."""
    count = max([LANES, *(kind.count for kind in kinds if isinstance(kind, Vector))])

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return emit(builder, *(_widened(context, builder, *each, count) for each in zip(values, kinds, strict=True)))

    return Vector(count, is_mask)(*kinds), code


def _define(operators: list[Any], emit: Callable[[Any, Any, Any], Any], is_mask: bool = False) -> None:
    @primitive
    def operation(_: Any, first: Any, second: Any) -> Any:
        return _lanewise((first, second), emit, is_mask)

    def implementation(first: Any, second: Any) -> Any:
        if isinstance(first, Vector) or isinstance(second, Vector):
            return _as_function(operation)
        return None

    for each in operators:
        overload(each, jit_options=_INLINE)(implementation)


def _as_function(operation: Any) -> Callable:
    def apply(first: Any, second: Any) -> Any:
        return operation(first, second)

    return apply


_FUSED = ("contract",)  # A product and the sum that follows it may be rounded once.
_define([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
_define([operator.gt], lambda builder, a, b: builder.fcmp_ordered(">", a, b), is_mask=True)


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{value.type.count}f32")
    return builder.call(function, [value])


def _address(context: Any, builder: Any, kinds: Any, values: Any, count: int) -> Any:
    """Where item `values[1]` of the array `values[0]` lies, if each item is `count` floats."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    items = builder.bitcast(data, ir.VectorType(_FLOAT, count).as_pointer())
    return builder.gep(items, [context.cast(builder, values[1], kinds[1], types.intp)])


def _reader(kind: Vector) -> Any:
    @primitive
    def read(_: Any, array: Any, index: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, signature.args, values, kind.count)
            return builder.load(address, align=4, typ=context.get_value_type(kind))

        return kind(array, index), code

    return read


real_at, pair_at = _reader(_REAL), _reader(_PAIR)


@primitive
def number_at(_: Any, array: Any, index: Any) -> Any:
    """array[index], for an index that is known not to be negative."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            _address(context, builder, signature.args, values, 1), align=4, typ=ir.VectorType(_FLOAT, 1)
        )

    return Vector(1)(array, index), code


@primitive
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `real_at` or of `pair_at`, as suits the value."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature.args, values, value.count), align=4)

    return types.void(array, index, value), code


@primitive
def lanes(_: Any, number: Any) -> Any:
    return _lanewise((number,), lambda builder, value: value)


@primitive
def pair(_: Any, first: Any, second: Any) -> Any:
    code = _lanewise((first, second), lambda builder, a, b: _shuffled(builder, a, b, [*range(2 * LANES)]))[1]
    return _PAIR(first, second), code


@primitive
def real(_: Any, value: Any) -> Any:
    return _REAL(value), lambda _, builder, __, values: _shuffled(builder, values[0], values[0], [*range(LANES)])


@primitive
def imag(_: Any, value: Any) -> Any:
    picks = [*range(LANES, 2 * LANES)]
    return _REAL(value), lambda _, builder, __, values: _shuffled(builder, values[0], values[0], picks)


@primitive
def where(_: Any, mask: Any, first: Any, second: Any) -> Any:
    return _lanewise((mask, first, second), lambda builder, *values: builder.select(*values))


@primitive
def in_any(_: Any, mask: Any) -> Any:
    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        bits = ir.IntType(mask.count)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), code


@primitive
def root(_: Any, value: Any) -> Any:
    return _lanewise((value,), lambda builder, own: _call(builder, "sqrt", own))


@primitive
def magnitude(_: Any, value: Any) -> Any:
    return _lanewise((value,), lambda builder, own: _call(builder, "fabs", own))


@primitive
def _nearest(_: Any, value: Any) -> Any:
    return _lanewise((value,), lambda builder, own: _call(builder, "rint", own))


@primitive
def _two_to(_: Any, whole: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        integers = ir.VectorType(_INT, LANES)
        exponent = builder.add(builder.fptosi(value, integers), integers([127] * LANES))
        return builder.bitcast(builder.shl(exponent, integers([23] * LANES)), value.type)

    return _lanewise((whole,), emit)


@inlined
def positive(value: Any) -> Any:
    """max(value, 0), which keeps a NaN."""
    return where(lanes(0) > value, 0, value)


@inlined
def times_j(value: Any) -> Any:
    return pair(0 - imag(value), real(value))


@inlined
def both(value: Any) -> Any:
    """The sum of a pair's halves. Of a product a * b, it is Re(conj(a) b)."""
    return real(value) + imag(value)


@compiled
def exp(value: Any) -> Any:
    """Within two roundings, between exp(-60) and exp(60)."""
    value = where(value > 60, 60, where(value > -60, value, -60))
    whole = _nearest(value * (1 / math.log(2)))
    rest, total = value - whole * math.log(2), lanes(1)
    for power in range(7, 0, -1):
        total = 1 + total * (rest * (1 / power))
    return total * _two_to(whole)


@inlined
def turn(angle_rad: Any) -> Any:
    """The pair exp(j angle), from the series of half of the angle."""
    half = 0.5 * angle_rad - _nearest(angle_rad * (0.5 / math.pi)) * math.pi
    square, cosine, sine = half * half, lanes(1), lanes(1)
    for power in range(12, 0, -2):
        cosine = 1 - cosine * (square * (1 / (power * (power - 1))))
        sine = 1 - sine * (square * (1 / (power * (power + 1))))
    sine *= half
    return pair(cosine * cosine - sine * sine, 2 * sine * cosine)
