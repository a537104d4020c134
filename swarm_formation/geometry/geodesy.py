"""Latitude and longitude to east and north, by PX4's own projection.

That is azimuthal equidistant on a sphere, so positions agree with what an autopilot reports.
"""

import numpy as np

from swarm_formation.arrays import FloatArray

EARTH_RADIUS_M = 6_371_000.0


def to_enu(geodetic: FloatArray, origin: FloatArray) -> FloatArray:
    """East, north and up of points from an origin.

    Args:
        geodetic: Latitude and longitude in radians and height in metres, shape (..., 3).
        origin: The same, shape (3,) or (..., 3).
    """
    latitude, turn = geodetic[..., 0], geodetic[..., 1] - origin[..., 1]
    sin_origin, cos_origin = np.sin(origin[..., 0]), np.cos(origin[..., 0])
    east = np.cos(latitude) * np.sin(turn)
    north = cos_origin * np.sin(latitude) - sin_origin * np.cos(latitude) * np.cos(turn)
    up = sin_origin * np.sin(latitude) + cos_origin * np.cos(latitude) * np.cos(turn)
    scale = EARTH_RADIUS_M / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
    return np.stack([scale * east, scale * north, geodetic[..., 2] - origin[..., 2]], axis=-1)
