"""A stand-in for a PX4 multicopter. It enforces PX4's rules, and shares no code with the bridge."""

import math

import numpy as np

SITE = (47.397971, 8.546164, 488.0)  # latitude, longitude and height of the world's origin
ACCEPTED, TEMPORARILY_REJECTED, DENIED, UNSUPPORTED = range(4)
POSITION, HOLD, OFFBOARD, LAND = 2, 4, 14, 18  # nav_state

# PX4's default parameters
COM_DISARM_PRFLT, COM_SPOOLUP_TIME, MPC_TKO_RAMP_T = 10.0, 1.0, 3.0
MPC_Z_VEL_MAX_UP, MPC_Z_VEL_MAX_DN, MPC_LAND_SPEED = 3.0, 1.5, 0.7
POSITION_GAIN, VELOCITY_GAIN = np.array([0.95, 0.95, 1.0]), np.array([1.8, 1.8, 4.0])
THRUST_LAG_S = 0.1


class Autopilot:
    """`place` is the truth, north-east-down from the world's origin. Time moves only in `step`.

    Args:
        pad: East, north and up of where it stands.
        zero: Where its estimator started, north-east-down from the pad.
    """

    def __init__(self, system_id, pad, zero=(0.0, 0.0, 0.0)):
        self.system_id = system_id
        self.place = np.array([pad[1], pad[0], -pad[2]], dtype=float)
        self.velocity, self._acceleration = np.zeros(3), np.zeros(3)
        self._ground = self.place[2]
        self._zero = self.place + zero
        self.reference = _geodetic(self._zero)
        self.resets = 0
        self.time = 0.0
        self.armed, self.landed, self.failsafe, self.mode = False, True, False, HOLD
        self.healthy, self.refuses_arming, self.stuck = True, False, False
        self.com_of_loss_t, self.com_disarm_land = 1.0, 2.0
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
    def has_signal(self):
        return self.time - self.last_signal < self.com_of_loss_t

    @property
    def checks_pass(self):
        """As in PX4, this includes what the present mode needs."""
        return self.healthy and self.mode != LAND and (self.mode != OFFBOARD or self.has_signal)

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
            self._switch(HOLD)
            self.failsafe = True
        elif self.failsafe and self.has_signal:  # the failsafe lasts only as long as its cause
            self.mode, self.failsafe = OFFBOARD, False
        pieces = math.ceil(elapsed / 0.06)
        for _ in range(pieces):
            self._fly(elapsed / pieces)
        never_flew = self._ramp_start > time > self._armed_at + COM_DISARM_PRFLT
        if never_flew or time > self._landed_at + self.com_disarm_land:
            self._disarm()

    def _switch(self, mode):
        if mode is None:
            return DENIED
        if mode == OFFBOARD and not self.has_signal:
            return TEMPORARILY_REJECTED
        if mode != self.mode:
            self._hold, self._setpoint = self.place + 0.5 * self.velocity, None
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
        self.mode = HOLD if self.mode == LAND else self.mode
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
        self.velocity += self._acceleration * elapsed
        self.place += self.velocity * elapsed
        if self.place[2] < self._ground and not self.stuck:
            self.landed, self._landed_at, self._pressing_down = False, math.inf, 0.0
            return
        self.place -= self.velocity * elapsed
        self.place[2], self.velocity[:] = self._ground, 0.0
        self._pressing_down += elapsed * (velocity[2] > 0.3)  # only a commanded descent lands
        if self._pressing_down > 1.0:
            self.landed, self._landed_at = True, min(self._landed_at, self.time)


def _geodetic(place):
    north, east, down = np.asarray(place) / [6_371_000.0, 6_371_000.0, 1.0]
    latitude = SITE[0] + math.degrees(north)
    longitude = SITE[1] + math.degrees(east) / math.cos(math.radians(SITE[0]))
    return latitude, longitude, SITE[2] - down
