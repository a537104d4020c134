"""Between messages and arrays. Readers raise `BadMessageError` with the cause."""

import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from std_msgs.msg import Header
from transforms3d.quaternions import mat2quat, quat2mat

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DISTANCE_M, MAX_DRONES
from swarm_formation.flight.plan import Plan
from swarm_formation.msg import (
    BaseStation,
    PlanReceipts,
    SwarmLinks,
    SwarmState,
    SwarmWaypoints,
    WorkAreas,
)
from swarm_formation.nodes.common.topics import FRAME
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.element import ELEMENT_PATTERNS
from swarm_formation.scenario.build.radio import element_pattern
from swarm_formation.scenario.scenario import declaration
from swarm_formation.supervision.errors import BadMessageError

_POSITION, _VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")


def floats(values: FloatArray) -> "array.array[float]":
    """A float64[] field, straight from NumPy's buffer."""
    return array.array("d", np.asarray(values, dtype=np.float64).tobytes())


def nanoseconds(stamp: Time) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def columns(vectors: FloatArray, names: Sequence[str] = _POSITION) -> dict[str, Any]:
    """Vectors of shape (N, 3) as three float64[] fields."""
    return {name: floats(vectors[:, axis]) for axis, name in enumerate(names)}


def state_message(
    header: Header,
    ids: Sequence[str],
    positions: FloatArray,
    velocities: FloatArray,
    uncontrolled: BoolArray | None = None,
) -> SwarmState:
    return SwarmState(
        header=header,
        ids=list(ids),
        uncontrolled=uncontrolled.tolist()
        if uncontrolled is not None and any(uncontrolled)
        else [],
        **columns(positions),
        **columns(velocities, _VELOCITY),
    )


def read_state(message: SwarmState) -> tuple[list[str], FloatArray, FloatArray, BoolArray]:
    """Ids, positions, velocities (zero if not sent) and which drones are uncontrolled."""
    ids = _read_ids(message)
    positions = read_vectors(message, len(ids))
    has_velocity = any(len(getattr(message, name)) for name in _VELOCITY)
    velocities = read_vectors(message, len(ids), _VELOCITY) if has_velocity else 0.0 * positions
    if len(message.uncontrolled) not in (0, len(ids)):
        raise BadMessageError(
            f"uncontrolled has length {len(message.uncontrolled)}, not {len(ids)}"
        )
    return ids, positions, velocities, np.array(message.uncontrolled or [False] * len(ids), bool)


def read_links(message: SwarmLinks) -> tuple[list[str], FloatArray, FloatArray]:
    """Ids, SINR in dB and rates. A source that sends no rates is taken at log2(1 + SINR)."""
    ids = _read_ids(message)
    sinr_db = read_vectors(message, len(ids), ("sinr_db",))[:, 0]
    if len(message.rate_bps_hz):
        return ids, sinr_db, read_vectors(message, len(ids), ("rate_bps_hz",))[:, 0]
    return ids, sinr_db, np.logaddexp2(0.0, sinr_db * np.log2(10.0) / 10.0)


def waypoints_message(
    header: Header, stamped: float, ids: Sequence[str], plan: Plan, landing: bool = False
) -> SwarmWaypoints:
    """`stamped` is the header's stamp on the plan's scale of time."""
    counts, times, positions, velocities = plan.flat()
    return SwarmWaypoints(
        header=header,
        ids=list(ids),
        counts=counts.tolist(),
        t=floats(times - stamped),
        landing=landing,
        **columns(positions),
        **columns(velocities, _VELOCITY),
    )


def read_waypoints(message: SwarmWaypoints, stamped: float) -> tuple[list[str], Plan]:
    """Ids and plan. `stamped` is the header's stamp on the reader's scale of time."""
    ids = _read_ids(message)
    counts = np.array(message.counts, dtype=np.intp)
    if len(counts) != len(ids) or np.any(counts < 1):
        raise BadMessageError("counts must give each id at least one waypoint")
    total = int(counts.sum())
    times = read_vectors(message, total, ("t",))[:, 0]
    if np.any(np.delete(np.diff(times), np.cumsum(counts)[:-1] - 1) <= 0.0):
        raise BadMessageError("t must increase for each drone")
    positions, velocities = read_vectors(message, total), read_vectors(message, total, _VELOCITY)
    return ids, Plan.from_flat(counts, times + stamped, positions, velocities)


def read_receipts(message: PlanReceipts) -> tuple[list[str], list[int]]:
    """Ids, and the stamps of their plans."""
    ids = _read_ids(message)
    _check_length(message, "plan_stamp_ns", len(ids))
    return ids, list(message.plan_stamp_ns)


def work_areas_message(
    header: Header, ids: Sequence[str], centres: FloatArray, radii: FloatArray
) -> WorkAreas:
    return WorkAreas(header=header, ids=list(ids), radius=floats(radii), **columns(centres))


