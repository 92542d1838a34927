"""A vector of eight float32 for numba.

It is LLVM's portable vector type, which becomes AVX, SSE or NEON code to suit the machine. Being
explicit keeps sums in registers and in one fixed order, whatever the size of a chunk. Nothing here
checks bounds.

numba's cache does not notice edits to this file: touch kernel.py after one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic, models, register_model

LANES = 8
_IR_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):
    pass


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _IR_VECTOR)


register_model(_VectorType)(_VectorModel)
_VECTOR = _VectorType("float32x8")
Typed = tuple[Any, Callable[..., Any]]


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


def _zero(typing: Any) -> Typed:
    return _VECTOR(), lambda *_: ir.Constant(_IR_VECTOR, [0.0] * LANES)


def _load(typing: Any, array: Any, index: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _IR_VECTOR), align=4)

    return _VECTOR(array, types.intp), emit


def _splat(typing: Any, array: Any, index: Any) -> Typed:
    """Return one item of the array, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = builder.load(_address(context, builder, signature, args, ir.FloatType()))
        vector = builder.insert_element(ir.Constant(_IR_VECTOR, None), item, ir.IntType(32)(0))
        return _shuffle(builder, vector, vector, [0] * LANES)

    return _VECTOR(array, types.intp), emit


def _store(typing: Any, array: Any, index: Any, vector: Any) -> Typed:
    """Store a vector in the array, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, _IR_VECTOR), align=4)

    return types.void(array, types.intp, _VECTOR), emit


def _store_pairs(typing: Any, array: Any, index: Any, first: Any, second: Any) -> Typed:
    """For each lane k, store `first[k]` and `second[k]` side by side at `index + k * LANES`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for lane in range(LANES):
            pair = _shuffle(builder, args[2], args[3], [lane, LANES + lane])
            array_and_index = args[0], builder.add(args[1], args[1].type(lane * LANES))
            builder.store(
                pair, _address(context, builder, signature, array_and_index, pair.type), align=4
            )

    return types.void(array, types.intp, _VECTOR, _VECTOR), emit


def _sum_and_difference(typing: Any, a: Any, b: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = builder.fadd(*args), builder.fsub(*args)
        return context.make_tuple(builder, signature.return_type, both)

    return UniTuple(_VECTOR, 2)(_VECTOR, _VECTOR), emit


def _fma(typing: Any, a: Any, b: Any, c: Any) -> Typed:
    """Return a * b + c."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "llvm.fmuladd", list(args))

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), emit


def _modulus(typing: Any, real: Any, imaginary: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        power = builder.fadd(builder.fmul(args[0], args[0]), builder.fmul(args[1], args[1]))
        return _call(builder, "llvm.sqrt", [power])

    return _VECTOR(_VECTOR, _VECTOR), emit


def _evens(typing: Any, low: Any, high: Any) -> Typed:
    """Return every second item of two vectors laid end to end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], list(range(0, 2 * LANES, 2)))

    return _VECTOR(_VECTOR, _VECTOR), emit


zero, load, splat, store = map(intrinsic, (_zero, _load, _splat, _store))
store_pairs, fma, modulus, evens = map(intrinsic, (_store_pairs, _fma, _modulus, _evens))
sum_and_difference = intrinsic(_sum_and_difference)
