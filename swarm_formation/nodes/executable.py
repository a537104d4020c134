"""What each node's program in `scripts/` runs."""

import os
from importlib import import_module


def main(node: str) -> int:
    """Run the node of that name, with one BLAS thread unless the environment asks for more.

    BLAS reads these variables when NumPy loads, so the node is imported only afterwards. They are
    the only limit on a system without threadpoolctl, and the planner's worker inherits them.
    """
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    return import_module(f"swarm_formation.nodes.{node}").main()
