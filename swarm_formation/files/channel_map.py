"""The file of a channel map: NumPy's .npz, with numbers only. docs/channel-maps.md defines it."""

import hashlib
import io
import math
import os
import zipfile
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.lib import format as npy

from swarm_formation.files.errors import InputError
from swarm_formation.files.output import write_atomically
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.geometry.polygons import rings_of
from swarm_formation.geometry.shapes import FAR_M, Extrusion
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.maps.channel_map import NEIGHBOURS, NO_PATH, RecordedPaths
from swarm_formation.radio.maps.obstacles import Solid

VERSION = 1
MAX_BYTES = 256 * 2**20  # of all arrays once unpacked, at 8 bytes a number
MAX_CORNERS = 500_000

_KEY = "site.map_file"
# What zipfile and NumPy raise, between them, for a damaged archive.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    TokenError,
    SyntaxError,
    ValueError,
    EOFError,
    RuntimeError,
    OSError,
)
_MAX_LABEL = 1_000_000  # far more than a site has walls
_UNIT_TOLERANCE = 0.01  # allows for unit vectors that were written with two decimals
_SHORTEST = 0.5  # of the straight line: allows for a measured delay, but not for seconds
_STRONGEST = 10.0  # 20 dB over free space: more can only be a mistake of units
# Each array's kind of number and its shape. A letter is a size that must be the same throughout.
_ARRAYS: dict[str, tuple[type, tuple[int | str, ...]]] = {
    "array_position_m": (np.float64, (3,)),
    "carrier_hz": (np.float64, ()),
    "points_m": (np.float64, ("N", 3)),
    "path_labels": (np.intp, ("N", "P")),
    "path_gains": (np.complex128, ("N", "P")),
    "path_lengths_m": (np.float64, ("N", "P")),
    "path_directions": (np.float64, ("N", "P", 3)),
    "obstacle_tops_m": (np.float64, ("B",)),
    "obstacle_rings": (np.intp, ("R", 2)),
    "obstacle_corners_m": (np.float64, ("V", 2)),
    "mirrors": (np.float64, ("L", 3, 3)),
    "sight_m": (np.float64, ("E", "A")),
}
_OPTIONAL = ("mirrors", "sight_m")


class MapFile(NamedTuple):
    """What a file holds: the paths, the obstacles without clearance, and a digest of its bytes."""

    recording: RecordedPaths
    obstacles: Zones
    digest: str


def write_map(path: Path, recording: RecordedPaths, obstacles: Sequence[Solid]) -> None:
    polygons = [
        (part, top) for footprint, top in obstacles for part in shapely.get_parts(footprint)
    ]
    rings = [(k, ring) for k, (polygon, _) in enumerate(polygons) for ring in rings_of(polygon)]
    single = {
        "path_gains": recording.gains.astype(np.complex64),
        "path_labels": recording.labels.astype(np.int32),
        "path_directions": recording.directions.astype(np.float32),
        "path_lengths_m": recording.lengths.astype(np.float32),
        "mirrors": recording.mirrors,
        "sight_m": None if recording.sight is None else recording.sight.astype(np.float32),
    }
    arrays: dict[str, Any] = {
        "version": VERSION,
        "array_position_m": recording.array_position,
        "carrier_hz": recording.carrier_hz,
        "points_m": recording.points,
        "obstacle_tops_m": [top for _, top in polygons],
        "obstacle_rings": np.array([(k, len(ring)) for k, ring in rings], int).reshape(-1, 2),
        "obstacle_corners_m": np.reshape([corner for _, ring in rings for corner in ring], (-1, 2)),
        **{name: values for name, values in single.items() if values is not None},
    }
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    write_atomically(path, content.getvalue())


def read_map(path: str | Path) -> MapFile:
    """The map in a file. It is read again only once the file has changed."""
    try:
        status = Path(path).stat()
        return _read(os.fspath(path), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"{_KEY}: cannot read {path}: {error.strerror}", _KEY) from None
    except InputError as error:
        raise InputError(f"{_KEY}: {path}: {error}", _KEY) from None


@lru_cache(maxsize=2)
def _read(path: str, _modified: int, size: int) -> MapFile:
    _need(size <= MAX_BYTES, f"it is over {MAX_BYTES >> 20} MiB, the limit for a map")
    _need(Path(path).is_file(), "it is not a file")
    content = Path(path).read_bytes()
    arrays = _checked(_unpacked(content))
    return MapFile(_recording(arrays), _obstacles(arrays), hashlib.sha256(content).hexdigest())


def _unpacked(content: bytes) -> dict[str, Any]:
    """The arrays that we know. Each one's header is judged before its numbers are unpacked."""
    arrays, total = {}, 0
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in ("version", *_ARRAYS):
                if f"{name}.npy" not in archive.namelist():
                    continue
                packing = archive.getinfo(f"{name}.npy").compress_type
                _need(packing <= zipfile.ZIP_DEFLATED, f"{name} is not packed as NumPy packs it")
                with archive.open(f"{name}.npy") as member:
                    old = npy.read_magic(member) == (1, 0)
                    read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
                    shape, _, dtype = read_header(member)
                    _need(dtype.kind in "iufc", f"{name} holds {dtype}, but must hold numbers")
                    total += abs(math.prod(shape)) * (16 if dtype.kind == "c" else 8)
                    _need(total <= MAX_BYTES, f"it unpacks to over {MAX_BYTES >> 20} MiB")
                    member.seek(0)
                    arrays[name] = npy.read_array(member, allow_pickle=False)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it is damaged, or no .npz file ({error})") from None
    return arrays


