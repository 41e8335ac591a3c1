"""SIMD for numba kernels: a *pack* is eight single-precision numbers as one value, on any CPU.

numba vectorises simple loops itself, but keeps their sums in memory. A pack stays in a register.
Packs do arithmetic with each other or with numbers. The index of a `load` or a `store` counts along
a whole contiguous array, and is not checked. A *wide* pack has sixteen numbers where a register
holds so many, and is only for arithmetic.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from .arrays import Floats
from .kernels import FUSED

PACK, MOST_TAGS = 8, 2**11  # The numbers in a pack, and the distinct tags that `tagged` can hold.
_FEATURES = vars(config)["CPU_FEATURES"]  # It is None unless the user has named a processor.
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
WIDE = 2 * PACK if "+avx512f" in _FEATURES else PACK
Pack = Any
_intrinsic: Callable[[Any], Any] = intrinsic  # numba's hints count the typing context too.

_WORDS = ir.VectorType(cgutils.int32_t, PACK)


class _PackType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"pack{width}")
        self.width = width

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.width)


_pack, _wide = _PackType(PACK), _PackType(WIDE)
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: _PackType) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), kind.vector.as_pointer())


def _holds_packs(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float32, "C")


def _loader(kind: _PackType) -> Any:
    @_intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, signature, values, kind), align=4)

        return (kind(array, types.intp), build) if _holds_packs(array) else None

    return load


load, load_wide = _loader(_pack), _loader(_wide)


@_intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, pack), align=4)

    return (types.none(array, types.intp, pack), build) if _holds_packs(array) else None


def _as_vector(context: Any, builder: Any, kind: Any, value: Any, to: _PackType) -> Any:
    if kind == to:
        return value
    number, index = context.cast(builder, value, kind, types.float32), cgutils.int32_t
    first = builder.insert_element(to.vector(None), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, to.width)(None))


def _operation(instruction: Callable[..., Any], result: Any = None) -> Any:
    """Makes an LLVM ``instruction`` a function of packs. A number stands for a pack of copies."""

    @_intrinsic
    def apply(_: Any, *kinds: Any) -> Any:
        pack_type = _wide if _wide in (*kinds, result) else _pack

        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            pairs = zip(kinds, cgutils.unpack_tuple(builder, values[0]), strict=True)
            vectors = [
                _as_vector(context, builder, kind, value, pack_type) for kind, value in pairs
            ]
            return instruction(builder, *vectors)

        return (result or pack_type)(types.StarArgTuple.from_types(kinds)), build

    return apply


def _define(instruction: str, *operators: Any) -> None:
    """Makes the Python ``operators`` apply the named LLVM ``instruction`` to packs."""
    apply = _operation(
        lambda builder, *pair: getattr(builder, instruction)(*pair, flags=sorted(FUSED))
    )

    # numba insists that these two have the same arguments, with the same annotations.
    def on_packs(left: Any, right: Any) -> Any:
        return apply(left, right)

    def implementation_for(left: Any, right: Any) -> Any:
        """numba passes the operands' types. None leaves plain numbers to its own arithmetic."""
        return on_packs if {_pack, _wide} & {left, right} else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(implementation_for)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)


def _if_above(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return _if_above(builder, left, right, left, right)


def _root(builder: Any, values: Any) -> Any:
    kind = ir.FunctionType(values.type, [values.type])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{PACK}f32")
    return builder.call(root, [values])


def _above(builder: Any, left: Any, right: Any) -> Any:
    return builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(PACK))


def _tagged(builder: Any, values: Any, tags: Any) -> Any:
    leading = builder.and_(builder.bitcast(values, _WORDS), _WORDS([-MOST_TAGS] * PACK))
    return builder.bitcast(builder.or_(leading, builder.bitcast(tags, _WORDS)), values.type)


larger = _operation(_larger)
smaller = _operation(lambda builder, left, right: _if_above(builder, right, left, left, right))
filled, filled_wide = (_operation(lambda _, values: values, kind) for kind in (_pack, _wide))
square_root = _operation(_root)
if_above = _operation(_if_above)
"""``if_above(a, b, x, y)`` is x where a > b, and y elsewhere or where either is NaN."""
above = _operation(_above, types.uint8)
"""``above(a, b)`` is a byte whose bit i says whether a > b in lane i."""
tagged = _operation(_tagged)
"""``tagged(a, tags)`` is a with its last bits replaced by ``tags``, which hold whole numbers."""


@_intrinsic
def top_tag(_: Any, pack: Any) -> Any:
    """Returns the tag of the largest number in a `tagged` pack."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        top = values[0]
        for half in (4, 2, 1):
            partners = _WORDS([place ^ half for place in range(PACK)])
            top = _larger(builder, top, builder.shuffle_vector(top, top, partners))
        word = builder.extract_element(builder.bitcast(top, _WORDS), cgutils.int32_t(0))
        return builder.and_(word, cgutils.int32_t(MOST_TAGS - 1))

    return types.uint32(_pack), build


@register_jitable(inline="always")
def aligned(rows: int, columns: int) -> Floats:
    """Returns an empty array that starts on a cache line: a pack across two is twice as slow."""
    room = np.empty(rows * columns + 16, np.float32)
    first = -np.int64(room.ctypes.data) % 64 // 4
    return room[first : first + rows * columns].reshape(rows, columns)
