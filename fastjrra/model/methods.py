"""The built-in methods: where each one's driver is, and what it supports."""

from typing import Literal, NamedTuple


class Method(NamedTuple):
    """One built-in method.

    Attributes:
        name: What users call it.
        driver: Its function within `fastjrra.solvers`, as "module:function". It is imported on
            first use, because setting up kernels that a run never calls costs start-up time.
        resources: What sets bandwidth and power: always the "exact" allocator, the "allocator" that
            the user chose, or a rule of its "own".
        takes_start: Whether it can begin at the routes of an earlier solution.
        searches: Whether it may move a demand to any path. The queues and the bound may then do so
            too.
    """

    name: str
    driver: str
    resources: Literal["exact", "allocator", "own"]
    takes_start: bool = False
    searches: bool = False


BUILT_IN = {
    method.name: method
    for method in (
        Method("bcd-search", "search.driver:bcd_search", "exact", takes_start=True, searches=True),
        Method("bcd-fw", "bcd:bcd_fw", "allocator", takes_start=True),
        Method("bcd-ipm", "bcd:bcd_ipm", "allocator", takes_start=True),
        Method("bcd-fw-warm", "bcd:bcd_fw_warm", "allocator", takes_start=True),
        Method("bcd-ipm-warm", "bcd:bcd_ipm_warm", "allocator", takes_start=True),
        Method("gg", "baselines.greedy:gg", "own"),
        Method("sp-sca", "baselines.sca:sp_sca", "own"),
        Method("sp-pda", "baselines.fixed_routes:sp_pda", "allocator"),
        Method("ksp-pda", "baselines.fixed_routes:ksp_pda", "allocator"),
        Method("sp-sa", "baselines.fixed_routes:sp_sa", "own"),
    )
}
METHODS = tuple(BUILT_IN)
# Stands for `allocate` and `evaluate`, whose caller chooses the routes.
GIVEN_ROUTES = Method("given routes", "", "allocator")
