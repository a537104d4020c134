"""The short climb with which the bridge gets vehicles off the ground, and whether it is safe.

The planner cannot plan it: PX4 follows no plan while its motors spool up, and each vehicle leaves
the ground at a moment of its own, or not at all. So the climb must be safe for any timing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.separation import Separation
from swarm_formation.geometry.shapes import Cylinder, Zone
from swarm_formation.geometry.zones import Zones
from swarm_formation.vehicles.px4.traffic import Traffic

_SPOOL_UP_S = 4.0  # PX4's COM_SPOOLUP_TIME and MPC_TKO_RAMP_T together
_MAX_CLIMB_MPS = 1.0  # under PX4's own take-off speed, MPC_TKO_SPEED
# A cubic from rest to rest over h in T peaks at 1.5 h/T and 6 h/T².
_PEAK_SPEED, _PEAK_ACCEL = 1.5, 6.0


def lift_off(starts: FloatArray, height: float, rules: FlightRules, time: float) -> Plan:
    """Straight up by `height` from `starts`, shape (K, 3), beginning at `time`."""
    climb = min(_MAX_CLIMB_MPS, rules.max_climb, rules.max_speed)
    duration = max(
        _SPOOL_UP_S, _PEAK_SPEED * height / climb, math.sqrt(_PEAK_ACCEL * height / rules.max_accel)
    )
    path = starts[:, None] + [[0.0, 0.0, 0.0], [0.0, 0.0, height]]
    return Plan.in_step(np.array([time, time + duration]), path, np.zeros_like(path))


def hazards(ids: Sequence[str], lift: Plan, rules: FlightRules, traffic: Traffic) -> dict[str, str]:
    """The vehicles whose part of `lift` is unsafe, each with the reason.

    Args:
        traffic: Holds every drone, these included.
    """
    found = (
        *_into_flights(ids, lift, rules, traffic),
        *_breaches(ids, lift, rules, traffic),
        *_inside_zones(ids, lift, rules.zones),
    )
    return dict(found)


def _breaches(
    ids: Sequence[str], lift: Plan, rules: FlightRules, traffic: Traffic
) -> Iterator[tuple[str, str]]:
    """The checker's verdict, with every drone also an obstacle where it is now.

    Only the difference in height between two vehicles changes. Each one rising beside the other at
    rest takes it through every value that any timing can, a failed lift-off's descent included.
    A vehicle's own obstacle does not count, since a pair may stay as close as it starts.
    """
    others = traffic.positions() | dict(zip(ids, lift.positions[:, 0], strict=True))
    names = [*ids, *others]
    for breach in check_plan(lift, rules, Plan.hover(np.array(list(others.values())))):
        riser, *other = (names[k] for k in breach.drones)
        near = f" near {other[0]}" if other else ""
        more = f", the worst of {breach.count} cases" if breach.count > 1 else ""
        remedy = "move it, or change px4.takeoff_height_m"
        yield riser, f"its lift-off would break {breach.limit}{near}{more}; {remedy}"


def _inside_zones(ids: Sequence[str], lift: Plan, zones: Zones) -> Iterator[tuple[str, str]]:
    """The checker lets a drone that is in a zone stay there, but one on the ground need not fly."""
    tops = lift.final_positions
    rows, which = zones.near(tops, tops)
    for row, k, distance in zip(
        rows, which, zones.table.distance(which, tops[rows])[0], strict=True
    ):
        if distance + zones[k].clearance < 0.0:
            yield ids[row], f"it would hover where {zones[k].name} allows no drone; move it"


def _into_flights(
    ids: Sequence[str], lift: Plan, rules: FlightRules, traffic: Traffic
) -> Iterator[tuple[str, str]]:
    """A drone that moves must stay clear of the whole climb, since its timing is not known."""
    time = lift.start_time
    flights = traffic.flights(ids, time, lift.end_time - time)
    if not flights:
        return
    climbs = {
        f"the climb of {name}": (name, path) for name, path in zip(ids, lift.positions, strict=True)
    }
    zones = Zones(_around(key, path, rules.separation) for key, (_, path) in climbs.items())
    everyone = Plan.stack(list(flights.values()))
    for breach in check_plan(everyone, replace(rules, zones=zones), since=time):
        if breach.limit in climbs:
            passer = list(flights)[breach.drones[0]]
            yield climbs[breach.limit][0], f"{passer} is about to pass too near its lift-off"


def _around(name: str, path: FloatArray, separation: Separation) -> Zone:
    """The zone of a drone that may be anywhere between the two ends of a vertical path."""
    (x, y, bottom), top = path[0].tolist(), float(path[1, 2])
    zone = separation.around(name, (x, y, bottom))
    assert isinstance(zone, Cylinder)
    return replace(zone, top=zone.top + top - bottom)
