"""A mission ends settled, landed or holding, and what the planner says about that is true."""

import re
from collections.abc import Iterator

import numpy as np

from benchmarks.campaign.judge.log import STEP_S, Finding, Flags, Floats, Log, rows
from benchmarks.campaign.judge.separation import MOVING_MPS

GROUNDED_M = 0.02
HOLD_GRACE_S = 1.5  # braking along a curve, and a vehicle's lag, take this much longer
CALM_S = 6.0  # a hold is timed only if the swarm had no fault for this long before it


def findings(log: Log) -> Iterator[Finding]:
    state, reason, _ = log.said[-1]
    time = (len(log.said) - 1) * STEP_S
    if log.crash:
        yield Finding("crash", time, log.crash)
    elif not log.ended:
        yield Finding(
            "hang", time, f"the swarm never came to rest; the planner is {state}: {reason}"
        )
    elif untruth := _untruth(log):
        yield Finding("untrue ending", time, f"{untruth}, but the planner is {state}: {reason}")
    yield from _slow_holds(log)


def _untruth(log: Log) -> str:
    """What contradicts the planner's last status; empty if nothing does."""
    state = log.said[-1].state
    order = log.order()
    flown = log.controlled[-1] & log.heard[-1]
    if state == "waiting":
        return _naming(log, flown, "is heard and controlled")
    if state == {"resume": "settled", "land": "landed", "hold": "holding"}[order]:
        checks = {"settled": _out_of_formation, "landed": _not_landed}
        return checks[state](log, flown) if state in checks else ""
    if state in ("holding", "refused"):
        return _no_cause(log, flown)
    return f"the last command was {order}"


def _out_of_formation(log: Log, flown: Flags) -> str:
    positions, margin = log.positions[-1], log.setting("limits.margin_m")
    ranges = np.linalg.norm(positions - log.setting("base_station.position_m"), axis=1)
    gaps = _gaps(log, positions, positions)
    np.fill_diagonal(gaps, np.inf)
    faults = {
        "is not at its target": ~(np.linalg.norm(positions - log.targets, axis=1) <= margin),
        "is too near the array": ranges < log.setting("limits.min_range_m"),
        "is too far from the array": ranges > log.setting("limits.max_range_m"),
        "is outside its work area": np.linalg.norm(positions - log.areas[:, :3], axis=1)
        > log.areas[:, 3],
        "is too low": positions[:, 2] < log.setting("limits.min_altitude_m"),
        "is outside the array's angles": _outside_angles(log, positions),
        "is too near another drone": (gaps < log.setting("limits.min_separation_m")).any(axis=1),
    }
    for volume in log.volumes:
        if volume.end is None:
            faults[f"is in {volume.name}"] = volume.depth(log.positions)[-1] > 0.0
    return next(
        (_naming(log, flown & at, text) for text, at in faults.items() if at[flown].any()), ""
    )


def _outside_angles(log: Log, positions: Floats) -> Flags:
    """The margin is in metres, so it is allowed for by the angle that it spans."""
    heading = np.radians(log.setting("base_station.heading_deg"))
    tilt = np.radians(log.setting("base_station.tilt_deg"))
    east, north, up = (positions - log.setting("base_station.position_m")).T
    level = east * np.cos(heading) + north * np.sin(heading)
    left = north * np.cos(heading) - east * np.sin(heading)
    ahead = level * np.cos(tilt) + up * np.sin(tilt)
    over = up * np.cos(tilt) - level * np.sin(tilt)
    allowance = log.setting("limits.margin_m") / np.hypot(ahead, left)
    azimuths, elevations = np.arctan2(left, ahead), np.arctan2(over, np.hypot(ahead, left))
    too_wide = np.abs(azimuths) - allowance > np.radians(log.setting("limits.max_azimuth_deg"))
    too_steep = np.abs(elevations) - allowance > np.radians(log.setting("limits.max_elevation_deg"))
    return too_wide | too_steep


