"""A formation's links under their JSON names, and as a short table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.links import Links
from swarm_formation.scenario.build.radio import modem
from swarm_formation.scenario.scenario import Scenario


def link_scores(
    scenario: Scenario, ids: Sequence[str], positions: FloatArray, links: Links, upper_bound: float
) -> dict[str, Any]:
    """What `plan`, `evaluate` and `sim` all report, under its JSON keys, with arrays as arrays."""
    totals = {
        "sum_rate": links.sum_rate,
        "sum_capacity": links.sum_capacity,
        "upper_bound": float(upper_bound),
        "throughput": float(links.throughput(modem(scenario)).sum()),
    }
    scores = {
        "ids": list(ids),
        "positions_m": positions,
        "sinr_db": links.sinr_db,
        **{f"{name}_bps_hz": total for name, total in totals.items()},
    }
    if (bandwidth_mhz := scenario.link.bandwidth_mhz) is not None:
        scores |= {f"{name}_mbps": total * bandwidth_mhz for name, total in totals.items()}
        scores["rates_mbps"] = links.rates * bandwidth_mhz
    return scores


def centre_scores(
    problem: Problem, positions: FloatArray, links: Links, receiver: str
) -> dict[str, float]:
    """How `links` compare with hovering at the work areas' centres; nothing without areas."""
    if (centres := problem.at_centres(positions)) is None:
        return {}
    there = predicted_links(problem, centres, receiver)
    return {
        "centers_sum_rate_bps_hz": there.sum_rate,
        "centers_throughput_bps_hz": float(there.throughput(problem.modem).sum()),
        **({"gain_over_centers": links.sum_rate / there.sum_rate} if there.sum_rate else {}),
    }


def json_object(result: Mapping[str, Any]) -> dict[str, Any]:
    """A result's public values with arrays as lists, and without those that are None."""
    return {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for key, value in result.items()
        if value is not None and not key.startswith("_")
    }


def link_table(summary: Mapping[str, Any]) -> dict[str, str]:
    """The rows that show `link_scores` and `centre_scores` to a person."""

    def rate(name: str) -> str:
        text = f"{summary[f'{name}_bps_hz']:.2f} bit/s/Hz"
        mbps = summary.get(f"{name}_mbps")
        return text if mbps is None else f"{text}, {mbps:.1f} Mbit/s"

    def share(name: str) -> str:
        bound = summary["upper_bound_bps_hz"]
        return f" ({summary[f'{name}_bps_hz'] / bound:.1%} of the bound)" if bound else ""

    sinr_db = summary["sinr_db"]
    worst = summary["ids"][np.argmin(sinr_db)]
    table = {
        "drones": str(len(sinr_db)),
        "sum rate": rate("sum_rate") + share("sum_rate"),
        "sum capacity": rate("sum_capacity") + share("sum_capacity"),
        "upper bound": rate("upper_bound"),
        "throughput": rate("throughput"),
        "SINR": f"worst {min(sinr_db):.1f} dB ({worst}), median {np.median(sinr_db):.1f} dB, "
        f"best {max(sinr_db):.1f} dB",
    }
    if summary.get("gain_over_centers") is not None:
        table["work areas"] = (
            f"{summary['gain_over_centers']:.2f} times the sum rate at their centres "
            f"({summary['centers_sum_rate_bps_hz']:.2f} bit/s/Hz, "
            f"throughput {summary['centers_throughput_bps_hz']:.2f})"
        )
    return table
