"""The quadrotor that our worlds are flown with."""

from dataclasses import dataclass

from swarm_formation.vehicles.velocity_control import VelocityController


@dataclass(frozen=True)
class Quadrotor:
    """A 1.5 kg quadrotor in an X, in SI units. Its origin is between its feet.

    Attributes:
        inertia: About x, y and z.
        arm: From the centre to each rotor, along both x and y.
        height: From the feet to the centre of mass.
        thrust_constant: Thrust over the rotor's speed squared.
        moment_constant: Torque over thrust.
        drag_constant: A rotor's drag over the product of its speed and the airspeed in its plane.
        velocity_lag: The time constant of its velocity loop.
        attitude_bandwidth: The natural frequency of its roll and pitch loops, in rad/s.
        max_accel: The most that its velocity loop asks for, on each axis.
        rated_speed: The fastest plans that it tracks well.
        rated_accel: Likewise, leaving some of `max_accel` for corrections.
    """

    mass: float = 1.5
    inertia: tuple[float, float, float] = (0.02, 0.02, 0.04)
    arm: float = 0.18
    height: float = 0.1
    rotor_radius: float = 0.12
    max_rotor_speed: float = 1100.0
    thrust_constant: float = 8.5e-6
    moment_constant: float = 0.016
    drag_constant: float = 8e-5
    velocity_lag: float = VelocityController.lag
    attitude_bandwidth: float = 16.0
    max_accel: float = 6.0
    rated_speed: float = 8.0
    rated_accel: float = 4.0

    @property
    def span(self) -> float:
        """From tip to tip, across the diagonal."""
        return 2.0 * (2.0**0.5 * self.arm + self.rotor_radius)


QUADROTOR = Quadrotor()
