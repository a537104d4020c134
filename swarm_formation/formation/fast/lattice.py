"""Lattices of directions in which drones do not hear each other.

A side of N elements, s wavelengths apart, has its nulls 1 / (N s) apart in direction cosine. Drones
on different lines of such a lattice are orthogonal wherever they are along those lines, so each
line is shifted on its own to hold as many as it can.
"""

import math
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.region import Rays, Region
from swarm_formation.formation.problem import Problem

_MOST_POINTS_PER_SIDE = 96  # widely spaced elements repeat their beams; thin out beyond this
_SQUEEZES = 14  # tries at a finer lattice; two or three nearly always do
_TIGHTEST = 0.02  # of the orthogonal pitch: any finer, and the drones would share one beam
_LEAST_SQUEEZE, _MOST_SQUEEZE = 0.99, 0.25  # what one try may do to the pitch, so that it moves on
_NEARNESS_POWER = 0.1  # small, so that one more beam outweighs any gain in range
_LINE_SHIFTS = np.array([0.0, 0.5, 0.25, 0.75])  # in pitches; symmetric ones first, to win ties
_POINT_SHIFTS = np.array([0.0, 0.5])  # a line holds the most with an odd or an even number centred
_ROOMY_LINES = 4.0  # either side of boresight, along a side of one element


@dataclass(frozen=True)
class LatticeLayout:
    """How a lattice is laid.

    Attributes:
        across: The axis of the array's frame along which its lines are stacked: 1 or 2.
        share: How much of any squeeze goes between the lines; the rest goes along them.
        phase: A further shift, in pitches.
        centre: The middle of the ball that the maximum separation leaves, if that matters.
    """

    across: int
    share: float
    phase: float = 0.0
    centre: FloatArray | None = None


def squeezed_lattice(
    problem: Problem, region: Region, layout: LatticeLayout, wanted: int
) -> tuple[Rays, int]:
    """The open rays of a lattice made just fine enough to have `wanted` distinct beams.

    Returns:
        The rays, and how many beams there were before any squeeze, all orthogonal.
    """
    squeeze = 1.0
    rays, beams = _best_shifts(problem, region, layout, squeeze)
    orthogonal = beams
    for attempt in range(1, _SQUEEZES if problem.array.antennas > 1 else 0):
        if beams >= wanted or squeeze < _TIGHTEST:
            break
        # Between two edges n points need only n − 1 pitches; round a whole period they need n.
        pitches = wanted if beams >= problem.array.antennas else max(wanted - 1, 1)
        squeeze *= min(max(beams / pitches, _MOST_SQUEEZE), _LEAST_SQUEEZE**attempt)
        rays, beams = _best_shifts(problem, region, layout, squeeze)
    return rays, orthogonal


def _best_shifts(
    problem: Problem, region: Region, layout: LatticeLayout, squeeze: float
) -> tuple[Rays, int]:
    """The open rays of the best of the shifted lattices, and the number of distinct beams."""
    across, along = layout.across, 3 - layout.across
    lines, most_lines = _side(problem, across, squeeze**layout.share, _LINE_SHIFTS + layout.phase)
    points, most_points = _side(problem, along, squeeze ** (1.0 - layout.share), _POINT_SHIFTS)
    faces = [1.0, -1.0] if problem.limits.max_azimuth > math.pi / 2.0 else [1.0]

    # Indexed by face, shift of the lines, line, shift along that line, and point.
    vectors = np.empty((len(faces), *lines.shape, *points.shape, 3))
    vectors[..., across], vectors[..., along] = lines[:, :, None, None], points
    forward = 1.0 - vectors[..., 1] ** 2 - vectors[..., 2] ** 2
    vectors[..., 0] = np.sqrt(np.maximum(forward, 0.0)) * np.reshape(faces, (-1, 1, 1, 1, 1))
    rays = region.rays(vectors.reshape(-1, 3), layout.centre)
    usable = rays.open.reshape(forward.shape) & (forward > -1e-9)

    # The number of beams counts most, then how near they let a drone come.
    nearness = (problem.limits.min_range / rays.near.reshape(forward.shape)) ** _NEARNESS_POWER
    by_line = _sum_of_largest((usable * nearness).max(axis=0), most_points)
    best = _sum_of_largest(by_line.max(axis=2), most_lines).argmax()
    chosen = np.s_[:, best, np.arange(lines.shape[1]), by_line[best].argmax(axis=1)]
    taken = usable[chosen]
    beams = _sum_of_largest(np.minimum(taken.any(axis=0).sum(axis=1), most_points), most_lines)
    return rays[np.arange(usable.size).reshape(usable.shape)[chosen][taken]], int(beams)


def _side(
    problem: Problem, axis: int, squeeze: float, shifts: FloatArray
) -> tuple[FloatArray, int]:
    """Direction cosines along one axis for each shift, and how many fit before they alias."""
    array, limits = problem.array, problem.limits
    elements = array.columns if axis == 1 else array.rows
    extent = math.sin(min(limits.max_azimuth, math.pi / 2) if axis == 1 else limits.max_elevation)
    distinct = round(elements / squeeze) if elements > 1 else 1
    if extent == 0.0:
        return np.zeros((1, 1)), distinct
    # A side of one element tells no directions apart, and only gives the drones room.
    pitch = (
        min(squeeze / (elements * array.spacing), 2.0) if elements > 1 else extent / _ROOMY_LINES
    )
    stride = math.ceil(2.0 * extent / pitch / max(_MOST_POINTS_PER_SIDE, 2 * distinct))
    while math.gcd(stride, distinct) > 1:
        stride += 1
    steps = math.ceil(extent / (pitch * stride))
    return pitch * (shifts[:, None] + stride * np.arange(-steps, steps + 1)), distinct


def _sum_of_largest(values: FloatArray, count: int) -> FloatArray:
    """Along the last axis."""
    return np.sort(values)[..., -count:].sum(axis=-1)
