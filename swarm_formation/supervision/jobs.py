"""The planner's slow work, as values that another process can run."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.landing import plan_landing
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import TOLERANCE_M, sinr_violations, violations
from swarm_formation.formation.objective import objective_value, predicted_links
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.formation.solve import solve
from swarm_formation.geometry.shapes import Capsule
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.links import Links, upper_bound
from swarm_formation.supervision.mission import SearchSettings
from swarm_formation.supervision.schedule import Obstacles

# A swarm found this near its limits and this near the best is taken to be in formation already.
_IN_FORMATION_M = 1.0
_IN_FORMATION_SHARE = 0.97


@dataclass(frozen=True, eq=False)
class Targets:
    """Where each drone is sent, and what is predicted there."""

    ids: list[str]
    positions: FloatArray
    links: Links
    upper_bound: float
    solve_time: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """A job's flight, if anyone has to move, and its formation, unless it is a landing."""

    flight: Plan | None
    targets: Targets | None = None


@dataclass(frozen=True, eq=False)
class Departure:
    """Where and when the drones will be at rest, and what their flight must respect."""

    ids: list[str]
    positions: FloatArray
    time: float
    rules: FlightRules
    obstacles: Obstacles

    @property
    def names(self) -> list[str]:
        return [*self.ids, *self.obstacles.ids]


@dataclass(frozen=True, eq=False)
class LandingJob:
    """Plan a landing, on `pads` if they will do."""

    departure: Departure
    pads: FloatArray | None

    def run(self) -> Outcome:
        start = self.departure
        flight = plan_landing(
            start.positions, start.rules, self.pads, start.obstacles.plan, start.time, start.names
        )
        return Outcome(flight)


@dataclass(frozen=True, eq=False)
class FormationJob:
    """Find a formation and the flight to it.

    Attributes:
        incumbent: The present targets, with NaN for drones that have none. They are kept if they
            are still valid and nothing is clearly better.
    """

    departure: Departure
    problem: Problem
    search: SearchSettings
    incumbent: FloatArray

    def run(self) -> Outcome:
        start, problem = self.departure, self.problem
        solution = self._solve()
        positions = self.incumbent if self._keeps_incumbent(solution) else solution.positions
        flight = None
        if np.abs(positions - start.positions).max() > TOLERANCE_M:
            flight, slots = plan_flight(
                start.positions,
                positions,
                start.rules,
                groups=problem.powers,
                obstacles=start.obstacles.plan,
                start_time=start.time,
                ids=start.names,
            )
            positions = positions[slots]
        links = predicted_links(problem, positions, self.search.receiver)
        bound = upper_bound(problem.array, problem.powers, problem.limits.min_range)
        return Outcome(flight, Targets(start.ids, positions, links, bound, solution.solve_time))

    def _solve(self) -> Solution:
        search, problem = self.search, self._around_obstacles(0.0)

        def starting_from(positions: FloatArray | None) -> Solution:
            return solve(problem, search.method, search.seed, positions, search.time_budget)

        if np.isfinite(self.incumbent).any():
            return starting_from(self.incumbent)
        cold, here = starting_from(None), self.departure.positions
        # After a restart the swarm may be in a fine formation that we know nothing about.
        if (
            search.method == "fast"
            and not violations(here, problem.array, problem.limits, _IN_FORMATION_M)
            and self._score(here) > _IN_FORMATION_SHARE * self._score(cold.positions)
        ):
            warm = starting_from(here)
            return warm if self._nearly_as_good(warm.positions, cold.positions) else cold
        return cold

    def _keeps_incumbent(self, challenger: Solution) -> bool:
        if not np.isfinite(self.incumbent).all():
            return False
        # A drone that fell silent on its slot is a little off it, which the margin is there for.
        problem = self._around_obstacles(self.problem.limits.margin / 2.0)
        tolerance = max(problem.limits.margin / 10.0, TOLERANCE_M)
        if violations(self.incumbent, problem.array, problem.limits.tightened(), tolerance):
            return False
        links = predicted_links(problem, self.incumbent)
        return not sinr_violations(links.sinr, problem.limits) and self._nearly_as_good(
            self.incumbent, challenger.positions
        )

    def _nearly_as_good(self, positions: FloatArray, best: FloatArray) -> bool:
        return self._score(positions) * (1.0 + self.search.min_gain) >= self._score(best)

    def _score(self, positions: FloatArray) -> float:
        """The objective as a rate, so that a share of it means something."""
        value = objective_value(self.problem, positions)
        if self.problem.objective == "max_min":
            return float(np.log2(1.0 + 10.0 ** (value / 10.0)))
        return value

    def _around_obstacles(self, leeway: float) -> Problem:
        """The problem with a sphere wherever an obstacle comes to rest."""
        ids, plan = self.departure.obstacles
        limits = self.problem.limits
        spheres = [
            Capsule(f"the separation from {name}", point, point, limits.min_separation - leeway)
            for name, point in zip(ids, map(tuple, plan.final_positions.tolist()), strict=True)
        ]
        return replace(self.problem, limits=replace(limits, zones=Zones((*limits.zones, *spheres))))


Job = FormationJob | LandingJob


def run_job(job: Job) -> Outcome | Exception:
    """What a job returns, or whatever it raises."""
    try:
        return job.run()
    except Exception as error:
        return error
