"""Rules, experiments and processes for tests."""

import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import priorci
from priorci import _core
from priorci._cli.flags import in_flags
from priorci._cli.main import main

ROOT = Path(__file__).parents[2]

# A 2x2 with three runs a cell. By hand: the squared deviations sum to 4.5 + 8 + 0.125 + 18.
RUNS = [
    ("low", "no", 10.0), ("low", "no", 11.5), ("low", "no", 13.0),
    ("high", "no", 12.25), ("high", "no", 14.25), ("high", "no", 16.25),
    ("low", "yes", -1.25), ("low", "yes", -1.0), ("low", "yes", -0.75),
    ("high", "yes", 0.5), ("high", "yes", 3.5), ("high", "yes", 6.5),
]  # fmt: skip
HEADER = ("dose", "heat", "y")
COLUMNS = dict(zip(HEADER, map(list, zip(*RUNS, strict=True)), strict=True))
LABELS = (("low", "no"), ("high", "no"), ("low", "yes"), ("high", "yes"))
MEANS = [11.5, 14.25, -1.0, 3.5]
SIGMA = (30.625 / 8) ** 0.5


def text_of(rows=RUNS, header=HEADER, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header, *rows])


def analyse(data, response="y", factors=("dose", "heat"), **options):
    """Bytes stand for a file."""
    data = io.BytesIO(data) if isinstance(data, bytes) else data
    return priorci.cell_means(data, response, factors, **options)


def assert_clean(result, labels=LABELS):
    assert result.labels == labels
    np.testing.assert_allclose(result.estimate, MEANS, rtol=1e-14)
    np.testing.assert_allclose(result.sigma, SIGMA, rtol=1e-14)
    assert result.rule.problem.df == 8


def some_rule(problem, r=8.0, strength=1.0):
    """Not optimal, and with a large shift, so that a wrong sign shows."""
    d = problem.critical_value
    b = np.array([0, 0.12, 0.15, 0.1, 0.04, 0]) * d * problem.loadings.any()
    s = 1 + strength * np.array([-0.15, -0.05, 0.03, 0.06, 0.03, 0])
    return priorci.Rule.from_knots(
        problem, np.array([0, 1, 2, 3.5, 6, 8]) * r / 8, strength * b, s * d
    )


def command(*arguments):
    """The command line, in this process: its status, output and errors."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def python(code, **environment):
    """What the code prints in a new interpreter that can import this folder's parent."""
    path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": path} | environment,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def said(result):
    """The printed report, and then the paragraph of methods."""
    return f"{result}\n{result.methods()}"


def assert_same_report(result, earlier):
    """An earlier release's table must be there, and so must each figure in its heading."""
    # "- a + b" is now written "b - a".
    earlier = re.sub(r"^- (\w+) \+ (\w+)", r"\2 - \1", earlier, flags=re.MULTILINE)
    now, earlier = (re.sub(" +", " ", text) for text in (in_flags(said(result)), earlier))
    heading, *table, closing = earlier.split("\n\n")
    if result.low.ndim > 1 and table:  # A table of experiments now rounds each to its own digits.
        ends = (re.findall(r"(\S+) to (\S+)", text) for text in (now.split("\n\n")[1], table[0]))
        np.testing.assert_allclose(*(np.array(each, float) for each in ends), 0.01, 0.01)
        table = []
    for line in "".join(table).splitlines():  # a table may have gained a column
        assert re.search(f"^{re.escape(line)}( .*)?$", now, re.MULTILINE)
    kept = [line for line in heading.splitlines() if not line.startswith("Method:")]
    for figure in re.findall(r"-?\d[\w.%]*\w|no \S+ interaction", " ".join(kept)):
        assert figure in now
    # It gave the price as runs, which is the squared width, rounded to a tenth of a point.
    price = re.search(r"([\d.]+)% fewer runs if the belief is right, and ([\d.]+)% more", closing)
    if price:
        old = 1 + np.array(price.groups(), float) * [-0.01, 0.01]
        np.testing.assert_allclose(result._rules.width_price()[:2], old, atol=0.0016)


class KnotBasis:
    """From moments to derivatives in the knot values, by the search's own arithmetic."""

    def __init__(self, knots):
        self._knots = knots

    def gradients(self, moments):
        return np.array([_core.knot_derivatives(self._knots, row)[0] for row in moments])

    def hessian(self, moments):
        return _core.knot_derivatives(self._knots, moments)[1]
