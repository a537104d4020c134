"""The planner's slow work, as values that another process can run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.links import Dip, deepest_dip
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.landing import plan_landing
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.hazards import MAST_HORIZON_S, Hazards
from swarm_formation.flight.straight import cruise_times
from swarm_formation.formation.limits import TOLERANCE_M, sinr_violations, violations
from swarm_formation.formation.objective import objective_rate, predicted_links
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.formation.solve import follow, solve
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.links import Links, upper_bound
from swarm_formation.supervision.following.scene import Anchors, Forecast
from swarm_formation.supervision.mission import SearchSettings

# A swarm found this near its limits and this near the best is taken to be in formation already.
_IN_FORMATION_M = 1.0
_IN_FORMATION_SHARE = 0.97
_LONGEST_LEAD_S = 40.0  # a flight to moving slots aims no further ahead; steering does the rest
_LEAD_ROUNDS = 4  # each brings the guess of that flight's duration nearer
_RAMPS_S = 4.0  # what speeding up and slowing down add to it


@dataclass(frozen=True, eq=False)
class Targets:
    """Where each drone is sent, and what is predicted there.

    Attributes:
        anchors: The array and the work areas that the positions belong to.
    """

    ids: list[str]
    positions: FloatArray
    anchors: Anchors
    links: Links
    upper_bound: float
    solve_time: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """A job's flight, if anyone has to move, and its formation, unless it is a landing."""

    flight: Plan | None
    targets: Targets | None = None
    dip: Dip | None = None


@dataclass(frozen=True, eq=False)
class Departure:
    """Where and when the drones will be at rest, and what their flight must respect."""

    ids: list[str]
    positions: FloatArray
    time: float
    site_rules: FlightRules
    hazards: Hazards

    @property
    def names(self) -> list[str]:
        return [*self.ids, *self.hazards.ids]

    @cached_property
    def rules(self) -> FlightRules:
        """With the mast as a zone. One that moves takes up all of its way for a while."""
        if (mast := self.hazards.mast) is None:
            return self.site_rules
        swept = mast.zone(self.time, self.time + MAST_HORIZON_S)
        return replace(self.site_rules, zones=Zones((swept, *self.site_rules.zones)))


@dataclass(frozen=True, eq=False)
class LandingJob:
    """Plan a landing, each drone on its own pad if that will do."""

    departure: Departure
    pads: FloatArray

    def run(self) -> Outcome:
        start = self.departure
        obstacles, standing = start.hazards.obstacles, start.positions[:, 2] <= TOLERANCE_M
        return Outcome(
            plan_landing(
                start.positions,
                start.rules,
                self.pads,
                obstacles,
                start.time,
                start.names,
                standing,
            )
        )


@dataclass(frozen=True, eq=False)
class SlotSearch:
    """A formation problem whose array and areas may move, among drones that we do not fly."""

    standing: Problem
    forecast: Forecast
    settings: SearchSettings
    hazards: Hazards

    def problem(self, time: float, leeway: float = 0.0) -> Problem:
        """The problem at `time`, with a zone wherever an obstacle comes to rest."""
        problem = self.forecast.applied(self.standing, time)
        if not self.hazards.ids:
            return problem
        limits, ends = problem.limits, self.hazards.obstacles.final_positions.round(3).tolist()
        separation = limits.separation.grown(-min(leeway, limits.separation.radius / 2.0))
        around = dict.fromkeys(
            separation.around(f"the separation from {name}", (x, y, z))
            for name, (x, y, z) in zip(self.hazards.ids, ends, strict=True)
        )
        return replace(problem, limits=replace(limits, zones=Zones((*limits.zones, *around))))

    def is_valid(self, positions: FloatArray, time: float) -> bool:
        # A drone that fell silent on its slot is a little off it, which the margin is there for.
        margin = self.standing.limits.margin
        problem, tolerance = self.problem(time, margin / 2.0), max(margin / 10.0, TOLERANCE_M)
        if violations(positions, problem.array, problem.limits.tightened(), tolerance):
            return False
        return not sinr_violations(predicted_links(problem, positions).sinr, problem.limits)

    def nearly_as_good(self, problem: Problem, positions: FloatArray, best: FloatArray) -> bool:
        gained = objective_rate(problem, positions) * (1.0 + self.settings.min_gain)
        return gained >= objective_rate(problem, best)

    def adjusted(self, positions: FloatArray, time: float) -> Solution:
        """The same slots if they will still do at `time`, or else better ones near them."""
        problem, kept = self.problem(time), Solution(positions, ())
        valid = self.is_valid(positions, time)
        if valid and self.settings.method != "fast":
            return kept
        moved = follow(problem, positions)
        if valid and self.nearly_as_good(problem, positions, moved.positions):
            return replace(kept, solve_time=moved.solve_time)
        return moved

    def targets(self, positions: FloatArray, time: float, solve_time: float) -> Targets:
        problem, anchors = self.forecast.applied(self.standing, time), self.forecast.anchors(time)
        links = predicted_links(problem, positions, self.settings.receiver)
        bound = upper_bound(
            problem.array, problem.powers, problem.limits.min_range, problem.propagation
        )
        return Targets(list(self.forecast.ids), positions, anchors, links, bound, solve_time)


