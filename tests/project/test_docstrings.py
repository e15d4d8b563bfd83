"""Every public function, class and method describes its parameters, and its examples run."""

import ast
import doctest
import inspect
import re

import numpy as np
import pytest

import priorci
from support.making import ROOT


def public():
    for name in priorci.__all__:
        yield name, (item := getattr(priorci, name))
        bases = item.__mro__ if inspect.isclass(item) else ()
        for member in (m for base in bases if "priorci" in base.__module__ for m in vars(base)):
            if not member.startswith("_") and inspect.isroutine(getattr(item, member)):
                yield f"{name}.{member}", getattr(item, member)


ITEMS = dict(public())


def test_every_function_of_over_a_dozen_lines_has_a_docstring():
    lacking = [
        f"{path.name}: {node.name}"
        for path in (ROOT / "python").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef)
        and node.end_lineno - node.lineno >= 12
        and not ast.get_docstring(node)
    ]
    assert not lacking


@pytest.mark.parametrize("name", [name for name in ITEMS if not inspect.isclass(ITEMS[name])])
def test_every_parameter_is_described(name):
    text, signature = inspect.getdoc(ITEMS[name]), inspect.signature(ITEMS[name])
    described = ", ".join(re.findall(r"^([\w, ]+) : ", text, re.MULTILINE)).split(", ")
    assert set(described) - {""} == set(signature.parameters) - {"self"}
    assert text and "{shared}" not in text


@pytest.mark.parametrize("name", [name for name in ITEMS if ">>>" in ITEMS[name].__doc__])
def test_the_examples_run(name, tmp_path, monkeypatch):
    plt = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "priorci": priorci}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(ITEMS[name]), names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    plt.close("all")
    assert attempted > 0
    assert not failed
