"""What a formation is worth, by the same measure whichever method found it."""

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Violation, sinr_violations, violations
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.channel import plane_wave_gram
from swarm_formation.radio.links import Links, measure_links


def objective_value(problem: Problem, positions: FloatArray) -> float:
    """The objective at exactly these world positions: bit/s/Hz, or dB for "max_min"."""
    links = predicted_links(problem, positions)
    if problem.objective == "max_min":
        return float(links.sinr_db.min())
    return links.sum_capacity if problem.objective == "sic" else links.sum_rate


def predicted_links(problem: Problem, positions: FloatArray, receiver: str = "lmmse") -> Links:
    """The links under the planner's model: plane waves and no fading."""
    return measure_links(plane_wave_gram(problem.array, positions, problem.powers), receiver)


def broken_limits(problem: Problem, positions: FloatArray) -> list[Violation]:
    """The limits on position that a formation breaks or, if there are none, the floor on SINR."""
    broken = violations(positions, problem.array, problem.limits)
    if broken or problem.limits.min_sinr == 0.0:
        return broken
    return sinr_violations(predicted_links(problem, positions).sinr, problem.limits)
