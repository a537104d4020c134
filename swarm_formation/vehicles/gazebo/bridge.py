"""The configuration of ros_gz_bridge for our world."""

from collections.abc import Sequence

import yaml

from swarm_formation.vehicles.gazebo.releases import Release
from swarm_formation.vehicles.gazebo.world import WORLD_NAME


def bridge_yaml(ids: Sequence[str], release: Release) -> str:
    """The clock, and each drone's odometry and command. Drones' topics are relative in ROS."""
    routes = [("/clock", f"/world/{WORLD_NAME}/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
    for name in ids:
        routes += [
            (f"{name}/odom", f"/model/{name}/odometry", "nav_msgs", "Odometry", "GZ_TO_ROS"),
            (f"{name}/cmd_vel", f"/model/{name}/cmd_vel", "geometry_msgs", "Twist", "ROS_TO_GZ"),
        ]
    entries = [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": f"{package}/msg/{message}",
            "gz_type_name": f"{release.messages}.{message}",
            "direction": direction,
        }
        for ros_topic, gz_topic, package, message, direction in routes
    ]
    return yaml.safe_dump(entries, sort_keys=False)
