"""Markers whose points stay NumPy arrays until they are bytes on the wire.

rclpy needs a Python object for every point, which takes a third of a second for a town. So each
marker is serialised with one stand-in point, and the array's own bytes then take that point's
place. In CDR, a list of points is its length followed by three float64 for each.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from swarm_formation.arrays import FloatArray

# Far outside any site, and its bytes are not UTF-8, so no position or name can be mistaken for it.
_STAND_IN = Point(x=-1e300, y=-2e300, z=-3e300)
_STAND_IN_BYTES = struct.pack("=I3d", 1, _STAND_IN.x, _STAND_IN.y, _STAND_IN.z)


class Drawing(NamedTuple):
    """A marker, and its points in any shape that ends in 3."""

    marker: Marker
    points: FloatArray


def serialised(drawings: Sequence[Drawing], others: Sequence[Marker] = ()) -> bytes:
    """A MarkerArray of the drawings and then the other markers, ready to publish."""
    for marker, points in drawings:
        marker.action = Marker.ADD if points.size else Marker.DELETE
        marker.points = [_STAND_IN] if points.size else []
    message = MarkerArray(markers=[*(marker for marker, _ in drawings), *others])
    first, *rests = serialize_message(message).split(_STAND_IN_BYTES)
    parts = [first]
    for points, rest in zip((p for _, p in drawings if p.size), rests, strict=True):
        parts += [struct.pack("=I", points.size // 3), points.astype(np.float64).tobytes(), rest]
    return b"".join(parts)
