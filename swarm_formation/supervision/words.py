"""Small helpers for messages to users."""

from collections.abc import Sequence


def listed(ids: Sequence[str]) -> str:
    """A few names for a message."""
    return ", ".join(ids) if len(ids) <= 3 else f"{ids[0]} and {len(ids) - 1} more"
