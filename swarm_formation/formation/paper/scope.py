"""What the paper's method cannot do."""

from swarm_formation.formation.problem import Problem

# The log-determinant's cone program holds K³ coefficients.
MAX_SIC_DRONES = 192


def check_supported(problem: Problem) -> None:
    """Raise a `ValueError` that names the scenario keys, unless the method covers the problem."""
    instead = "or use planner.method fast"
    if problem.objective not in ("sic", "tin"):
        raise ValueError(
            f"planner.objective is {problem.objective}, which planner.method paper does not "
            f"have; choose tin or sic, {instead}"
        )
    if problem.position_error > 0.0:
        raise ValueError(
            f"planner.robust is true, which planner.method paper does not have; unset it, {instead}"
        )
    if problem.objective == "sic" and len(problem.powers) > MAX_SIC_DRONES:
        raise ValueError(
            f"swarm.count is {len(problem.powers)}, but planner.method paper takes at most "
            f"{MAX_SIC_DRONES} drones with planner.objective sic; choose tin, {instead}"
        )
