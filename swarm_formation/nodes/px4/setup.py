"""What the PX4 bridge and its launch file need of a scenario and of this computer."""

from importlib.util import find_spec

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.vehicles.px4.origin import SiteOrigin


def pads_and_site(scenario: Scenario) -> tuple[FloatArray, SiteOrigin | None]:
    """What places the vehicles. The default grid of pads never does: real ones may be anywhere."""
    site, swarm = scenario.site, scenario.swarm
    pads = np.reshape(swarm.start_m or [np.nan, np.nan, 0.0] * swarm.count, (-1, 3))
    if site.latitude_deg is not None and site.longitude_deg is not None:
        return pads, SiteOrigin(site.latitude_deg, site.longitude_deg, site.height_m)
    if site.latitude_deg is not None or site.longitude_deg is not None:
        raise InputError("site.latitude_deg and site.longitude_deg go together; set both")
    if not swarm.start_m:
        raise InputError(
            "every PX4 vehicle reports from an origin of its own; to place them, set "
            "site.latitude_deg and site.longitude_deg, or list their pads in swarm.start_m"
        )
    return pads, None


def check_link(scenario: Scenario) -> None:
    """Raise an `InputError` unless the chosen link is installed and can address every drone."""
    px4 = scenario.px4
    px4.system_ids_of(scenario.swarm.count)
    px4.namespaces_of(scenario.swarm.count)
    if px4.link == "dds" and not find_spec("px4_msgs"):
        raise InputError(
            "px4.link is dds, but px4_msgs is not installed; clone the branch of "
            "https://github.com/PX4/px4_msgs that matches your firmware into your workspace and "
            "build it, or set px4.link to mavlink"
        )
    if px4.link == "mavlink" and not find_spec("pymavlink"):
        raise InputError(
            "px4.link is mavlink, but pymavlink is not installed; run `pip install pymavlink`, "
            "with `--user --break-system-packages` outside a virtual environment"
        )
