"""What differs between the Gazebo releases that we write worlds for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    """One release's names for things.

    Attributes:
        ros_distro: The ROS 2 distribution that ships it.
        command: The program and verb that run a world.
        library: The prefix of its systems' file names.
        namespace: The C++ namespace of its systems.
        messages: The protobuf package of its messages.
        motor_tag: The tag that gives a motor its index.
    """

    ros_distro: str
    command: tuple[str, str]
    library: str
    namespace: str
    messages: str
    motor_tag: str


RELEASES = {
    "harmonic": Release(
        ros_distro="jazzy",
        command=("gz", "sim"),
        library="gz-sim",
        namespace="gz::sim::systems",
        messages="gz.msgs",
        motor_tag="actuator_number",
    ),
    "fortress": Release(
        ros_distro="humble",
        command=("ign", "gazebo"),
        library="ignition-gazebo",
        namespace="ignition::gazebo::systems",
        messages="ignition.msgs",
        motor_tag="motorNumber",
    ),
}
DEFAULT_RELEASE = "harmonic"
