"""The stored format of a proof, and files that are damaged, oversize or for another problem."""

import dataclasses
import io
import os
import tracemalloc
import zipfile

import numpy as np
import pytest

import fastjrra
from fastjrra import InputError
from tests.helpers.shared import ROOT
from tests.solvers.bound.problems import SCALES

from . import by_the_page
from .damage import proven

STORED = ROOT / "tests/data/proof-format-1.npz"  # it has a gate, both limits, and a real radio
PROBLEM = fastjrra.Problem(
    nodes="smt",
    link_source=[0, 1, 0],
    link_target=[1, 2, 2],
    distance_m=[100, 130, 230],
    demand_source=[0, 1, 1, 0, 0],
    demand_target=[1, 2, 2, 2, 2],
    demand_mbit=[0.28, 0, 0.23, 0.49, 0.15],
    max_power_w=[0.39, 0.1, 0.2],
    snr_gap_db=3,
    max_bits_per_hz=2,
    circuit_power_w=0.1,
    amplifier_efficiency=0.35,
)
ALPHA, CLAIM = 0.85, 0.04221134388097051


@pytest.fixture
def arrays():
    with np.load(STORED) as stored:
        return dict(stored)


def test_format_1_still_gives_its_bound():
    optimum = fastjrra.solve(PROBLEM, alpha=ALPHA, **SCALES).cost
    assert CLAIM / (1 + 1e-4) <= proven(PROBLEM, STORED, ALPHA) <= optimum


def test_a_checker_from_the_manual_finds_the_same_bound(arrays):
    a, b, least = by_the_page.first_inequality(arrays)
    ratio = min(ALPHA / SCALES["delay_scale"] / a, (1 - ALPHA) / SCALES["energy_scale"] / b)
    assert 0 < least * ratio / proven(PROBLEM, arrays, ALPHA) - 1 < 3e-5


def test_the_manual_names_every_array_of_a_new_proof(arrays):
    proof = fastjrra.solve(PROBLEM, certify=True, proof=True, effort=0.01).proof
    page = (ROOT / "docs/reference/proof.md").read_text()
    assert proof.keys() == arrays.keys()
    assert [key for key in proof if f"`{key}`" not in page] == []


def test_a_proof_may_be_saved_again_with_compression(arrays, tmp_path):
    np.savez_compressed(tmp_path / "proof.npz", **arrays)
    assert proven(PROBLEM, tmp_path / "proof.npz", ALPHA) == proven(PROBLEM, STORED, ALPHA)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bandwidth_mhz": 10_000}, "bandwidth_mhz is 100, and this problem's 10000"),
        ({"demand_mbit": [0.28, 0, 0.23, 0.5, 0.15]}, r"demand_mbit\[2\] is 0.49"),
        ({"demand_mbit": np.ones(5)}, "demand_source has shape"),
        ({"max_bits_per_hz": None}, "max_bits_per_hz is 2"),
        ({"gain": None, "distance_m": [100, 130, 231]}, r"gain\[2\]"),
    ],
)
def test_a_proof_for_another_problem_is_refused(change, words):
    with pytest.raises(InputError, match=f"is for another problem: its {words}"):
        proven(dataclasses.replace(PROBLEM, **change), STORED, ALPHA)


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("format", lambda old: old + 1, "has format 2.*upgrade"),
        ("format", None, "is not a proof"),
        ("potential", None, "no array 'potential'"),
        ("potential", lambda old: old * np.nan, "potential holds NaN"),
        ("potential", lambda old: old[1:], "potential has shape"),
        ("potential", lambda old: old.astype(complex), "no plain numbers"),
        ("potential", lambda old: old.astype(object), "no plain numbers"),
        ("value", lambda old: old + np.inf, "value holds NaN or a number beyond"),
        ("power_price", lambda old: old - 1e-3 - old.max(), "power_price holds a negative"),
        ("gate_price", lambda old: old[1:], "gate_price does not fit"),
        ("place", lambda old: old - 1, "does not exist"),
        ("place", lambda old: old + 0.5, "array of integers"),
        ("demand", lambda old: old + 4, "a demand does not exist"),
        ("branching", lambda old: old + 1, "unknown kind"),
        ("branching", lambda old: np.append(old[:-1], 1), "lacks a leaf"),
        ("branching", lambda old: np.append(0, old[1:]), "belong to no tree"),
    ],
)
def test_a_damaged_array_is_named(arrays, key, change, words, tmp_path):
    old = arrays.pop(key)
    np.savez(tmp_path / "proof.npz", **arrays, **({key: change(old)} if change else {}))
    with pytest.raises(InputError, match=f"proof.npz .*{words}"):
        proven(PROBLEM, tmp_path / "proof.npz", ALPHA)


def test_a_file_that_is_cut_short_or_no_archive_is_refused(tmp_path):
    whole, path = STORED.read_bytes(), tmp_path / "proof.npz"
    with pytest.raises(InputError, match="cannot read"):
        proven(PROBLEM, path, ALPHA)
    flipped = whole.replace(np.float64(0.49).tobytes(), bytes(8))
    for content in b"", b"{}", whole[: len(whole) // 2], flipped:
        path.write_bytes(content)
        with pytest.raises(InputError, match="is not a readable proof"):
            proven(PROBLEM, path, ALPHA)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="regular file"):
        proven(PROBLEM, tmp_path / "pipe", ALPHA)


def header(shape):
    file = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, description)
    return file.getvalue()


@pytest.mark.parametrize(
    ("start", "zeros", "stated", "packing", "words"),
    [
        (header((2**22,)), 2**25, None, zipfile.ZIP_DEFLATED, "too large"),
        (header((2**22,)), 2**25, 1000, zipfile.ZIP_DEFLATED, "not a readable proof"),
        (b"\x93NUMPY\2\0\xff\xff\xff\x7f", 2**25, 10**5, zipfile.ZIP_DEFLATED, "version 1.0"),
        (header((10**9, 10**9)), 8, None, zipfile.ZIP_STORED, "does not hold an array of shape"),
        (header((1,)), 8, None, zipfile.ZIP_BZIP2, "not packed as NumPy"),
    ],
    ids=["bomb", "understated bomb", "endless header", "huge shape", "bzip2"],
)
def test_an_oversize_proof_takes_no_memory(start, zeros, stated, packing, words, tmp_path):
    with zipfile.ZipFile(tmp_path / "proof.npz", "w", packing) as archive:
        archive.writestr("potential.npy", start + bytes(zeros))
        member = archive.getinfo("potential.npy")
        member.file_size = stated or member.file_size
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            proven(PROBLEM, tmp_path / "proof.npz", ALPHA)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()
