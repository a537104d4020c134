"""How much work a problem is worth, and what that work pays for.

Work is counted, not timed, so that a busy machine gives the same formation. Its unit is the fixed
cost of one iteration of a descent, which is about 0.2 ms.
"""

import numpy as np

from swarm_formation.formation.fast.record import Record
from swarm_formation.radio.propagation import FreeSpace

GENERATION = 20  # iterations: enough to tell whether a changed copy will overtake its parent

_WORK = 880.0  # for a crowded array: about a quarter of a second, which a user hardly notices
_WIDE_GAP = 0.1  # a narrower gap to the upper bound leaves less to gain, and earns less work
_ROUGH = 3.0  # times the work where work areas, shadows or a threshold make more local optima
_FULL_SWARM = 12  # fewer drones have fewer such optima, and get less of that extra work
_RESTARTS = 3  # for a job in an open sky, where they are cheap; more gain little
_PATIENCE = 5  # generations without progress, at the plain amount of work
_FEWEST_ITERATIONS = 5  # in a round, however large the swarm: L-BFGS learns little from fewer
_POPULATION_COST = 3.4  # of an iteration: the fixed cost is then a small share of it
_SMALLEST_POPULATION, _LARGEST_POPULATION = 3, 12  # one survivor and two copies; more gain nothing
_ANNEALED, _ANNEALED_CAPACITY = 6, 4  # starts; the sum capacity's optima are more alike
_LIGHT_LOAD = 0.1  # of the swarm, lost to interference: with more, jumps gain what annealing cannot
_FEWEST_ANNEALED = 20  # drones: fewer seldom jam, and can afford a long evolution
_CHANGE_COST = 0.2  # of making a changed copy, for each iteration of its life
# What one formation adds to an iteration, as measured: a little for any swarm, and one unit each
# for the matrices of this many drones, and for factorising those of this many.
_LEAST_COST, _MATRIX_DRONES, _FACTOR_DRONES = 0.05, 90, 140


class Budget:
    """Follows the record: the nearer its best formation is to the bound, the less work is left.

    Args:
        effort: Above 1, allow this many times the work.
    """

    def __init__(self, record: Record, effort: float) -> None:
        problem, self._record, self._count = record.problem, record, len(record.problem.powers)
        threshold = problem.limits.min_sinr or problem.objective == "throughput"
        open_sky = isinstance(problem.propagation, FreeSpace)
        self._smooth = open_sky and not (problem.limits.work_areas or threshold)
        extra = max(_ROUGH * min(self._count / _FULL_SWARM, 1.0), 1.0)
        self._effort = effort * (1.0 if self._smooth else extra)
        by_size = (self._count / _MATRIX_DRONES) ** 2 + (self._count / _FACTOR_DRONES) ** 3
        self._cost = record.channel.cost * (_LEAST_COST + by_size)

    @property
    def patience(self) -> float:
        """How many generations in a row may bring nothing."""
        return _PATIENCE * self._effort

    @property
    def restarts(self) -> int:
        """How many more populations to evolve from scratch.

        Tied drones cannot drift from one arrangement to another, so a population soon keeps to one.
        """
        problem = self._record.problem
        many_tied = np.count_nonzero(problem.limits.work_areas.tied) >= _FULL_SWARM
        return _RESTARTS if many_tied and isinstance(problem.propagation, FreeSpace) else 0

    @property
    def population(self) -> int:
        """How many formations to descend from at once."""
        size = round(_POPULATION_COST / (self._cost + _CHANGE_COST))
        return min(max(size, _SMALLEST_POPULATION), _LARGEST_POPULATION)

    @property
    def annealed(self) -> int:
        """How many formations to anneal in place of an evolution; 0 where that does not pay.

        Before a line array, and in a rough problem, only jumps lead to a better arrangement.
        """
        record, array = self._record, self._record.problem.array
        if not self._smooth or 1 in (array.rows, array.columns) or self._count < _FEWEST_ANNEALED:
            return 0
        if record.aim.cancels:
            return round(_ANNEALED_CAPACITY * self._effort)
        light = record.best.drones_lost < _LIGHT_LOAD * self._count
        return round(_ANNEALED * self._effort) if light else 0

    def generations(self, share: float) -> int:
        """How many generations this share of the work pays for."""
        iteration = 1.0 + self.population * (self._cost + _CHANGE_COST)
        return int(share * self._work / (GENERATION * iteration))

    def evaluations(self, share: float) -> int:
        """How many iterations of a single formation it pays for."""
        return int(share * self._work / (1.0 + self._cost))

    def iterations(self, share: float, rounds: int, most: int) -> int:
        """The same for each of so many rounds, within reason."""
        return min(max(self.evaluations(share) // rounds, _FEWEST_ITERATIONS), most)

    def affords_exchanges(self, drones: int) -> bool:
        """Whether one start may place this many drones by exchanges, each a factorisation."""
        return drones * self._cost < _WORK / 2.0

    @property
    def _work(self) -> float:
        # An objective that saturates nears its bound long before every drone has the top rate.
        gap = _WIDE_GAP if self._record.aim.saturates else max(self._record.gap, 0.0)
        return _WORK * self._effort * min(gap / _WIDE_GAP, 1.0) ** 0.5
