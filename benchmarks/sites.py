"""Plans on built-up sites, then has Sionna RT trace each result afresh.

    python -m benchmarks.sites --maps DIR yard.yaml old_town.yaml=florence

A scenario with `=SCENE` is planned on a channel map of that scene, which is traced into DIR unless
it is there already. One without is planned with the built-in propagation, and traced with its
buildings as concrete. "blind" is the formation that free space would give. The traced rates share
no code with the product's predictions.
"""

import argparse
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.reference import REFERENCES
from swarm_formation import Scenario, cli, evaluate, load_scenario, plan
from swarm_formation.arrays import FloatArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.ground import permittivity
from swarm_formation.radio.maps.tracer import Traced, trace
from swarm_formation.scenario.build.radio import antenna_array, drone_powers
from swarm_formation.scenario.build.site import buildings

RAYS = 200_000  # over thirty times as many as a map is traced with
DRAWS = 200
CONCRETE = 5.24, 0.123  # relative permittivity and S/m
GROUND_REACH_M = 2000.0
SLAB = """<bsdf type="radio-material" id="{name}-slab"><float name="thickness" value="100"/>
<float name="relative_permittivity" value="{0}"/><float name="conductivity" value="{1}"/></bsdf>
<shape type="obj" id="mesh-{name}"><string name="filename" value="{name}.obj"/>
<boolean name="face_normals" value="true"/><ref id="{name}-slab" name="bsdf"/></shape>"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sites", nargs="+", metavar="SCENARIO[=SCENE]")
    parser.add_argument("--maps", type=Path, default=Path("build/maps"), metavar="DIR")
    arguments = parser.parse_args()
    slowest = max(timed_plan(each.scenario)[0] for each in REFERENCES.values())
    print(f"The slowest reference scenario takes {slowest:.2f} s.\n")
    print("| Site | Plan | Predicted | Traced | Worst SINR (dB) | Nearest surface (m) | Time |")
    print("|---|---|---|---|---|---|---|")
    for site in arguments.sites:
        path, _, scene = site.partition("=")
        report(Path(path), scene, arguments.maps, slowest)


def report(path: Path, scene: str, maps: Path, slowest: float) -> None:
    scenario = load_scenario(path)
    if scene:
        scenario = scenario.updated({"site.map_file": str(mapped(path, scene, maps))})
    seconds, planned = timed_plan(scenario)
    blind = plan(emptied(scenario)).positions_m
    formations = {"planned": planned, "blind": blind}
    array = antenna_array(scenario)
    with tempfile.TemporaryDirectory() as folder:
        scene = scene or write_scene(scenario, Path(folder))
        traced = trace(scene, array, np.vstack(list(formations.values())), RAYS)
    powers = drone_powers(scenario, array, scenario.ids)
    for index, (name, positions) in enumerate(formations.items()):
        rates = mean_rates(array, powers, traced, index * len(powers))
        worst_db = 10.0 * np.log10(max(2.0 ** rates.min() - 1.0, 1e-20))
        nearest = min(distance_to(traced.triangles, position) for position in positions)
        predicted = evaluate(scenario, positions).sum_rate_bps_hz
        cost = f"{seconds / slowest:.1f} ×" if name == "planned" else ""
        print(
            f"| {path.stem} | {name} | {predicted:.1f} | {rates.sum():.1f} | {worst_db:.1f} "
            f"| {nearest:.1f} | {cost} |",
            flush=True,
        )


def timed_plan(scenario: Scenario) -> tuple[float, FloatArray]:
    began = time.process_time()
    positions = plan(scenario).positions_m
    return time.process_time() - began, positions


def mapped(path: Path, scene: str, maps: Path) -> Path:
    file = maps / f"{path.stem}.npz"
    if not file.exists():
        began = children_seconds()
        if status := cli.main(["map", str(path), "--scene", scene, "--out", str(file)]):
            raise SystemExit(status)
        print(f"{file.name} took {children_seconds() - began:.0f} CPU seconds")
    return file


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + usage.ru_utime + usage.ru_stime


def emptied(scenario: Scenario) -> Scenario:
    """The scenario in free space."""
    site = replace(scenario.site, ground="none", buildings_file=None, map_file=None)
    return replace(scenario, site=site, buildings={})


def mean_rates(array: AntennaArray, powers: FloatArray, traced: Traced, first: int) -> FloatArray:
    """Each drone's LMMSE rate with isotropic antennas, as a mean over independent phases."""
    rows = (traced.point >= first) & (traced.point < first + len(powers))
    up, across = np.divmod(np.arange(array.antennas), array.columns)
    _, y, z = (traced.directions[rows] @ array.rotation).T
    waves = np.exp(2j * np.pi * array.spacing * (np.outer(across, y) + np.outer(up, z)))
    owners = (traced.point[rows, None] == first + np.arange(len(powers))) * np.sqrt(powers)
    rng, rates = np.random.default_rng(12345), []
    for _ in range(DRAWS):
        channel = (waves * traced.gains[rows] * np.exp(2j * np.pi * rng.random(len(y)))) @ owners
        errors = np.linalg.inv(np.eye(len(powers)) + channel.conj().T @ channel).diagonal().real
        rates.append(-np.log2(errors))
    return np.mean(rates, axis=0)


