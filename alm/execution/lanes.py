"""Lets a kernel compute on a strip of paths as if it were one number.

numba vectorises only innermost loops, so a recursion over years or maturities would have to keep
every running value in memory. Here a strip of paths is a machine vector, which stays in registers:

    for s in strips(paths):
        p = strip(s)
        value = filled(1.0)
        for year in range(term):
            value = value * discount[year, p]
        result[p] = value

A strip is a slice and its values act like a small array, so kernels are also plain NumPy: set
``NUMBA_DISABLE_JIT=1`` to debug one. They have ``+ - * / > <`` and the functions below.
``larger``, ``smaller`` and ``where`` also take plain numbers, so one formula can serve both.

Use strips only where ``python -m benchmarks lanes`` shows a gain over plain numba.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_jitable, register_model

from alm.arrays import Array, Flags, Integers
from alm.execution.lowering import Generate, teach

WIDTH = 16
"""Paths per strip: enough to keep the processor busy in a recursion, and few for its registers."""


@register_jitable  # type: ignore[untyped-decorator]
def strips(paths: int) -> range:
    """The first path of each strip."""
    if paths % WIDTH:
        raise ValueError("the number of paths must be a multiple of the width of a strip")
    return range(0, paths, WIDTH)


def whole_strips(paths: Integers) -> Integers:
    """The same paths, with the last repeated until they fill whole strips."""
    return np.pad(paths, (0, -len(paths) % WIDTH), mode="edge")


def strip(first: int) -> slice:
    """The strip that starts at path ``first``, to index the last axis of an array with."""
    return slice(first, first + WIDTH)


@register_jitable  # type: ignore[untyped-decorator]
def scratch(rows: int) -> Array:
    """Zeros (row, one strip) that start on a cache line, where vectors are quickest to reach."""
    memory = np.zeros(rows * WIDTH + 8)
    skip = (64 - np.int64(memory.ctypes.data) % 64) // 8
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def filled(value: float) -> Array:
    return np.full(WIDTH, value)


def larger(a: Array | float, b: Array | float) -> Array:
    return np.where(a > b, a, b)


def smaller(a: Array | float, b: Array | float) -> Array:
    return np.where(a < b, a, b)


def where(condition: Flags | bool, a: Array | float, b: Array | float) -> Array:
    return np.where(condition, a, b)


def root(value: Array) -> Array:
    return np.sqrt(value)


def anywhere(condition: Flags) -> bool:
    return bool(condition.any())


@register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def power(base: Array, exponent: int) -> Array:
    """By repeated squaring, which is far quicker than ``pow`` element by element."""
    result = base if exponent & 1 else filled(1.0)
    while exponent > 1:
        base, exponent = base * base, exponent >> 1
        if exponent & 1:
            result = result * base
    return result


# What follows teaches numba the same meanings.

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_SCALARS = (types.Number, types.Boolean)
_BITS = ir.IntType(WIDTH)
_STRIPS_AHEAD, _CACHE_LINE = 4, 64


class _LaneType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


_VALUES, _CONDITION = _LaneType("lanes"), _LaneType("lane_condition")
_STRIP, _FIXED_STRIP = _LaneType("strip"), _LaneType("fixed_strip")


@register_model(_LaneType)  # type: ignore[untyped-decorator]
def _machine_type(manager: Any, kind: _LaneType) -> Any:
    machine = {
        _STRIP: ir.IntType(64),
        _FIXED_STRIP: ir.IntType(64),
        _VALUES: _VECTOR,
        _CONDITION: ir.VectorType(ir.IntType(1), WIDTH),
    }
    return models.PrimitiveModel(manager, kind, machine[kind])


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A number becomes a vector that repeats it."""
    if isinstance(kind, _LaneType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _instruction(emit: Callable[..., Any]) -> Generate:
    """Code for vectors or numbers, which ``emit`` writes from the builder and vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *value) for value in values))

    return generate


def _binary(
    functions: tuple[Any, ...], emit: Callable[..., Any], result: _LaneType = _VALUES
) -> None:
    def define(*kinds: Any) -> tuple[Any, Generate] | None:
        if _VALUES in kinds and all(x == _VALUES or isinstance(x, _SCALARS) for x in kinds):
            return result, _instruction(emit)
        return None

    for function in functions:
        teach(function, define)


def _choice(function: Any, comparison: str) -> None:
    """``larger`` or ``smaller``, of vectors or of plain numbers."""

    def emit(code: Any, a: Any, b: Any) -> Any:
        return code.select(code.fcmp_ordered(comparison, a, b), a, b)

    def of_numbers(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_as_floats(context, builder, arguments, signature.args))

    teach(
        function,
        lambda a, b: (
            (_VALUES, _instruction(emit)) if _VALUES in (a, b) else (types.float64, of_numbers)
        ),
    )


def _as_floats(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    return [context.cast(builder, *x, types.float64) for x in zip(values, kinds, strict=True)]


def _where(condition: Any, a: Any, b: Any) -> tuple[Any, Generate]:
    def of_numbers(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        holds = context.cast(builder, arguments[0], condition, types.boolean)
        return builder.select(holds, *_as_floats(context, builder, arguments[1:], (a, b)))

    if condition == _CONDITION:
        return _VALUES, _instruction(lambda code, holds, a, b: code.select(holds, a, b))
    return types.float64, of_numbers


def _square_root(code: Any, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(code.module, kind, f"llvm.sqrt.v{WIDTH}f64")
    return code.call(function, [value])


def _any(code: Any, flags: Any) -> Any:
    return code.icmp_unsigned("!=", code.bitcast(flags, _BITS), _BITS(0))


def _strip(first: Any) -> tuple[Any, Generate]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], first, types.int64)

    return _FIXED_STRIP if isinstance(first, types.IntegerLiteral) else _STRIP, generate


_FUSE = ("contract",)
_binary((operator.add, operator.iadd), lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_binary((operator.sub, operator.isub), lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_binary((operator.mul, operator.imul), lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_binary((operator.truediv,), lambda code, a, b: code.fdiv(a, b))
_binary((operator.gt,), lambda code, a, b: code.fcmp_ordered(">", a, b), _CONDITION)
_binary((operator.lt,), lambda code, a, b: code.fcmp_ordered("<", a, b), _CONDITION)
_choice(larger, ">")
_choice(smaller, "<")
teach(where, _where)
teach(anywhere, lambda condition: (types.boolean, _instruction(_any)))
teach(root, lambda value: (_VALUES, _instruction(_square_root)))
teach(filled, lambda value: (_VALUES, _instruction(lambda code, value: value)))
teach(strip, _strip, literals=True)


def _is_strip_of(array: Any, index: Any) -> bool:
    indices = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    return (
        isinstance(array, types.Array)
        and (array.dtype, array.layout, array.ndim) == (types.float64, "C", len(indices))
        and indices[-1] in (_STRIP, _FIXED_STRIP)
    )


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    many = isinstance(kinds[1], types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, index) if many else [index]
    struct = context.make_array(kinds[0])(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, kinds[0], struct, indices)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _prefetch(builder: Any, address: Any) -> None:
    """Ask for a later strip of the row: kernels read more rows than the processor can follow.

    It is only a hint, so it may point beyond the array.
    """
    number, byte = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
    ahead = builder.bitcast(builder.gep(address, [number(_STRIPS_AHEAD)]), byte)
    to_read, keep_near, as_data = number(0), number(3), number(1)
    for line in range(0, 8 * WIDTH, _CACHE_LINE):
        builder.call(hint, [builder.gep(ahead, [number(line)]), to_read, keep_near, as_data])


def _load(array: Any, index: Any) -> tuple[Any, Generate] | None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args, *arguments)
        if isinstance(index, types.BaseTuple) and index[-1] == _STRIP:
            _prefetch(builder, address)
        return builder.load(address, align=8)

    return (_VALUES, generate) if _is_strip_of(array, index) else None


def _store(array: Any, index: Any, value: Any) -> tuple[Any, Generate] | None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args, *arguments[:2])
        builder.store(_widen(context, builder, arguments[2], value), address, align=8)

    return (types.void, generate) if _is_strip_of(array, index) and array.mutable else None


teach(operator.getitem, _load)
teach(operator.setitem, _store)
