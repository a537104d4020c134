"""What the paper's method cannot do. It stands apart so that asking does not import cvxpy."""

# The log-determinant's cone program holds K³ coefficients.
MAX_SIC_DRONES = 192


def check_supported(objective: str, robust: bool, count: int) -> None:
    """Raise a `ValueError` that names the scenario keys, unless the method has all this."""
    instead = "or use planner.method fast"
    if objective not in ("sic", "tin"):
        raise ValueError(
            f"planner.objective is {objective}, which planner.method paper does not "
            f"have; choose tin or sic, {instead}"
        )
    if robust:
        raise ValueError(
            f"planner.robust is true, which planner.method paper does not have; unset it, {instead}"
        )
    if objective == "sic" and count > MAX_SIC_DRONES:
        raise ValueError(
            f"swarm.count is {count}, but planner.method paper takes at most "
            f"{MAX_SIC_DRONES} drones with planner.objective sic; choose tin, {instead}"
        )
