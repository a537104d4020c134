"""The errors that the planner expects, and so can tell from faults of its own."""


class BadMessageError(ValueError):
    """A report or a plan from another program is malformed, stale or impossible.

    Whoever raises it has changed nothing, so the node drops that one message, names the cause and
    keeps its last good state. Any other exception is a fault of the node itself.
    """


class JobLostError(Exception):
    """The process that runs the planner's jobs died or hung. The message says which."""
