"""Shows the swarm to standard tools: markers, `swarm/poses` and, where it can, `/tf`."""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray, TransformStamped
from std_msgs.msg import Header
from transforms3d.quaternions import mat2quat
from visualization_msgs.msg import Marker

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.nodes.common import drawings, topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.common.marker_bytes import Drawing, serialised
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.tracker import Snapshot

ARRAY_FRAME = "base_station"

_POSES_PERIOD_S = 0.1
_MARKERS_PERIOD_S = 0.3  # every third call
_DRONES_AT_FULL_RATE = 128  # a larger swarm is shown less often, so that the cost stays the same
_UNWATCHED_PERIOD_S = 1.0  # of wall time; keeps the latched markers fresh for the first viewer
_MAX_REPEATED_POINTS = 4000  # about 100 kB; more of the site than that is not sent each time
_EARLY_S = 0.02  # a timer's jitter must not cost a whole period


class SwarmView:
    """Call `publish` ten times a second. Little is built while no one subscribes."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._poses = node.publisher(topics.POSES)
        self._transforms = node.publisher(topics.TF) if topics.TF else None
        self._markers = node.publisher(topics.MARKERS)
        self._site = _Site(node)
        self._names = drawings.NameTags()
        self._posed = self._drawn = self._drawn_wall = -math.inf

    def publish(
        self,
        now: float,
        array: AntennaArray,
        swarm: Snapshot,
        plan: Plan,
        sinr_db: Mapping[str, float],
        work_areas: tuple[FloatArray, FloatArray] | None = None,
    ) -> None:
        """Publish whatever is due.

        Args:
            sinr_db: By drone; it colours them.
            work_areas: Centres, shape (N, 3), and radii. An infinite radius is not drawn.
        """
        slower = max(len(swarm.ids) / _DRONES_AT_FULL_RATE, 1.0)
        if abs(now - self._posed) > slower * _POSES_PERIOD_S - _EARLY_S:  # time may jump back
            self._posed = now
            self._publish_poses(self._node.header(now), array, swarm)
        if self._markers.get_subscription_count():
            due = abs(now - self._drawn) > slower * _MARKERS_PERIOD_S - _EARLY_S
        else:
            due = time.monotonic() - self._drawn_wall > slower * _UNWATCHED_PERIOD_S
        if due:
            self._drawn, self._drawn_wall = now, time.monotonic()
            header = self._node.header(now)
            scene = [
                *self._site.draw(header, array),
                drawings.work_area_drawing(*(work_areas or (np.zeros((0, 3)), np.zeros(0)))),
                *drawings.flight_drawings(plan, now),
                drawings.drone_drawing(swarm, sinr_db),
            ]
            self._markers.publish(_stamped(header, scene, self._names.at(swarm)))

    def _publish_poses(self, header: Header, array: AntennaArray, swarm: Snapshot) -> None:
        positions = swarm.present_positions
        if self._poses.get_subscription_count():
            poses = [Pose(position=Point(x=x, y=y, z=z)) for x, y, z in positions.tolist()]
            self._poses.publish(PoseArray(header=header, poses=poses))
        if topics.TF and self._transforms and self._transforms.get_subscription_count():
            frames = transforms(header, self._node.get_namespace(), array, swarm)
            self._transforms.publish(topics.TF.type(transforms=frames))


def transforms(
    header: Header, namespace: str, array: AntennaArray, swarm: Snapshot
) -> list[TransformStamped]:
    """From the world to the array, and to each drone that is heard.

    All swarms share /tf, so a frame's name begins with the namespace. A drone has no attitude.
    """

    def frame(name: str, position: FloatArray) -> TransformStamped:
        stamped = TransformStamped(header=header, child_frame_id=f"{namespace}/{name}".lstrip("/"))
        shift = stamped.transform.translation
        shift.x, shift.y, shift.z = position.tolist()
        return stamped

    station = frame(ARRAY_FRAME, array.position)
    turn = station.transform.rotation
    turn.w, turn.x, turn.y, turn.z = mat2quat(array.rotation).tolist()
    heard = zip(swarm.named(swarm.heard), swarm.present_positions[swarm.heard], strict=True)
    taken = (topics.FRAME, ARRAY_FRAME)  # a drone of that name would corrupt the tree
    return [station, *(frame(name, position) for name, position in heard if name not in taken)]


class _Site:
    """Draws the site and the array, and keeps a large site out of the repeated message.

    A large site has a latched publisher of its own on the same topic. It is sent when it changes,
    and again for each new subscriber, since one that is not latched would otherwise never see it.
    """

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._publisher = node.publisher(topics.MARKERS)
        self._scenario: Scenario | None = None
        self._fixed: list[Drawing] = []
        self._large = False
        self._subscribers = 0

    def draw(self, header: Header, array: AntennaArray) -> list[Drawing]:
        """The drawings that belong in this round's message."""
        subscribers = self._publisher.get_subscription_count()
        changed = self._node.scenario is not self._scenario
        if changed:
            self._scenario = self._node.scenario
            self._limits = formation_limits(self._scenario, flown=True)
            self._fixed = drawings.site_drawings(array, self._limits)
            # Once latched, it must be kept current even if the site shrinks.
            self._large |= sum(points.size for _, points in self._fixed) > 3 * _MAX_REPEATED_POINTS
        if self._large and (changed or subscribers > self._subscribers):
            self._publisher.publish(_stamped(header, self._fixed))
        self._subscribers = subscribers
        moving = drawings.array_drawings(array, self._limits)
        return moving if self._large else moving + self._fixed


def _stamped(header: Header, scene: list[Drawing], others: Sequence[Marker] = ()) -> bytes:
    for marker in (*(marker for marker, _ in scene), *others):
        marker.header = header
    return serialised(scene, others)
