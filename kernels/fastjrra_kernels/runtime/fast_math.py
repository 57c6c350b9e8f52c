"""exp and log without branches or library calls, so that loops over them vectorise."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from fastjrra_kernels.arrays import LN2

from .compiling import inlined

# ln 2 in two parts. The first ends in zero bits, so that its multiples are exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD  # the bits of √½


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _fuse(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments)


def _bits_of(context: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


def _from_bits(context: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    return types.float64(types.float64, types.float64, types.float64), _fuse


def instruction(definition: Any, in_python: Any) -> Any:
    """A machine instruction for kernels to call, or its Python twin under NUMBA_DISABLE_JIT."""
    return in_python if config.DISABLE_JIT else intrinsic(definition)


bits_of = instruction(_bits_of, lambda value: np.float64(value).view(np.int64))
from_bits = instruction(_from_bits, lambda bits: np.int64(bits).view(np.float64))
multiply_add = instruction(_multiply_add, lambda a, b, c: a * b + c)


@inlined
def exp_terms(y: float) -> tuple[float, float]:
    """eʸ - 1 and y eʸ - (eʸ - 1), both to full precision, for 0 <= y <= 700."""
    shifted = y / LN2 + _ROUNDER
    twos = shifted - _ROUNDER
    r = (y - twos * _LN2_HIGH) - twos * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = multiply_add(multiply_add(r, 1 / 120, 1 / 24), r2, multiply_add(r, 1 / 6, 1 / 2))
    middle = multiply_add(
        multiply_add(r, 1 / 362880, 1 / 40320), r2, multiply_add(r, 1 / 5040, 1 / 720)
    )
    high = multiply_add(
        multiply_add(r, 1 / 6227020800, 1 / 479001600),
        r2,
        multiply_add(r, 1 / 39916800, 1 / 3628800),
    )
    rest = r2 * multiply_add(multiply_add(high, r4, middle), r4, low)  # eʳ - 1 - r
    power = from_bits((bits_of(shifted) + 1023) << 52)
    growth = multiply_add(power, r + rest, power - 1.0)
    return growth, y * growth - (rest if twos == 0.0 else growth - y)


@inlined
def rough_log(x: float) -> float:
    """ln x, with a relative error below 4e-6."""
    bits = bits_of(x)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(bits - (twos << 52))
    t = (mantissa - 1.0) / (mantissa + 1.0)
    t2 = t * t
    result: float = twos * LN2 + t * multiply_add(multiply_add(t2, 0.4118, 2 / 3), t2, 2.0)
    return result
