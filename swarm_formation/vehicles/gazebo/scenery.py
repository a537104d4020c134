"""Zones, fences and buildings as boxes and cylinders, which every release of Gazebo supports."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import ComplexArray
from swarm_formation.geometry.shapes import Zone

_NO_TOP_M = 1000.0  # a top above this stands for none
_DRAWN_HEIGHT_M = 200.0  # of a shape that has no top
_THICKNESS_M = 0.2  # of walls and roofs: a drone at 8 m/s moves 3 cm in one step of the physics
_ROOF_ERROR_M = 1.0  # how far a roof's strips may stop short of a slanting wall, or overhang it
_SQUARE_M = 0.01  # corners that are this near to a rectangle's are one


class Style(NamedTuple):
    name: str
    colour: str
    solid: bool


STYLES = {
    "no_fly_zones": Style("no-fly-zone", "0.9 0.1 0.1", solid=False),
    "fence": Style("fence", "0.9 0.7 0.1", solid=False),
    "buildings": Style("building", "0.65 0.62 0.58", solid=True),
}


class Part(NamedTuple):
    """A box, or with a `radius` a cylinder. Its centre is relative to that of its model."""

    centre: tuple[float, float, float]
    yaw: float
    size: tuple[float, float, float]
    radius: float = 0.0


class Model(NamedTuple):
    """One shape. It is named by a number, since SDF gives meaning to characters in names."""

    name: str
    style: Style
    centre: tuple[float, float, float]
    parts: list[Part]


def scenery(zones: Mapping[str, Sequence[Zone]]) -> Iterator[Model]:
    """What is above the ground of each zone, without its clearance. The keys are in `STYLES`."""
    for kind, style in STYLES.items():
        for number, zone in enumerate(zones[kind], 1):
            prism = zone.prism
            bottom = max(prism.bottom, 0.0)
            height = prism.top - bottom if prism.top < _NO_TOP_M else _DRAWN_HEIGHT_M
            if height <= 0.0:
                continue
            edges = prism.edges @ np.array([1.0, 1.0j])  # as complex numbers, which turn easily
            middle = complex(edges.mean())
            edges = (edges - middle).astype(np.complex128)
            if len(edges) == 1:
                parts = [Part((0.0, 0.0, 0.0), 0.0, (0.0, 0.0, height), prism.radius)]
            elif _is_rectangle(edges) and not prism.inverted:
                parts = [_box(0j, edges[0], abs(edges[1, 1] - edges[1, 0]), height)]
            else:
                parts = [_box(edge.mean(), edge, _THICKNESS_M, height) for edge in edges]
                parts += _roof(edges, (height - _THICKNESS_M) / 2.0) if style.solid else []
            centre = middle.real, middle.imag, bottom + height / 2.0
            yield Model(f"{style.name}-{number}", style, centre, parts)


def _is_rectangle(edges: ComplexArray) -> bool:
    """Four corners around their mean, whose diagonals are equal and halve each other."""
    corners = edges[:, 0]
    return len(corners) == 4 and bool(
        np.ptp(np.abs(corners)) < _SQUARE_M and abs(corners[0] + corners[2]) < _SQUARE_M
    )


def _box(centre: complex, edge: ComplexArray, width: float, height: float, z: float = 0.0) -> Part:
    """A box that is as long as an edge, and parallel to it."""
    along = edge[1] - edge[0]
    return Part((centre.real, centre.imag, z), float(np.angle(along)), (abs(along), width, height))


def _roof(edges: ComplexArray, z: float) -> Iterator[Part]:
    """Strips along the longest wall, between the levels of the corners. Courtyards stay open."""
    sides = edges[:, 1] - edges[:, 0]
    longest = sides[np.abs(sides).argmax()]
    turn = longest / abs(longest)
    starts, sides = edges[:, 0] / turn, sides / turn
    levels = np.unique(np.round(starts.imag / _THICKNESS_M)) * _THICKNESS_M
    for low, high in pairwise(levels):
        middle = (low + high) / 2.0
        crossed = (starts.imag < middle) != ((starts + sides).imag < middle)
        slopes = sides.real[crossed] / sides.imag[crossed]
        slant = (high - low) * np.abs(slopes).max(initial=0.0)
        strips = int(min(slant / (2.0 * _ROOF_ERROR_M), (high - low) / _THICKNESS_M)) + 1
        for near, far in pairwise(np.linspace(low, high, strips + 1)):
            level = (near + far) / 2.0
            ends = starts.real[crossed] + slopes * (level - starts.imag[crossed])
            for span in turn * (np.sort(ends).reshape(-1, 2) + 1j * level):
                yield _box(span.mean(), span, far - near, _THICKNESS_M, z)
