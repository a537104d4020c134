"""What keeps one vehicle from arming, in words for the operator."""

from collections.abc import Sequence

from swarm_formation.arrays import FloatArray
from swarm_formation.vehicles.placement import pairs_within
from swarm_formation.vehicles.px4.offboard import Offboard, Phase
from swarm_formation.vehicles.px4.protocol import Connection

_COINCIDENT_M = 0.3  # no two airframes fit this close


def why_unready(link: Connection, k: int, vehicle: Offboard, time: float) -> str:
    """The first thing to mend on vehicle `k` of the link, or nothing."""
    telemetry = vehicle.telemetry
    if problem := link.problem(k):
        return problem
    if not telemetry.has_status(time):
        return f"not heard; {link.advice(k)}"
    if not telemetry.is_fresh(time):
        cause = "its estimator has not settled, or its link is down"
        return f"no valid position; {cause}{telemetry.quote}"
    if telemetry.origin.problem or vehicle.phase is not Phase.IDLE:
        return telemetry.origin.problem
    if not telemetry.status.checks_pass and vehicle.checks_are_ours:
        return telemetry.failed_checks
    return "its parameters are being read" if link.parameters(k) is None else ""


def why_doubtful(vehicle: Offboard) -> str:
    """Checks that fail in another mode may pass in ours, which only an attempt can show."""
    telemetry = vehicle.telemetry
    if vehicle.phase is not Phase.IDLE or telemetry.status.checks_pass:
        return ""
    return f"{telemetry.failed_checks}; if its flight mode is the cause, arming will still work"


def coinciding(ids: Sequence[str], positions: FloatArray) -> dict[str, str]:
    """The vehicles that report the position of another. A position may be NaN."""
    pairs = pairs_within(positions, _COINCIDENT_M)
    return {ids[second]: f"it is at the same place as {ids[first]}" for first, second in pairs}


def list_reasons(reasons: dict[str, str]) -> str:
    """Each reason once, after the vehicles that share it."""
    groups: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        groups.setdefault(reason, []).append(name)
    return ", ".join(f"{', '.join(names)} ({reason})" for reason, names in groups.items())
