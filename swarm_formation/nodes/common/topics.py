"""The topics, each with its type and quality of service. Names are relative to the namespace."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from visualization_msgs.msg import MarkerArray

from swarm_formation.msg import (
    BaseStation,
    ChannelMatrix,
    Formation,
    PlannerStatus,
    PlanReceipts,
    SwarmLinks,
    SwarmState,
    SwarmWaypoints,
    WorkAreas,
)

FRAME = "map"

LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE_QOS = QoSProfile(depth=10)
# A large site comes in a latched message of its own, which the next message must not displace.
MARKERS_READ_QOS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Deep, because every vehicle may be a publisher of its own.
DEEP_QOS = QoSProfile(depth=256)
BEST_EFFORT_QOS = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)


class Topic(NamedTuple):
    name: str
    type: Any
    write_qos: QoSProfile
    read_qos: QoSProfile

    @property
    def type_name(self) -> str:
        """As the ROS tools write it, such as "geometry_msgs/msg/PoseArray"."""
        return f"{self.type.__module__.partition('.')[0]}/msg/{self.type.__name__}"


STATE = Topic("swarm/state", SwarmState, RELIABLE_QOS, BEST_EFFORT_QOS)
TRUTH = Topic("swarm/truth", SwarmState, RELIABLE_QOS, BEST_EFFORT_QOS)
POSES = Topic("swarm/poses", PoseArray, RELIABLE_QOS, RELIABLE_QOS)
# Each message changes only the drones that it names, so none may be lost or overwritten.
WORK_AREAS = Topic("swarm/work_areas", WorkAreas, DEEP_QOS, DEEP_QOS)
STATUS = Topic("swarm/status", PlannerStatus, LATCHED_QOS, LATCHED_QOS)
BASE_STATION = Topic("base_station", BaseStation, LATCHED_QOS, LATCHED_QOS)
FORMATION = Topic("swarm/formation", Formation, LATCHED_QOS, LATCHED_QOS)
WAYPOINTS = Topic("swarm/waypoints", SwarmWaypoints, LATCHED_QOS, LATCHED_QOS)
RECEIPTS = Topic("swarm/receipts", PlanReceipts, RELIABLE_QOS, BEST_EFFORT_QOS)
LINKS = Topic("swarm/links", SwarmLinks, RELIABLE_QOS, RELIABLE_QOS)
CHANNEL = Topic("swarm/channel", ChannelMatrix, RELIABLE_QOS, RELIABLE_QOS)
MARKERS = Topic("swarm/markers", MarkerArray, LATCHED_QOS, MARKERS_READ_QOS)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, RELIABLE_QOS, RELIABLE_QOS)
# The ROS wheels have no tf2_msgs.
TF = (
    Topic("/tf", import_module("tf2_msgs.msg").TFMessage, DEEP_QOS, DEEP_QOS)
    if find_spec("tf2_msgs")
    else None
)

# What a bag holds. The channel matrix is left out: it is large, and costs time only while heard.
RECORDED: tuple[Topic, ...] = (
    *(STATE, TRUTH, POSES, BASE_STATION, WORK_AREAS, FORMATION, WAYPOINTS, RECEIPTS, LINKS),
    *(STATUS, MARKERS, DIAGNOSTICS, *([TF] if TF else [])),
)
