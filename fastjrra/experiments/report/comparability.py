"""Keeps runs that lost traffic apart from the others, and says what costs are relative to."""

from collections.abc import Sequence

from .results import CaseResult

LOSS_NOTE = "traffic is lost, so cost is not comparable with intact runs"


def split_by_loss(runs: Sequence[CaseResult]) -> list[tuple[bool, list[CaseResult]]]:
    """Return (False, the intact runs) and (True, those that lost traffic), where there are any.

    Runs that lost all traffic are in neither, since they have nothing to compare.
    """
    intact = [item for item in runs if not item.lost_mbit]
    damaged = [item for item in runs if item.lost_mbit and item.row["demands"]]
    return [(lost, own) for lost, own in ((False, intact), (True, damaged)) if own]


def scales_note(runs: Sequence[CaseResult]) -> str:
    """Say what the costs of these runs are relative to; empty if the spec gives the scales."""
    networks = {item.case.network for item in runs if item.case.needs_scales}
    if not networks:
        return ""
    if any(network.reference for network in networks):
        return "cost is relative to a reference plan of the whole network at its first budgets"
    return "cost is relative to a reference plan of the same problem"


def with_notes(caption: str, *notes: str) -> str:
    """Return the caption, followed by each note that is not empty as a sentence."""
    return " ".join([caption, *(f"{note[0].upper()}{note[1:]}." for note in notes if note)]).strip()
