"""Vectors of eight and of sixteen float32 for numba. They take `+`, `-` and `*`.

They are LLVM's portable vector types, which become AVX, SSE or NEON code to suit the machine. Being
explicit keeps sums in registers and in one fixed order, whatever the size of a chunk. Nothing here
checks bounds.

numba's cache does not notice edits to this file: after one, touch the files that import it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from stnlive.core.arrays import Floats

LANES = 8
WIDE = 16
"""The lanes of a wide vector, which is one register with AVX-512 and two or four elsewhere."""
Typed = tuple[Any, Callable[..., Any]]


def aligned_empty(size: int) -> Floats:
    """Return an array that begins on a cache line. Vectors that straddle two load at half speed."""
    spare = np.empty(size + WIDE, np.float32)
    start = -spare.__array_interface__["data"][0] % 64 // 4
    return spare[start : start + size]


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        super().__init__(f"float32x{lanes}")
        self.lanes = lanes


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, ir.VectorType(ir.FloatType(), vector_type.lanes))


register_model(_VectorType)(_VectorModel)


def _address(context: Any, builder: Any, signature: Any, args: Any, item: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), item.as_pointer())


def _shuffle(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(left, right, mask)


def _call(builder: Any, name: str, args: list[Any]) -> Any:
    kind = args[0].type
    signature = ir.FunctionType(kind, [kind] * len(args))
    function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.v{kind.count}f32")
    return builder.call(function, args)


def _makers(lanes: int) -> tuple[Any, Any, Any]:
    """Return `zero`, `load` and `splat` for vectors of so many lanes."""
    vector_type = _VectorType(lanes)
    kind = ir.VectorType(ir.FloatType(), lanes)

    def zero(typing: Any) -> Typed:
        return vector_type(), lambda *_: ir.Constant(kind, [0.0] * lanes)

    def load(typing: Any, array: Any, index: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, kind), align=4)

        return vector_type(array, types.intp), emit

    def splat(typing: Any, array: Any, index: Any) -> Typed:
        """Return one item of the array, in every lane."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            item = builder.load(_address(context, builder, signature, args, ir.FloatType()))
            vector = builder.insert_element(ir.Constant(kind, None), item, ir.IntType(32)(0))
            return _shuffle(builder, vector, vector, [0] * lanes)

        return vector_type(array, types.intp), emit

    return intrinsic(zero), intrinsic(load), intrinsic(splat)


def _store(typing: Any, array: Any, index: Any, vector: Any) -> Typed:
    """Store a vector in the array, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)

    return types.void(array, types.intp, vector), emit


def _store_pairs(typing: Any, array: Any, index: Any, first: Any, second: Any) -> Typed:
    """For each lane k, store `first[k]` and `second[k]` side by side at `index + k * LANES`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for lane in range(first.lanes):
            pair = _shuffle(builder, args[2], args[3], [lane, first.lanes + lane])
            array_and_index = args[0], builder.add(args[1], args[1].type(lane * LANES))
            builder.store(
                pair, _address(context, builder, signature, array_and_index, pair.type), align=4
            )

    return types.void(array, types.intp, first, second), emit


def _fma(typing: Any, a: Any, b: Any, c: Any) -> Typed:
    """Return a * b + c."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "llvm.fmuladd", list(args))

    return a(a, a, a), emit


def _modulus(builder: Any, real: Any, imaginary: Any) -> Any:
    power = builder.fadd(builder.fmul(real, real), builder.fmul(imaginary, imaginary))
    return _call(builder, "llvm.sqrt", [power])


def _evens(builder: Any, low: Any, high: Any) -> Any:
    """Return every second item of two vectors laid end to end."""
    return _shuffle(builder, low, high, list(range(0, 2 * low.type.count, 2)))


def _odds(builder: Any, low: Any, high: Any) -> Any:
    return _shuffle(builder, low, high, list(range(1, 2 * low.type.count, 2)))


def _minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _of_two(combine: Callable[..., Any]) -> Any:
    """Return the function that makes one vector of two in this way."""

    def of_two(typing: Any, a: Any, b: Any) -> Typed:
        return a(a, a), lambda context, builder, signature, args: combine(builder, *args)

    return intrinsic(of_two)


def _across_lanes(combine: Callable[..., Any]) -> Any:
    """Return the function that makes one number of a vector, by combining its halves in turn."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (vector,) = args
        while half := vector.type.count // 2:
            low = _shuffle(builder, vector, vector, list(range(half)))
            high = _shuffle(builder, vector, vector, list(range(half, 2 * half)))
            vector = combine(builder, low, high)
        return builder.extract_element(vector, ir.IntType(32)(0))

    def across_lanes(typing: Any, vector: Any) -> Typed:
        return types.float32(vector), emit

    return intrinsic(across_lanes)


def _define_operator(symbol: Any, combine: Callable[..., Any]) -> None:
    def result_type(a: Any, b: Any) -> Any:
        return a if isinstance(a, _VectorType) and a == b else None

    type_callable(symbol)(lambda context: result_type)
    lower_builtin(symbol, _VectorType, _VectorType)(
        lambda context, builder, signature, args: combine(builder, *args)
    )


def _magnitude(typing: Any, vector: Any) -> Typed:
    return vector(vector), lambda _, builder, signature, args: _call(builder, "llvm.fabs", args)


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
zero, load, splat = _makers(LANES)
zero_wide, load_wide, splat_wide = _makers(WIDE)
store, store_pairs, fma, magnitude = map(intrinsic, (_store, _store_pairs, _fma, _magnitude))
modulus, evens, odds, minimum, maximum = map(_of_two, (_modulus, _evens, _odds, _minimum, _maximum))
total, least, greatest = map(_across_lanes, (ir.IRBuilder.fadd, _minimum, _maximum))
