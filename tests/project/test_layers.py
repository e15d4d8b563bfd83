"""Imports and includes point one way, those for types alone among them."""

import ast
import graphlib
import re
from collections import Counter

from support.making import ROOT

PACKAGE, CORE = ROOT / "python" / "priorci", ROOT / "csrc"
LAYERS = [
    *("_core", "_embedding", "_interruptible", "_status", "_warn", "_checks", "_labels", "_text"),
    *("_input", "_design", "_question", "_storage", "_report", "_rules", "_optimize", "_plan"),
    *("_results", "_analysis", "__init__", "_cli", "__main__"),
]
FOLDERS = ["runtime", "math", "text", "simd", "kernel", "rule", "window", "line"]
FOLDERS += ["integrals", "search", "plan", "python", "c"]
# Rule.apply returns Intervals, and Intervals.rule returns a Rule.
THE_ONE_WAY_BACK = (("_rules", "rule"), ("_results", "intervals"))


def imports():
    """Each (importer, imported), wherever in a file the statement stands."""
    modules = {path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py*")}
    for path in PACKAGE.rglob("*.py"):
        module = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    choices = (*base, alias.name), base, (*base, "__init__")
                    yield module, next(choice for choice in choices if choice in modules)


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
    assert not used & {"_input", "_design", "_rules", "_plan", "_results"}


def test_no_plan_can_see_a_response():
    edges = set(imports())
    reached = {a for a, _ in edges if a[0] == "_plan"}
    while more := {b for a, b in edges if a in reached} - reached:
        reached |= more
    assert ("_design", "runs", "layout") in reached
    assert not {module for module in reached if module[0] == "_input" or "observed" in module}


def trees():
    for path in PACKAGE.rglob("*.py"):
        yield path, list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def test_no_two_modules_share_a_name():
    names = Counter(path.stem for path in PACKAGE.rglob("*.py"))
    assert {name for name, count in names.items() if count > 1} == {"__init__"}


def test_no_module_reads_anothers_underscored_names():
    """A class may read its own, and those that it inherits."""
    allowed = {"_replace", "_asdict", "_fields"}  # public, in a named tuple
    allowed |= {"_results"}  # statsmodels' own way past its wrappers
    inherited = {"plan.py": {"_settled", "_checksum", "_of"}, "rule.py": {"_data"}}
    found = []
    for path, nodes in trees():
        known = {getattr(node, "name", None) for node in nodes if not isinstance(node, ast.alias)}
        known |= {
            n.attr
            for n in nodes
            if isinstance(getattr(n, "ctx", 0), ast.Store) and hasattr(n, "attr")
        }
        known |= allowed | inherited.get(path.name, set())
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module:
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") not in (
                "self",
                "cls",
            ):
                names = [node.attr]
            else:
                continue
            found += [(path.name, n) for n in names if re.match("_[^_]", n) and n not in known]
    assert not found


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


def test_no_folder_is_crowded():
    paths = [*CORE.rglob("*.*"), *PACKAGE.rglob("*.py"), *(ROOT / "tests").rglob("*.py")]
    assert max(Counter(path.parent for path in paths).values()) <= 20
