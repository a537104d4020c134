"""Orthogonal directions and capacity in closed form, for free space.

The limits on angle and range count; those on separation and altitude do not, nor do buildings,
the ground or a channel map. --json also lists the directions.
"""

from argparse import ArgumentParser, Namespace

from swarm_formation.cli.common import add_scenario_arguments, scenario_from, show, warn_once


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser)


def run(arguments: Namespace) -> None:
    from swarm_formation.api.closed_forms import bounds

    scenario = scenario_from(arguments)
    result = bounds(scenario)
    warn_once(arguments, result.warnings)
    table = {
        "orthogonal directions": (
            f"{result.orthogonal_directions}, carrying {result.capacity_bps_hz:.2f} bit/s/Hz"
        ),
        "the paper's set": (
            f"{result.orthogonal_directions_paper}, "
            f"carrying {result.capacity_paper_bps_hz:.2f} bit/s/Hz"
        ),
    }
    if result.directions_asymptote is not None:
        table["its asymptote"] = (
            f"{result.directions_asymptote:.1f}, between {result.directions_lower_bound:.1f} and "
            f"{result.directions_upper_bound:.1f}"
        )
    table["upper bound"] = (
        f"{result.upper_bound_bps_hz:.2f} bit/s/Hz, at swarm.count {scenario.swarm.count}"
    )
    table["assumes"] = "free space"
    show(arguments, result.to_dict(), table)
