"""The real planner, the built-in vehicles and the link between them, stepped without ROS."""

import heapq
import itertools
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.campaign.judge import volumes
from benchmarks.campaign.judge.log import (
    STEP_S,
    Disturbance,
    Flags,
    Floats,
    Log,
    Said,
    Volume,
    rows,
)
from benchmarks.campaign.judge.separation import MOVING_MPS
from benchmarks.campaign.missions import MAST_CLEARANCE_M, Mission
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.build.simulation import conditions
from swarm_formation.scenario.planner import Planner
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.jobs import Job, run_job
from swarm_formation.supervision.outbox import Waypoints
from swarm_formation.vehicles.simulation import SimulatedSwarm

JOB_S = (0.1, 1.0)  # how long a job seems to take, so that no result depends on this machine
QUIET_S = 2.0  # at rest with one status for this long, a swarm has noticed all there is to notice
RETRIED_S = 10.0  # a planner that holds or refuses by itself gets this long to try again
TIME_LIMIT_S = 180.0  # after the last fault; the longest flight takes a third of this
MEASURE_S = 1.0
NEWCOMERS = 2  # drones that a fault may bring in
_FAR_AWAY_M = 1e4  # where they wait


class World:
    """One mission in flight. Faults act on its attributes, and schedule their own end with `later`.

    Attributes:
        planner: None while it is being restarted.
        present: The drones that exist.
        lost_until, stalled_until: For each drone, the row until which plans are lost, or queue.
        areas: The centre and radius of each drone's work area; NaN for none.
        clock_offset: The ROS time at row 0.
        rate_share: The share of the predicted rates that is measured.
    """

    def __init__(self, mission: Mission, make_planner: Callable[[Scenario], Planner]) -> None:
        self.rng = np.random.default_rng([mission.seed, 1])
        count = len(mission.starts) + NEWCOMERS
        self.ids = [f"uav{k}" for k in range(count)]
        self.scenario = self._launched = Scenario().updated(mission.values | {"swarm.count": count})
        waiting = _FAR_AWAY_M * np.outer(1 + np.arange(NEWCOMERS), [1.0, 0.0, 0.0])
        starts = np.vstack([mission.starts, waiting])
        self.swarm = SimulatedSwarm(self.ids, starts, conditions(self.scenario), mission.seed)
        self.present: Flags = np.arange(count) < len(mission.starts)
        self.swarm.silence(self.ids[-NEWCOMERS:])
        self.pads = np.where((self.present & (starts[:, 2] == 0.0))[:, None], starts, np.nan)

        self.row, self.clock_offset, self.rate_share, self.job_delay = 0, 1000.0, 1.0, 0.0
        self.lost_until, self.stalled_until = np.zeros((2, count), dtype=int)
        self.disturbances: list[Disturbance] = []
        self.areas = np.full((count, 4), np.nan)
        self._array_track: list[tuple[float, ...]] = []
        self._array_drives = mission.motion == "array drives"
        self.volumes = [*mission.volumes, self._mast(), self._ceiling()]
        self.troubles: set[str] = set()
        self.story: list[tuple[int, str]] = []
        self._settings = [(0, dict(self.scenario.items()))]
        self._commands: list[tuple[int, str]] = []
        self._history: list[tuple[Any, ...]] = []
        self._said: list[Said] = []
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._deferred: list[Callable[[], None]] = []  # the operator's, until the planner is back
        self._in_transit: list[tuple[int, Flags, Waypoints]] = []
        self._last_sent: Waypoints | None = None
        self._job: tuple[Job | None, int] = None, 0
        self._targets = np.full((count, 3), np.nan)
        self._make_planner = make_planner
        self._memory: Any = None
        self.planner: Planner | None = None
        self.start_planner()

    @property
    def now(self) -> float:
        return self.clock_offset + self.row * STEP_S

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (self.row + rows(seconds), next(self._order), action))

    def note(self, text: str) -> None:
        self.story.append((self.row, text))

    def fly(self) -> Log:
        """Step until all is quiet after the last fault, the time is up, or the planner crashes."""
        crash, busy_at, changed_at = "", 0, 0
        try:
            while self.row - busy_at <= rows(TIME_LIMIT_S):
                busy_at = self.row if self._agenda else busy_at
                self._step()
                if self._said[-1].state != self._said[-2:][0].state or self._is_moving():
                    changed_at = self.row
                if self.row - max(busy_at, changed_at) > rows(self._patience()):
                    break
        except Exception as error:
            crash = "".join(traceback.format_exception(error, limit=-4)).rstrip()
        return self._log(crash, ended=self.row - busy_at <= rows(TIME_LIMIT_S))

    def command(self, name: str) -> None:
        """Call a service, as soon as there is a planner to answer."""
        if self.planner is None:
            return self._deferred.append(lambda: self.command(name))
        success, message = self.planner.command(name, self.now)
        self.note(f"~/{name} answers {success}: {message}")
        if (success or "the command is kept" in message) and name != "replan":
            self._commands.append((self.row, name))
        return self._send(self.planner)

    def set(self, values: dict[str, Any], zone: Volume | None = None) -> None:
        """Set parameters, as soon as there is a planner to take them."""
        if self.planner is None:
            return self._deferred.append(lambda: self.set(values, zone))
        self.note("set " + ", ".join(f"{key}={_rounded(value)}" for key, value in values.items()))
        self.scenario = self.scenario.updated(values)
        self._settings.append((self.row, dict(self.scenario.items())))
        if zone is not None:
            self.volumes.append(zone._replace(start=self.row))
        if "limits.max_altitude_m" in values:
            self._replace_volume(self._ceiling())
        if "base_station.position_m" in values:
            self._replace_volume(self._mast())
        if any(key.startswith("base_station.") for key in values):
            return self.planner.set_array(antenna_array(self.scenario), self.now)
        return self.planner.set(values)

    def move_array(self, position: Floats, heading: float, error: Floats) -> None:
        """One step of a steady motion, which the planner hears of with an `error` in position."""
        pose = {"base_station.position_m": position, "base_station.heading_deg": heading}
        self.scenario = self.scenario.updated(pose)
        self._settings[-1][1].update(pose)  # the judge needs only the last pose
        if self.planner is not None:
            array = antenna_array(self.scenario)
            self.planner.set_array(replace(array, position=array.position + error), self.now)

    def send_areas(self) -> None:
        tied = np.isfinite(self.areas[:, 3])
        if self.planner is not None and tied.any():
            ids, areas = list(itertools.compress(self.ids, tied)), self.areas[tied]
            self.planner.set_work_areas(ids, areas[:, :3], areas[:, 3], self.now)

    def stop_planner(self) -> None:
        if self.planner is not None:
            self._memory, self.planner = self.planner.memory(), None

    def start_planner(self) -> None:
        if self.planner is None:
            self.planner = self._make_planner(self._launched)
            if self._memory is not None:
                self.planner.restore(self._memory, self.now)
            self.planner.set_array(antenna_array(self.scenario), self.now)
            self.send_areas()
            while self._deferred:
                self._deferred.pop(0)()

    def _step(self) -> None:
        self.swarm.advance(self.now)
        self._deliver()
        while self._agenda and self._agenda[0][0] <= self.row:
            heapq.heappop(self._agenda)[2]()
        self._record()
        if (planner := self.planner) is not None:
            if self.swarm.connected.any():
                with suppress(BadMessageError):
                    planner.tracker.update(*self.swarm.report(), self.now, self.now)
                receipts = self.swarm.receipts()
                planner.confirm([*receipts], [*receipts.values()], self.now, self.now)
            planner.step(self.now)
            self._send(planner)
            self._work(planner)
            self._measure(planner)
            state, reason, severity = planner.status()
            self._said[-1] = Said(state, reason, severity == 2)
            if planner.errors:
                raise planner.errors[0]
        self.row += 1

    def _record(self) -> None:
        swarm, lead = self.swarm, rows(self.scenario.planner.lead_s)
        heard = swarm.connected & (self.planner is not None)
        reachable = heard & (self.lost_until <= self.row) & (self.stalled_until <= self.row + lead)
        positions = np.where(self.present[:, None], swarm.vehicles.positions, np.nan)
        controlled = self.present & ~swarm.uncontrolled
        velocities = swarm.vehicles.velocities.copy()
        self._history.append((positions, velocities, controlled, heard, reachable))
        self._array_track.append(self.scenario.base_station.position_m)
        self._said.append(Said("down", "it is being restarted"))

    def _work(self, planner: Planner) -> None:
        job, due = self._job
        if planner.job is not job:
            self._job = planner.job, self.row + rows(self.rng.uniform(*JOB_S) + self.job_delay)
        elif job is not None and self.row >= due:
            planner.finish(job, run_job(job))
            self._send(planner)

    def _measure(self, planner: Planner) -> None:
        """No channel is emulated: the measured rates are a share of the predicted ones."""
        if (targets := planner.targets) is not None and self.row % rows(MEASURE_S) == 0:
            self._targets[:] = np.nan
            self._targets[[self.ids.index(name) for name in targets.ids]] = targets.positions
            rates = self.rate_share * targets.links.rates
            planner.measure(targets.ids, 10.0 * np.log10(2.0**rates - 1.0 + 1e-12), rates)

    def _send(self, planner: Planner) -> None:
        if (sent := planner.take_waypoints()) is None:
            return
        named = np.isin(self.ids, sent.ids)
        lost = named & (self.lost_until > self.row)
        arrivals = np.maximum(self.stalled_until, self.row + 1)
        for arrival in np.unique(arrivals[named & ~lost]).tolist():
            self._in_transit.append((arrival, named & ~lost & (arrivals == arrival), sent))
        missed = lost | (named & (arrivals > self.row + 1))
        self.troubles |= set(itertools.compress(self.ids, missed))
        if self._last_sent is None or sent.plan is not self._last_sent.plan:
            kind, left = "landing" if sent.landing else "plan", sent.plan.end_time - self.now
            fate = f", lost or late for {np.count_nonzero(missed)}" if missed.any() else ""
            self.note(f"{kind} for {len(sent.ids)} drones, at rest in {left:.1f} s{fate}")
        self._last_sent = sent

    def _deliver(self) -> None:
        due = [message for message in self._in_transit if message[0] <= self.row]
        self._in_transit = [message for message in self._in_transit if message[0] > self.row]
        for _, drones, (ids, plan, landing, stamp) in due:
            theirs = np.array([drones[self.ids.index(name)] for name in ids])
            try:
                self.swarm.offer(
                    list(itertools.compress(ids, theirs)), plan.select(theirs), landing, stamp
                )
            except BadMessageError as error:
                self.note(f"the vehicles refuse a plan: {error}")

    def _is_moving(self) -> bool:
        velocities = self._history[-1][1]
        return bool(np.einsum("ki,ki->k", velocities, velocities).max() > MOVING_MPS**2)

    def _patience(self) -> float:
        """How long the present state must last to be the end."""
        state, order = self._said[-1].state, self._commands[-1][1] if self._commands else "resume"
        if state in ("planning", "flying", "landing", "down"):
            return TIME_LIMIT_S + 1.0
        as_ordered = state == {"resume": "settled", "land": "landed", "hold": "holding"}[order]
        return QUIET_S if as_ordered else RETRIED_S

    def _mast(self) -> Volume:
        def depth(positions: Floats) -> Floats:
            tops = np.array(self._array_track)[:, None]
            return volumes.around_box(tops * [1.0, 1.0, 0.0], tops, MAST_CLEARANCE_M)(positions)

        return Volume("limits.mast_clearance_m", depth, self.row, moves=self._array_drives)

    def _ceiling(self) -> Volume:
        depth = volumes.above(self.scenario.limits.max_altitude_m)
        return Volume("limits.max_altitude_m", depth, self.row)

    def _replace_volume(self, new: Volume) -> None:
        for index, old in enumerate(self.volumes):
            if old.name == new.name and old.end is None:
                self.volumes[index] = old._replace(end=self.row)
        self.volumes.append(new)

    def _log(self, crash: str, ended: bool) -> Log:
        positions, velocities, controlled, heard, reachable = map(
            np.array, zip(*self._history, strict=True)
        )
        return Log(
            self.ids,
            positions,
            velocities,
            controlled,
            heard,
            reachable,
            self._said,
            self.pads,
            self._targets,
            self._settings,
            self._commands,
            self.disturbances,
            self.volumes,
            self.troubles,
            self.story,
            self.areas,
            crash,
            ended,
        )


def _rounded(value: Any) -> Any:
    return np.round(value, 1).tolist() if isinstance(value, float | list | tuple) else value
