"""Imports and includes point one way. A module may name a later class as a type, and no more."""

import ast
import re

from support.making import ROOT

PACKAGE, CORE = ROOT / "python" / "priorci", ROOT / "csrc"
LAYERS = [
    "_core",
    "_runtime",
    "_checks",
    "_phrases",
    "_labels",
    "_spelling",
    "_input",
    "_design",
    "_reading",
]
LAYERS += ["_question", "_errors"]
LAYERS += [
    "_storage",
    "_report",
    "_optimize",
    "_rules",
    "_analysis",
    "__init__",
    "_cli",
    "__main__",
]
FOLDERS = ["runtime", "math", "text", "simd", "kernel", "rule", "contrast", "window", "line"]
FOLDERS += ["integrals", "search", "family", "plan", "score", "batch", "python", "c"]
# Rule.apply returns Intervals, and Intervals.rule returns a Rule.
THE_ONE_WAY_BACK = (("_rules", "rule"), ("_analysis", "intervals"))


def statements(node):
    """Wherever in a file they stand, unless only a type checker reads them."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and getattr(child.test, "id", "") == "TYPE_CHECKING"):
            yield child
            yield from statements(child)


def imports():
    """Each (importer, imported)."""
    modules = {path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py*")}
    for path in PACKAGE.rglob("*.py"):
        module = path.relative_to(PACKAGE).with_suffix("").parts
        for node in statements(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    choices = (*base, alias.name), base, (*base, "__init__")
                    yield module, next(choice for choice in choices if choice in modules)


def test_no_module_imports_a_later_layer():
    backwards = {(a, b) for a, b in imports() if LAYERS.index(a[0]) < LAYERS.index(b[0])}
    assert backwards == {THE_ONE_WAY_BACK}


def test_no_plan_can_see_a_response():
    """A plan is a question and its rules, and what makes those cannot reach a table or a fit."""
    edges = set(imports()) - {THE_ONE_WAY_BACK}
    reached = {a for a, _ in edges if a[0] in ("_question", "_optimize", "_rules")}
    while more := {b for a, b in edges if a in reached} - reached:
        reached |= more
    assert ("_design", "layout") in reached
    assert not {module for module in reached if module[0] in ("_input", "_reading", "_errors")}


def includes():
    for path in CORE.rglob("*.[ch]pp"):
        for name in re.findall(r'#include ["<](.*)[">]', path.read_text()):
            yield path.relative_to(CORE), name


def test_no_folder_of_the_core_includes_a_later_one():
    pairs = {(path.parts[0], name.split("/")[0]) for path, name in includes()}
    assert ("kernel", "simd") in pairs
    assert {a for a, b in pairs if b == "pybind11"} == {"python"}
    assert not [(a, b) for a, b in pairs if b in FOLDERS and FOLDERS.index(a) < FOLDERS.index(b)]
