"""How a running planner's swarm stands: the figures and warnings that go with its status."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.scenario.advice import dip_warning, starved_warning
from swarm_formation.scenario.build.radio import modem, propagation_warnings
from swarm_formation.scenario.planner import Planner
from swarm_formation.supervision.states import State
from swarm_formation.supervision.words import listed


class Figures(NamedTuple):
    """The fields of `swarm/status` that follow the state. What is not known is NaN or empty."""

    seconds_to_arrival: float
    closest_pair: list[str]
    closest_distance_m: float
    worst_sinr_id: str
    worst_sinr_db: float
    throughput_bps_hz: float
    throughput_mbps: float


def figures(planner: Planner) -> Figures:
    """The figures of the latest step."""
    supervisor, swarm, sinr_db = planner.supervisor, planner.supervisor.swarm, planner.sinr_db
    pair, distance = [], math.nan
    if swarm is not None and len(heard := swarm.named(swarm.heard)) > 1:
        positions = swarm.present_positions[swarm.heard]
        distances, nearest = KDTree(positions).query(positions, k=2)
        first = int(distances[:, 1].argmin())
        pair, distance = [heard[k] for k in sorted(nearest[first])], float(distances[first, 1])
    worst, throughput = "", math.nan
    if sinr_db:
        worst = min(sinr_db, key=sinr_db.__getitem__)
        sinr = 10.0 ** (np.minimum([*sinr_db.values()], 300.0) / 10.0)
        throughput = float(modem(planner.scenario).throughput(sinr).sum())
    end = supervisor.schedule.plan.end_time
    return Figures(
        end - supervisor.now if end > supervisor.now else 0.0,
        pair,
        distance,
        worst,
        sinr_db.get(worst, math.nan),
        throughput,
        throughput * (planner.scenario.link.bandwidth_mhz or math.nan),
    )


def notes(planner: Planner) -> tuple[list[str], dict[str, object]]:
    """Warnings, and values by name, for diagnostics."""
    supervisor, scenario, targets = planner.supervisor, planner.scenario, planner.targets
    warnings: list[str] = []
    values: dict[str, object] = {"drones": len(supervisor.schedule.ids)}
    if swarm := supervisor.swarm:
        for label, ids in (
            ("silent", swarm.named(~swarm.heard)),
            ("uncontrolled", swarm.named(swarm.uncontrolled)),
            ("unreachable", supervisor.unreachable),
        ):
            if ids:
                warnings.append(f"{label}: {listed(ids)}")
                values[label] = ", ".join(ids)
        if supervisor.schedule.ids and (
            unused := sorted(set(planner.work_areas()) - set(swarm.ids))
        ):
            warnings.append(f"there is a work area for {listed(unused)}, but no such drone")
    if targets is not None:
        values["predicted sum rate (bit/s/Hz)"] = f"{targets.links.sum_rate:.2f}"
        values["solve time (s)"] = f"{targets.solve_time:.3f}"
        array, model = targets.anchors.array, planner.propagation
        warnings += propagation_warnings(model, array, targets.positions, targets.ids)
        if starved := starved_warning(scenario, targets.ids, targets.links.sinr_db):
            warnings.append(starved)
    if targets is not None and (dip := supervisor.dip):
        values["worst SINR along the flight (dB)"] = f"{dip.sinr_db:.1f}"
        if supervisor.state is State.FLYING and (low := dip_warning(scenario, *dip, targets.ids)):
            warnings.append(low)
    return warnings, values
