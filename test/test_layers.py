"""Each layer imports only those before it, and only the nodes know ROS."""

import ast
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "swarm_formation"
LAYERS = [
    "arrays",
    "blas",
    "geometry",
    "radio",
    "formation",
    "flight",
    "supervision",
    "vehicles",
    "files",
    "scenario",
    "api",
    "report",
    "study",
    "msg",
    "action",
    "nodes",
    "cli",
]
SOURCES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", [name for name in LAYERS if name not in ("msg", "action")])
def test_imports_point_inward(layer):
    paths = [
        path for path in SOURCES if path.relative_to(PACKAGE).parts[0] in (layer, f"{layer}.py")
    ]
    assert paths
    for path in paths:
        for top, *rest in imports(path):
            if top == "swarm_formation":
                assert LAYERS.index(rest[0]) <= LAYERS.index(layer), f"{path} imports {rest[0]}"
            is_ros = top.startswith(("rcl", "launch")) or top.endswith(("_msgs", "_srvs"))
            assert layer == "nodes" or not is_ros, f"{path} imports {top}"


def test_every_module_is_in_a_layer():
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in SOURCES} <= {*LAYERS}


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES)
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
