"""Why there is no formation, in the scenario's own keys."""

import math

import numpy as np
from scipy.spatial.distance import pdist

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import TOLERANCE_M, Limits, Violation, drone_excesses
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.element import peak_gain

_SECTOR_KEYS = "limits.max_azimuth_deg and limits.max_elevation_deg"


def plain_conflict(problem: Problem) -> str | None:
    """A proof that no formation exists, where one can be had without a search."""
    proofs = _empty_interval, _out_of_reach, _area_beyond_limits, _area_pair, _crowded, _floor
    return next(filter(None, (proof(problem) for proof in proofs)), None)


def off_the_map(problem: Problem, positions: FloatArray) -> str | None:
    """Why a search's nearest miss has a drone where the channel is not known, if it has."""
    unknown, areas = (
        np.flatnonzero(~problem.propagation.covers(positions)),
        problem.limits.work_areas,
    )
    if not len(unknown):
        return None
    names = [area.name for drone in unknown if areas and (area := areas[drone])]
    return (
        f"found no place for {names[0] if names else f'swarm.count {len(positions)}'} within both "
        "the limits and the region of site.map_file; trace the map again for this scenario"
    )


def unmet_limits(
    problem: Problem, positions: FloatArray, broken: list[Violation], method: str
) -> str:
    """What the nearest miss of a search breaks, and the limits that it is pressed against."""
    keys = {violation.limit for violation in broken}
    pressed = [
        key
        for key, excess in drone_excesses(positions, problem.array, problem.limits)
        if key not in keys and excess.max() > -TOLERANCE_M
    ]
    if "limits.min_sinr_db" in keys or "limits.max_separation_m" in keys:
        pressed += {"limits.min_separation_m"} - keys
    if areas := problem.limits.work_areas:
        drones = {drone for violation in broken for drone in violation.drones}
        pressed += sorted({area.name for drone in drones if (area := areas[drone])} - keys)
    against = f"; the drones are held by {', '.join(pressed)}" if pressed else ""
    return (
        f"the {method} method found no formation for swarm.count {len(positions)}: "
        f"{'; '.join(violation.describe() for violation in broken)}{against}. "
        "Relax one of these, or fly fewer drones"
    )


def reachable_keep_outs(problem: Problem) -> list[tuple[Zones, float]]:
    """`Limits.keep_outs`, without the mast if that is plainly clear of the sector."""
    array, limits = problem.array, problem.limits
    towards_ground = -math.copysign(1.0, array.position[2]) * array.rotation[2]
    cosine = min(max(_steepest(towards_ground, limits), 0.0), 1.0)
    clear = limits.min_range * math.sqrt(1.0 - cosine**2) >= limits.mast_clearance
    return limits.keep_outs(array)[clear:]


def _empty_interval(problem: Problem) -> str | None:
    limits = problem.limits
    intervals = {
        "range": (limits.min_range, limits.max_range),
        "altitude": (limits.min_altitude, limits.max_altitude),
    }
    if len(problem.powers) > 1:
        shorter = _separation_key(limits).removeprefix("limits.min_").removesuffix("_m")
        intervals[shorter] = (limits.separation.radius, limits.max_separation)
    for name, (low, high) in intervals.items():
        if low > high + TOLERANCE_M:
            upper = name.removeprefix("vertical_")
            return f"limits.min_{name}_m, {low:g} m, is above limits.max_{upper}_m, {high:g} m"
    return None


def _separation_key(limits: Limits) -> str:
    """The key that gives the least distance between two drones, in any direction."""
    flattened = limits.separation.radius < limits.min_separation
    return "limits.min_vertical_separation_m" if flattened else "limits.min_separation_m"


def _out_of_reach(problem: Problem) -> str | None:
    """Whether the sector before the array misses the allowed altitudes altogether."""
    limits, height, up = problem.limits, problem.array.position[2], problem.array.rotation[2]
    for sign, key, altitude in (
        (1.0, "limits.min_altitude_m", limits.min_altitude),
        (-1.0, "limits.max_altitude_m", limits.max_altitude),
    ):
        if math.isinf(altitude):
            continue
        slope = _steepest(sign * up, limits)
        end, distance = ("max", limits.max_range) if slope > 1e-12 else ("min", limits.min_range)
        reach = height + sign * slope * distance
        if sign * (altitude - reach) > TOLERANCE_M:
            return (
                f"{key} is {altitude:g} m, but within limits.{end}_range_m, {_SECTOR_KEYS} no "
                f"point is {'above' if sign > 0 else 'below'} {reach:.4g} m; relax one of these, "
                "or change base_station.tilt_deg or base_station.position_m"
            )
    return None


def _area_beyond_limits(problem: Problem) -> str | None:
    """Whether a whole work area lies beyond one of the limits on a single drone."""
    array, limits, areas = problem.array, problem.limits, problem.limits.work_areas
    if not areas:
        return None
    ranges, elevations, _ = array.to_polar(areas.centres)
    arms = {
        "limits.max_elevation_deg": ranges,
        "limits.max_azimuth_deg": ranges * np.cos(elevations),
    }
    for key, excess in drone_excesses(areas.centres, array, limits):
        if key in arms:  # the excess is an arc, and the way to the limit is shorter
            turns = (excess / np.maximum(arms[key], TOLERANCE_M)).clip(0.0, math.pi / 2.0)
            excess = arms[key] * np.sin(turns)
        drone = int((excess - areas.radii).argmax())
        if (area := areas[drone]) and excess[drone] - area.radius > TOLERANCE_M:
            return (
                f"all of {area.name} breaks {key}, by {excess[drone] - area.radius:.3g} m or more; "
                "move or widen the area, or relax that limit"
            )
    return None


