"""Imports point one way, in the order of docs/architecture.md."""

import ast
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "incdist_cli"
INDICATOR_NAMES = "incdist_cli.indicators.definitions"


def imports():
    """From each module to those of the package that it imports, anywhere in it."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    return {
        name: {
            inner if (inner := f"{node.module}.{alias.name}") in files else node.module
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module in files
            for alias in node.names
        }
        for name, path in files.items()
    }


def test_no_module_imports_itself_by_any_route():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) > 100


def test_a_package_imports_only_those_above_it_in_the_manual():
    order = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.MULTILINE)
    assert set(order) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    rank = {f"incdist_cli.{name}": place for place, name in enumerate(order)}

    def package(module):
        return rank.get(".".join(module.split(".")[:2]))

    graph = imports()
    edges = [(name, other) for name, others in graph.items() for other in others if other != INDICATOR_NAMES]
    assert not graph[INDICATOR_NAMES]
    assert [edge for edge in edges if None not in (ends := list(map(package, edge))) and ends[0] < ends[1]] == []
