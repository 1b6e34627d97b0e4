"""Four numbers in one register, for loops that the compiler does not vectorise by itself.

A processor with shorter registers gets the same result in parts. A position counts the elements of
a contiguous array of any shape, and is not checked.
"""

from collections.abc import Callable
from typing import Any, NewType, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from blockel.kernels.jit import kernel
from blockel.kernels.layout import Floats

Lanes = NewType("Lanes", object)

_VECTOR = ir.VectorType(ir.DoubleType(), 4)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, own_type: Any) -> None:
        super().__init__(manager, own_type, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _load(_: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), typ=_VECTOR, align=8)

    return (_LANES(array, types.intp), generate) if _is_contiguous(array) else None


def _store(_: Any, array: Any, position: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _is_contiguous(array) else None


def _repeat(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(4):
            vector = builder.insert_element(vector, values[0], ir.IntType(32)(lane))
        return vector

    return _LANES(types.float64), generate


def _lane(_: Any, lanes: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_LANES, types.intp), generate


def _pairwise(instruction: Callable[[Any, Any, Any], Any]) -> Callable[[Lanes, Lanes], Lanes]:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, values: instruction(builder, *values)

    return cast(Callable[[Lanes, Lanes], Lanes], intrinsic(typed))


load = cast(Callable[[Floats, int], Lanes], intrinsic(_load))
store = cast(Callable[[Floats, int, Lanes], None], intrinsic(_store))
repeat = cast(Callable[[float], Lanes], intrinsic(_repeat))
lane = cast(Callable[[Lanes, int], float], intrinsic(_lane))
plus = _pairwise(lambda builder, a, b: builder.fadd(a, b))
times = _pairwise(lambda builder, a, b: builder.fmul(a, b))
smaller = _pairwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
larger = _pairwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@kernel
def times_plus(left: Lanes, right: Lanes, addend: Lanes) -> Lanes:
    return plus(times(left, right), addend)


@kernel
def total(lanes: Lanes) -> float:
    return (lane(lanes, 0) + lane(lanes, 2)) + (lane(lanes, 1) + lane(lanes, 3))
