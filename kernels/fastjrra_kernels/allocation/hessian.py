"""The Newton system of the dual: (-∇²g + diag(s / z)) Δz + t 1_θ = r, with ΣΔθ = 0.

A link has one sender, so the π block is diagonal. Eliminating it leaves K + 1 rows.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, BySender, Floats
from fastjrra_kernels.linalg.dense_ldl import SIDES, factor_dense, substitute_back
from fastjrra_kernels.model.usage import gather, scatter
from fastjrra_kernels.runtime.compiling import inner

from .dual import Dual, Shape

# Where a sender's links make up less than this share of its diagonal entry, the terms that couple
# them with each other are left out.
_NEGLIGIBLE = 1e-3


class Hessian(NamedTuple):
    """J H⁻¹ Jᵀ of each link, for the pairs of its seconds per Mbit, bandwidth and power."""

    tt: Floats
    tl: Floats
    tp: Floats
    lp: Floats
    diagonal: BySender  # s / z, and for ω and π the links' terms too
    step: BySender  # r, and after a solve Δz
    spare: Floats  # (K + 1,)
    matrix: Floats  # the reduced system, or empty where K is too large


def new_hessian(dual: Dual, demands: int, *, dense: bool) -> Hessian:
    tt, tl, tp, lp = np.empty((4, len(dual.usage.link)))
    diagonal, step, spare = np.empty((3, len(dual.price)))
    matrix = np.empty((demands + 1) * (demands + 1 + SIDES) if dense else 0)
    return Hessian(tt, tl, tp, lp, diagonal, step, spare, matrix)


@inner
def eliminate_senders(dual: Dual, shape: Shape, hessian: Hessian) -> None:
    """Add the links' terms, given s / z in `diagonal`, and fold the π rows of r into the rest."""
    usage, links, band = dual.usage, dual.links, shape.demands
    for sender in range(shape.senders):
        row = band + 1 + sender
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            y, mhz, watts = links.nats[index], links.bandwidth[index], links.power[index]
            seconds, excess = links.seconds[index], links.excess[index]
            # H is factored by hand, in (ln l, ln y), into a form in which nothing cancels.
            flat = LN2 / (2 * links.delay_weight[index] * seconds)
            slope = y * (watts + links.noise[index] * mhz)
            energy = links.energy_weight[index] * excess / y
            half = energy * flat
            bend = y * slope / (links.noise[index] * mhz * excess) - half
            steep = 1 / (energy * bend + dual.price[row] * slope * y)
            steep = steep if y < shape.max_nats else 0.0  # at its limit, y does not respond
            t, b = -seconds * half, mhz * (half - 1)
            p = links.noise[index] * mhz * excess + watts * half
            hessian.tt[index] = seconds * seconds * flat + t * t * steep
            hessian.tl[index] = t * b * steep - seconds * mhz * flat
            hessian.tp[index] = t * p * steep - seconds * watts * flat
            hessian.lp[index] = mhz * watts * flat + b * p * steep
            hessian.diagonal[band] += mhz * mhz * flat + b * b * steep
            hessian.diagonal[row] += watts * watts * flat + p * p * steep
        folded = hessian.step[row] / hessian.diagonal[row]
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            hessian.step[band] -= hessian.lp[index] * folded
            scatter(usage, index, -hessian.tp[index] * folded, hessian.step)


@inner
def recover_senders(dual: Dual, shape: Shape, hessian: Hessian) -> None:
    """Complete `step` with Δπ, once it holds Δθ and Δω."""
    usage, step, band = dual.usage, hessian.step, shape.demands
    for sender in range(shape.senders):
        rest = step[band + 1 + sender]
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            rest -= hessian.tp[index] * gather(usage, index, step) + hessian.lp[index] * step[band]
        step[band + 1 + sender] = rest / hessian.diagonal[band + 1 + sender]


@inner
def _assemble(dual: Dual, shape: Shape, slack: Floats, hessian: Hessian) -> None:
    """The upper triangle of the reduced matrix, and the right-hand sides r and 1_θ."""
    usage, matrix, band, size = dual.usage, hessian.matrix, shape.demands, shape.demands + 1
    stride = size + SIDES
    for cell in range(size * stride):
        matrix[cell] = 0.0
    for row in range(size):
        matrix[row * stride + row] = hessian.diagonal[row]
        matrix[row * stride + size] = hessian.step[row]
        matrix[row * stride + size + 1] = row < band
    for sender in range(shape.senders):
        first, end = dual.first_link[sender], dual.first_link[sender + 1]
        inverse, lp = 1 / hessian.diagonal[size + sender], 0.0
        coupled = slack[size + sender] * inverse < (1 - _NEGLIGIBLE) * dual.price[size + sender]
        for index in range(first, end):
            lp += hessian.lp[index]
        matrix[band * stride + band] -= lp * lp * inverse
        for index in range(first, end):
            tp = hessian.tp[index] * inverse
            tt, tl = hessian.tt[index] - tp * hessian.tp[index], hessian.tl[index] - tp * lp
            last = usage.first_user[index + 1]
            for entry in range(usage.first_user[index], last):
                demand, mbit = usage.demand[entry], usage.mbit[entry]
                matrix[demand * stride + band] += tl * mbit
                for other in range(entry, last):
                    at = np.uint64(other)
                    matrix[np.uint64(demand * stride + usage.demand[at])] += (
                        tt * mbit * usage.mbit[at]
                    )
                if not coupled:
                    continue
                for later in range(index + 1, end):
                    scale = tp * mbit * hessian.tp[later]
                    for other in range(usage.first_user[later], usage.first_user[later + 1]):
                        partner = usage.demand[other]
                        low = demand if demand < partner else partner
                        matrix[np.uint64(low * (stride - 1) + demand + partner)] -= (
                            scale * usage.mbit[other] * (1 + (demand == partner))
                        )


@inner
def solve_directly(dual: Dual, shape: Shape, slack: Floats, hessian: Hessian) -> None:
    """Overwrite the first K + 1 entries of `step` with Δθ and Δω."""
    matrix, size = hessian.matrix, shape.demands + 1
    _assemble(dual, shape, slack, hessian)
    factor_dense(matrix, size)
    surplus = unit = 0.0
    for row in range(size):
        first = row * (size + SIDES)
        scaled = matrix[first + size + 1] * matrix[first + row]
        surplus += scaled * matrix[first + size]
        unit += scaled * matrix[first + size + 1]
    for row in range(size):
        side = row * (size + SIDES) + size
        hessian.step[row] = matrix[side] - surplus / unit * matrix[side + 1]
    substitute_back(matrix, size, hessian.step)
