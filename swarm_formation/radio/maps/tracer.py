"""Runs Sionna RT in a child process, and turns what it finds into the geometry of each path."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray, IntArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.maps import sionna_child

Progress = Callable[[int, int], None]  # is told how many points are traced, and of how many

_LLVM_VARIABLE = "DRJIT_LIBLLVM_PATH"
_LINES_SHOWN = 3


class TracerError(ChildProcessError):
    """Sionna is missing, or failed."""


class Traced(NamedTuple):
    """What Sionna found. The last five have a row for each path.

    Attributes:
        triangles: The scene's surfaces, shape (T, 3, 3).
        sight: How far each line of sight that was asked for gets, in metres.
        points: Those that were traced, shape (N, 3).
        point: The index of the path's point.
        gains: The amplitude relative to free space at 1 m, without the phase of the length.
        lengths: In metres.
        directions: Unit vectors in the world that point from the array along the path.
        mirrors: The matrix that takes a move of the point to the move of its image as the array
            sees it, shape (..., 3, 3). The direct path has exactly the identity.
    """

    triangles: FloatArray
    sight: FloatArray
    points: FloatArray
    point: IntArray
    gains: ComplexArray
    lengths: FloatArray
    directions: FloatArray
    mirrors: FloatArray


def require_sionna() -> None:
    if find_spec("sionna") is None or find_spec("sionna.rt") is None:
        raise TracerError(
            "tracing needs Sionna RT, the extra `raytracing`: pip install 'sionna-rt>=2.2,<3'"
        )


def trace(
    scene: str,
    array: AntennaArray,
    points: FloatArray,
    rays: int,
    sight_lines: FloatArray | None = None,
    progress: Progress | None = None,
) -> Traced:
    """The direct path and up to two reflections, between vertically polarised isotropic antennas.

    Args:
        scene: The name of one of Sionna's scenes, or a Mitsuba XML file.
        rays: How many rays leave the array in search of surfaces. The time grows with it.
        sight_lines: Unit vectors from the array. With them, points under a roof are left out.
    """
    require_sionna()
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder, sionna_child.REQUEST),
            scene=scene,
            origin=array.position,
            carrier_hz=array.carrier_hz,
            points=points,
            rays=rays,
            sight_lines=np.zeros((0, 3)) if sight_lines is None else sight_lines,
            skip_covered=sight_lines is not None,
        )
        run_child([sys.executable, "-m", sionna_child.__name__, folder], progress)
        with np.load(Path(folder, sionna_child.RESULT)) as result:
            found = dict(result)
    ends = found["points"][found["point"]]
    lengths, directions, mirrors = unfold(
        array.position, found.pop("vertices"), found.pop("bounces"), ends
    )
    return Traced(**found, lengths=lengths, directions=directions, mirrors=mirrors)


def run_child(command: list[str], progress: Progress | None) -> None:
    """Run a child that speaks as `sionna_child` does, and raise what it fails with."""
    said = []
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env={**_newest_llvm(), **os.environ},
    ) as child:
        try:
            for line in map(str.strip, child.stdout or ()):
                if line.startswith(sionna_child.REFUSAL):
                    raise sionna_child.SceneError(line.removeprefix(sionna_child.REFUSAL))
                if not line.startswith(sionna_child.PROGRESS):
                    said.append(line)
                elif progress:
                    progress(*map(int, line.split()[1:]))
            status = child.wait()
        finally:
            child.kill()
    if status:
        how = f"was ended by signal {-status}" if status < 0 else f"failed with status {status}"
        last_words = " ".join(said[-_LINES_SHOWN:]) or "it said nothing"
        raise TracerError(
            f"Sionna RT {how}: {last_words}. It needs a recent LLVM: install libllvm19 or later, "
            f"or name such a library in {_LLVM_VARIABLE}"
        )


def _newest_llvm() -> dict[str, str]:
    """Left alone, Sionna may pick an older LLVM that is also installed, and abort."""
    versions = {
        int(version[1]): str(path)
        for path in Path("/usr/lib").glob("*-linux-gnu/libLLVM*.so*")
        if (version := re.match(r"libLLVM(?:-|\.so\.)(\d+)", path.name))
    }
    return {_LLVM_VARIABLE: versions[max(versions)]} if versions else {}


def unfold(
    origin: FloatArray, vertices: FloatArray, bounces: IntArray, ends: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The length, first direction and mirror of paths that pass `bounces` of their `vertices`."""
    used = np.arange(vertices.shape[1]) < bounces[:, None]
    corners = np.where(used[..., None], vertices, ends[:, None])
    legs = np.diff(np.hstack([np.tile(origin, (len(ends), 1, 1)), corners, ends[:, None]]), axis=1)
    lengths = np.linalg.norm(legs, axis=2)
    legs /= np.maximum(lengths, 1e-300)[..., None]
    mirrors = np.tile(np.eye(3), (len(ends), 1, 1))
    for bounce in range(vertices.shape[1]):
        normals = (legs[:, bounce + 1] - legs[:, bounce]) * used[:, bounce, None]
        normals /= np.maximum(np.linalg.norm(normals, axis=1), 1e-300)[:, None]
        mirrors = mirrors @ (np.eye(3) - 2.0 * normals[:, :, None] * normals[:, None, :])
    return lengths.sum(axis=1), legs[:, 0], mirrors
