"""From a batch of starts to their nearest local optima, by an augmented Lagrangian."""

import math
import time

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.fast.constraints import Penalty
from swarm_formation.formation.fast.lbfgs import Lbfgs
from swarm_formation.formation.fast.polar import Polar
from swarm_formation.formation.fast.smooth_objective import SmoothObjective
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.formation.problem import Problem

_STIFFNESS = 250.0  # at first: soft enough for drones to slip past each other
_STIFFENING = 1.4  # from round to round; faster, and the curvature learnt so far goes stale
_SHARPNESS = 2.0  # at first, per nat: a soft minimum then heeds drones 2 dB above the worst
_SHARPENING = 1.7  # from round to round
_SHARP_ENOUGH = 100.0  # corners are then rounded over 0.04 dB
_TOLERANCE = 1e-3  # nats per drone, gained over a few iterations: about 0.01% of its rate
_LONGEST_STEP = 3.0  # in scaled variables: about half a separation, so that no drone jumps another
_POLISH = 10.0  # times finer
_OVERLAP = 0.01  # of the penalty's length, or nats: small enough to remove at no real cost
_FLOOR_ROUNDS, _FLOOR_ITERATIONS = 8, 10  # of the last rise to a floor, which mostly takes two
_FLOOR_STEP = 0.1  # short, since any point above the floor is a minimum, however far away
_HOPELESS_SHORTFALL = 0.5  # nats: a formation 2 dB under the floor needs more than a small move
_MET_M = 1e-5  # a violation that counts as none
_PROJECTION_ITERATIONS = 100  # in each round; only the tightest packings need as many
_PROGRESS = 0.8  # a projection gives up when a round leaves more of the violation than this
_STALLED = 1e-4  # of the penalty at the start of a round of projection


