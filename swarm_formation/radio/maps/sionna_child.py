"""The only code that imports Sionna RT. It runs as a child process, since Sionna can abort.

Its one argument is a folder with request.npz, in which it leaves result.npz. It prints the count
of points traced so far, or REFUSAL and the reason why it cannot trace this scene.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray

REQUEST, RESULT, PROGRESS, REFUSAL = "request.npz", "result.npz", "traced ", "refused: "
REFLECTIONS = 2

# Sionna drops a path whose hash meets another's, so it gets few points at once and a large table.
_POINTS_AT_ONCE = 200
_HASH_TABLE = 1_000_000
_RAYS_AT_ONCE = 500_000


class SceneError(Exception):
    """A scene that Sionna cannot trace."""


def main(folder: Path) -> None:
    request = dict(np.load(folder / REQUEST))
    scene = _load(str(request["scene"]), float(request["carrier_hz"]))
    origin = request["origin"]
    result: dict[str, Any] = {
        "triangles": np.concatenate([_triangles(mesh) for mesh in scene.mi_scene.shapes()]),
        "sight": _first_hits(scene, origin, request["sight_lines"]),
    }
    # A point under a roof is inside a building, or somewhere that no drone may be.
    points = request["points"]
    if request["skip_covered"]:
        points = points[np.isinf(_first_hits(scene, points, np.array([[0.0, 0.0, 1.0]])))]
    paths = _trace(scene, origin, points, int(request["rays"]))
    np.savez(folder / RESULT, points=points, **result, **paths)


def _load(name: str, carrier_hz: float) -> Any:
    from sionna import rt

    built_in = {path.stem: path for path in Path(rt.__file__).parent.glob("scenes/*/*.xml")}
    if name not in built_in and not Path(name).is_file():
        raise SceneError(f"it is no file, and none of Sionna's {', '.join(sorted(built_in))}")
    try:
        scene = rt.load_scene(str(built_in.get(name, name)))
        scene.frequency = carrier_hz
    except (RuntimeError, ValueError, SyntaxError) as error:
        raise SceneError(" ".join(str(error).split())) from error
    if not scene.mi_scene.shapes():
        raise SceneError("it has no shapes")
    scene.tx_array = scene.rx_array = rt.PlanarArray(
        num_rows=1, num_cols=1, pattern="iso", polarization="V"
    )
    return scene


def _triangles(mesh: Any) -> FloatArray:
    corners = np.array(mesh.vertex_positions_buffer(), dtype=np.float64).reshape(-1, 3)
    return corners[np.array(mesh.faces_buffer()).reshape(-1, 3)]


def _first_hits(scene: Any, origins: FloatArray, directions: FloatArray) -> FloatArray:
    """How far each ray gets; infinity if it leaves the scene."""
    import mitsuba

    origins, directions = np.broadcast_arrays(origins, directions)
    distances = np.empty(len(origins))
    for first in range(0, len(origins), _RAYS_AT_ONCE):
        part = slice(first, first + _RAYS_AT_ONCE)
        start, along = (
            each[part].T.astype(np.float32, order="C") for each in (origins, directions)
        )
        rays = mitsuba.Ray3f(mitsuba.Point3f(start), mitsuba.Vector3f(along))
        distances[part] = scene.mi_scene.ray_intersect_preliminary(rays).t
    return distances


def _trace(scene: Any, origin: FloatArray, points: FloatArray, rays: int) -> dict[str, Any]:
    """Every path from the array to the points, one in each row."""
    from sionna import rt

    scene.add(rt.Transmitter("array", position=origin.tolist()))
    solver, found = rt.PathSolver(), []
    for first in range(0, len(points), _POINTS_AT_ONCE):
        for name in list(scene.receivers):
            scene.remove(name)
        batch = points[first : first + _POINTS_AT_ONCE]
        for number, point in enumerate(batch):
            scene.add(rt.Receiver(f"point{number}", position=point.tolist()))
        paths = solver(
            scene,
            max_depth=REFLECTIONS,
            max_num_paths_per_src=_HASH_TABLE,
            samples_per_src=rays,
            refraction=False,
        )
        found.append(_rows(paths, first, float(scene.wavelength[0])))
        print(f"{PROGRESS}{first + len(batch)} {len(points)}", flush=True)
    if not any(found):
        raise SceneError("no path leads from the array to any point; is it inside a building?")
    found = [rows for rows in found if rows]
    return {name: np.concatenate([rows[name] for rows in found]) for name in found[0]}


def _rows(paths: Any, first: int, wavelength: float) -> dict[str, Any]:
    """The valid paths of one batch, whose first point has this index."""
    if not np.prod(paths.valid.shape) or not (valid := np.array(paths.valid)[:, 0]).any():
        return {}
    real, imaginary = (np.array(part)[:, 0, 0, 0][valid] for part in paths.a)
    return {
        "point": first + np.nonzero(valid)[0],
        "gains": (real + 1j * imaginary) * 4.0 * np.pi / wavelength,
        "bounces": np.count_nonzero(np.array(paths.interactions)[:, :, 0][:, valid], axis=0),
        "vertices": np.array(paths.vertices)[:, :, 0][:, valid].swapaxes(0, 1),
    }


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except SceneError as refusal:
        print(f"{REFUSAL}{refusal}")
        sys.exit(1)
