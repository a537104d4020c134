"""The planner and the built-in vehicles in a loop without ROS, for quick tests."""

import numpy as np
from scipy.spatial.distance import pdist

from swarm_formation.formation.limits import violations
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.radio import (
    antenna_array,
    channel_model,
    drone_powers,
    site_propagation,
)
from swarm_formation.scenario.build.simulation import simulated_swarm
from swarm_formation.scenario.planner import Planner
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.jobs import run_job

STEP_S = 0.1
JOB_S = 0.5


def small_scenario(**values):
    """Six drones with a margin; keys are written as limits__margin_m."""
    given = {key.replace("__", "."): value for key, value in values.items()}
    return Scenario().updated({"swarm.count": 6, "limits.margin_m": 1.0} | given)


class ClosedLoop:
    """Watches the true separation, and the setpoints' continuity at every change of plan.

    Attributes:
        each_step: Functions of the time, for what moves.
        expects_errors: Otherwise an exception that the planner caught fails the test.
    """

    def __init__(self, scenario):
        self.scenario = self.launched = scenario
        self.array = antenna_array(scenario)
        self.swarm = simulated_swarm(scenario)
        self.now = 0.0
        self.link_up, self.sends_receipts, self.expects_errors = True, True, False
        self.delays = {}  # seconds that plans take to these drones; infinite if they are lost
        self._in_transit = []
        self.channel = channel_model(scenario)
        self.each_step = []
        self.closest = np.inf
        self.worst_velocity_step = 0.0
        self.statuses, self.jobs, self.plans_sent, self.plans_refused = [], 0, 0, 0
        self.restart_planner()

    def restart_planner(self, memory=None):
        self.planner = Planner(self.launched)
        if memory:
            self.planner.restore(memory, self.now)
        self.planner.set_array(self.array, self.now)
        self._job, self._sent = (None, 0.0), None
        return self

    def set(self, values):
        self.scenario = self.scenario.updated(values)
        self.array = antenna_array(self.scenario)
        self.planner.set({k: v for k, v in values.items() if not k.startswith("base_station.")})
        if any(key.startswith("base_station.") for key in values):
            self.planner.set_array(self.array, self.now)
        return self

    def command(self, name):
        """Call a service, and return its success and its message."""
        answer = self.planner.command(name, self.now)
        self.deliver()
        return answer

    @property
    def schedule(self):
        return self.planner.supervisor.schedule

    @property
    def positions(self):
        return self.swarm.vehicles.positions

    @property
    def speeds(self):
        return np.linalg.norm(self.swarm.vehicles.velocities, axis=1)

    @property
    def state(self):
        return self.planner.status().state

    def said(self, text):
        return any(text in f"{state}: {reason}" for state, reason, _ in self.statuses)

    def broken_limits(self, drones=slice(None)):
        return violations(self.positions[drones], self.array, formation_limits(self.scenario))

    def links(self, ids=None):
        """The true links of some drones, or of all."""
        ids = ids or self.swarm.ids
        drones = np.array([self.swarm.ids.index(name) for name in ids])
        powers, model = (
            drone_powers(self.scenario, self.array, ids),
            site_propagation(self.scenario),
        )
        positions = self.positions[drones]
        return self.channel.measure(self.array, positions, powers, drones, self.now, False, model)[
            0
        ]

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()
        return self

    def run_until(self, state, limit=240.0):
        """Run for long enough that news is noticed, and then until the state is reached."""
        self.run(1.5)
        for _ in range(round(limit / STEP_S)):
            if self.state == state:
                return self
            self.step()
        raise AssertionError(f"never {state}: {self.statuses[-6:]}")

    def settle(self):
        return self.run_until("settled").run(2.0)

    def mid_flight(self):
        self.run_until("flying").run(7.0)
        assert self.speeds.max() > 2.0
        return self

    def step(self):
        self.now += STEP_S
        for move in self.each_step:
            move(self.now)
        self.swarm.advance(self.now)
        self.closest = min(self.closest, pdist(self.positions).min(initial=np.inf))
        self._arrive()
        report, receipts = self.swarm.report(), self.swarm.receipts()
        if self.link_up:
            self.planner.tracker.update(*report, self.now, self.now)
        if self.link_up and self.sends_receipts:
            self.planner.confirm([*receipts], [*receipts.values()], self.now, self.now)
        self.planner.step(self.now)
        self._work()
        if (ids := report[0]) and round(self.now / STEP_S) % 5 == 0:
            links = self.links(ids)
            self.planner.measure(ids, links.sinr_db, links.rates)
        self.deliver()
        if self.statuses[-1:] != [status := self.planner.status()]:
            self.statuses.append(status)
        if self.planner.errors and not self.expects_errors:
            raise self.planner.errors[0]

    def _work(self):
        job = self.planner.job
        if job is not self._job[0]:
            self._job = job, self.now
        elif job is not None and self.now - self._job[1] >= JOB_S:
            self.jobs += 1
            self.planner.finish(job, run_job(job))

    def deliver(self):
        if not self.link_up or not (waypoints := self.planner.take_waypoints()):
            return
        if self._sent and self._sent.ids == waypoints.ids:
            old, new = (each.plan.sample(self.now).velocities for each in (self._sent, waypoints))
            self.worst_velocity_step = max(self.worst_velocity_step, np.abs(new - old).max())
        self.plans_sent += not self._sent or self._sent.plan is not waypoints.plan  # no repeat
        self._sent = waypoints
        delays = np.array([self.delays.get(name, 0.0) for name in waypoints.ids])
        for delay in np.unique(delays[np.isfinite(delays)]):
            ids, plan = np.compress(delays == delay, waypoints.ids), waypoints.plan
            part = waypoints._replace(ids=ids.tolist(), plan=plan.select(delays == delay))
            self._in_transit.append((self.now + delay, part))
        self._arrive()

    def _arrive(self):
        due = [part for time, part in self._in_transit if time <= self.now + 1e-6]
        self._in_transit = [each for each in self._in_transit if each[0] > self.now + 1e-6]
        for waypoints in due:
            try:
                self.swarm.offer(*waypoints)
            except BadMessageError:
                self.plans_refused += 1


def cruising(starts, **values):
    """Drones that fly west at full speed, from `starts`."""
    keys = {"swarm__count": len(starts), "swarm__start_m": np.ravel(starts)}
    loop = ClosedLoop(small_scenario(**keys, **values)).run_until("flying")
    assert any(loop.run(0.1).speeds.max() > 7.3 for _ in range(150))
    return loop
