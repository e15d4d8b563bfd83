"""Everything that a program may rely on. What leaves the record must be named in the changelog.

To add today's surface to the record, run `PYTHONPATH=tests python` on this file."""

import dataclasses
import inspect
import json
import pkgutil
import re
import tempfile
from pathlib import Path

import priorci
from priorci._cli import arguments
from support.making import ROOT, command

RECORD = Path(__file__).with_name("public_surface.txt")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def python_names():
    for name in dir(priorci):
        item = getattr(priorci, name)
        if name.startswith("_"):
            continue
        if not inspect.isclass(item):
            yield name + signature(item)
            continue
        parts = [base for base in item.__mro__ if base.__module__.startswith("priorci")]
        yield f"class {name}({parts[-1].__base__.__name__})"
        fields = (
            [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        )
        for member in sorted({*fields, *(member for part in parts for member in vars(part))}):
            value = getattr(item, member, None)
            if not member.startswith("_"):
                yield f"{name}.{member}" + (signature(value) if callable(value) else "")
    yield from (m.name for m in pkgutil.iter_modules(priorci.__path__) if m.name[0] != "_")


def flags(parser, prefix="priorci"):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, inner in action.choices.items():
                yield from flags(inner, f"{prefix} {name}")
        elif action.dest != "fixed":  # flags that are only refused
            yield " ".join(
                [prefix, *(action.option_strings or [action.dest]), *(action.choices or [])]
            )


def outputs():
    analysis = ["cell-means", ROOT / "examples/nitration.csv", "--response", "yield", "--sigma", 1]
    analysis += ["--factors", "time", "heel", "--format"]
    found = json.loads(command(*analysis, "json")[1])
    yield from (f"cell-means JSON {key}" for key in found)
    yield from (f"cell-means JSON cells.{key}" for key in found["cells"][0])
    yield "cell-means CSV " + command(*analysis, "csv")[1].splitlines()[0]
    found = json.loads(command("optimize", "--replicates", 2, "--format", "json")[1])
    yield from (f"optimize JSON {key}" for key in found)
    barley = [ROOT / "examples/barley.csv", "--response", "yield"]
    barley += ["--factors", "variety", "fertiliser"]
    for name, records, more in [
        ("cell-means", "cells", []),
        ("compare", "comparisons", ["--of", "variety"]),
    ]:
        line = name, *barley, *more, "--format"
        found = json.loads(command(*line, "json")[1])
        yield from (f"{name} with own rules JSON {key}" for key in found)
        yield from (f"{name} with own rules JSON {records}.{key}" for key in found[records][0])
        yield f"{name} with own rules CSV " + command(*line, "csv")[1].splitlines()[0]
    line = "plan", "--levels", "a=2", "--levels", "b=3", "--replicates", 3, "--of", "b"
    found = json.loads(command(*line, "--sd", 1, "--difference", 2, "--format", "json")[1])
    yield from (f"plan JSON {key}" for key in found)
    yield from (f"plan JSON replicates.{key}" for key in found["replicates"])
    yield from (f"plan JSON comparisons.{key}" for key in found["comparisons"][0])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "coefficients.csv")).write_text("term,b,se\na,1,1\nc,2,1\n")
        line = "estimates", path, "--se", "se", "--target", "a", "--prior", "a=1,c=-1"
        found = json.loads(command(*line, "--format", "json")[1])
    yield from (f"estimates JSON {key}" for key in found)
    yield from (f"estimates JSON contrasts.{key}" for key in found["contrasts"][0])


def c_declarations():
    header = Path(priorci.get_include(), "priorci.h").read_text()
    found = re.findall(r"^PRIORCI_API ([^;]+);|(PRIORCI_\w+ = \d+)", header, re.MULTILINE)
    return (" ".join("".join(parts).split()) for parts in found)


def surface():
    return [*python_names(), *flags(arguments.build()), *outputs(), *c_declarations()]


def facts(lines):
    """Each line, or each item of a signature or of a row of headings, with what it is called."""
    for line in lines:
        if " CSV " in line:
            start, items = line.rsplit(" ", 1)
            yield from ((f"{start} {item}", item) for item in items.split(","))
        elif match := re.fullmatch(r"([\w.]+)\((.*)\)", line):
            yield match[1], match[1]
            positional, _, keywords = match[2].partition("*, ")
            for place, item in enumerate(re.findall(r"(\w+)(=\(.*?\)|[^,]*)", positional)):
                yield f"{match[1]} {place} {''.join(item)}", item[0]
            for item in re.findall(r"(\w+)(=\(.*?\)|[^,]*)", keywords):
                yield f"{match[1]} {''.join(item)}", item[0]
        else:
            name = re.search(r"--[\w-]+|priorci_\w+(?=\()|\w+(?=\()|\w+$", line)
            yield line, name[0]


def test_the_surface_is_recorded_and_the_changelog_names_what_has_left_it():
    now, recorded = dict(facts(surface())), dict(facts(RECORD.read_text().splitlines()))
    assert not now.keys() - recorded.keys()
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    named = set(re.findall(r"[\w.-]+", " ".join(re.findall("`([^`]+)`", changelog))))
    kept = {*now, *(fact.partition("=")[0] for fact in now)}  # A parameter may gain a default.
    assert not [fact for fact in recorded.keys() - kept if recorded[fact] not in named]


def test_the_package_is_typed_and_versioned():
    assert Path(priorci.__file__).with_name("py.typed").exists()
    lines = {"pyproject.toml": 'version = "{}"', "CITATION.cff": "version: {}"}
    if (ROOT / "r").exists():  # The sdist does not have it.
        lines["r/DESCRIPTION"] = "Version: {}"
    for file, line in lines.items():
        assert line.format(priorci.__version__) in (ROOT / file).read_text().splitlines()


if __name__ == "__main__":
    RECORD.write_text(
        "\n".join(dict.fromkeys([*RECORD.read_text().splitlines(), *surface()])) + "\n"
    )
