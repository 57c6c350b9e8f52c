"""The tuning constants of a single move. docs/internals/channels.md gives the method."""

from typing import NamedTuple


class ResponseTuning(NamedTuple):
    """A link's best response."""

    power_steps: int = 3  # of the fixed-point iteration for the best power
    width_step: float = 0.5  # it tries runs that are wider and narrower by up to this share
    least_give: float = 1e-3  # so that no link's price of interference is zero
    least_sinr: float = 1e-9  # below this, less power saves no energy worth counting
    small_change: float = 0.01  # a smaller share of a link's disturbance is charged at its price


class RetuneTuning(NamedTuple):
    """The move that gives a link another run. Losses are in units of the link's cost."""

    plain_share: float = 0.3  # of these moves are one best response, and displace nobody
    width_spread: float = 0.7  # of the log of the new width, at most
    width_jitter: float = 0.6  # in channels, on top of that, so that narrow runs change too
    jump_share: float = 0.2  # of the others shun the link's present run
    evicting_share: float = 0.15  # and this share also displace the link that disturbs it most
    loss_to_settle: float = 0.5  # up to this loss, the links at both ends get to respond
    loss_to_repeat: float = 0.1  # and up to this one, the link itself once more


class RerouteTuning(NamedTuple):
    """The move that gives demands another stretch. Losses are in units of what the old one cost."""

    stretch_hops: float = 2.5  # about the mean length of the old stretch
    alone_share: float = 0.15  # of these moves take one demand, and not all that share the stretch
    crowding_exponent: float = 0.25  # an idle link's length grows as its crowding to this power
    log_opening: float = -0.1  # idle links are made to look a little better than they are,
    opening_spread: float = 0.25  # by a factor whose log has this spread between moves,
    link_spread: float = 0.6  # and by a factor within a range this wide between links
    longest: float = 1.3  # a new stretch that looks this much dearer is not tried
    most_settled: int = 300  # nodes in one path search
    width_exponent: float = 0.2  # a new link's width grows as its traffic to this power
    width_spread: float = 0.3  # of the log of that width
    losses_to_respond: tuple[float, float] = (1.5, 0.3)  # up to each, both stretches respond again
    stiffness: float = 2.0  # the charge on the square of a demand's change of delay
    overrun: float = 20.0  # and on the square of its excess over the worst delay


RESPONSE, RETUNE, REROUTE = ResponseTuning(), RetuneTuning(), RerouteTuning()
