"""Records `sim` as a rosbag2 folder in the MCAP format, with the `rosbags` library."""

import os
import shutil
import tempfile
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from swarm_formation.nodes.common import topics

_QUEUE_DEPTH = 100  # so that no message displaces another before it is written


def check_bag_writer() -> None:
    """Raise `OSError`, with the remedy, unless a bag can be written."""
    if not find_spec("rosbags"):
        raise OSError("--bag needs the extra `bag`: pip install 'rosbags>=0.11'")


class BagRecorder(Node):
    """Records `topics.RECORDED` by the node's clock, under their names without the namespace.

    The bag grows in a hidden folder beside `folder`, so an earlier bag stays whole until `save`.
    """

    def __init__(self, folder: Path, **options: Any) -> None:
        from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

        super().__init__("bag_recorder", **options)
        self._folder = folder
        folder.parent.mkdir(parents=True, exist_ok=True)
        self._scratch = Path(tempfile.mkdtemp(prefix=f".{folder.name}.", dir=folder.parent))
        # Version 8 is the newest that every release of Jazzy reads.
        self._writer = Writer(
            self._scratch / folder.name, version=8, storage_plugin=StoragePlugin.MCAP
        )
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        self._writer.open()
        self._open = True
        store = _type_store(topics.RECORDED)
        for topic in topics.RECORDED:
            connection = self._writer.add_connection(
                "/" + topic.name.lstrip("/"),
                topic.type_name,
                typestore=store,
                offered_qos_profiles=[_offered_qos(topic)],
            )
            qos = QoSProfile(depth=_QUEUE_DEPTH, durability=topic.write_qos.durability)
            write = partial(self._write, connection)
            self.create_subscription(topic.type, topic.name, write, qos, raw=True)

    def save(self) -> None:
        """Finish the bag, and put it in place of any earlier one."""
        self._open = False
        self._writer.close()
        self._folder.mkdir(exist_ok=True)
        for file in sorted(self._writer.path.iterdir(), key=lambda path: path.suffix != ".mcap"):
            file.replace(self._folder / file.name)
        self.discard()

    def discard(self) -> None:
        """Remove whatever has not been saved."""
        if self._open:
            self._open = False
            self._writer.abort()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _write(self, connection: Any, data: bytes) -> None:
        if self._open:
            self._writer.write(connection, self.get_clock().now().nanoseconds, data)


def definition_file(type_name: str) -> Path:
    """The installed .msg file of a type such as "std_msgs/msg/Header".

    The ROS wheels set no AMENT_PREFIX_PATH, so this also looks above the type's Python module.
    """
    module = import_module(type_name.partition("/")[0] + ".msg")
    listed = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for prefix in (*Path(str(module.__file__)).parents, *map(Path, listed)):
        if (file := prefix / "share" / f"{type_name}.msg").exists():
            return file
    raise OSError(f"--bag needs the file share/{type_name}.msg, which is not installed")


def _type_store(recorded: tuple[topics.Topic, ...]) -> Any:
    """The definitions of the recorded types and all that they contain, from the installed files."""
    from rosbags.interfaces import Nodetype
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types: dict[str, Any] = {}
    wanted = [topic.type_name for topic in recorded]
    while wanted:
        if (name := wanted.pop()) in types:
            continue
        types |= get_types_from_msg(definition_file(name).read_text(encoding="utf-8"), name)
        for _, (kind, detail) in types[name][1]:
            if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                kind, detail = detail[0]
            if kind == Nodetype.NAME:
                wanted.append(detail)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def _offered_qos(topic: topics.Topic) -> Any:
    """So that `ros2 bag play` latches what was latched."""
    from rosbags.interfaces import (
        Qos,
        QosDurability,
        QosHistory,
        QosLiveliness,
        QosReliability,
        QosTime,
    )

    qos, unlimited = topic.write_qos, QosTime(0, 0)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=qos.depth,
        reliability=QosReliability(int(qos.reliability)),
        durability=QosDurability(int(qos.durability)),
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
