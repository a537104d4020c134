"""What the same drones would get without planning."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.problem import Problem
from swarm_formation.formation.random_swarm import random_formation
from swarm_formation.radio.links import Links
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.scenario.build.problem import formation_problem

# Random swarms are drawn until about this many links have been scored, which takes a second or two.
_LINKS_SCORED = 6400
_FEWEST_SWARMS, _MOST_SWARMS = 10, 200


@dataclass(frozen=True, eq=False)
class Baselines:
    """The links of other formations, as the planner's model predicts them.

    Attributes:
        problem: The drones, the site and the limits at the end of the run.
        random: Of random swarms within the same limits and work areas; none if none can be drawn.
        centres: With each tied drone at its work area's centre; None without work areas.
    """

    problem: Problem
    random: list[Links]
    centres: Links | None

    @property
    def random_sum_rate(self) -> float:
        """The mean over the random swarms, or 0 if there is none."""
        return sum(links.sum_rate for links in self.random) / max(len(self.random), 1)


def baselines(recording: Recording, final: Measurement) -> Baselines:
    scenario, receiver = recording.scenario, recording.scenario.link.receiver
    problem = formation_problem(scenario, recording.array, final.ids, flown=True)
    centres = problem.at_centres(final.positions)
    at_centres = None if centres is None else predicted_links(problem, centres, receiver)

    planned = replace(problem, limits=replace(problem.limits.tightened(), min_sinr=0.0))
    rng, scored = np.random.default_rng(scenario.planner.seed), 0
    random: list[Links] = []
    with suppress(InfeasibleError):
        while len(random) < (_MOST_SWARMS if scored < _LINKS_SCORED else _FEWEST_SWARMS):
            random.append(predicted_links(planned, random_formation(planned, rng), receiver))
            scored += random[-1].sinr_draws.size
    return Baselines(problem, random, at_centres)
