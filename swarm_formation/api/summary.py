"""A formation's links under their JSON names, and as a short table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.links import Links


def link_scores(
    ids: Sequence[str],
    positions: FloatArray,
    links: Links,
    upper_bound: float,
    bandwidth_mhz: float | None = None,
) -> dict[str, Any]:
    """What `plan`, `evaluate` and `sim` all report, under its JSON keys. A bandwidth adds Mbit/s."""
    totals = {
        "sum_rate": links.sum_rate,
        "sum_capacity": links.sum_capacity,
        "upper_bound": float(upper_bound),
    }
    summary = {
        "ids": list(ids),
        "positions_m": positions,
        "sinr_db": links.sinr_db,
        **{f"{name}_bps_hz": total for name, total in totals.items()},
    }
    if bandwidth_mhz is not None:
        summary |= {f"{name}_mbps": total * bandwidth_mhz for name, total in totals.items()}
        summary["rates_mbps"] = links.rates * bandwidth_mhz
    return summary


def link_summary(*arguments: Any) -> dict[str, Any]:
    """`link_scores` as a JSON object."""
    return json_object(link_scores(*arguments))


def json_object(result: Mapping[str, Any]) -> dict[str, Any]:
    """A result's public values with arrays as lists, and without those that are None."""
    return {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for key, value in result.items()
        if value is not None and not key.startswith("_")
    }


def link_table(summary: Mapping[str, Any]) -> dict[str, str]:
    """The rows that show `link_scores` to a person."""

    def rate(name: str) -> str:
        text = f"{summary[f'{name}_bps_hz']:.2f} bit/s/Hz"
        mbps = summary.get(f"{name}_mbps")
        return text if mbps is None else f"{text}, {mbps:.1f} Mbit/s"

    def share(name: str) -> str:
        bound = summary["upper_bound_bps_hz"]
        return f" ({summary[f'{name}_bps_hz'] / bound:.1%} of the bound)" if bound else ""

    sinr_db = summary["sinr_db"]
    worst = summary["ids"][np.argmin(sinr_db)]
    return {
        "drones": str(len(sinr_db)),
        "sum rate": rate("sum_rate") + share("sum_rate"),
        "sum capacity": rate("sum_capacity") + share("sum_capacity"),
        "upper bound": rate("upper_bound"),
        "SINR": f"worst {min(sinr_db):.1f} dB ({worst}), median {np.median(sinr_db):.1f} dB, "
        f"best {max(sinr_db):.1f} dB",
    }