@dataclass(frozen=True, eq=False)
class FormationJob:
    """Find a formation and the flight to it.

    Attributes:
        incumbent: The present targets, with NaN for drones that have none. They are kept if they
            are still valid and nothing is clearly better.
    """

    departure: Departure
    search: SlotSearch
    incumbent: FloatArray

    def run(self) -> Outcome:
        start, search, time = self.departure, self.search, self.departure.time
        problem = search.problem(time)
        solution = self._solve(problem)
        positions = (
            self.incumbent if self._keeps_incumbent(problem, solution) else solution.positions
        )
        if search.forecast.moves:
            positions, time = self._intercept(positions)
        flight = dip = None
        if np.abs(positions - start.positions).max() > TOLERANCE_M:
            flight, slots = plan_flight(
                start.positions,
                positions,
                start.rules,
                groups=problem.groups,
                obstacles=start.hazards.obstacles,
                start_time=start.time,
                ids=start.names,
            )
            positions, dip = positions[slots], self._dip(problem, flight)
        return Outcome(flight, search.targets(positions, time, solution.solve_time), dip)

    def _solve(self, problem: Problem) -> Solution:
        settings, here = self.search.settings, self.departure.positions

        def starting_from(positions: FloatArray | None) -> Solution:
            return solve(problem, settings.method, settings.seed, positions, settings.time_budget)

        if np.isfinite(self.incumbent).any():
            return starting_from(self.incumbent)
        cold = starting_from(None)
        # After a restart the swarm may be in a fine formation that we know nothing about.
        if (
            settings.method == "fast"
            and not violations(here, problem.array, problem.limits, _IN_FORMATION_M)
            and objective_rate(problem, here)
            > _IN_FORMATION_SHARE * objective_rate(problem, cold.positions)
        ):
            warm = starting_from(here)
            if self.search.nearly_as_good(problem, warm.positions, cold.positions):
                return warm
        return cold

    def _keeps_incumbent(self, problem: Problem, challenger: Solution) -> bool:
        return (
            bool(np.isfinite(self.incumbent).all())
            and self.search.is_valid(self.incumbent, self.departure.time)
            and self.search.nearly_as_good(problem, self.incumbent, challenger.positions)
        )

    def _intercept(self, slots: FloatArray) -> tuple[FloatArray, float]:
        """Where moving slots will be by the time that the drones can be there, and that time."""
        start, forecast = self.departure, self.search.forecast
        anchors, ahead, time = forecast.anchors(start.time), slots, start.time
        for _ in range(_LEAD_ROUNDS):
            seconds = cruise_times(ahead - start.positions, start.site_rules).max() + _RAMPS_S
            time = start.time + min(seconds, _LONGEST_LEAD_S)
            ahead = anchors.carry(slots, forecast.anchors(time))
        return self.search.adjusted(ahead, time).positions, time

    def _dip(self, problem: Problem, flight: Plan) -> Dip:
        forecast, receiver = self.search.forecast, self.search.settings.receiver
        anchors = forecast.anchors(self.departure.time)

        def as_seen(time: float, at: FloatArray) -> FloatArray:
            return forecast.anchors(time).carry_freely(at, anchors) if forecast.moves else at

        return deepest_dip(problem, flight, receiver, as_seen)


@dataclass(frozen=True, eq=False)
class FollowingJob:
    """Adjust the present targets to where the array and the areas will be at `time`."""

    search: SlotSearch
    present: Targets
    time: float

    def run(self) -> Outcome:
        anchors = self.search.forecast.anchors(self.time)
        carried = self.present.anchors.carry(self.present.positions, anchors)
        solution = self.search.adjusted(carried, self.time)
        return Outcome(
            None, self.search.targets(solution.positions, self.time, solution.solve_time)
        )


Job = FormationJob | LandingJob | FollowingJob


def run_job(job: Job) -> Outcome | Exception:
    """What a job returns, or whatever it raises."""
    try:
        return job.run()
    except Exception as error:
        return error
