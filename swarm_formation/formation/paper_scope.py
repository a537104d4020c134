"""What the paper's method cannot do. It stands apart so that asking does not import cvxpy."""

from importlib import import_module

# Newer releases of cvxpy would replace the NumPy and SciPy that ROS uses on Ubuntu 24.04.
INSTALL_LINE = 'pip install --user --break-system-packages "cvxpy<1.7" "numpy<2" "scipy<1.12"'
ASSUMES_FREE_SPACE = (
    "planner.method paper assumes free space: it keeps clear of buildings, but knows nothing of "
    "shadows or reflections. The rates shown are the site's; planner.method fast plans for them"
)

# The log-determinant's cone program holds K³ coefficients.
MAX_SIC_DRONES = 192


def require_cvxpy() -> None:
    """Import cvxpy, or raise a `ValueError` that says how to install it."""
    try:
        import_module("cvxpy")
    except ImportError as error:
        raise ValueError(
            f"planner.method paper needs cvxpy ({error}). Beside ROS on Ubuntu 24.04, run "
            f"{INSTALL_LINE}; in an environment of your own, pip install cvxpy"
        ) from None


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
