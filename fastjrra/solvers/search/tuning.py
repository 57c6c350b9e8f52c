"""The tuning constants of the search's driver.

Those of a single move are in `fastjrra_kernels.search.tuning`, apart from these, so that an edit
here recompiles nothing. Work is counted in steps of the kernels, of a few nanoseconds each.
"""

from typing import NamedTuple


class PowerLaw(NamedTuple):
    """factor * (size / unit) ** exponent"""

    factor: float
    unit: float
    exponent: float

    def at(self, size: float) -> float:
        return float(self.factor * (size / self.unit) ** self.exponent)


class WorkTuning(NamedTuple):
    """How much work an effort buys, for K demands and E links, and what the work is spent on."""

    first_rounds: tuple[float, float] = 0.03, 0.15  # the efforts at which the first two rounds end
    later_rounds: tuple[int, ...] = 1, 2, 3, 5  # later ones end at these, times each power of ten
    base: float = 4e6  # effort 1 buys this much on a small problem,
    small: PowerLaw = PowerLaw(1.22e7, 1.5e4, 0.9)  # plus this, of K (E + links_per_demand K),
    max_small: float = 3.5e8  # and up to this much in all
    links_per_demand: int = 5  # stands for the work that grows with the users of a link
    large: PowerLaw = PowerLaw(3.55e8, 1e7, 0.7)  # of K E; effort 1 buys this where it is more,
    large_limit: PowerLaw = PowerLaw(4.5e8, 1e7, 0.53)  # but never more than this
    beside_share: float = 0.55  # of its work is left to a round while a router runs beside it,
    descent_share: float = 0.12  # and this much goes into the descent from that router's routes
    allocation: float = 1e5  # the estimated work of one allocation,
    allocation_per_hop: int = 60  # and what each hop of the routes adds to it
    per_call: float = 6e6  # of the annealing kernel, after which the clock is checked
    links_per_call: int = 16_000_000  # links times demands in one call of the insertion kernel


class LevelTuning(NamedTuple):
    """Which demands each level holds, and how the levels share the work of a round."""

    detour: float = 2.5  # mean paths added to a demand's hops, since trunks lengthen short routes
    coverage: float = 0.89  # the share of all squared importance that the last level but one holds
    growth: float = 2.3  # the ratio of the demand counts of consecutive earlier levels
    min_demands: int = 16  # in any level but the last
    last_share: float = 0.15  # of the work, for the last level, which adds only light demands


class ConstructionTuning(NamedTuple):
    """The random delay prices and the rings from which new plans are constructed."""

    by_mbit: float = 0.35  # a demand gets this much of its share of all prices by Mbit,
    by_reference: float = 0.15  # plus this much of its price in the reference plan
    noise: float = 0.8  # the standard deviation of the logarithm of a random factor on that sum
    ring_chance: float = 0.5  # that a new plan is constructed around a ring
    min_corners: int = 4  # the fewest nodes that define a ring
    max_corners: int = 9  # and the most
    ring_share: float = 0.4  # of all traffic, which the ring is assumed to carry


class PopulationTuning(NamedTuple):
    """How many plans a round anneals, and how often it selects among them."""

    constructions: int = 32  # a round affords one new plan for the work of so many constructions,
    plans_per_allocation: int = 10  # and so many new plans for the work of one full allocation
    max_size: int = 64  # the most new plans in a round
    survivors: float = 0.55  # the share of the plans that a selection keeps, most of them twice
    lineage_share: float = 0.34  # the most of an early level's plans that may be of one lineage
    min_generation: int = 9  # a generation gives each plan at least the work of so many allocations
    max_generations: int = 12  # in a cooling
    few_links: int = 120  # plans with fewer active links converge fast,
    repeated_coolings: int = 4  # so the first level cools them this many times


class TaskTuning(NamedTuple):
    """How the work on a few large plans is cut up, so that many cores can share it."""

    at_once: int = 8  # tasks that can run side by side, whatever the machine; a power of two
    min_nodes: int = 500  # smaller networks are soon done, and get two tasks with a whole plan each
    min_links: int = 150  # a plan needs so many active links for each of its tasks


class AnnealingTuning(NamedTuple):
    """The temperature, and the allocations that renew the prices while it falls."""

    start: PowerLaw = PowerLaw(1.0, 700, 1.2)  # the start temperature, by the active links
    min_start: float = 0.03  # the lowest start temperature that this law may give
    max_start: float = 1.7  # and the highest
    recooling: float = 2e5  # work to cool a plan again, per active link and unit of temperature
    cooling_exponent: float = 1.6  # the temperature is start * (share of work left) ** this
    min_interval: int = 4  # between two allocations lies at least the work of so many
    max_allocations: int = 6  # for one plan in one generation
    tolerance: float = 1e-4  # of these allocations
    tiny_hops: int = 50  # plans with at most so many hops are cheap to allocate,
    tiny_tolerance: float = 1e-7  # so they get this tolerance, which settles near ties
    penalty: float = 1.0  # ∂ln(target delay) / ∂ln(Σθ), which holds the sum of the prices in place
    min_price: float = 1e-9  # the lowest delay price, over the mean one


WORK, LEVELS, CONSTRUCTION = WorkTuning(), LevelTuning(), ConstructionTuning()
POPULATION, TASKS, ANNEALING = PopulationTuning(), TaskTuning(), AnnealingTuning()
