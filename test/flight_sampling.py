"""Judges plans by dense sampling with SciPy's splines, sharing nothing with the checker."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

MM = 1.01e-3


class Track(NamedTuple):
    """Times (T,), then positions, velocities and accelerations (T, K, 3)."""

    times: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray
    accelerations: np.ndarray


def track(plan, times):
    motion = np.zeros((3, len(times), len(plan), 3))
    for k, count in enumerate(plan.counts):
        knots, points = plan.times[k, :count], plan.positions[k, :count]
        motion[0, :, k] = points[0]
        if count > 1:
            curve = CubicHermiteSpline(knots, points, plan.velocities[k, :count])
            flying = ((times >= knots[0]) & (times < knots[-1]))[:, None]
            motion[0, :, k] = curve(np.clip(times, knots[0], knots[-1]))
            motion[1:, :, k] = curve(times, 1) * flying, curve(times, 2) * flying
    return Track(times, *motion)


def dense(plan, obstacles=None, since=None, step=0.05):
    """The tracks of our drones and of the obstacles, until all are at rest."""
    end = max(plan.end_time, obstacles.end_time if obstacles else -np.inf)
    start = plan.start_time if since is None else since
    times = np.arange(start, max(start, end) + 2 * step, step)
    return track(plan, times), track(obstacles, times) if obstacles else None


def gaps(ours, theirs=None, scale=1.0):
    """The distance within every pair that counts, with the axes scaled, shape (T, pairs)."""
    count = ours.positions.shape[1]
    points = np.hstack([ours.positions, theirs.positions]) if theirs else ours.positions
    points = points * scale
    first, second = np.triu_indices(points.shape[1], 1)
    return np.linalg.norm(
        points[:, first[first < count]] - points[:, second[first < count]], axis=2
    )


def shortfall(clearances, limit):
    """How far clearances (T, N) fall below the limit, or below their start if that is less."""
    return (np.minimum(clearances[0], limit) - clearances).max(initial=0.0)


def excesses(plan, rules, obstacles=None, since=None, margin=0.0, step=0.05):
    """The largest sampled excess over each limit, by its key."""
    ours, theirs = dense(plan, obstacles, since, step)
    heights = ours.positions[..., 2]
    wide = rules.min_separation
    axes = np.array([wide, wide, rules.min_vertical_separation or wide])
    apart = gaps(ours, theirs, axes.min() / axes if wide else 1.0)
    found = {
        "limits.min_separation_m": shortfall(apart, axes.min() + margin),
        "the ground": shortfall(heights, 0.0),
        "limits.max_altitude_m": shortfall(min(rules.ceiling, 1e6) - heights, margin),
        "flight.max_speed_mps": np.linalg.norm(ours.velocities, axis=2).max() - rules.max_speed,
        "flight.max_climb_mps": np.abs(ours.velocities[..., 2]).max() - rules.max_climb,
        "flight.max_accel_mps2": np.linalg.norm(ours.accelerations, axis=2).max() - rules.max_accel,
    }
    for zone in rules.zones:
        distances = zone.distance(ours.positions.reshape(-1, 3))[0].reshape(heights.shape)
        found[zone.name] = max(shortfall(distances, margin), found.get(zone.name, 0.0))
    return found


def assert_safe(plan, rules, obstacles=None, since=None, margin=0.0, step=0.05):
    """The plan keeps the guarantee at every sample, and ends at rest."""
    found = excesses(plan, rules, obstacles, since, margin, step)
    assert {key: amount for key, amount in found.items() if amount > MM} == {}
    assert not plan.velocities[:, -1].any()
    assert all(np.all(np.diff(plan.times[k, :n]) > 0) for k, n in enumerate(plan.counts))
