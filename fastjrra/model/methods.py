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
        kernels: The modules of its own kernels, which a command compiles side by side.
        takes_start: Whether it can begin at the routes of an earlier solution.
        searches: Whether it may move a demand to any path. The queues and the bound may then do so
            too.
    """

    name: str
    driver: str
    resources: Literal["exact", "allocator", "own"]
    kernels: tuple[str, ...] = ()
    takes_start: bool = False
    searches: bool = False


_SEARCH = ("search.annealing", "search.insertion", "search.forced", "graph.landmarks")
_ROUTING = ("routing.cheapest", "routing.decomposition", "routing.objective")
_FW = ("routing.frank_wolfe", *_ROUTING)
_IPM = (
    *("routing.ipm.step", "linalg.laplacian_ldl", "linalg.minimum_degree"),
    *("routing.ipm.state", "routing.frank_wolfe:_blend", *_ROUTING),
)
_GG = ("baselines.greedy",)
_SCA = ("baselines.sca", "allocation.subnetwork")

BUILT_IN = {
    method.name: method
    for method in (
        Method(
            "bcd-search",
            "bcd_search:bcd_search",
            "exact",
            _SEARCH,
            takes_start=True,
            searches=True,
        ),
        Method("bcd-fw", "bcd:bcd_fw", "allocator", _FW, takes_start=True),
        Method("bcd-ipm", "bcd:bcd_ipm", "allocator", _IPM, takes_start=True),
        Method("bcd-fw-warm", "bcd:bcd_fw_warm", "allocator", _FW + _GG, takes_start=True),
        Method("bcd-ipm-warm", "bcd:bcd_ipm_warm", "allocator", _IPM + _GG, takes_start=True),
        Method("gg", "baselines.greedy:gg", "own", _GG),
        Method("sp-sca", "baselines.sca:sp_sca", "own", _SCA),
        Method("sp-pda", "baselines.fixed_routes:sp_pda", "allocator"),
        Method("ksp-pda", "baselines.fixed_routes:ksp_pda", "allocator"),
        Method("sp-sa", "baselines.fixed_routes:sp_sa", "own"),
    )
}
METHODS = tuple(BUILT_IN)
# Stands for `allocate` and `evaluate`, whose caller chooses the routes.
GIVEN_ROUTES = Method("given routes", "", "allocator")
