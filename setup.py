"""pip's entry point. It runs the same CMakeLists.txt as colcon, which ignores this file.

Where the ROS 2 wheels do not exist, it installs the library without the messages.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

from setuptools import Command, Distribution, find_packages, setup

LIBRARIES = [
    "cvxpy>=1.4",
    "jinja2>=3.0",
    "matplotlib>=3.6",
    "numpy>=1.26",
    "pyyaml>=5.4",
    "scipy>=1.11",
    "shapely>=2.0",
    "threadpoolctl>=3.1",
    "tqdm>=4.57",
    "transforms3d>=0.4.1",
]
ROS_WHEELS = {
    "rclpy": "7.1.6",
    "rmw-fastrtps-cpp": "8.4.3",
    "rosgraph-msgs": "2.0.3",
    "diagnostic-msgs": "5.3.6",
    "geometry-msgs": "5.3.6",
    "nav-msgs": "5.3.6",
    "std-msgs": "5.3.6",
    "std-srvs": "5.3.6",
    "trajectory-msgs": "5.3.6",
    "visualization-msgs": "5.3.6",
}
HAS_ROS_WHEELS = (
    "sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.15'"
)
# pip fixes the interpreter only of what is in bin/, and ROS looks for nodes in lib/.
FIND_PYTHON = """\
import os, sys
prefix = os.path.realpath(os.path.join(os.path.dirname(__file__), "../.."))
if os.path.exists(prefix + "/pyvenv.cfg") and os.path.realpath(sys.prefix) != prefix:
    os.execl(prefix + "/bin/python3", prefix + "/bin/python3", *sys.argv)
"""
AMENT = find_spec("ament_package")


class InstallRos(Command):
    """Replaces install_data: `cmake --install` into the wheel's prefix-relative tree."""

    user_options: ClassVar[list[Any]] = []

    def initialize_options(self) -> None:
        self.install_dir: Any = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def get_outputs(self) -> list[str]:
        return []

    def run(self) -> None:
        assert AMENT and AMENT.origin  # <prefix>/lib/pythonX.Y/site-packages/ament_package/
        underlay = str(Path(AMENT.origin).parents[4])
        prefix = Path(self.install_dir).resolve()
        env = dict(os.environ, AMENT_PREFIX_PATH=underlay, CMAKE_PREFIX_PATH=underlay)
        options = [
            "-GNinja",
            "-DBUILD_TESTING=OFF",
            "-DPIP_BUILD=ON",
            f"-DPython3_EXECUTABLE={sys.executable}",
            f"-DCMAKE_INSTALL_PREFIX={prefix}",
        ]
        with tempfile.TemporaryDirectory() as build:
            for arguments in (
                ["-S.", "-B", build, *options],
                ["--build", build],
                ["--install", build, "--strip"],
            ):
                subprocess.run(["cmake", *arguments], env=env, check=True)
        for script in prefix.glob("lib/swarm_formation/*"):
            script.write_text(script.read_text().replace("\n", f"\n{FIND_PYTHON}", 1))
        for site in prefix.glob("lib/python*/site-packages"):
            # rosidl's empty __init__.py would shadow ours; its egg-info would duplicate pip's.
            (site / "swarm_formation/__init__.py").unlink()
            for junk in [*site.glob("*.egg-info"), *site.rglob("__pycache__")]:
                shutil.rmtree(junk)


class WithMessages(Distribution):
    """A platform wheel that has a data tree, although setuptools builds neither."""

    def has_ext_modules(self) -> bool:
        return True

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files  # the name editable_wheel looks for


messages: dict[str, Any] = {"distclass": WithMessages, "cmdclass": {"install_data": InstallRos}}
setup(
    packages=find_packages(include=["swarm_formation*"]),
    package_dir={"": "."},
    install_requires=LIBRARIES
    + [f"ros-jazzy-{name}=={version}; {HAS_ROS_WHEELS}" for name, version in ROS_WHEELS.items()],
    **(messages if AMENT else {}),
)
