"""The offboard logic and stand-ins in one process: real MAVLink on loopback, but no ROS."""

import numpy as np
from px4.autopilot import Autopilot
from px4.mavlink_radio import MavlinkRadio

from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.vehicles.px4.mavlink import MavlinkLink
from swarm_formation.vehicles.px4.offboard import Phase
from swarm_formation.vehicles.px4.swarm import Px4Swarm

STEP_S = 0.05
PADS = np.array([[20.0, -3.0, 0.0], [21.0, 2.0, 0.0], [25.0, 7.0, 0.0]])
RULES = FlightRules(min_separation=4.0, max_speed=8.0, max_climb=3.0, max_accel=4.0, margin=1.0)


class Bench:
    """Three vehicles, a, b and c, on one port. They stand at `places`, whatever `pads` says."""

    def __init__(self, site=None, pads=PADS, zero=(0.3, -0.2, 0.8), places=PADS, rules=RULES):
        self.time = 0.0
        self.clock_offset = 0.0  # of the bridge's clock from the vehicles'
        self._setup = np.array(pads, dtype=float), site, rules
        self.start_bridge(port=0)
        self.autopilots = [Autopilot(k + 1, pad, zero) for k, pad in enumerate(places)]
        self.radios = [MavlinkRadio(autopilot, self.port) for autopilot in self.autopilots]

    def start_bridge(self, port):
        link = MavlinkLink([1, 2, 3], "127.0.0.1", [port])
        self.swarm = Px4Swarm(link, "abc", *self._setup, takeoff_height=1.5, loss_timeout=1.0)
        self.port = link.ports[0]

    def restart_bridge(self):
        self.swarm.link.close()
        self.run(2, bridge=False)
        self.start_bridge(self.port)

    def close(self):
        for end in [self.swarm.link, *self.radios]:
            end.close()

    @property
    def truth(self):
        return np.array([autopilot.enu for autopilot in self.autopilots])

    @property
    def phases(self):
        return [vehicle.phase for vehicle in self.swarm.vehicles]

    def run(self, seconds, bridge=True):
        for _ in range(round(seconds / STEP_S)):
            self.time += STEP_S
            for radio in self.radios:
                radio.listen()
                radio.autopilot.step(self.time)
                radio.report()
            if bridge:
                self.swarm.step(self.time + self.clock_offset)

    def until(self, condition, seconds=30):
        deadline = self.time + seconds
        while not condition():
            assert self.time < deadline, [(v.phase, v.fault) for v in self.swarm.vehicles]
            self.run(STEP_S)

    def arm(self):
        self.run(STEP_S)
        self.until(lambda: not self.swarm.unready())
        return self.swarm.arm()

    def take_off(self):
        self.arm()
        self.until(lambda: self.phases == [Phase.FLYING] * 3)
        self.run(2)

    def send(self, move, seconds, landing=False):
        """Offer a plan that moves every vehicle alike, and return it."""
        now = self.time + self.clock_offset
        path = self.truth[:, None] + [[0.0, 0.0, 0.0], move]
        plan = Plan(np.tile([now, now + seconds], (3, 1)), path, 0.0 * path, np.full(3, 2))
        self.swarm.offer("abc", plan, landing, now)
        return plan
