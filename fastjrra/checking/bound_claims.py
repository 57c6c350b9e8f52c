"""Holds the lower bounds that a solution claims against those that a proof gives."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from fastjrra.errors import InputError
from fastjrra.formats.proof_file import ProofSource, describe_proof, read_proof
from fastjrra.model.options import chosen_model
from fastjrra.model.problem import Problem
from fastjrra.model.solution import gap_to

from .proof import proven_bounds

BoundStatus = Literal["proven", "unsupported", "unverified"]

PROOF_SLACK = 1e-4
# Queueing only adds to the delay. Any other option is refused until the argument covers it.
_COVERED = {"snr_gap_db", "max_bits_per_hz", "circuit_power_w", "amplifier_efficiency", "queueing"}


class Proven(NamedTuple):
    """None without a proof, and also without the weights or without a deadline."""

    cost: float | None = None
    energy_j: float | None = None


def derive_bounds(
    problem: Problem,
    source: ProofSource | None,
    weights: Mapping[str, float | None],
    deadline: float | None,
) -> Proven:
    if source is None:
        return Proven()
    if uncovered := sorted(chosen_model(problem).keys() - _COVERED):
        raise InputError(f"no proof covers a problem with {' or '.join(uncovered)}")
    proof = read_proof(source, problem)
    alpha, seconds, joules = weights["alpha"], weights["delay_scale"], weights["energy_scale"]
    a, b = (alpha / seconds, (1 - alpha) / joules) if alpha and seconds and joules else (0, 0)
    try:
        cost, energy = proven_bounds(proof, a, b, math.inf if deadline is None else deadline)
    except InputError as fault:
        raise InputError(f"{describe_proof(source)} is damaged: {fault}") from None
    # An infinite energy only says that no plan meets the deadline.
    return Proven(cost if a else None, None if deadline is None or energy == math.inf else energy)


def judge_bounds(
    content: Mapping[str, Any], proven: Proven, cost: float | None
) -> tuple[BoundStatus | None, list[str]]:
    """The status of the claims, or None without any, and their faults. `cost` is the plan's."""
    faults, needed = [], []
    for name, bound in zip(("lower_bound", "energy_lower_bound_j"), proven, strict=True):
        if (claim := content.get(name)) is not None:
            needed.append(bound)
            if bound is not None and claim > bound * (1 + PROOF_SLACK):
                faults.append(
                    f"{name} is reported as {claim:.10g}, but the proof gives {bound:.10g}"
                )
    # A gap claims a bound too, and is the figure that gets quoted.
    if isinstance(gap := content.get("gap"), int | float) and not faults:
        least = None if cost is None else gap_to(cost, proven.cost)
        needed.append(least)
        if least is not None and not gap >= (1 + least) / (1 + PROOF_SLACK) - 1:
            faults.append(
                f"gap is reported as {reprlib.repr(gap)}, but the proof gives {least:.6g}"
            )
    if faults:
        return "unsupported", faults
    if not needed:
        return None, []
    return "unverified" if None in needed else "proven", []
