"""Imports point one way."""

import ast
import re

from support.making import ROOT

PACKAGE = ROOT / "python" / "priorci"
LAYERS = [
    *("_core", "_embedding", "_interruptible", "_checks", "_diagnostics", "_storage"),
    *("_problem", "_curve", "_naive", "_splines", "_description", "_input", "_output"),
    *("_simulation", "_intervals", "_rule", "_optimize", "_analysis", "__init__"),
    *("_cli", "__main__"),
]


def run_time_imports(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield node
    for child in ast.iter_child_nodes(node):
        yield from run_time_imports(child)


def test_no_module_imports_a_later_layer():
    pairs = set()
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in run_time_imports(ast.parse(path.read_text(encoding="utf-8"))):
            if node.level == len(parts):
                names = [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                pairs |= {(parts[0], name) for name in names}
    assert ("_rule", "_problem") in pairs
    assert [pair for pair in pairs if LAYERS.index(pair[0]) < LAYERS.index(pair[1])] == []


def test_the_core_knows_nothing_of_its_bindings():
    sources = [*(ROOT / "csrc/core").iterdir(), *(ROOT / "csrc/simd").iterdir()]
    includes = {
        name for path in sources for name in re.findall(r'#include ["<](.*)[">]', path.read_text())
    }
    assert "core/rule.hpp" in includes
    assert not [
        name for name in includes if re.search("python|pybind|priorci", name, re.IGNORECASE)
    ]
