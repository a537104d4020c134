"""The parameters of the built-in vehicles, and of the events that they play."""

from dataclasses import dataclass
from math import inf

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.parameters.declare import COORDINATE, SEED, parameter


@dataclass(frozen=True)
class SimulatorParameters:
    """The built-in vehicles."""

    real_time_factor: float | None = parameter(
        None,
        "When this is set, the simulator publishes /clock, this many times faster than real time; "
        "0 pauses it. Every node then needs use_sim_time.",
        minimum=0,
        unlimited=inf,
    )
    rate_hz: float = parameter(
        20.0, "How often the drones report their state.", minimum=5, maximum=200, fixed=True
    )
    lag_s: float = parameter(0.15, "Time constant of the thrust.", minimum=0.02, maximum=0.3)
    gust_mps: float = parameter(
        1.0, "Standard deviation of the wind's speed.", minimum=0, maximum=30
    )
    position_noise_m: float = parameter(
        0.02,
        "Standard deviation of the noise on each drone's measured position, in the air. The "
        "drone flies by that position, and reports it.",
        minimum=0,
        maximum=100,
    )
    position_drift_m: float = parameter(
        0.0,
        "Standard deviation of each drone's slowly wandering positioning error.",
        minimum=0,
        maximum=100,
    )
    seed: int = parameter(0, "Seeds the gusts, the noise and the drift.", fixed=True, **SEED)


@dataclass(frozen=True)
class Event:
    """Something that `swarm_simulator` does at a set time. NAME is any name of your choice."""

    at_s: float = parameter(0.0, "Simulated seconds from the start.", minimum=0, fixed=True)
    set: tuple[str, ...] = parameter((), "Parameters to set, each as key=value.", fixed=True)
    call: str | None = parameter(
        None,
        "A service of the planner to call.",
        choices=("replan", "hold", "resume", "land"),
        fixed=True,
    )
    join: tuple[str, ...] = parameter(
        (),
        "Drones that are heard and controlled from now on. A drone whose first event this is "
        "stays switched off until then.",
        fixed=True,
    )
    silence: tuple[str, ...] = parameter(
        (), "Drones whose link fails both ways. They go on with their last plan.", fixed=True
    )
    leave: tuple[str, ...] = parameter(
        (), "Drones that become uncontrolled, as a pilot stops them where they are.", fixed=True
    )
    push: tuple[str, ...] = parameter((), "Drones that are blown off by push_m.", fixed=True)
    push_m: tuple[float, ...] = parameter(
        (0.0, 0.0, 4.0), "The push: east, north, up.", length=3, fixed=True, **COORDINATE
    )

    def __post_init__(self) -> None:
        if not (self.set or self.call or self.drones):
            raise InputError("give one of set, call, join, silence, leave or push")

    @property
    def drones(self) -> tuple[str, ...]:
        return self.join + self.silence + self.leave + self.push