def _not_landed(log: Log, flown: Flags) -> str:
    positions, margin = log.positions[-1], log.setting("limits.margin_m")
    if aloft := _naming(log, flown & (positions[:, 2] > GROUNDED_M), "is in the air"):
        return aloft
    # Only a pad with room around it, and nothing over it, is owed to its drone.
    room = log.highest("limits.min_separation_m") + 2.0 * margin
    between_pads = _gaps(log, log.pads, log.pads)
    np.fill_diagonal(between_pads, np.inf)
    owed = flown & np.isfinite(log.pads[:, 0]) & ~(between_pads < room).any(axis=1)
    for drone in np.flatnonzero(~(log.controlled & log.heard).all(axis=0)):
        was_obstacle = ~(log.controlled & log.heard)[:, drone] & np.isfinite(
            log.positions[:, drone, 0]
        )
        places = log.positions[was_obstacle, drone] * [1.0, 1.0, 0.0]
        in_way = (_gaps(log, log.pads, places) < 2.0 * room).any(axis=1)
        owed &= ~in_way | (np.arange(len(owed)) == drone)
    for volume in log.volumes:
        pads = np.broadcast_to(log.pads, log.positions.shape)
        owed &= ~(volume.depth(pads)[-1] > -2.0 * margin)
    astray = np.linalg.norm(positions - log.pads, axis=1) > margin
    return _naming(log, owed & astray, "is not on its own pad, which is free")


def _no_cause(log: Log, flown: Flags) -> str:
    """A hold that nobody ordered must name something that is really amiss."""
    reason = log.said[-1].reason
    named = set(re.findall(r"\w+(?:\.\w+)*", reason))
    if (log.troubles - set(log.ids)) & named:
        return ""
    drones = np.array([name in named for name in log.ids])
    positions, margin = log.positions[-1], log.setting("limits.margin_m")
    gaps = _gaps(log, positions, positions)
    np.fill_diagonal(gaps, np.inf)
    # A drone is in the way if it is beside a drone that has to move, or over or under one.
    footprints = positions * [1.0, 1.0, 0.0]
    reach = log.setting("limits.min_separation_m") + 2.0 * margin
    blocking = ~flown & (_gaps(log, footprints, footprints)[:, flown] < reach).any(axis=1)
    crowded = (gaps < log.setting("limits.min_separation_m")).any(axis=1)
    if (drones & (blocking | crowded)).any():
        return ""
    areas = np.array([f"work_areas.{name}" in named for name in log.ids])
    if ((areas | drones) & _cramped_areas(log, flown)).any():
        return ""
    if log.said[-1].state == "holding" and "again" in named and log.troubles & named:
        return ""
    return "nothing that the reason names is amiss"


def _cramped_areas(log: Log, flown: Flags) -> Flags:
    """The drones whose work area has its centre in a zone, or too near the array or an obstacle."""
    centres, margin = log.areas[:, :3], log.setting("limits.margin_m")
    ranges = np.linalg.norm(centres - log.setting("base_station.position_m"), axis=1)
    cramped = ranges < log.setting("limits.min_range_m") + margin
    reach = log.setting("limits.min_separation_m") + margin
    cramped |= (_gaps(log, centres, log.positions[-1, ~flown]) < reach).any(axis=1)
    everywhen = np.broadcast_to(centres, log.positions.shape)
    depths = [volume.depth(everywhen)[-1] for volume in log.volumes if volume.end is None]
    return cramped | (np.max(depths, axis=0, initial=-np.inf) > -margin)


def _slow_holds(log: Log) -> Iterator[Finding]:
    """In an otherwise calm swarm, a hold takes effect at once."""
    for index, (row, order) in enumerate(log.commands):
        due = row + log.stopping_rows + rows(HOLD_GRACE_S)
        superseded = any(later <= due for later, _ in log.commands[index + 1 :])
        if order != "hold" or superseded or due >= len(log.said):
            continue
        around = slice(max(row - rows(CALM_S), 0), due + 1)
        unreachable = (log.controlled[around] & ~log.reachable[around]).any()
        disturbed = any(d.start <= due and d.end >= around.start for d in log.disturbances)
        if unreachable or disturbed or any(v.start >= max(around.start, 1) for v in log.volumes):
            continue
        moving = log.controlled[due] & (np.linalg.norm(log.velocities[due], axis=1) > MOVING_MPS)
        if text := _naming(log, moving, f"still moves {(due - row) * STEP_S:.1f} s after a hold"):
            yield Finding("slow hold", due * STEP_S, text, (int(moving.argmax()),))


def _gaps(log: Log, these: Floats, those: Floats) -> Floats:
    """Distances, with heights shrunk so that the separation is a ball. NaN for an unknown place."""
    wide = log.setting("limits.min_separation_m")
    tall = log.setting("limits.min_vertical_separation_m") or wide
    return np.linalg.norm((these[:, None] - those) * [1.0, 1.0, wide / tall], axis=2)


def _naming(log: Log, drones: Flags, text: str) -> str:
    return f"{log.ids[int(drones.argmax())]} {text}" if drones.any() else ""
