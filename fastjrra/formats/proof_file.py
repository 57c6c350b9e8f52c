"""Reads and writes proofs.

The reader checks the arrays' types and shapes, and that they are about the given problem. What they
prove is for `fastjrra.check` to say.
"""

import io
import math
import os
import reprlib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fastjrra.errors import InputError
from fastjrra.model.problem import Problem
from fastjrra.model.proof import FORMAT, Proof, statement
from fastjrra.support import limits
from fastjrra.support.atomic import atomic_file
from fastjrra.support.memory import require_memory

ProofSource = str | os.PathLike[str] | Mapping[str, Any]

_SAME = 1e-9  # another machine may round a path loss differently
_BRANCH_BYTES = 400  # that the checker takes for each branch
_KINDS = {"integers": "iu", "numbers": "iuf", "booleans": "b"}
# The axes count trees, branches, sets of multipliers, nodes, demands and prices of gates.
_ARRAYS = {
    "energy_weight": ("numbers", "T"),
    "has_multipliers": ("booleans", "N"),
    "branching": ("integers", "N"),
    "place": ("integers", "N"),
    "demand": ("integers", "N"),
    "value": ("numbers", "N"),
    "potential": ("numbers", "SVK"),
    "delay_price": ("numbers", "SK"),
    "bandwidth_price": ("numbers", "S"),
    "power_price": ("numbers", "SV"),
    "gate_price": ("numbers", "G"),
}


def write_proof(proof: Proof, path: str | os.PathLike[str]) -> None:
    with atomic_file(path) as file:
        _save(proof, file)


def proof_bytes(proof: Proof) -> bytes:
    """The content of the file that `write_proof` writes."""
    file = io.BytesIO()
    _save(proof, file)
    return file.getvalue()


def _save(proof: Proof, file: BinaryIO) -> None:
    np.savez(file, **proof)  # type: ignore[arg-type]


def describe_proof(source: ProofSource) -> str:
    return "the proof" if isinstance(source, Mapping) else os.fspath(source)


def read_proof(source: ProofSource, problem: Problem) -> Proof:
    """The trees and multipliers of a proof, with the statement of `problem` in place of its own."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"a proof must be a file name or a dict, not {reprlib.repr(source)}")
    name, stated = describe_proof(source), statement(problem)
    arrays = dict(source) if isinstance(source, Mapping) else _unpack(Path(source))
    if "format" not in arrays:
        raise InputError(f"{name} is not a proof: it has no array 'format'")
    number = _array(name, arrays, "format", "integers")
    if number.shape == () and number > FORMAT:
        raise InputError(
            f"{name} has format {number}, but this release of fastjrra reads formats up to "
            f"{FORMAT}; upgrade fastjrra"
        )
    if number.shape != () or number < 1:
        raise InputError(f"{name} is damaged: its format is not one whole number from 1")
    for key, wanted in stated.items():
        if difference := _difference(key, _array(name, arrays, key, "numbers"), wanted):
            raise InputError(f"{name} is for another problem: {difference}")

    sizes = {"V": len(problem.nodes), "K": len(stated["demand_mbit"])}
    for key, (kind, axes) in _ARRAYS.items():
        array = _array(name, arrays, key, kind)
        if key == "has_multipliers":
            sizes["S"] = int(np.count_nonzero(array))
        shape = tuple(sizes.setdefault(axis, array.size) for axis in axes)
        if array.shape != shape:
            raise InputError(f"{name} is damaged: {key} has shape {array.shape}, not {shape}")
    require_memory(_BRANCH_BYTES * sizes["N"], name, "check it on a larger machine")
    return stated | {key: np.asarray(arrays[key]) for key in _ARRAYS}


def _unpack(path: Path) -> Proof:
    try:
        size = path.stat().st_size
    except OSError as fault:
        raise InputError(f"cannot read {path}: {fault.strerror}") from None
    if not path.is_file():
        raise InputError(f"cannot read {path}: a proof must be a regular file")
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            unpacked = sum(member.file_size for member in members)
            if unpacked > max(limits.SMALL_PROOF_BYTES, limits.PROOF_COMPRESSION * size):
                raise InputError(
                    f"{path} is too large: it unpacks to {unpacked:,} bytes, more than the limit "
                    f"of {limits.PROOF_COMPRESSION} times its own size"
                )
            require_memory(2 * unpacked, str(path), "check it on a larger machine")
            return {m.filename.removesuffix(".npy"): _member(archive, m) for m in members}
    except InputError:
        raise
    except Exception as fault:  # zipfile and NumPy let many kinds through
        raise InputError(f"{path} is not a readable proof: {fault!s:.200}") from None


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    # With other methods, zipfile unpacks far past the stated size before it looks at it.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename!r} is not packed as NumPy packs it")
    with archive.open(member) as file:
        # NumPy takes the memory that a header asks for, so the header is held to the stated size.
        if np.lib.format.read_magic(file) != (1, 0):
            raise ValueError(f"{member.filename!r} is not in version 1.0 of NumPy's format")
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if dtype.kind not in "biuf":
            raise ValueError(f"{member.filename!r} holds no plain numbers")
        if math.prod(shape) * dtype.itemsize != member.file_size - file.tell():
            raise ValueError(f"{member.filename!r} does not hold an array of shape {shape}")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def _array(name: str, arrays: Mapping[str, Any], key: str, kind: str) -> Any:
    if key not in arrays:
        raise InputError(f"{name} is damaged: it has no array {key!r}")
    array = arrays[key]
    if not isinstance(array, np.ndarray | np.generic) or array.dtype.kind not in _KINDS[kind]:
        raise InputError(f"{name} is damaged: {key} must be a NumPy array of {kind}")
    return np.asarray(array)


def _difference(key: str, found: Any, wanted: Any) -> str | None:
    if found.shape != wanted.shape:
        return f"its {key} has shape {found.shape}, and this problem's {wanted.shape}"
    same = np.isclose(found, wanted, rtol=_SAME, atol=0)
    if same.all():
        return None
    at = int(np.argmin(same))
    where = f"{key}[{at}]" if wanted.ndim else key
    return f"its {where} is {found.flat[at]:.10g}, and this problem's {wanted.flat[at]:.10g}"
