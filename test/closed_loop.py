"""The planner's decisions and the built-in vehicles in a loop without ROS, for quick tests."""

import numpy as np
from scipy.spatial.distance import pdist

from swarm_formation.formation.limits import InfeasibleError, violations
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.mission import mission
from swarm_formation.scenario.build.radio import antenna_array, channel_model, drone_powers
from swarm_formation.scenario.build.simulation import simulated_swarm
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.supervisor import Supervisor
from swarm_formation.supervision.tracker import Tracker

STEP_S = 0.1
JOB_S = 0.5


def small_scenario(**values):
    """Six drones with a margin; keys are written as limits__margin_m."""
    given = {key.replace("__", "."): value for key, value in values.items()}
    return Scenario().updated({"swarm.count": 6, "limits.margin_m": 1.0} | given)


class ClosedLoop:
    """Watches the true separation, and the setpoints' continuity at every change of plan."""

    def __init__(self, scenario):
        self.scenario, self.array = scenario, antenna_array(scenario)
        self.swarm = simulated_swarm(scenario)
        self.now = 0.0
        self.link_up = True
        self.channel = channel_model(scenario)
        self.closest = np.inf
        self.worst_velocity_step = 0.0
        self.statuses, self.jobs, self.plans_sent, self.plans_refused = [], 0, 0, 0
        self.restart_planner()

    def restart_planner(self):
        self.supervisor, self.tracker = Supervisor(), Tracker(1.0, 64)
        self.supervisor.configure(mission(self.scenario, self.array), "start")
        self._revision, self._job, self._sent = 0, (None, 0.0), None

    def set(self, values):
        self.scenario = self.scenario.updated(values)
        self.array = antenna_array(self.scenario)
        self.supervisor.configure(mission(self.scenario, self.array), "settings changed")

    @property
    def positions(self):
        return self.swarm.vehicles.positions

    @property
    def state(self):
        return self.supervisor.status().state

    def said(self, text):
        return any(text in f"{state}: {reason}" for state, reason, _ in self.statuses)

    def broken_limits(self, drones=slice(None)):
        return violations(self.positions[drones], self.array, formation_limits(self.scenario))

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

    def step(self):
        self.now += STEP_S
        self.swarm.advance(self.now)
        self.closest = min(self.closest, pdist(self.positions).min(initial=np.inf))
        if self.link_up:
            self.tracker.update(*self.swarm.report(), self.now, self.now)
        seen = self.tracker.swarm(self.now)
        self.supervisor.step(self.now, seen)
        self._work()
        self._measure(seen)
        if self.link_up and self.supervisor.schedule.revision != self._revision:
            self._send()
        if self.statuses[-1:] != [status := self.supervisor.status()]:
            self.statuses.append(status)

    def _work(self):
        job = self.supervisor.job
        if job is not self._job[0]:
            self._job = job, self.now
        elif job is not None and self.now - self._job[1] >= JOB_S:
            self.jobs += 1
            try:
                outcome = job.run()
            except InfeasibleError as error:
                outcome = error
            self.supervisor.finish(job, outcome)

    def _measure(self, seen):
        if ids := seen.named(seen.heard):
            powers, drones = drone_powers(self.scenario, self.array, ids), seen.indices(ids)
            links, _ = self.channel.measure(
                self.array, seen.positions[drones], powers, drones, self.now
            )
            self.supervisor.measured(dict(zip(ids, links.rates, strict=True)))

    def _send(self):
        schedule = self.supervisor.schedule
        self._revision = schedule.revision
        if self._sent and self._sent[0] == schedule.ids:
            old, new = (plan.sample(self.now).velocities for plan in (self._sent[1], schedule.plan))
            self.worst_velocity_step = max(self.worst_velocity_step, np.abs(new - old).max())
        self._sent = list(schedule.ids), schedule.plan
        self.plans_sent += 1
        try:
            self.swarm.offer(schedule.ids, schedule.plan, schedule.landing)
        except ValueError:
            self.plans_refused += 1
