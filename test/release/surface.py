"""Describes what this version offers, by public means alone, so that any release can run it."""

import contextlib
import dataclasses
import inspect
import io
import os
import re
import runpy
import secrets
import subprocess
import sys
from pathlib import Path

import swarm_formation as sf
from swarm_formation.cli import main

ROOT = Path(sf.__file__).parents[1]
# Command lines that between them read every file of inputs/, by the folder that they write.
RUNS = {
    "plan": "plan site.yaml --track {out}/track.csv",
    "town": "plan town.yaml --work work.csv",
    "mapped": "plan mapped.yaml",
    "sim": "sim site.yaml --bag",
    "sweep": "sweep site.yaml --vary planner.seed=0,1 --vary limits.max_separation_m=11,500",
}
# Command lines that search for nothing, so their JSON never changes, by the file that keeps it.
SCORES = {
    "bounds.json": "bounds site.yaml",
    "town.json": "evaluate town.yaml astray.csv",
    "mapped.json": "evaluate mapped.yaml astray.csv",
}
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


def printed(line):
    """What a command line prints, if it succeeds."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        assert main(line.split()) == 0
    return text.getvalue()


def flags():
    return {
        command: sorted({*re.findall(r"\s(--[a-z-]+)", printed(f"{command} --help"))})
        for command in re.findall(r"^ {4}(\w+)", printed("--help"), re.MULTILINE)
    }


def parameters():
    members = {
        f"{group}.a.{key}": value
        for group, axes in [("no_fly_zones", 2), ("buildings", 2), ("work_areas", 3)]
        for key, value in [("center_m", [9] * axes), ("radius_m", 1)]
    }
    scenario = sf.Scenario().updated(members | {"events.a.call": "hold"})
    return [f"{key} = {value!r}" for key, value in scenario.items()]


def messages():
    """The fields of each message, and of each part of an action, and then its constants."""
    from swarm_formation import action, msg

    kinds = [getattr(msg, path.stem) for path in sorted(ROOT.glob("msg/*.msg"))] + [
        getattr(getattr(action, path.stem), part)
        for path in sorted(ROOT.glob("action/*.action"))
        for part in ("Goal", "Result", "Feedback")
    ]
    return {
        kind.__name__: [f"{of} {field}" for field, of in kind.get_fields_and_field_types().items()]
        + [f"{name} = {getattr(kind, name)}" for name in vars(type(kind)) if name[0].isupper()]
        for kind in kinds
    }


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
