"""Makes a channel map: traces a region's points, labels their paths, and outlines the scene."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.maps.channel_map import DIRECT, MAX_PATHS, NO_PATH, RecordedPaths
from swarm_formation.radio.maps.obstacles import GROUND_M, Solid, scene_obstacles
from swarm_formation.radio.maps.sampling import MapRegion, sample_points
from swarm_formation.radio.maps.sight import sight_lines, sight_table
from swarm_formation.radio.maps.tracer import Progress, Traced, require_sionna, trace

_RAYS = 6000  # one ray on a wall is enough to find it, and ten times as many find little more
_WEAKEST = 0.02  # of the amplitude in free space: −34 dB
_SAME_SOURCE_M = 0.1  # single precision scatters a path's image source by a centimetre or two
_DETOUR_M = 100.0  # how far beyond the region and the pads a flight may have to go


def make_map(
    scene: str,
    array: AntennaArray,
    region: MapRegion,
    count: int,
    pads: FloatArray,
    progress: Progress | None = None,
) -> tuple[RecordedPaths, list[Solid]]:
    """Trace about `count` points of a Sionna scene.

    Args:
        pads: Places, shape (K, 3), from which flights to the region must know the obstacles.
    """
    require_sionna()
    points, lines = sample_points(array, region, count), sight_lines()
    traced = trace(scene, array, points, _RAYS, lines.reshape(-1, 3), progress)
    distances = traced.sight.reshape(lines.shape[:2])
    # The ground hides no drone, but would seem to hide those that stand on it.
    drops = np.where(np.isfinite(distances), distances, 0.0) * lines[..., 2]
    distances[(drops < 0.0) & (array.position[2] + drops < GROUND_M)] = np.inf
    flown = np.vstack([points, pads])[:, :2]
    low, high = flown.min(axis=0) - _DETOUR_M, flown.max(axis=0) + _DETOUR_M
    recording = record(array, traced, sight_table(distances))
    return recording, scene_obstacles(traced.triangles, low, high)


def record(array: AntennaArray, traced: Traced, sight: FloatArray | None) -> RecordedPaths:
    """Each point's strongest paths, labelled."""
    legs = np.einsum("nd,nde->ne", traced.directions, traced.mirrors)
    labels = _labels(array.position, traced.points[traced.point] - traced.lengths[:, None] * legs)
    strengths = np.abs(traced.gains) * traced.lengths
    # Sionna may find one path twice, where two triangles of a wall are not quite in one plane.
    once = np.unique(np.column_stack([traced.point, labels]), axis=0, return_index=True)[1]
    order = once[np.lexsort([-strengths[once], traced.point[once]])]
    slots = np.arange(len(order)) - np.searchsorted(traced.point[order], traced.point[order])
    kept = (slots < MAX_PATHS) & (strengths[order] > _WEAKEST)
    rows, slots = order[kept], slots[kept]
    point, labels, mirrors = traced.point[rows], labels[rows], traced.mirrors[rows]
    by_label = np.tile(np.eye(3), (labels.max(initial=DIRECT) + 1, 1, 1))
    by_label[labels[labels != DIRECT]] = mirrors[labels != DIRECT]

    entries = np.full((len(traced.points), slots.max(initial=0) + 1), -1)
    entries[point, slots] = np.arange(len(rows))
    return RecordedPaths(  # the entry −1 picks what is appended here
        array.position,
        array.carrier_hz,
        traced.points,
        np.append(labels, NO_PATH)[entries],
        np.append(traced.gains[rows], 0.0)[entries],
        np.append(traced.lengths[rows], 0.0)[entries],
        np.vstack([traced.directions[rows], np.zeros(3)])[entries],
        by_label,
        sight,
    )


def _labels(array_position: FloatArray, sources: FloatArray) -> IntArray:
    """One label for the paths that a drone sees come from one image of the array."""
    sources = np.vstack([array_position, sources])  # first, so that the array itself is label 0
    cells, cell_of = np.unique(np.round(sources / _SAME_SOURCE_M), axis=0, return_inverse=True)
    pairs = KDTree(cells).query_pairs(1.0, p=np.inf, output_type="ndarray")
    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(cells), len(cells)))
    count, clusters = connected_components(graph, directed=False)
    clusters = clusters[cell_of.ravel()]
    return np.asarray((clusters[1:] - clusters[0]) % count, dtype=np.intp)
