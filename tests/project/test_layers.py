"""Imports and includes point one way, those for types alone among them."""

import ast
import graphlib
import re
from collections import Counter

from support.making import ROOT

PACKAGE, CORE = ROOT / "python" / "priorci", ROOT / "csrc"
LAYERS = [
    *("_core", "_embedding", "_interruptible", "_status", "_warn", "_checks", "_description"),
    *("_storage", "_report", "_input", "_models", "_rules", "_results", "_optimize", "_choice"),
    *("_analysis", "__init__", "_cli", "__main__"),
]
FOLDERS = ["runtime", "math", "text", "simd", "kernel", "rule", "window", "line"]
FOLDERS += ["integrals", "search", "plan", "python", "c"]
# Rule.apply returns Intervals, and Intervals.rule returns a Rule.
THE_ONE_WAY_BACK = (("_rules", "rule"), ("_results", "intervals"))


def imports():
    """Each (importer, imported), wherever in a file the statement stands."""
    modules = {path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py*")}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*own[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    choices = (*base, alias.name), base, (*base, "__init__")
                    yield own, next(choice for choice in choices if choice in modules)


def test_no_module_imports_a_later_layer():
    backwards = {(a, b) for a, b in imports() if LAYERS.index(a[0]) < LAYERS.index(b[0])}
    assert backwards == {THE_ONE_WAY_BACK}


def test_no_other_modules_form_a_circle():
    graph = graphlib.TopologicalSorter()
    for importer, imported in set(imports()) - {THE_ONE_WAY_BACK}:
        graph.add(importer, imported)
    order = list(graph.static_order())  # raises CycleError
    assert order.index(("_rules", "problem")) < order.index(("_rules", "rule"))


def test_reports_and_stored_forms_know_no_class():
    used = {b[0] for a, b in imports() if a[0] in ("_report", "_storage")}
    assert used <= {"_report", "_storage", "_checks", "_description", "_warn"}


def includes():
    for path in CORE.rglob("*.[ch]pp"):
        for name in re.findall(r'#include ["<](.*)[">]', path.read_text()):
            yield path.relative_to(CORE), name


def test_no_folder_of_the_core_includes_a_later_one():
    pairs = {(path.parts[0], name.split("/")[0]) for path, name in includes()}
    assert ("kernel", "simd") in pairs
    assert {a for a, b in pairs if b == "pybind11"} == {"python"}
    assert not [(a, b) for a, b in pairs if b in FOLDERS and FOLDERS.index(a) < FOLDERS.index(b)]


def test_the_direct_integral_is_only_a_check():
    users = {
        path.parts[0] for path, name in includes() if "direct" in name and path.stem != "direct"
    }
    assert users == {"python"}


def test_no_folder_of_the_core_is_crowded():
    assert max(Counter(path.parent for path in CORE.rglob("*.*")).values()) <= 20
