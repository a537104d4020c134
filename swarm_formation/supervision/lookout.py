"""The former place of `listed`."""

from swarm_formation.supervision.words import listed

__all__ = ["listed"]