class Descent:
    """Moves all ranges and angles of B formations together. Positions are in the array's frame.

    It goes in rounds: `advance` descends on soft limits, and `tighten` makes them firmer.

    Args:
        starts: Shape (B, K, 3). The goal's model must have been made around them.
        deadline: A reading of `time.perf_counter` after which only `finish` does anything.
        firmness: Above 1 for starts that are already good, which soft limits would only upset.
    """

    def __init__(
        self,
        problem: Problem,
        goal: SmoothObjective,
        starts: FloatArray,
        deadline: float,
        firmness: float,
    ) -> None:
        array, count = problem.array, starts.shape[1]
        self._goal, self._deadline = goal, deadline
        self._penalty = penalty = Penalty(problem, starts, _STIFFNESS * firmness)
        self._tolerance = _TOLERANCE * count
        ranges = _ranges(problem, starts)
        goal.sharpness = _SHARPNESS * firmness if goal.objective.has_corners else math.inf
        goal.floor_stiffness = penalty.stiffness * penalty.length**2
        if not goal.objective.fair:
            # At low SNR every rate is small, and so is every slope.
            snr = problem.powers * array.antennas / ranges**2
            goal.weight = 1.0 / float((snr / (1.0 + snr)).mean())
        self._problem, self._first_stiffness = problem, penalty.stiffness
        self._polar = Polar(problem.limits, self._curvatures(starts))
        self._lbfgs = Lbfgs(*self._polar.variables(starts, goal.model.reach))
        penalty.update(self.positions)

    @property
    def positions(self) -> FloatArray:
        """Shape (B, K, 3). They may overlap the limits."""
        return self._polar.positions(self._lbfgs.x)[0]

    def advance(self, iterations: int) -> FloatArray:
        """Descend with the present multipliers, and then bring the channel's model up to date.

        Returns:
            An estimate of each formation's smooth objective within the limits, in nats.
        """
        self._lbfgs.minimise(
            self._merit, iterations, self._tolerance, self._deadline, _LONGEST_STEP
        )
        if (model := self._goal.model).reach is not None:
            local, lbfgs = model.refit(self.positions), self._lbfgs
            lbfgs.x, lbfgs.low, lbfgs.high = self._polar.variables(local, model.reach)
            lbfgs.values = self._merit(lbfgs.x)[0]
        offset = self._penalty.on_the_limits + self._goal.on_the_floor
        return (offset - self._lbfgs.values) / self._goal.weight

    def tighten(self, firmer: bool = True) -> bool:
        """Take a multiplier step, and make ready for another round. False if none is needed.

        Args:
            firmer: Also stiffen the limits and sharpen the objective's corners.
        """
        goal, penalty, lbfgs = self._goal, self._penalty, self._lbfgs
        local, growth = self.positions, _STIFFENING if firmer else 1.0
        penalty.update(local, growth)
        shortfall = goal.update(local, growth).max()
        near = max(penalty.violations.max() / penalty.length, shortfall) < _OVERLAP
        if goal.sharpness > _SHARP_ENOUGH:
            return not (near and lbfgs.converged)
        goal.sharpness *= _SHARPENING if firmer else 1.0
        return True

    def converge(self, rounds: int, iterations: int) -> None:
        """Alternate `advance` and `tighten`, until the limits are nearly met or time is up."""
        for _ in range(rounds):
            if time.perf_counter() > self._deadline:
                return
            self.advance(iterations)
            if time.perf_counter() > self._deadline or not self.tighten():
                return

    def polish(self, rounds: int, iterations: int) -> None:
        """Converge far more finely, along the narrow valleys of a crowded array."""
        self._tolerance /= _POLISH
        self.converge(rounds, iterations)

    def select(self, formations: IntArray) -> None:
        """Go on with only these formations."""
        for part in (self._goal, self._penalty, self._polar, self._lbfgs):
            part.select(formations)

    def restart(self, formations: IntArray, starts: FloatArray) -> None:
        """Move these formations to new starts. They keep their multipliers."""
        local, model, lbfgs = self.positions, self._goal.model, self._lbfgs
        local[formations] = starts
        self._polar.rescale(formations, self._curvatures(starts))
        model.restart(local)
        lbfgs.x, lbfgs.low, lbfgs.high = self._polar.variables(local, model.reach)
        lbfgs.forget(formations)

    def finish(self) -> tuple[FloatArray, FloatArray]:
        """As `within_limits`, by the move that disturbs the beams least."""
        if self._problem.limits.min_sinr:
            self._rise_to_floor()
        return _project(self._penalty, self._polar, self.positions)

    def _rise_to_floor(self) -> None:
        """Descend on the penalties alone: a formation that just misses the floor is worthless."""
        goal, old = self._goal, self._lbfgs
        goal.weight, self._lbfgs = 0.0, Lbfgs(old.x, old.low, old.high)
        for _ in range(_FLOOR_ROUNDS):
            local = self.positions
            self._penalty.update(local)
            shortfall = goal.update(local).max()
            met = shortfall <= 0.0 and self._penalty.violations.max() <= TOLERANCE_M
            if met or shortfall > _HOPELESS_SHORTFALL:
                return
            self._lbfgs.minimise(self._merit, _FLOOR_ITERATIONS, 0.0, math.inf, _FLOOR_STEP)

    def _curvatures(self, local: FloatArray) -> FloatArray:
        array = self._problem.array
        # ½ (π s)² (N² − 1) is how sharply the rate falls as a drone leaves its beam.
        beams = (math.pi * array.spacing) ** 2 / 2 * (np.square([1, array.rows, array.columns]) - 1)
        return self._first_stiffness * _ranges(self._problem, local)[:, None] ** 2 + beams[:, None]

    def _merit(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        local, pull_back = self._polar.positions(x)
        value, slope = self._goal(local)
        cost, gradient = self._penalty(local)
        return cost - value, pull_back(gradient - slope)


def within_limits(problem: Problem, local: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nearby formations within the limits, whatever their rate, and the violation left in each."""
    penalty = Penalty(problem, local, _STIFFNESS)
    curvatures = np.repeat(penalty.stiffness * _ranges(problem, local)[:, None] ** 2, 3, axis=1)
    return _project(penalty, Polar(problem.limits, curvatures), local)


def _project(penalty: Penalty, polar: Polar, local: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Minimise the penalty alone, for as long as some violation keeps falling."""

    def infeasibility(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        local, pull_back = polar.positions(x)
        cost, gradient = penalty(local)
        unmet = cost >= penalty.negligible
        return cost * unmet, pull_back(gradient) * unmet[:, None]

    lbfgs, before = Lbfgs(*polar.variables(local)), np.full(len(local), math.inf)
    while True:
        local = polar.positions(lbfgs.x)[0]
        penalty.update(local)
        falling = (penalty.violations > _MET_M) & (penalty.violations < _PROGRESS * before)
        if not falling.any():
            return local, penalty.violations
        before = np.minimum(before, penalty.violations)
        tolerance = _STALLED * penalty.stiffness * before[falling].min() ** 2
        # Any point within the limits is a minimum, so a long step could end far from the start.
        longest = np.clip(penalty.violations * math.sqrt(penalty.stiffness), 1e-9, 1.0)
        lbfgs.minimise(infeasibility, _PROJECTION_ITERATIONS, tolerance, math.inf, longest)


def _ranges(problem: Problem, local: FloatArray) -> FloatArray:
    return np.maximum(np.linalg.norm(local, axis=-1), problem.limits.min_range)
