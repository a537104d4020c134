"""A stand-in for a PX4 multicopter. It enforces PX4's rules, and shares no code with the bridge."""

import math
from pathlib import Path

import numpy as np

SITE = (47.397971, 8.546164, 488.0)  # latitude, longitude and height of the world's origin
ACCEPTED, TEMPORARILY_REJECTED, DENIED, UNSUPPORTED = range(4)
POSITION, HOLD, RETURN, OFFBOARD, LAND = 2, 4, 5, 14, 18  # nav_state

# PX4's default parameters
COM_DISARM_PRFLT, COM_SPOOLUP_TIME, MPC_TKO_RAMP_T = 10.0, 1.0, 3.0
MPC_Z_VEL_MAX_UP, MPC_Z_VEL_MAX_DN, MPC_LAND_SPEED = 3.0, 1.5, 0.7
POSITION_GAIN, VELOCITY_GAIN = np.array([0.95, 0.95, 1.0]), np.array([1.8, 1.8, 4.0])
THRUST_LAG_S = 0.1
FACTORY = {
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_RC_OVERRIDE": 1,
    "COM_LOW_BAT_ACT": 0,
    "COM_FLTT_LOW_ACT": 3,
    "GF_ACTION": 2,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
}


def parameter_file():
    """What loading our file in QGroundControl sets."""
    lines = (Path(__file__).parents[3] / "config" / "px4.params").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    return {name: {"6": int, "9": float}[kind](value) for _, _, name, value, kind in rows}


