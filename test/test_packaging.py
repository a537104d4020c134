"""What an editable install would hide."""

import configparser
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from swarm_formation.scenario.loading import load_scenario

ROOT = Path(__file__).parents[1]
INSTALLED_NODE = Path(sys.prefix) / "lib/swarm_formation/base_station"


def test_every_data_file_goes_into_the_wheel():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    packages = [path.parent for path in (ROOT / "swarm_formation").rglob("__init__.py")]
    patterns = ["*.py", *setup["options.package_data"]["*"].split(", ")]
    shipped = {path for folder in packages for pattern in patterns for path in folder.glob(pattern)}
    present = {path for path in (ROOT / "swarm_formation").rglob("*.*") if path.suffix != ".pyc"}
    assert present == shipped


def test_every_example_scenario_loads_and_has_a_margin():
    margins = [load_scenario(path).limits.margin_m for path in (ROOT / "config").glob("*.yaml")]
    assert min(margins) > 0.0


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.skipif(not INSTALLED_NODE.exists(), reason="the nodes were not installed with pip")
def test_an_installed_node_finds_its_environment_without_activation():
    bad_parameter = [INSTALLED_NODE, "--ros-args", "-p", "base_station.rows:=0"]
    environment = os.environ | {"PATH": os.pathsep.join([f"{sys.base_prefix}/bin", os.defpath])}
    result = subprocess.run(bad_parameter, env=environment, capture_output=True, text=True)
    assert "base_station.rows is 0" in result.stderr
