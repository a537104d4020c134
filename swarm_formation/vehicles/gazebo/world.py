"""The SDF of a world with the mast, the array, the site's shapes and the swarm."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from jinja2 import Environment, PackageLoader, StrictUndefined
from transforms3d.euler import mat2euler

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.shapes import Zone
from swarm_formation.radio.array import AntennaArray
from swarm_formation.vehicles.gazebo.quadrotor import QUADROTOR
from swarm_formation.vehicles.gazebo.releases import Release
from swarm_formation.vehicles.gazebo.scenery import scenery

WORLD_NAME = "swarm_formation"
MAST_RADIUS_M = 0.15


def world_sdf(
    array: AntennaArray,
    zones: Mapping[str, Sequence[Zone]],
    ids: Sequence[str],
    starts: FloatArray,
    release: Release,
) -> str:
    """A world that needs no other file. `zones` are by kind, as `scenery` takes them."""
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
        scenery=scenery(zones),
    )


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value + 0.0:.10g}" for value in values)
