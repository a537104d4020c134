"""Describes what this version offers, through public means alone, so that it runs on any release.

To record a release, run this in a checkout of it, with `launch` and `launch_ros` installed:

    python surface.py > surface.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import runpy
import secrets
import subprocess
import sys
import time
from pathlib import Path

import swarm_formation as sf
from swarm_formation.cli import main

ROOT = Path(sf.__file__).parents[1]
COMMANDS = ("plan", "evaluate", "sweep", "sim", "bounds", "paper", "world")
MESSAGES = (
    "BaseStation",
    "ChannelMatrix",
    "Formation",
    "SwarmLinks",
    "SwarmState",
    "SwarmWaypoints",
)
NODES = {
    "base_station": [],
    "channel_emulator": [],
    "formation_planner": ["planner.autostart:=false"],
    "swarm_simulator": [],
    "fleet_adapter": [],
    "px4_bridge": ["px4.link:=mavlink", "px4.ports:=[{port}]", "swarm.start_m:=[30.0,0.0,0.0]"],
}


def api():
    """Each function's arguments in order, and each class's attributes."""
    found = {}
    for name in sf.__all__:
        value = getattr(sf, name)
        if inspect.isfunction(value):
            arguments = inspect.signature(value).parameters.values()
            found[name] = [f"{a.kind.name} {a.replace(annotation=a.empty)}" for a in arguments]
        else:
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            names = {*dir(value), *(field.name for field in fields)} - {*dir(Exception)}
            found[name] = sorted(name for name in names if name[0] != "_")
    return found


def flags():
    found = {}
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        found[command] = sorted({*re.findall(r"\s(--[a-z-]+)", text.getvalue())})
    return found


def parameters():
    zone = {
        "no_fly_zones.a.center_m": [9, 9],
        "no_fly_zones.a.radius_m": 1,
        "events.a.call": "hold",
    }
    return [f"{key} = {value!r}" for key, value in sf.Scenario().updated(zone).items()]


def messages():
    from swarm_formation import msg

    fields = {name: getattr(msg, name).get_fields_and_field_types().items() for name in MESSAGES}
    return {name: [f"{kind} {field}" for field, kind in fields[name]] for name in MESSAGES}


def launch_arguments():
    found = {}
    for path in sorted((ROOT / "launch").glob("*.launch.py")):
        found[path.name] = sorted(
            f"{each.name} = {Path(''.join(part.text for part in each.default_value)).name}"
            for each in runpy.run_path(path)["generate_launch_description"]().get_launch_arguments()
        )
    return found


@contextlib.contextmanager
def running_nodes(port):
    """Starts all six nodes, and gives a function that lists their topics and services so far."""
    import rclpy

    domain, namespace = 20 + secrets.randbelow(80), f"/release_{secrets.token_hex(4)}"
    context = rclpy.Context()
    rclpy.init(context=context, domain_id=domain)
    probe = rclpy.create_node("probe", namespace=namespace, context=context)
    processes = [
        subprocess.Popen(
            [sys.executable, ROOT / "scripts" / name, "--ros-args", "-r", f"__ns:={namespace}"]
            + [
                word for text in ["swarm.count:=1", *own] for word in ("-p", text.format(port=port))
            ],
            env=dict(os.environ, ROS_DOMAIN_ID=str(domain)),
            stdout=sys.stderr,
        )
        for name, own in NODES.items()
    ]

    def endpoints():
        found = {name: [] for name in NODES}
        for topic, _ in probe.get_topic_names_and_types():
            writers = probe.get_publishers_info_by_topic(topic)
            for end in writers + probe.get_subscriptions_info_by_topic(topic):
                if end.node_namespace == namespace and end.node_name in found:
                    qos = f"{end.qos_profile.reliability.name} {end.qos_profile.durability.name}"
                    found[end.node_name] += [
                        f"{end.endpoint_type.name} {topic} {end.topic_type} {qos}"
                    ]
        for name, its_namespace in probe.get_node_names_and_namespaces():
            if its_namespace == namespace and name in found:
                services = probe.get_service_names_and_types_by_node(name, namespace)
                found[name] += [f"SERVICE {service} {kinds[0]}" for service, kinds in services]
        return {
            name: sorted({text.replace(namespace + "/", "") for text in texts if _is_ours(text)})
            for name, texts in found.items()
        }

    try:
        yield endpoints
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.wait(60)
        probe.destroy_node()
        context.shutdown()


def _is_ours(endpoint):
    return not re.search("rcl_interfaces|type_description", endpoint)


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    with running_nodes(port=24540) as list_endpoints:
        time.sleep(30)
        surface = {"nodes": list_endpoints()}
    parts = api, flags, parameters, messages, launch_arguments
    print(json.dumps(surface | {part.__name__: part() for part in parts}, indent=1))