def _area_pair(problem: Problem) -> str | None:
    """Whether two work areas are too near or too far for their drones to keep the separation."""
    limits, separation = problem.limits, problem.limits.separation
    tied = list(filter(None, limits.work_areas))
    if len(tied) < 2:
        return None
    centres, radii = np.array([a.centre for a in tied]), np.array([a.radius for a in tied])
    first, second = np.triu_indices(len(tied), 1)
    for too, excess in (
        ("near", separation.radius - pdist(separation.scaled(centres))),
        ("far", pdist(centres) - limits.max_separation),
    ):
        excess -= radii[first] + radii[second]
        if excess.max() > TOLERANCE_M:
            one, other = first[excess.argmax()], second[excess.argmax()]
            near_key = separation.key(centres[one] - centres[other])
            key = near_key if too == "near" else "limits.max_separation_m"
            return (
                f"{tied[one].name} and {tied[other].name} are too {too} for their drones to "
                f"keep {key}; move or widen one of them, or relax that limit"
            )
    return None


def _steepest(axis: FloatArray, limits: Limits) -> float:
    """The largest component along `axis` of any direction in the sector."""
    x, y, z = axis.tolist()
    azimuth = min(math.atan2(abs(y), x), limits.max_azimuth)
    level = x * math.cos(azimuth) + abs(y) * math.sin(azimuth)
    elevation = min(math.atan2(abs(z), level), limits.max_elevation)
    return level * math.cos(elevation) + abs(z) * math.sin(elevation)


def _crowded(problem: Problem) -> str | None:
    """Packing bounds: balls of half the separation round the drones cannot overlap."""
    limits, count = problem.limits, len(problem.powers)
    radius = (limits.separation.radius - TOLERANCE_M) / 2.0
    if radius <= 0.0:
        return None
    thickness = limits.max_altitude - limits.min_altitude
    flat = 0.0 in (limits.max_elevation, limits.max_azimuth, thickness)
    rooms = {
        "limits.max_separation_m": (limits.max_separation / (2.0 * radius) + 1.0) ** (3 - flat),
        f"limits.min_range_m, limits.max_range_m, {_SECTOR_KEYS}": _sector_room(limits, radius),
        "limits.max_range_m, limits.min_altitude_m and limits.max_altitude_m": (
            0.75 * (limits.max_range / radius + 1.0) ** 2 * (thickness / radius + 2.0)
        ),
    }
    keys = min(rooms, key=rooms.__getitem__)
    if count <= max(rooms[keys], 1.0):
        return None
    return (
        f"swarm.count is {count}, but no more than {max(int(rooms[keys]), 1)} can be "
        f"{_separation_key(limits)}, {limits.separation.radius:g} m, apart within {keys}; "
        "relax one of these, or fly fewer drones"
    )


def _sector_room(limits: Limits, radius: float) -> float:
    """The volume of the sector, grown by `radius`, in balls; if it is flat, its area in discs."""

    def grown(angle: float, distance: float, most: float) -> float:
        return min(angle + math.asin(radius / distance), most) if radius < distance else most

    inner, outer = max(limits.min_range / radius - 1.0, 0.0), limits.max_range / radius + 1.0
    azimuth = grown(limits.max_azimuth, limits.min_range * math.cos(limits.max_elevation), math.pi)
    if limits.max_elevation == 0.0:
        return azimuth * (outer**2 - inner**2) / math.pi
    elevation = grown(limits.max_elevation, limits.min_range, math.pi / 2.0)
    return azimuth * math.sin(elevation) * (outer**3 - inner**3) / math.pi


def _floor(problem: Problem) -> str | None:
    """No drone beats its own SNR, and Σ SINR / (1 + SINR) is less than the number of antennas."""
    limits, array, count = problem.limits, problem.array, len(problem.powers)
    if limits.min_sinr == 0.0:
        return None
    floor_db = 10.0 * math.log10(limits.min_sinr)
    gain = peak_gain(array.element_pattern) * array.antennas / limits.min_range**2
    alone_db = 10.0 * math.log10(problem.powers.min() * problem.propagation.peak_gain * gain)
    if floor_db > alone_db + 1e-3:
        return (
            f"limits.min_sinr_db is {floor_db:.4g} dB, but even alone at limits.min_range_m the "
            f"weakest drone gets {alone_db:.4g} dB; lower one of these, or raise its power"
        )
    if count * limits.min_sinr / (1.0 + limits.min_sinr) > array.antennas:
        shared_db = 10.0 * math.log10(array.antennas / (count - array.antennas))
        return (
            f"limits.min_sinr_db is {floor_db:.4g} dB, but swarm.count {count} on "
            f"{array.antennas} antennas cannot all exceed {shared_db:.3g} dB; lower one of these, "
            "or raise base_station.columns or base_station.rows"
        )
    return None
