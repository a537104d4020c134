"""Where the fast method ends below the paper's: `python -m benchmarks.odd_sites [FIRST_SEED]`."""

import argparse
from collections.abc import Callable
from dataclasses import replace

from benchmarks.formation_cases import awkward_problem, overloaded_problem, random_problem
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.problem import Problem
from swarm_formation.formation.solve import solve

SEEDS = 30
PAPER_BUDGET_S = 2.0
TIE = 1e-4
KINDS: dict[str, Callable[[int, str], Problem]] = {
    "plausible": lambda seed, objective: random_problem(seed, objective, most_drones=18),
    "overloaded": overloaded_problem,
    "awkward": lambda seed, objective: replace(awkward_problem(seed, 12)[0], objective=objective),
}


def share_of_papers(problem: Problem) -> float | None:
    """The fast method's rate over the paper's, or None if the paper's finds no formation."""
    try:
        theirs = solve(problem, "paper", time_budget=PAPER_BUDGET_S).positions
    except InfeasibleError:
        return None
    return objective_value(problem, solve(problem).positions) / objective_value(problem, theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first_seed", nargs="?", type=int, default=0)
    first = parser.parse_args().first_seed
    for name, make in KINDS.items():
        shares = {
            seed: share
            for seed in range(first, first + SEEDS)
            if (share := share_of_papers(make(seed, "tin" if seed % 3 else "sic"))) is not None
        }
        below = [f"{share:.2%} (seed {seed})" for seed, share in shares.items() if share < 1 - TIE]
        print(f"{name:11}below on {len(below)} of {len(shares)}", *below, sep="; ", flush=True)


if __name__ == "__main__":
    main()
