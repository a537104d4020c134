"""What the vehicles say about the plans that they have.

A vehicle names its plan by the stamp of the message that brought it. Here that becomes the plan's
number, as `SentPlans` counts them. Vehicles need not send receipts: for one that does not, the
planner works out the plan from its motion, which takes longer.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from swarm_formation.supervision.tracker import RECENT_S

_STAMPS_KEPT = 1000  # over a minute of messages; a plan that is later than that counts as none
_DELAY_KEPT = 0.8  # of the longest delay so far, at each plan, so that one slow plan is forgotten


class Receipt(NamedTuple):
    """The latest word from one drone.

    Attributes:
        stamp: Of the message that it last took.
        number: Of the plan in that message; 0 if it has no plan from this planner.
        since, time: When it first and last said so.
        delay: About the longest that recent plans took to reach it; infinite before the first.
    """

    stamp: int
    number: int
    since: float
    time: float
    delay: float


class Receipts:
    """Stamps the messages that go out, and keeps each drone's answer."""

    def __init__(self) -> None:
        self._published: dict[int, tuple[int, float]] = {}  # a number and a time, by stamp
        self._latest: dict[str, Receipt] = {}

    def stamp(self, clock_ns: int, number: int, now: float) -> int:
        """A stamp that no other message has, for one that brings the plans up to `number`."""
        while clock_ns == 0 or clock_ns in self._published:
            clock_ns += 1
        self._published[clock_ns] = number, now
        if len(self._published) > _STAMPS_KEPT:
            del self._published[next(iter(self._published))]
        return clock_ns

    def update(self, stamps: Mapping[str, int], time: float) -> None:
        """Take the stamp of the plan that each of some drones had at `time`."""
        for name, stamp in stamps.items():
            old = self._latest.get(name, Receipt(0, 0, time, time, math.inf))
            if time < old.time:
                continue  # it was overtaken
            number, sent_at = self._published.get(stamp, (0, time))
            if stamp == old.stamp or number == old.number:
                self._latest[name] = Receipt(stamp, old.number, old.since, time, old.delay)
            else:
                delay = max(time - sent_at, _DELAY_KEPT * old.delay if old.number else 0.0)
                self._latest[name] = Receipt(stamp, number, time, time, delay)

    def recent(self, now: float) -> dict[str, Receipt]:
        """The receipts that say what a drone has now."""
        return {name: each for name, each in self._latest.items() if now - each.time < RECENT_S}

    def shift(self, seconds: float) -> None:
        """Follow a jump of the clock."""
        self._published = {key: (n, time + seconds) for key, (n, time) in self._published.items()}
        self._latest = {
            name: each._replace(since=each.since + seconds, time=each.time + seconds)
            for name, each in self._latest.items()
        }
