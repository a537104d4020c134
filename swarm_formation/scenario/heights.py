"""Noticing that a geographic position file and `site.height_m` measure from different levels.

A height may be above the ground, above sea level or above the WGS 84 ellipsoid, and no file says
which. The last two differ by up to 100 m.
"""

from swarm_formation.files.errors import InputError
from swarm_formation.files.positions import PositionFile
from swarm_formation.scenario.parameters.site import SiteParameters
from swarm_formation.scenario.start import UNEVEN_GROUND_M

_ON_THE_GROUND_M = 3.0  # a survey pole's length, and the slope of a field


def start_datum_doubt(file: PositionFile, site: SiteParameters) -> str | None:
    """The warning for a start with no drone on the ground.

    Raises:
        InputError: Every drone is under the ground.
    """
    heights = file.positions[:, 2]
    if not file.is_geographic or site.height_m is None:
        return None
    pads = f"If these are pads, set site.height_m={site.height_m + heights.min():.1f}"
    if heights.max() < -UNEVEN_GROUND_M:
        raise InputError(f"{_lowest(file, 'starts')}; {_datum(site)}. {pads}", "site.height_m")
    if heights.min() > _ON_THE_GROUND_M:
        return f"{_lowest(file, 'starts')}; {_datum(site)}. {pads}"
    return None


def datum_doubt(file: PositionFile, site: SiteParameters, ceiling: float) -> str | None:
    """The warning for positions in the air that are underground, or all above the ceiling."""
    lowest = file.positions[:, 2].min()
    if not file.is_geographic or -UNEVEN_GROUND_M <= lowest <= ceiling:
        return None
    return f"{_lowest(file, 'is')}; {_datum(site)}"


def _lowest(file: PositionFile, verb: str) -> str:
    drone = int(file.positions[:, 2].argmin())
    height = file.positions[drone, 2]
    return (
        f"{file.place(drone)}: the lowest drone, {file.ids[drone]}, {verb} {abs(height):.1f} m "
        f"{'above' if height > 0.0 else 'under'} the ground"
    )


def _datum(site: SiteParameters) -> str:
    return (
        f"check that site.height_m ({site.height_m:g}) has the same datum as the file's heights, "
        "which may be above the ground, sea level or the WGS 84 ellipsoid"
    )
