"""Within flight/, each folder imports only those before it, and the checker no planning at all."""

import ast
from pathlib import Path

import pytest

FLIGHT = Path(__file__).parents[2] / "swarm_formation" / "flight"
FOLDERS = ["check", "smoothing", "routing", "stopping"]


def imported(paths):
    """The files and folders of flight/ that these files import."""
    names = []
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[2] for name in names if name.startswith("swarm_formation.flight.")}


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_none_after_it(folder):
    used = imported((FLIGHT / folder).rglob("*.py"))
    assert "plan" in used
    assert not used & set(FOLDERS[FOLDERS.index(folder) + 1 :])


def test_the_checker_knows_only_plans_and_rules():
    paths = [*(FLIGHT / "check").rglob("*.py"), FLIGHT / "plan.py", FLIGHT / "rules.py"]
    assert imported(paths) == {"check", "plan", "rules"}


def test_the_shared_files_import_no_planning():
    assert imported(FLIGHT.glob("*.py")) & set(FOLDERS) <= {"check"}
