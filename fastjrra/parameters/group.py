"""What all groups of parameters share."""

import dataclasses
from typing import Any


def store_plain_numbers(group: Any) -> None:
    """Give each checked value its field's type: neither JSON nor a kernel takes a float32."""
    for field in dataclasses.fields(group):
        plain = int if field.type is int else float
        vars(group)[field.name] = plain(getattr(group, field.name))
