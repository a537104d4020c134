"""What an editable install with every extra would hide."""

import ast
import configparser
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from swarm_formation.scenario.loading import load_scenario

ROOT = Path(__file__).parents[1]
INSTALLED_NODE = Path(sys.prefix) / "lib/swarm_formation/base_station"
# Each library that rosdep installs, by its key in ros/rosdistro. An unknown key stops
# `rosdep install`, and one that ends in -pip would run pip as root, so look up any new one.
ROSDEP_KEYS = {
    name: f"python3-{name}"
    for name in (
        "jinja2",
        "matplotlib",
        "numpy",
        "scipy",
        "shapely",
        "tqdm",
        "transforms3d",
        "yaml",
    )
} | {"mpl_toolkits": "python3-matplotlib", "markupsafe": "python3-jinja2"}
NOT_FROM_ROSDEP = (
    *("cvxpy", "threadpoolctl", "pymavlink", "px4_msgs", "dask", "distributed", "rosbags"),
    *("sionna", "mitsuba", "drjit"),
)


def test_every_data_file_goes_into_the_wheel():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    packages = [path.parent for path in (ROOT / "swarm_formation").rglob("__init__.py")]
    patterns = ["*.py", *setup["options.package_data"]["*"].split(", ")]
    shipped = {path for folder in packages for pattern in patterns for path in folder.glob(pattern)}
    present = {path for path in (ROOT / "swarm_formation").rglob("*.*") if path.suffix != ".pyc"}
    assert present == shipped


def imported_packages():
    for path in [*(ROOT / "swarm_formation").rglob("*.py"), *(ROOT / "launch").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_package_xml_names_all_that_is_imported_and_only_known_keys():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    declared = {entry.text for entry in manifest if entry.tag in ("depend", "exec_depend")}
    needed = set(imported_packages()) - {*sys.stdlib_module_names, *NOT_FROM_ROSDEP}
    keys = {ROSDEP_KEYS.get(name, name) for name in needed - {"swarm_formation"}}
    assert keys - declared == set()
    assert {key for key in declared if key.startswith("python")} == set(ROSDEP_KEYS.values())


def test_the_nodes_fly_with_only_what_rosdep_installs(tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    hide = f"import sys\nsys.modules.update(dict.fromkeys({NOT_FROM_ROSDEP}))\n"
    (tmp_path / "sitecustomize.py").write_text(hide)  # so it also holds in the planner's worker
    (tmp_path / "two.yaml").write_text("swarm: {count: 2}\nlimits: {margin_m: 1}\n")
    program = (
        "from swarm_formation.nodes import fleet_adapter, px4_bridge\n"
        "from swarm_formation.cli import main\n"
        "raise SystemExit(main(['sim', 'two.yaml', '--out', 'out']))"
    )
    paths = [str(tmp_path), str(ROOT), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "out/report.html").exists()


def test_the_line_for_the_papers_method_is_the_one_that_ci_tests():
    (line,) = re.findall(r'"cvxpy.*', (ROOT / ".ci/oldest").read_text())
    assert line in (ROOT / "docs/getting-started.md").read_text("utf-8")


def test_every_example_scenario_loads_and_has_a_margin():
    margins = [load_scenario(path).limits.margin_m for path in (ROOT / "config").glob("*.yaml")]
    assert min(margins) > 0.0


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
                assert anchor in anchors, f"{page.name} links to {target}#{anchor}"


@pytest.mark.skipif(not INSTALLED_NODE.exists(), reason="the nodes were not installed with pip")
def test_an_installed_node_finds_its_environment_without_activation():
    bad_parameter = [INSTALLED_NODE, "--ros-args", "-p", "base_station.rows:=0"]
    environment = os.environ | {"PATH": os.pathsep.join([f"{sys.base_prefix}/bin", os.defpath])}
    result = subprocess.run(bad_parameter, env=environment, capture_output=True, text=True)
    assert "base_station.rows is 0" in result.stderr
