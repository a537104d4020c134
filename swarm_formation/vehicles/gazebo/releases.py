"""What differs between the Gazebo releases that we write worlds for."""

import re
import shutil
import subprocess
from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    """One release's names for things.

    Attributes:
        ros_distro: The ROS 2 distribution that ships it.
        command: The program and verb that run a world.
        file_prefix: How its systems' file names begin.
        namespace: The C++ namespace of its systems.
        messages: The protobuf package of its messages.
        motor_tag: The tag that gives a motor its index.
    """

    ros_distro: str
    command: tuple[str, str]
    file_prefix: str
    namespace: str
    messages: str
    motor_tag: str

    def is_installed(self) -> bool:
        """The program alone proves nothing: Gazebo Classic and sdformat's tools have it too."""
        if not shutil.which(self.command[0]):
            return False
        answer = subprocess.run([*self.command, "--versions"], capture_output=True, text=True)
        return bool(re.search(r"^\d+\.\d+", answer.stdout, re.MULTILINE))


RELEASES = {
    "harmonic": Release(
        ros_distro="jazzy",
        command=("gz", "sim"),
        file_prefix="gz-sim",
        namespace="gz::sim::systems",
        messages="gz.msgs",
        motor_tag="actuator_number",
    ),
    "fortress": Release(
        ros_distro="humble",
        command=("ign", "gazebo"),
        file_prefix="ignition-gazebo",
        namespace="ignition::gazebo::systems",
        messages="ignition.msgs",
        motor_tag="motorNumber",
    ),
}
DEFAULT_RELEASE = "harmonic"


def find_release(name: str = "auto", ros_distro: str | None = None) -> Release:
    """The named release or, for "auto", any installed one; `ros_distro`'s own comes first.

    Raises:
        FileNotFoundError: It is not installed. The message says how to get it.
    """
    candidates = list(RELEASES.values()) if name == "auto" else [RELEASES[name]]
    candidates.sort(key=lambda release: release.ros_distro != ros_distro)
    for release in candidates:
        if release.is_installed():
            return release
    wanted = candidates[0]
    raise FileNotFoundError(
        f"Gazebo is missing, as `{' '.join(wanted.command)}` does not run; get it and its bridge "
        f"with `sudo apt install ros-{wanted.ros_distro}-ros-gz`, then source ROS again"
    )
