"""The SDF of a world with the mast, the array, the no-fly zones and the swarm."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from transforms3d.euler import mat2euler

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.shapes import Box, Cylinder, Zone
from swarm_formation.radio.array import AntennaArray
from swarm_formation.vehicles.gazebo.quadrotor import QUADROTOR
from swarm_formation.vehicles.gazebo.releases import Release

WORLD_NAME = "swarm_formation"
MAST_RADIUS_M = 0.15
_DRAWN_HEIGHT_M = 200.0  # of a zone that has no top


def world_sdf(
    array: AntennaArray,
    zones: Sequence[Zone],
    ids: Sequence[str],
    starts: FloatArray,
    release: Release,
) -> str:
    """A world that needs no other file. Zones are drawn, but nothing collides with them."""
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["numbers"] = _numbers
    pitch = array.spacing * array.wavelength
    return environment.get_template("world.sdf.j2").render(
        name=WORLD_NAME,
        release=release,
        quad=QUADROTOR,
        drones=zip(ids, starts, strict=True),
        airborne=list(compress(ids, starts[:, 2] > 0.0)),
        ground_centre=starts.mean(axis=0)[:2],
        array_position=array.position,
        array_angles=mat2euler(array.rotation),
        panel_size=(array.columns * pitch, array.rows * pitch),
        mast_radius=MAST_RADIUS_M,
        zones=[shape for zone in zones if (shape := _drawn(zone))],
    )


def _drawn(zone: Zone) -> dict[str, object] | None:
    """The centre and size of the part of a zone that is above the ground, if any is."""
    if isinstance(zone, Box):
        (x, y), bottom, top = np.add(zone.low, zone.high)[:2] / 2.0, zone.low[2], zone.high[2]
        outline: dict[str, object] = {"sides": np.subtract(zone.high, zone.low)[:2]}
    elif isinstance(zone, Cylinder):
        (x, y), bottom, top = zone.centre, zone.bottom, zone.top
        outline = {"radius": zone.radius}
    else:
        raise TypeError(f"cannot draw a {type(zone).__name__}")
    bottom = max(bottom, 0.0)
    height = min(top - bottom, _DRAWN_HEIGHT_M)
    if height <= 0.0:
        return None
    return {"centre": (x, y, bottom + height / 2.0), "height": height, **outline}


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value + 0.0:.10g}" for value in values)
