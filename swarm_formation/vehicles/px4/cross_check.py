"""Finds vehicles that do not stand where the scenario says, by their satellite fixes.

A vehicle on the wrong pad is flown as if it were on the right one, so the planner keeps the wrong
points apart. Without a site, only the offsets between vehicles can be compared: the offset between
two fixes must be the offset between their pads.
"""

from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.vehicles.px4.origin import MAX_HEIGHT_ERROR_M, Origin, SiteOrigin

# Two receivers on one field share most of their error, but not all. Between these bounds, two
# fixes may disagree with their pads by half of the separation.
_RELATIVE_ERROR_M = 0.5, 3.0
_ABSOLUTE_ERROR_M = 5.0  # of a fix without RTK, and of a site's origin that was read off a map
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)


def contradictions(
    ids: Sequence[str], origins: Sequence[Origin], positions: FloatArray, rules: FlightRules
) -> dict[str, str]:
    """The vehicles whose fixes contradict the pads, each with what contradicts what.

    Args:
        positions: Where the bridge takes the vehicles to be, shape (K, 3); NaN where unknown.
            Those, and vehicles without a fix, are left out.
    """
    heard = [
        (name, origin, origin.reference, position)
        for name, origin, position in zip(ids, origins, positions, strict=True)
        if origin.reference and np.isfinite([origin.reference, position]).all()
    ]
    if not heard:
        return {}
    frame = heard[0][1].site or SiteOrigin(*heard[0][2])
    fixes = np.array([frame.locate(ref) + at - origin.offset for _, origin, ref, at in heard])
    claims = np.array([_claim(origin, at) for _, origin, _, at in heard])
    names = [name for name, *_ in heard]
    on_site = [bool(origin.site and not origin.left_pad) for _, origin, *_ in heard]
    return _off_pad(names, fixes, claims, on_site, rules) | _between(names, fixes, claims, rules)


def _claim(origin: Origin, position: FloatArray) -> FloatArray:
    """Where the pads put a vehicle. A site places it by its fix, so its pad is a second opinion."""
    waits_on_pad = origin.site and not origin.left_pad and np.isfinite(origin.pad).all()
    return np.append(origin.pad[:2], position[2]) if waits_on_pad else position


def _off_pad(
    ids: list[str], fixes: FloatArray, claims: FloatArray, on_site: list[bool], rules: FlightRules
) -> dict[str, str]:
    """Fixes far from their own pads. If all are off alike, the site's origin is wrong."""
    errors = (fixes - claims) * [1.0, 1.0, 0.0]
    far = np.linalg.norm(errors, axis=1) > max(_ABSOLUTE_ERROR_M, rules.margin)
    return {
        ids[k]: f"its satellite fix is {_heading(errors[k])} of its pad; correct swarm.start_m, "
        "or site.latitude_deg and site.longitude_deg"
        for k in np.flatnonzero(far & on_site)
    }


def _between(
    ids: list[str], fixes: FloatArray, claims: FloatArray, rules: FlightRules
) -> dict[str, str]:
    """Pairs whose fixes contradict their pads. Of a pair, the one that fits the rest is spared."""
    errors = fixes - claims
    errors -= np.median(errors, axis=0)
    mismatch = errors[:, None] - errors
    across = np.linalg.norm(mismatch[..., :2], axis=2)
    pitch = np.linalg.norm((claims[:, None] - claims)[..., :2], axis=2)
    allowed = max(rules.margin, np.clip(rules.min_separation / 2.0, *_RELATIVE_ERROR_M))
    # Two that changed places are off by twice their pitch, so that is never allowed.
    sideways = across > np.clip(pitch, _RELATIVE_ERROR_M[0], allowed)
    wrong = sideways | (np.abs(mismatch[..., 2]) > MAX_HEIGHT_ERROR_M)
    off = np.linalg.norm(errors[:, :2], axis=1)
    suspicion = np.where(sideways.any(axis=1), off, np.abs(errors[:, 2]))
    blamed = wrong & (suspicion[:, None] >= 0.5 * suspicion)

    reasons = {}
    for k in np.flatnonzero(blamed.any(axis=1)):
        other = np.where(blamed[k], across[k], -1.0).argmax()
        axes = [1.0, 1.0, 0.0] if sideways[k, other] else [0.0, 0.0, 1.0]
        by_fix, by_pad = (_heading((at[k] - at[other]) * axes) for at in (fixes, claims))
        reason = f"from {ids[other]}, its satellite fix is {by_fix} but its pad is {by_pad}"
        gaps = np.linalg.norm((claims - claims[k] - errors[k])[:, :2], axis=1)
        if gaps.argmin() != k and gaps.min() <= allowed:
            reason += f", so it seems to stand on the pad of {ids[gaps.argmin()]}"
        reasons[ids[k]] = f"{reason}; move it to its own pad and restart it, or correct the pads"
    return reasons


def _heading(offset: FloatArray) -> str:
    """A level or a vertical offset in words, rounded so that noise does not change the text."""
    east, north, up = offset
    length = float(np.linalg.norm(offset))
    point = _COMPASS[round(np.arctan2(north, east) / (np.pi / 4.0)) % len(_COMPASS)]
    direction = "up" if up > 0.0 else "down" if up < 0.0 else point
    rounded = round(length, 0 if length >= 2.0 else 1)
    return f"{rounded:g} m {direction}" if rounded else "0 m away"
