"""Eight floats as one value, so that a kernel serves eight demands with each instruction.

LLVM maps the type to the widest vectors that the processor has. Its own loop vectoriser does
poorly on rows this short. The Python bodies below say what each operation means, and run only
under NUMBA_DISABLE_JIT.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, models, register_model, type_callable

from fastjrra_kernels.arrays import Floats

LANES = 8
Lanes = Floats  # of shape (LANES,)

_ROW_BYTES = 8 * LANES
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def empty_rows(*shape: int) -> Floats:
    """An array of shape (*shape, LANES), none of whose rows straddles two cache lines."""
    size = math.prod(shape) * LANES
    roomy = np.empty(size + LANES)
    first = -roomy.ctypes.data % _ROW_BYTES // 8
    return roomy[first : first + size].reshape(*shape, LANES)


def load(array: Floats, row: int) -> Lanes:
    """The row-th group of LANES values in a contiguous array of any shape."""
    return np.array(array.reshape(-1, LANES)[row])


def store(array: Floats, row: int, value: Lanes) -> None:
    array.reshape(-1, LANES)[row] = value


def spread(value: float) -> Lanes:
    return np.full(LANES, value)


def if_positive(test: Lanes, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(test > 0, then, otherwise)


def smaller(one: Lanes, other: Lanes) -> Lanes:
    return np.where(one < other, one, other)


def lowest(value: Lanes) -> float:
    """The least of the lanes, none of which may be NaN."""
    return float(value.min())


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _define(
    function: Callable[..., Any], operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]
) -> None:
    """Teach Numba `function` for one combination of operand types."""

    def typer(first: Any, second: Any = None, third: Any = None) -> Any:
        given = [kind for kind in (first, second, third) if kind is not None]
        matches = len(given) == len(operands) and all(map(isinstance, given, operands))
        return result if matches else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            _operand(context, builder, kind, value)
            for kind, value in zip(signature.args, arguments)
        ]
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else emitted

    type_callable(function)(lambda _: typer)
    lower_builtin(function, *operands)(lower)


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array becomes a pointer to its rows, and a float fills every lane."""
    if isinstance(kind, types.Array):
        data = context.make_array(kind)(context, builder, value).data
        return builder.bitcast(data, _VECTOR.as_pointer())
    if isinstance(kind, types.Float):
        index = ir.IntType(32)
        first = builder.insert_element(_VECTOR(None), value, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))
    return value


def _load(builder: Any, rows: Any, row: Any) -> Any:
    return builder.load(builder.gep(rows, [row]), align=8)


def _store(builder: Any, rows: Any, row: Any, value: Any) -> Any:
    return builder.store(value, builder.gep(rows, [row]), align=8)


def _if_positive(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, _VECTOR(None)), then, otherwise)


def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _lowest(builder: Any, value: Any) -> Any:
    index = ir.IntType(32)
    for apart in (4, 2, 1):
        partners = ir.VectorType(index, LANES)([lane ^ apart for lane in range(LANES)])
        value = _smaller(builder, value, builder.shuffle_vector(value, value, partners))
    return builder.extract_element(value, index(0))


def _define_all() -> None:
    lanes, real = _LanesType, types.Float
    _define(load, (types.Array, types.Integer), _LANES, _load)
    _define(store, (types.Array, types.Integer, lanes), types.none, _store)
    _define(spread, (real,), _LANES, lambda _, value: value)
    _define(smaller, (lanes, lanes), _LANES, _smaller)
    _define(lowest, (lanes,), types.float64, _lowest)
    for pair in (lanes, lanes), (lanes, real), (real, lanes):
        _define(if_positive, (lanes, *pair), _LANES, _if_positive)
        _define(operator.add, pair, _LANES, ir.IRBuilder.fadd)
        _define(operator.sub, pair, _LANES, ir.IRBuilder.fsub)
        _define(operator.mul, pair, _LANES, ir.IRBuilder.fmul)
        _define(operator.truediv, pair, _LANES, ir.IRBuilder.fdiv)


_define_all()