class Autopilot:
    """`place` is the truth, north-east-down from the world's origin. Time moves only in `step`.

    Args:
        pad: East, north and up of where it stands.
        zero: Where its estimator started, north-east-down from the pad.

    It has loaded our parameter file. For one that has not, update `parameters` with `FACTORY`.
    """

    def __init__(self, system_id, pad, zero=(0.0, 0.0, 0.0)):
        self.system_id = system_id
        self.place = np.array([pad[1], pad[0], -pad[2]], dtype=float)
        self.velocity, self._acceleration = np.zeros(3), np.zeros(3)
        self._ground = self.place[2]
        self._zero = self.place + zero
        self.reference = geodetic(self._zero)  # None without a satellite fix
        self.resets = 0
        self.time = 0.0
        self.armed, self.landed, self.failsafe, self.mode = False, True, False, HOLD
        self.healthy, self.refuses_arming, self.stuck = True, False, False
        self.position_valid = True
        self.parameters = FACTORY | parameter_file()
        self.com_disarm_land = 2.0
        self.ground_station_heard = -math.inf
        self.drag = 0.0  # deceleration over speed
        self._mode_after_disarming, self._until_signal = HOLD, False
        self._home = self.place.copy()
        self.commands = []  # every command addressed to it: time, number, first parameter
        self.stray_setpoints = 0  # those that would have competed with another mode's
        self.last_signal = -math.inf
        self._setpoint = None
        self._hold = self.place.copy()
        self._armed_at = self._ramp_start = self._landed_at = math.inf
        self._pressing_down = 0.0

    @property
    def enu(self):
        return np.array([self.place[1], self.place[0], -self.place[2]])

    @property
    def local(self):
        return self.place - self._zero

    @property
    def held_setpoint(self):
        return self._setpoint.copy()

    @property
    def has_signal(self):
        return self.time - self.last_signal < self.parameters["COM_OF_LOSS_T"]

    @property
    def failed_checks(self):
        """As in PX4, this includes what the present mode needs."""
        no_station = self.parameters["NAV_DLL_ACT"] and self.time - self.ground_station_heard > 10
        failed = {
            "Preflight Fail: Compass Sensor 0 missing": not self.healthy,
            "Preflight Fail: No connection to the ground control station": no_station,
            "No valid local position estimate": not self.position_valid,
            "No valid global position estimate": self.mode == HOLD and not self.reference,
            "No offboard signal": self.mode == OFFBOARD and not self.has_signal,
            "Mode not suitable for arming": self.mode in (LAND, RETURN),
        }
        return [text for text, fails in failed.items() if fails]

    @property
    def checks_pass(self):
        return not self.failed_checks

    def is_addressed(self, system, component):
        return system in (0, self.system_id) and component in (0, 1)

    def offboard_signal(self):
        self.last_signal = self.time

    def setpoint(self, position, velocity, acceleration):
        """NaN leaves a quantity uncontrolled."""
        if self.mode == OFFBOARD:
            self._setpoint = np.array([position, velocity, acceleration], dtype=float)
        else:
            self.stray_setpoints += 1

    def command(self, number, first, second, third):
        """Carry out a MAV_CMD, and return the MAV_RESULT."""
        self.commands.append((self.time, number, first))
        if number == 176 and int(first) & 1:
            modes = {(6, 0): OFFBOARD, (4, 3): HOLD, (4, 6): LAND}
            return self._switch(modes.get((second, third)))
        if number == 21:
            return self._switch(LAND)
        if number == 400:
            return self._arm() if first == 1 else self._disarm()
        return UNSUPPORTED

    def pilot_takes_over(self):
        self._switch(POSITION)

    def move_sticks(self):
        if self.parameters["COM_RC_OVERRIDE"] & (2 if self.mode == OFFBOARD else 1):
            self._switch(POSITION)

    def lose_transmitter(self):
        self._fail_safe({1: HOLD, 2: RETURN, 3: LAND}[self.parameters["NAV_RCL_ACT"]])

    def drift(self, delta):
        """Move the estimate, but not the vehicle, with no reset."""
        self._zero = self._zero - delta

    def reset_estimator(self, delta):
        """The estimate jumps. Only the setpoint that PX4 already holds moves with it."""
        self._zero = self._zero - delta
        self.resets = (self.resets + 1) % 256
        if self._setpoint is not None:
            self._setpoint[0] += delta

    def step(self, time):
        elapsed, self.time = time - self.time, time
        if not self.armed:
            return
        if self.mode == OFFBOARD and not self.has_signal:
            action = self.parameters["COM_OBL_RC_ACT"]  # a manual mode has no pilot here
            self._fail_safe({4: LAND, 5: HOLD}.get(action, RETURN), until_signal=True)
        elif self.failsafe and self._until_signal and self.has_signal:
            self.mode, self.failsafe = OFFBOARD, False
        pieces = math.ceil(elapsed / 0.06)
        for _ in range(pieces):
            self._fly(elapsed / pieces)
        never_flew = self._ramp_start > time > self._armed_at + COM_DISARM_PRFLT
        if never_flew or time > self._landed_at + self.com_disarm_land:
            self._disarm()

    def _fail_safe(self, mode, until_signal=False):
        intended = self._mode_after_disarming
        self._switch(mode)
        self.failsafe, self._until_signal, self._mode_after_disarming = True, until_signal, intended

    def _switch(self, mode):
        if mode is None:
            return DENIED
        if mode == OFFBOARD and not self.has_signal:
            return TEMPORARILY_REJECTED
        if mode != self.mode:
            self._hold, self._setpoint = self.place + 0.5 * self.velocity, None
        if mode == RETURN:
            self._hold[:2] = self._home[:2]
        elif mode != LAND:
            self._mode_after_disarming = mode
        self.mode, self.failsafe = mode, False
        return ACCEPTED

    def _arm(self):
        if not self.armed:
            if self.refuses_arming or not self.checks_pass:
                return TEMPORARILY_REJECTED
            self.armed, self._armed_at = True, self.time
            self._ramp_start = self._landed_at = math.inf
            self._pressing_down = 0.0
        return ACCEPTED

    def _disarm(self):
        if not self.landed:
            return TEMPORARILY_REJECTED
        self.armed = self.failsafe = False
        self.mode = self._mode_after_disarming
        return ACCEPTED

    def _target(self):
        """Position error, and the velocity and acceleration to feed forward."""
        if self.mode == OFFBOARD and self._setpoint is not None:
            return np.nan_to_num(self._setpoint - [self.local, np.zeros(3), np.zeros(3)])
        target = np.array([self._hold - self.place, np.zeros(3), np.zeros(3)])
        if self.mode == LAND:
            target[:2, 2] = 0.0, MPC_LAND_SPEED
        return target

    def _fly(self, elapsed):
        target = self._target()
        error, velocity, acceleration = target
        asks_to_climb = self.mode == OFFBOARD and target[:, 2].min() < 0.0
        if asks_to_climb and self.time > self._armed_at + COM_SPOOLUP_TIME:
            self._ramp_start = min(self._ramp_start, self.time)
        ramp = min((self.time - self._ramp_start) / MPC_TKO_RAMP_T, 1.0)
        max_climb = np.interp(ramp, [0, 1], [-9.81 / VELOCITY_GAIN[2], MPC_Z_VEL_MAX_UP])
        wanted = velocity + POSITION_GAIN * error
        wanted[2] = max(min(wanted[2], MPC_Z_VEL_MAX_DN), -max_climb)
        demand = acceleration + VELOCITY_GAIN * (wanted - self.velocity)
        self._acceleration += (demand - self._acceleration) * min(elapsed / THRUST_LAG_S, 1.0)
        self.velocity += (self._acceleration - self.drag * self.velocity) * elapsed
        self.place += self.velocity * elapsed
        if self.place[2] < self._ground and not self.stuck:
            self.landed, self._landed_at, self._pressing_down = False, math.inf, 0.0
            return
        self.place -= self.velocity * elapsed
        self.place[2], self.velocity[:] = self._ground, 0.0
        self._pressing_down += elapsed * (velocity[2] > 0.3)  # only a commanded descent lands
        if self._pressing_down > 1.0:
            self.landed, self._landed_at = True, min(self._landed_at, self.time)


def geodetic(place):
    north, east, down = np.asarray(place) / [6_371_000.0, 6_371_000.0, 1.0]
    latitude = SITE[0] + math.degrees(north)
    longitude = SITE[1] + math.degrees(east) / math.cos(math.radians(SITE[0]))
    return latitude, longitude, SITE[2] - down
