"""From a scenario and its site files to the shapes that drones keep out of.

Shapely is imported only where a polygon is used, so that other sites start sooner.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.geometry.shapes import Box, Cylinder, Extrusion, Fence, Point, Ring, Zone
from swarm_formation.geometry.zones import Zones
from swarm_formation.scenario.kept_files import file_content
from swarm_formation.scenario.parameters.site import NoFlyZone
from swarm_formation.scenario.scenario import Scenario

if TYPE_CHECKING:
    from swarm_formation.files.channel_map import MapFile
    from swarm_formation.files.geographic.feature import LatLon

_USUAL_HEIGHT_M = 10.0  # three levels: the guess for radio in a file that gives no height at all
_KEPT = 4  # versions of each site file; planning asks for the same one again and again
_Content = TypeVar("_Content")


class _SiteFile(NamedTuple):
    """A file as it is now, so that what was read from it is kept only until it changes."""

    key: str
    path: str
    origin: tuple[float | None, float | None]
    version: tuple[int, int]

    def placed(self) -> tuple[str, "LatLon"]:
        from swarm_formation.files.geographic.feature import LatLon

        latitude, longitude = self.origin
        if latitude is None or longitude is None:
            raise InputError(
                f"{self.key} is in degrees, so it needs the site's origin; set site.latitude_deg "
                "and site.longitude_deg",
                key=self.key,
            )
        return self.path, LatLon(latitude, longitude)


class _Town(NamedTuple):
    """A buildings file: the shapes that block radio, those to fly around, and what was assumed."""

    solid: Zones
    avoided: Zones
    warnings: list[str]


def site_zones(scenario: Scenario) -> Zones:
    """All that drones keep out of, apart from the mast. Buildings come with their clearance."""
    return Zones((*no_fly_zones(scenario), *fences(scenario), *building_zones(scenario)))


def no_fly_zones(scenario: Scenario) -> Zones:
    zones = scenario.no_fly_zones.items()
    return Zones(_zone(f"no_fly_zones.{name}", zone) for name, zone in zones)


def fences(scenario: Scenario) -> Zones:
    """What lies outside `limits.fence_m`, and what `site.fence_file` forbids."""
    numbers, from_file = scenario.limits.fence_m, _site_file(scenario, "fence_file", _read_fence)
    listed = [Fence("limits.fence_m", _rings(numbers))] if numbers else []
    return Zones([*listed, from_file] if from_file else listed)


def buildings(scenario: Scenario) -> Zones:
    """The shapes that block radio."""
    return Zones((*_listed_buildings(scenario), *_town(scenario).solid))


def building_zones(scenario: Scenario) -> Zones:
    """The buildings and a channel map's obstacles, each grown by `limits.building_clearance_m`."""
    clearance = scenario.limits.building_clearance_m
    groups = _listed_buildings(scenario), _town(scenario).avoided, _mapped_obstacles(scenario)
    return Zones(zone for group in groups if group for zone in _grown(group, clearance))


def site_warnings(scenario: Scenario) -> list[str]:
    """What had to be assumed in reading the site's files."""
    return list(_town(scenario).warnings)


def site_map(scenario: Scenario) -> "MapFile | None":
    """The contents of `site.map_file`, if there is one."""
    if not (path := scenario.site.map_file):
        return None
    from swarm_formation.files.channel_map import read_map

    return file_content(scenario, "site.map_file", path, partial(read_map, path))


def _listed_buildings(scenario: Scenario) -> Zones:
    return Zones(_zone(f"buildings.{name}", zone) for name, zone in scenario.buildings.items())


def _mapped_obstacles(scenario: Scenario) -> Zones:
    return file.obstacles if (file := site_map(scenario)) else Zones()


@lru_cache(maxsize=4096)  # each keeps its convex parts, which are slow to find
def _zone(name: str, zone: NoFlyZone) -> Zone:
    """A finite shape. One that stands on the ground goes on below it, so nothing slips under."""
    lowest = zone.min_m[2] if zone.min_m else zone.bottom_m
    bottom, top = lowest if lowest > 0.0 else -MAX_DISTANCE_M, min(zone.top_m, MAX_DISTANCE_M)
    if zone.polygon_m:
        return Extrusion(name, _rings(zone.polygon_m), bottom, top)
    if zone.radius_m is not None:
        return Cylinder(name, (zone.center_m[0], zone.center_m[1]), zone.radius_m, bottom, top)
    high = tuple(min(value, MAX_DISTANCE_M) for value in zone.max_m)
    return Box(name, (zone.min_m[0], zone.min_m[1], bottom), cast(Point, high))


def _rings(numbers: tuple[float, ...]) -> tuple[Ring, ...]:
    from swarm_formation.geometry.polygons import flat_polygon, rings_of

    return rings_of(flat_polygon(numbers))


@lru_cache(maxsize=3 * _KEPT)
def _grown(zones: Zones, clearance: float) -> Zones:
    return Zones(replace(zone, clearance=clearance) for zone in zones)


def _site_file(
    scenario: Scenario, name: str, parse: Callable[[_SiteFile], _Content]
) -> _Content | None:
    """What `parse` makes of a geographic file of the site, if there is one."""
    site, key = scenario.site, f"site.{name}"
    if not (path := getattr(site, name)):
        return None

    def read() -> _Content:
        try:
            status = Path(path).stat()
        except OSError as error:
            raise InputError(f"{key}: cannot read {path}: {error.strerror}", key=key) from None
        origin = site.latitude_deg, site.longitude_deg
        return parse(_SiteFile(key, path, origin, (status.st_mtime_ns, status.st_size)))

    return file_content(scenario, key, path, read)


@lru_cache(maxsize=_KEPT)
def _read_fence(file: _SiteFile) -> Zone:
    from swarm_formation.files.geographic.fence import read_fence

    return read_fence(*file.placed(), file.key)


def _town(scenario: Scenario) -> _Town:
    return _site_file(scenario, "buildings_file", _read_town) or _Town(Zones(), Zones(), [])


@lru_cache(maxsize=_KEPT)
def _read_town(file: _SiteFile) -> _Town:
    """A building of unknown height has no top for flight. For radio it is as tall as most."""
    from swarm_formation.files.geographic.buildings import read_buildings

    found, warnings = read_buildings(*file.placed())
    usual = median([each.height for each in found if each.height] or [_USUAL_HEIGHT_M])
    solid, avoided = (
        Zones(
            Extrusion(f"{file.key} ({name})", rings, -MAX_DISTANCE_M, height or unknown)
            for name, rings, height in found
        )
        for unknown in (usual, MAX_DISTANCE_M)
    )
    return _Town(solid, avoided, warnings)
