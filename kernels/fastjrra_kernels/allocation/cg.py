"""The reduced Newton system by projected conjugate gradients, for many demands."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.model.usage import gather, scatter
from fastjrra_kernels.runtime.compiling import inner, kernel

from .dual import Dual, Shape
from .hessian import Hessian


class Krylov(NamedTuple):
    """Scratch vectors, all but the last (K + 1,)."""

    inverse_diagonal: Floats
    solution: Floats
    residual: Floats
    direction: Floats
    product: Floats
    link_sum: Floats  # (n,)


def new_krylov(shape: Shape) -> Krylov:
    return Krylov._make((*np.zeros((5, shape.demands + 1)), np.empty(shape.links)))


@inner
def _multiply(dual: Dual, shape: Shape, hessian: Hessian, krylov: Krylov) -> None:
    """Set `krylov.product` to the reduced matrix times `krylov.direction`."""
    usage, band = dual.usage, shape.demands
    vector, out, sums = krylov.direction, krylov.product, krylov.link_sum
    for row in range(band + 1):
        out[row] = hessian.diagonal[row] * vector[row]
    band_in, band_out = vector[band], 0.0
    for sender in range(shape.senders):
        first, end = dual.first_link[sender], dual.first_link[sender + 1]
        power = 0.0
        for index in range(first, end):
            weight = sums[index] = gather(usage, index, vector)
            power -= hessian.tp[index] * weight + hessian.lp[index] * band_in
        power /= hessian.diagonal[band + 1 + sender]
        for index in range(first, end):
            band_out += hessian.tl[index] * sums[index] + hessian.lp[index] * power
            scale = (
                hessian.tt[index] * sums[index]
                + hessian.tl[index] * band_in
                + hessian.tp[index] * power
            )
            scatter(usage, index, scale, out)
    out[band] += band_out


@inner
def _invert_diagonal(dual: Dual, shape: Shape, hessian: Hessian, out: Floats) -> None:
    usage, band = dual.usage, shape.demands
    for row in range(band + 1):
        out[row] = hessian.diagonal[row]
    for sender in range(shape.senders):
        inverse, lp = 1 / hessian.diagonal[band + 1 + sender], 0.0
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            lp += hessian.lp[index]
            own = abs(hessian.tt[index] - hessian.tp[index] * hessian.tp[index] * inverse)
            for entry in range(usage.first_user[index], usage.first_user[index + 1]):
                out[usage.demand[entry]] += own * usage.mbit[entry] * usage.mbit[entry]
        out[band] -= lp * lp * inverse
    for row in range(band + 1):
        out[row] = 1 / abs(out[row])


@inner
def _project(krylov: Krylov, band: int) -> float:
    """Remove the equality's multiplier from the residual; return its preconditioned square."""
    surplus = unit = square = 0.0
    for demand in range(band):
        surplus += krylov.inverse_diagonal[demand] * krylov.residual[demand]
        unit += krylov.inverse_diagonal[demand]
    for row in range(band + 1):
        if row < band:
            krylov.residual[row] -= surplus / unit
        square += krylov.inverse_diagonal[row] * krylov.residual[row] * krylov.residual[row]
    return square


@kernel
def solve_iteratively(
    dual: Dual, shape: Shape, hessian: Hessian, krylov: Krylov, tolerance: float, limit: int
) -> bool:
    """Fill `krylov.solution` with Δθ and Δω; return whether `limit` iterations sufficed."""
    size = shape.demands + 1
    _invert_diagonal(dual, shape, hessian, krylov.inverse_diagonal)
    for row in range(size):
        krylov.residual[row] = hessian.step[row]
        krylov.solution[row] = krylov.direction[row] = 0.0
    square = _project(krylov, shape.demands)
    goal, momentum = tolerance * tolerance * square, 0.0
    for _ in range(limit):
        if square <= goal:
            return True
        for row in range(size):
            descent = krylov.inverse_diagonal[row] * krylov.residual[row]
            krylov.direction[row] = descent + momentum * krylov.direction[row]
        _multiply(dual, shape, hessian, krylov)
        curvature = 0.0
        for row in range(size):
            curvature += krylov.direction[row] * krylov.product[row]
        if not curvature > 0.0:
            return False
        for row in range(size):
            krylov.solution[row] += square / curvature * krylov.direction[row]
            krylov.residual[row] -= square / curvature * krylov.product[row]
        previous, square = square, _project(krylov, shape.demands)
        momentum = square / previous
    return False