def read_work_areas(message: WorkAreas) -> tuple[list[str], FloatArray, FloatArray]:
    """Ids, centres and radii. An infinite radius frees its drone."""
    ids = _read_ids(message)
    centres, radii = read_vectors(message, len(ids)), np.array(message.radius, dtype=np.float64)
    _check_length(message, "radius", len(ids))
    usable = (radii >= 0.0) & ((radii <= MAX_DISTANCE_M) | np.isinf(radii))
    if not usable.all():
        k = int(usable.argmin())
        raise BadMessageError(
            f"the radius of {ids[k]} is {radii[k]:g}, but must be from 0 to {MAX_DISTANCE_M:.0f} "
            "m, or infinity to free the drone"
        )
    return ids, centres, radii


def base_station_message(header: Header, antennas: AntennaArray) -> BaseStation:
    message = BaseStation(
        header=header,
        columns=antennas.columns,
        rows=antennas.rows,
        spacing_wavelengths=antennas.spacing,
        carrier_hz=antennas.carrier_hz,
        element_pattern=antennas.element_pattern,
    )
    point, turn = message.pose.position, message.pose.orientation
    point.x, point.y, point.z = antennas.position.tolist()
    turn.w, turn.x, turn.y, turn.z = mat2quat(antennas.rotation).tolist()
    return message


def read_base_station(message: BaseStation) -> AntennaArray:
    """The array, held to the same bounds as the `base_station` parameters."""

    def checked(name: str, value: Any) -> Any:
        try:
            return declaration(f"base_station.{name}").convert(name, value)
        except InputError as error:
            raise BadMessageError(str(error)) from error

    check_frame(message.header)
    point = message.pose.position
    return AntennaArray(
        columns=checked("columns", message.columns),
        rows=checked("rows", message.rows),
        spacing=checked("spacing_wavelengths", message.spacing_wavelengths),
        carrier_hz=checked("carrier_ghz", message.carrier_hz / 1e9) * 1e9,
        position=np.array(checked("position_m", [point.x, point.y, point.z])),
        rotation=read_rotation(message.pose.orientation),
        element_pattern=_read_pattern(message.element_pattern),
    )


def read_rotation(quaternion: Any) -> FloatArray:
    """A geometry_msgs/Quaternion of any length as a 3 × 3 matrix."""
    values = np.array([quaternion.w, quaternion.x, quaternion.y, quaternion.z])
    if not np.isfinite(values).all():
        raise BadMessageError("the quaternion holds NaN or infinity")
    if np.abs(values).max() < 1e-6:
        raise BadMessageError("the orientation is a zero quaternion; w = 1 means no rotation")
    return quat2mat(values / np.abs(values).max())


def read_vectors(message: Any, count: int, names: Sequence[str] = _POSITION) -> FloatArray:
    """Parallel float64[] fields as the columns of one array, shape (count, len(names))."""
    for name in names:
        _check_length(message, name, count)
    vectors = np.array([getattr(message, name) for name in names], dtype=np.float64).T
    sane = np.abs(vectors) <= MAX_DISTANCE_M
    if not sane.all():
        row, axis = np.argwhere(~sane)[0]
        value = "NaN" if np.isnan(vectors[row, axis]) else f"{vectors[row, axis]:g}"
        raise BadMessageError(
            f"{names[axis]}[{row}] is {value}, not a finite value of a real swarm"
        )
    return vectors


def check_frame(header: Header) -> None:
    if header.frame_id.lstrip("/") not in (FRAME, ""):
        raise BadMessageError(f"its frame is {header.frame_id!r}, not {FRAME!r}")


def _read_pattern(text: str) -> str:
    """A pattern's name or its MSI Planet text. A message never makes a node open a file."""
    if (name := text.lower() or "isotropic") in ELEMENT_PATTERNS:
        return name
    if "\n" not in text:
        raise BadMessageError(
            f"element_pattern is {text!r:.80}, but must be one of {', '.join(ELEMENT_PATTERNS)}, "
            "or the text of an MSI Planet file"
        )
    try:
        return element_pattern(text)
    except InputError as error:
        raise BadMessageError(str(error)) from error


def _check_length(message: Any, name: str, count: int) -> None:
    if (length := len(getattr(message, name))) != count:
        raise BadMessageError(f"arrays of unequal length: {name} has {length} values, not {count}")


def _read_ids(message: Any) -> list[str]:
    check_frame(message.header)
    ids = list(message.ids)
    if len(ids) > MAX_DRONES:
        raise BadMessageError(f"it has {len(ids)} drones, and the limit is {MAX_DRONES}")
    if "" in ids:
        raise BadMessageError("an id is empty")
    if len(set(ids)) < len(ids):
        raise BadMessageError(f"the id {next(n for n in ids if ids.count(n) > 1)!r} is repeated")
    return ids
