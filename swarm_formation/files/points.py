"""Positions and names as Python callers give them: arrays, lists and data frames."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.coordinates import Georeference, to_world
from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.headings import LOCAL, axes_of, find_column, the_column
from swarm_formation.files.names import check_names
from swarm_formation.files.sizes import MAX_DISTANCE_M, MAX_DRONES


def as_points(values: Any, name: str, site: Georeference | None = None) -> FloatArray:
    """World positions, shape (K, 3), from the argument `name`.

    Columns that have names, as a data frame's do, are taken by name as in a position file.
    """
    if isinstance(values, str | PathLike):
        raise InputError(f"{name} must be numbers, not a path; read a file with read_positions")
    axes, labels = LOCAL, _labels(values)
    if labels:
        headings = list(map(str, labels))
        axes = axes_of(headings)
        try:
            values = [values[labels[the_column(headings, axis)]] for axis in axes]
        except InputError as error:
            raise InputError(
                f"{name} has the columns {', '.join(headings):.80}, and {error}. Rename them, or "
                "pass a plain array of east, north and up"
            ) from None
    points = _numbers(values, name).T if labels else _numbers(values, name)
    if points.shape[1:] != (3,) or not 1 <= len(points) <= MAX_DRONES:
        raise InputError(
            f"{name} has shape {points.shape}, but must be (K, 3), for 1 to {MAX_DRONES} drones"
        )
    for drone, axis in np.argwhere(~(np.abs(points) <= MAX_DISTANCE_M)):
        raise InputError(
            f"{name}[{drone}] has {points[drone, axis]}, but must be within ±{MAX_DISTANCE_M:.0f} m"
        )
    try:
        return to_world(axes, np.ascontiguousarray(points), site)
    except DroneError as error:
        raise InputError(f"{name}[{error.drone}]: {error}") from None


def id_column(values: Any) -> Any:
    """The column of a data frame that names the drones; None if there is none."""
    labels = _labels(values)
    found = find_column(list(map(str, labels)), "id")
    return values[labels[found[0]]] if found else None


def as_names(ids: Any, count: int) -> list[str]:
    """The names of `count` drones, as text."""
    if isinstance(ids, str | bytes | Mapping | set) or not isinstance(ids, Iterable):
        raise InputError(f"ids is {ids!r:.80}, but must be a list of names")
    names = list(ids)
    if len(names) != count:
        raise InputError(f"there are {count} positions, but {len(names)} ids")
    for name in names:
        if not isinstance(name, str | Integral):
            raise InputError(f"ids has {name!r:.80}, but a name must be text or a whole number")
    names = list(map(str, names))
    check_names(names, "ids")
    return names


def _labels(values: Any) -> list[Any]:
    """The names of the columns; none if they are only numbered."""
    if isinstance(values, Mapping):
        return list(values)
    if isinstance(values, np.ndarray):
        return list(values.dtype.names or ())
    labels = list(getattr(values, "column_names", getattr(values, "columns", ())))
    return [] if all(isinstance(label, Integral) for label in labels) else labels


def _numbers(values: Any, name: str) -> FloatArray:
    try:
        if not (np.iscomplexobj(values) or np.ma.is_masked(values)):
            return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be numbers, x, y and z for each drone")