def _checked(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays in double precision, once their kinds, shapes and sizes are right."""
    _need("version" in arrays, "it has no version, so it is no channel map")
    version = arrays["version"].ravel().tolist()
    _need(version == [VERSION], f"it has version {str(version)[1:-1]:.20}; this reads {VERSION}")
    sizes: dict[int | str, int] = {2: 2, 3: 3}
    checked = {}
    for name, (kind, shape) in _ARRAYS.items():
        if (values := arrays.get(name)) is None:
            _need(name in _OPTIONAL, f"it has no {name}")
            continue
        wanted = tuple(sizes.get(size, size) for size in shape)
        pairs = zip(shape, values.shape, strict=False)
        fits = values.ndim == len(shape) and all(sizes.setdefault(k, n) == n for k, n in pairs)
        _need(fits, f"{name} has the shape {values.shape}, but must have {wanted}".replace("'", ""))
        castable = np.can_cast(values.dtype, kind, "same_kind") or not values.size
        _need(castable, f"{name} holds {values.dtype}, but must hold {np.dtype(kind)}")
        checked[name] = values.astype(kind)
    return checked


def _recording(arrays: dict[str, Any]) -> RecordedPaths:
    labels, mirrors, sight = arrays["path_labels"], arrays.get("mirrors"), arrays.get("sight_m")
    for name in ("array_position_m", "points_m", "obstacle_tops_m", "obstacle_corners_m"):
        _need_each(np.abs(arrays[name]) <= MAX_DISTANCE_M, name, "finite and within 1,000 km")
    count = len(np.unique(arrays["points_m"], axis=0))
    _need(
        count == len(labels) > NEIGHBOURS,
        f"points_m has {count} different points in {len(labels)} rows, but must have at least "
        f"{NEIGHBOURS + 1}, and each only once",
    )
    _need(0.0 < arrays["carrier_hz"] < math.inf, "carrier_hz must be finite and above 0")
    highest = _MAX_LABEL if mirrors is None else len(mirrors) - 1
    _need_each((labels >= NO_PATH) & (labels <= highest), "path_labels", f"from -1 to {highest}")
    ordered = np.sort(labels, axis=1)
    for row, column in np.argwhere((np.diff(ordered) == 0) & (ordered[:, 1:] != NO_PATH))[:1]:
        raise InputError(f"path_labels[{row}] gives label {ordered[row, column]} twice")

    used = labels != NO_PATH  # the other entries may hold anything, such as NaN
    gains = np.where(used, arrays["path_gains"], 0.0)
    lengths = np.where(used, arrays["path_lengths_m"], 1.0)
    directions = np.where(used[..., None], arrays["path_directions"], [1.0, 0.0, 0.0])
    ranges = np.linalg.norm(arrays["points_m"] - arrays["array_position_m"], axis=1, keepdims=True)
    long_enough = ~used | (lengths > _SHORTEST * ranges)
    _need_each(long_enough, "path_lengths_m", "at least the distance from the array, in metres")
    _need_each(lengths <= MAX_DISTANCE_M, "path_lengths_m", "within 1,000 km")
    _need_each(np.abs(gains) <= _STRONGEST / lengths, "path_gains", "near 1 / length, or less")
    norms = np.linalg.norm(np.clip(directions, -2.0, 2.0), axis=2, keepdims=True)
    _need_each(np.abs(norms[..., 0] - 1.0) < _UNIT_TOLERANCE, "path_directions", "a unit vector")
    if mirrors is not None:
        bounded = np.clip(mirrors, -2.0, 2.0)
        errors = np.abs(bounded @ bounded.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
        _need(len(mirrors) > 0, "mirrors is empty, but must at least have the direct path's")
        _need_each(errors < _UNIT_TOLERANCE, "mirrors", "an orthogonal matrix")
    if sight is not None:
        _need(min(sight.shape) > 1, "sight_m must have at least two rows and two columns")
        _need_each(sight >= 0.0, "sight_m", "a distance, or infinity")
    return RecordedPaths(
        arrays["array_position_m"],
        float(arrays["carrier_hz"]),
        arrays["points_m"],
        labels,
        gains,
        lengths,
        directions / norms,
        mirrors,
        None if sight is None else sight.astype(np.float32),
    )


def _obstacles(arrays: dict[str, Any]) -> Zones:
    tops, corners = arrays["obstacle_tops_m"], arrays["obstacle_corners_m"]
    owners, counts = arrays["obstacle_rings"].T
    _need(len(corners) <= MAX_CORNERS, f"its obstacles have over {MAX_CORNERS:,} corners")
    _need_each((counts >= 3) & (counts <= len(corners)), "obstacle_rings", "a ring of 3 or more")
    _need(counts.sum() == len(corners), "obstacle_rings must count every one of the corners")
    _need(
        np.array_equal(np.unique(owners), np.arange(len(tops))) and np.all(np.diff(owners) >= 0),
        "obstacle_rings must give each of obstacle_tops_m a ring or more, in order",
    )
    if not len(tops):
        return Zones()
    rings = shapely.linearrings(corners, indices=np.repeat(np.arange(len(counts)), counts))
    polygons = shapely.polygons(rings, indices=owners)
    zones = []
    for index, (polygon, top) in enumerate(zip(polygons, tops.tolist(), strict=True)):
        _need(
            polygon.is_valid, f"obstacle {index} is no polygon: {shapely.is_valid_reason(polygon)}"
        )
        _need(bool(outline := rings_of(polygon)), f"obstacle {index} has no area")
        x, y = polygon.representative_point().coords[0]
        zones.append(Extrusion(f"{_KEY} (the obstacle at {x:.0f}, {y:.0f})", outline, -FAR_M, top))
    return Zones(zones)


def _need(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise InputError(fault)


def _need_each(good: Any, name: str, rule: str) -> None:
    if not good.all():
        raise InputError(f"{name}{np.argwhere(~good)[0].tolist()} must be {rule}")
