"""From a scenario's parameters to the simulated swarm and its script."""

from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.events import script
from swarm_formation.scenario.parameters.simulation import Event
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.scenario.start import start_positions
from swarm_formation.vehicles.multirotor import DRAG, Conditions
from swarm_formation.vehicles.simulation import SimulatedSwarm

_THRUST_FOR_GUSTS_MPS2 = 1.0  # the drag of a 4 m/s gust


def conditions(scenario: Scenario) -> Conditions:
    """The vehicles have thrust in reserve beyond the planned acceleration, for drag and gusts."""
    no_site = Scenario(flight=scenario.flight)  # so that no file has to be read again
    simulator, rules = scenario.simulator, flight_rules(no_site, antenna_array(no_site))
    return Conditions(
        rules.max_accel + DRAG * rules.max_speed + _THRUST_FOR_GUSTS_MPS2,
        simulator.lag_s,
        simulator.gust_mps,
        simulator.position_noise_m,
        simulator.position_drift_m,
    )


def simulated_swarm(scenario: Scenario) -> SimulatedSwarm:
    """The swarm at its start. A drone whose first event is `join` is switched off until then."""
    swarm = SimulatedSwarm(
        scenario.ids, start_positions(scenario), conditions(scenario), scenario.simulator.seed
    )
    for _, event in reversed(script(scenario)):
        swarm.join(event.silence + event.leave)
        swarm.silence(event.join)
    return swarm


def apply_event(swarm: SimulatedSwarm, event: Event) -> None:
    """Do to the drones what an event says."""
    swarm.join(event.join)
    swarm.silence(event.silence)
    swarm.take_over(event.leave)
    swarm.push(event.push, event.push_m)
