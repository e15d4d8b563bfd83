"""The flags that say what kind of response an experiment has."""

from __future__ import annotations

import argparse
import dataclasses
from typing import Any

from .. import _checks
from .._design.outcomes import KINDS, Outcome, Survival

# The flag of each of the outcomes' arguments.
_FLAGS = {
    name: "--" + name.replace("_", "-")
    for name in (
        "equal_var",
        "variance_by",
        "trials",
        "failures",
        "event",
        "exposure",
        "scale",
        "dispersion",
        "expected",
        "n",
    )
} | {"sd": "--cell-sd", "se": "--cell-se"}
_IMPLYING = dict.fromkeys(["trials", "failures", "event"], "binomial") | {"exposure": "poisson"}


def add_outcome(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Add the flags of the outcome, and return them."""
    add = parser.add_argument_group("the kind of response").add_argument
    return [
        add(
            "--outcome",
            choices=list(KINDS),
            help="default: normal, unless another flag implies one",
        ),
        add(
            "--equal-var",
            choices=["yes", "no"],
            help="one pooled variance, or each cell's own (default: own, unless the experiment is "
            "small and its data do not object)",
        ),
        add(
            "--variance-by",
            metavar="TERM",
            help="a variance for each level of this column; A:B for combinations",
        ),
        add("--n", metavar="COL", help="for a table of means: how many runs each is the mean of"),
        add("--cell-sd", metavar="COL", help="with --n: the standard deviation of those runs"),
        add("--cell-se", metavar="COL", help="with --n: or else the standard error of their mean"),
        add(
            "--trials",
            metavar="COL",
            help="binomial: how many trials each row's events are out of, or one number for all",
        ),
        add("--failures", metavar="COL", help="binomial: or else how many trials had no event"),
        add(
            "--event",
            metavar="LABEL",
            help="binomial: which of the response's two labels is the event",
        ),
        add("--exposure", metavar="COL", help="Poisson: each row's time, area or other exposure"),
        add(
            "--scale",
            metavar="SCALE",
            help=(
                "for proportions: odds-ratio (the default), ratio or difference. For means: "
                "difference (the default) or ratio"
            ),
        ),
        add(
            "--dispersion",
            type=float,
            metavar="PHI",
            help="binomial or Poisson: 1 for independent individuals (default: estimated)",
        ),
        add(
            "--expected",
            nargs="+",
            metavar="P",
            help="for a plan's size: one proportion or rate, or L1,L2=P for each cell",
        ),
    ]


def outcome_of(options: argparse.Namespace) -> Outcome | None:
    """Return the outcome that any flags describe, or refuse a flag that does not suit it."""
    values = {name: getattr(options, flag[2:].replace("-", "_")) for name, flag in _FLAGS.items()}
    given = {name: value for name, value in values.items() if value is not None}
    if status := getattr(options, "status", None):
        if others := [_FLAGS[name] for name in given if name != "event"] + ["--outcome"] * bool(
            options.outcome
        ):
            raise ValueError(f"{others[0]} does not suit survival times: leave it or --status out")
        return Survival(status, label=options.event)
    if not (given or options.outcome):
        return None
    implied = next((kind for name, kind in _IMPLYING.items() if name in given), "normal")
    name = options.outcome or implied
    kind: Any = KINDS[name]
    if name == "poisson" and given.get("scale") == "ratio":  # That is the only scale for rates.
        del given["scale"]
    fields = {field.name for field in dataclasses.fields(kind)}
    if unsuited := [_FLAGS[argument] for argument in given if argument not in fields]:
        raise ValueError(
            f"{unsuited[0]} does not suit a {name} outcome: leave it out, or say with --outcome "
            "what kind the response is"
        )
    if "equal_var" in given:
        given["equal_var"] = given["equal_var"] == "yes"
    if "expected" in given:
        given["expected"] = _expected(given["expected"])
    outcome: Outcome = kind(**given)
    return outcome


def _expected(words: list[str]) -> float | tuple[tuple[str, float], ...]:
    """Return the one number in those words, or each cell's levels with its number."""
    parts = [word.rpartition("=") for word in words]
    try:
        if all(levels for levels, _, _ in parts):
            return tuple((levels, float(mean)) for levels, _, mean in parts)
        (word,) = words
        return float(word)
    except ValueError:
        raise ValueError(
            "--expected takes one number, or a word such as low,no=0.3 for each cell, not "
            + _checks.brief(" ".join(words))
        ) from None
