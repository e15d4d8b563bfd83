"""Imports, private attributes and includes all point one way, so no folders form a circle."""

import ast
import re

from support.making import ROOT

PACKAGE, CORE = ROOT / "python" / "priorci", ROOT / "csrc"
LAYERS = ["_core", "_runtime", "_checks", "_phrases", "_labels", "_spelling", "_design", "_files"]
LAYERS += ["_data", "_report", "_models", "_storage", "_rules", "_api", "_analysis", "__init__"]
LAYERS += ["_cli", "__main__"]
FOLDERS = ["runtime", "math", "text", "simd", "kernel", "rule", "contrast", "window", "line"]
FOLDERS += ["integrals", "search", "family", "plan", "score", "batch", "python", "c"]
# Rule.apply returns Intervals, and Intervals.rule returns a Rule.
THE_ONE_WAY_BACK = (("_rules", "rule"), ("_api", "intervals"))


def trees():
    for path in PACKAGE.rglob("*.py"):
        yield path.relative_to(PACKAGE).with_suffix("").parts, ast.parse(path.read_text("utf-8"))


def imports():
    """Each (importer, imported), even if only a type checker reads the import."""
    modules = {path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py*")}
    for module, tree in trees():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    choices = (*base, alias.name), base, (*base, "__init__")
                    yield module, next(choice for choice in choices if choice in modules)


def test_no_module_imports_a_later_layer():
    backwards = {(a, b) for a, b in imports() if LAYERS.index(a[0]) < LAYERS.index(b[0])}
    assert backwards == {THE_ONE_WAY_BACK}


def private_attributes():
    """Each (folder, name) that is defined, and each that is read of another object."""
    defined, read = set(), set()
    for module, tree in trees():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                names = (
                    getattr(n, "name", None) or ast.unparse(n).split(":")[0] for n in node.body
                )
                defined |= {(module[0], name) for name in names}
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                is_own = getattr(node.value, "id", "") in ("self", "cls")
                (defined if is_own else read).add((module[0], node.attr))
    of_named_tuples = ("_replace", "_asdict", "_fields")
    return defined, {pair for pair in read if pair[1] not in of_named_tuples}


def test_no_report_reads_a_private_attribute():
    read = private_attributes()[1]
    assert ("_api", "_question") in read
    assert not [pair for pair in read if pair[0] == "_report"]


def test_no_folder_reads_a_private_attribute_of_a_later_one():
    defined, read = private_attributes()
    backwards = set()
    for reader, name in read:
        owners = [LAYERS.index(folder) for folder, known in defined if known == name]
        if owners and min(owners) > LAYERS.index(reader):
            backwards.add((reader, name))
    # Rule.apply makes its result, and the decorator that notes warnings gives them to any result.
    assert backwards == {("_rules", "_by_rule"), ("_runtime", "_origin")}


def test_no_rule_can_see_a_table():
    """Rules are made from a question, which has no response."""
    readers = {a for a, b in imports() if b[0] in ("_files", "_data")}
    assert ("_models", "base") in readers
    assert not {a for a in readers if a[0] == "_rules" or a == ("_models", "question")}


def includes():
    for path in CORE.rglob("*.[ch]pp"):
        for name in re.findall(r'#include ["<](.*)[">]', path.read_text()):
            yield path.relative_to(CORE), name


def test_no_folder_of_the_core_includes_a_later_one():
    pairs = {(path.parts[0], name.split("/")[0]) for path, name in includes()}
    assert ("kernel", "simd") in pairs
    assert {a for a, b in pairs if b == "pybind11"} == {"python"}
    assert not [(a, b) for a, b in pairs if b in FOLDERS and FOLDERS.index(a) < FOLDERS.index(b)]
