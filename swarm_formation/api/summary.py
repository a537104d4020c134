"""A formation's links under their JSON names, and as a short table."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.links import Links


def link_summary(
    ids: Sequence[str],
    positions: FloatArray,
    links: Links,
    upper_bound: float,
    bandwidth_mhz: float | None = None,
) -> dict[str, Any]:
    """The JSON keys that `plan`, `evaluate` and `sim` share. A bandwidth adds Mbit/s."""
    totals = {
        "sum_rate": links.sum_rate,
        "sum_capacity": links.sum_capacity,
        "upper_bound": float(upper_bound),
    }
    summary = {
        "ids": list(ids),
        "positions_m": positions.tolist(),
        "sinr_db": links.sinr_db.tolist(),
        **{f"{name}_bps_hz": total for name, total in totals.items()},
    }
    if bandwidth_mhz is not None:
        summary |= {f"{name}_mbps": total * bandwidth_mhz for name, total in totals.items()}
        summary["rates_mbps"] = (links.rates * bandwidth_mhz).tolist()
    return summary


def json_object(result: object) -> dict[str, Any]:
    """A result's public attributes with arrays as lists, and without those that are None."""
    return {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for key, value in vars(result).items()
        if value is not None and not key.startswith("_")
    }


def link_table(summary: Mapping[str, Any]) -> dict[str, str]:
    """The rows that show a `link_summary` to a person."""

    def rate(name: str) -> str:
        text = f"{summary[f'{name}_bps_hz']:.2f} bit/s/Hz"
        return f"{text}, {summary[f'{name}_mbps']:.1f} Mbit/s" if "rates_mbps" in summary else text

    def share(name: str) -> str:
        bound = summary["upper_bound_bps_hz"]
        return f" ({summary[f'{name}_bps_hz'] / bound:.1%} of the bound)" if bound else ""

    sinr_db = summary["sinr_db"]
    worst = summary["ids"][sinr_db.index(min(sinr_db))]
    return {
        "drones": str(len(sinr_db)),
        "sum rate": rate("sum_rate") + share("sum_rate"),
        "sum capacity": rate("sum_capacity") + share("sum_capacity"),
        "upper bound": rate("upper_bound"),
        "SINR": f"worst {min(sinr_db):.1f} dB ({worst}), median {median(sinr_db):.1f} dB, "
        f"best {max(sinr_db):.1f} dB",
    }
