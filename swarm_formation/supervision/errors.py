"""The error for a message that cannot be used."""


class BadMessageError(ValueError):
    """A report or a plan from another program is malformed, stale or impossible.

    Whoever raises it has changed nothing, so the node drops that one message, names the cause and
    keeps its last good state. Any other exception is a fault of the node itself.
    """