def distance_to(triangles: FloatArray, point: FloatArray) -> float:
    """From a point to the nearest triangle: to one of its sides, or straight onto its face."""
    offsets, sides = point - triangles, np.roll(triangles, -1, axis=1) - triangles
    along = (offsets * sides).sum(axis=2) / np.maximum((sides**2).sum(axis=2), 1e-12)
    to_sides = np.linalg.norm(offsets - np.clip(along, 0.0, 1.0)[..., None] * sides, axis=2)
    normals = np.cross(sides[:, 0], sides[:, 1])
    over = ((np.cross(sides, offsets) * normals[:, None]).sum(axis=2) > 0.0).all(axis=1)
    heights = (offsets[over, 0] * normals[over]).sum(axis=1) / np.linalg.norm(normals[over], axis=1)
    return float(min(to_sides.min(), np.abs(heights).min(initial=np.inf)))


def write_scene(scenario: Scenario, folder: Path) -> str:
    """A Mitsuba scene of the scenario's ground and buildings, which must have corners."""
    faces = []
    for building in buildings(scenario):
        bottom, top = max(building.prism.bottom, 0.0), building.prism.top
        for start, end in building.prism.edges:
            faces.append([(*start, bottom), (*end, bottom), (*end, top), (*start, top)])
        for part in building.convex_parts:
            faces.append([(*corner, top) for corner in part.prism.edges[:, 0]])
    slabs = [write_slab(folder, "walls", faces, CONCRETE)] if faces else []
    if (ground := scenario.site.ground) != "none":
        carrier_hz = antenna_array(scenario).carrier_hz
        epsilon = permittivity(ground, carrier_hz)
        soil = epsilon.real, -epsilon.imag * 2.0 * np.pi * carrier_hz * 8.854e-12
        square = GROUND_REACH_M * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
        slabs.append(write_slab(folder, "soil", [square], soil))
    (folder / "scene.xml").write_text(f'<scene version="2.1.0">{"".join(slabs)}</scene>')
    return str(folder / "scene.xml")


def write_slab(folder: Path, name: str, faces: list[Any], material: tuple[float, float]) -> str:
    """Writes convex faces as a mesh, and returns the XML that gives it a material."""
    corners = [face[k] for face in faces for fan in range(2, len(face)) for k in (0, fan - 1, fan)]
    lines = [f"v {x} {y} {z}" for x, y, z in corners]
    lines += [f"f {k} {k + 1} {k + 2}" for k in range(1, len(corners), 3)]
    (folder / f"{name}.obj").write_text("\n".join(lines) + "\n")
    return SLAB.format(*material, name=name)


if __name__ == "__main__":
    main()
