"""Eight single-precision numbers as one value in a kernel, on any processor.

numba vectorises simple loops itself, but keeps their sums in memory. A pack stays in a register.
Packs add, subtract and multiply, with each other or with numbers. Indices count along a whole
contiguous array, and are not checked.

numba's cache does not notice an edit here, so delete it after one.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

PACK = 8
Pack = Any
_intrinsic: Callable[[Any], Any] = intrinsic  # numba's own types take the first argument for real.

_VECTOR = ir.VectorType(ir.FloatType(), PACK)
_FUSED = ("contract", "nsz")


class _PackType(types.Type):
    pass


_pack = _PackType("pack")
register_model(_PackType)(partial(models.PrimitiveModel, be_type=_VECTOR))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _VECTOR.as_pointer())


def _holds_packs(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float32, "C")


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_pack(array, types.intp), build) if _holds_packs(array) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.none(array, types.intp, _pack), build) if _holds_packs(array) else None


@_intrinsic
def filled(_: Any, value: Any) -> Any:
    """A pack of one number."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, signature.args[0], values[0])

    return _pack(value), build


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _pack:
        return value
    number, index = context.cast(builder, value, kind, types.float32), cgutils.int32_t
    first = builder.insert_element(_VECTOR(None), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, PACK)(None))


def _on_two(instruction: Callable[..., Any], result: Any = _pack) -> Any:
    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            return instruction(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

        return result(left, right), build

    return apply


def _define(instruction: str, *operators: Any) -> None:
    apply = _on_two(lambda builder, *pair: getattr(builder, instruction)(*pair, flags=_FUSED))
    for each in operators:
        overload(each, inline="always")(
            lambda left, right: (
                (lambda left, right: apply(left, right)) if _pack in (left, right) else None
            )
        )


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
