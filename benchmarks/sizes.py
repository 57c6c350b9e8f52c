"""How much a run covers."""

from typing import NamedTuple


class Size(NamedTuple):
    networks: tuple[str, ...]  # compared with IPOPT
    more_networks: tuple[str, ...]  # certified too, without a peer
    series: tuple[int, ...]  # nodes
    large: int  # the member of the series that also times the scales and the threads
    growth: tuple[int, ...]  # the nodes on which all methods run
    read_links: tuple[int, ...]
    first_run_method: str | None
    loaded: str  # solved straight after it is read
    many_demands: tuple[int, ...]  # for the paper's BCD, on as many nodes as the last of them
    sink_grid: tuple[int, int]  # nodes on a side, and demands
    most_demands: int  # for the allocator, on 25 nodes
    seconds_per_case: float  # fast work is repeated for about this long


SIZES = {
    "full": Size(
        networks=("ScenA_N60_K20", "ScenA_N60_K50", "ScenB_N160_K20"),
        more_networks=(
            "ScenA_N60_K30",
            "ScenA_N60_K40",
            "ScenB_N60_K20",
            "ScenB_N80_K20",
            "ScenB_N120_K20",
        ),
        series=(60, 300, 1000, 3000, 10_000, 30_000, 100_000),
        large=10_000,
        growth=(160, 640, 2500, 10_000),
        read_links=(160_000, 1_600_000),
        first_run_method="bcd-search",
        loaded="Random_N140_K20",
        many_demands=(100, 1000),
        sink_grid=(44, 2000),
        most_demands=100_000,
        seconds_per_case=0.5,
    ),
    "quick": Size(
        networks=("ScenA_N60_K20",),
        more_networks=(),
        series=(60, 1000),
        large=1000,
        growth=(160, 640),
        read_links=(160_000,),
        first_run_method=None,
        loaded="Random_N140_K20",
        many_demands=(200,),
        sink_grid=(15, 230),
        most_demands=30_000,
        seconds_per_case=0.25,
    ),
    "smoke": Size(
        networks=("Tiny_N10_K3",),
        more_networks=("Tiny_N12_K2",),
        series=(30, 60),
        large=60,
        growth=(20, 30),
        read_links=(1000, 10_000),
        first_run_method="sp-sa",
        loaded="Tiny_N10_K3",
        many_demands=(20,),
        sink_grid=(4, 16),
        most_demands=3000,
        seconds_per_case=0.0,
    ),
}
