"""Chooses the factorization for LR-PDIPM, and refuses what is not installed or will not fit."""

import importlib
from typing import TYPE_CHECKING

from fastjrra.errors import InputError
from fastjrra.model.settings import Settings
from fastjrra.solvers.run import Run
from fastjrra.support.memory import require_memory

if TYPE_CHECKING:
    from fastjrra_kernels.linalg.laplacian_ldl import Factorization
    from fastjrra_kernels.routing.ipm.state import Group

# The built-in factorization takes eight demands in the time that CHOLMOD needs for one on a small
# factor, and for about four on a large one.
_MOST_CHOLMOD_DEMANDS = 3  # so `auto` takes CHOLMOD only for this many demands,
_CHOLMOD_ENTRIES_PER_DEMAND = 300_000  # and only if the factor has this many entries for each


def has_cholmod() -> bool:
    try:
        importlib.import_module("sksparse.cholmod")
    except ImportError:
        return False
    return True


def check_factorization(settings: Settings) -> None:
    if settings.factorization == "cholmod" and not has_cholmod():
        raise InputError(
            "factorization 'cholmod' needs scikit-sparse. Install SuiteSparse (on Debian, "
            "libsuitesparse-dev) and then the extra, in the source folder: pip install "
            "'.[cholmod]' (on Debian 12 add 'scikit-sparse<0.5'). Or take scikit-sparse from "
            "conda-forge. The factorization 'builtin' needs neither"
        )


def automatic_choice(demands: int, factor_entries: int) -> str:
    pays = demands <= min(_MOST_CHOLMOD_DEMANDS, factor_entries / _CHOLMOD_ENTRIES_PER_DEMAND)
    return "cholmod" if pays and has_cholmod() else "builtin"


def prepare_factorizations(run: Run, groups: "list[Group]") -> "list[Factorization]":
    """Order and analyse each group's Laplacians, once it is clear that they fit in memory."""
    from fastjrra_kernels.linalg.cholmod import Cholmod
    from fastjrra_kernels.linalg.laplacian_ldl import BuiltinLdl
    from fastjrra_kernels.linalg.minimum_degree import minimum_degree
    from fastjrra_kernels.routing.ipm.state import block_count, state_bytes

    demands, links = len(groups[0].demands.mbit), max(len(group.links) for group in groups)
    entry_bytes = BuiltinLdl.bytes_per_entry(min(run.threads, block_count(demands)))
    if run.settings.factorization == "cholmod":
        entry_bytes = Cholmod.BYTES_PER_ENTRY
    needed_bytes = sum(map(state_bytes, groups))  # and the factors of the groups that are done

    def check(factor_entries: int) -> None:
        run.checkpoint()
        require_memory(
            needed_bytes + factor_entries * entry_bytes,
            f"LR-PDIPM for {len(groups) * demands:,} demands on {links:,} links",
            "route with MF-FW (method bcd-fw, or algorithm 'fw'), or use bcd-search",
        )

    factorizations: list[Factorization] = []
    for _, graph, _, _ in groups:
        elimination, choice = minimum_degree(graph, check), run.settings.factorization
        check(len(elimination.entry))
        needed_bytes += len(elimination.entry) * entry_bytes
        if choice == "auto":
            choice = automatic_choice(demands, len(elimination.entry))
        factorizations.append(
            Cholmod(graph, demands) if choice == "cholmod" else BuiltinLdl(graph, elimination)
        )
    return factorizations
