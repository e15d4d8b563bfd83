"""From a stored record of any format to today's. Format 1 numbered only its rules."""

from __future__ import annotations

from typing import Any, cast

from . import schema

Record = dict[str, Any]


def problem(state: Record) -> schema.Problem:
    _format_of(state)
    return cast("schema.Problem", state)


def diagnostics(state: Record) -> schema.Diagnostics:
    return cast("schema.Diagnostics", _diagnostics_1(state) if _format_of(state) == 1 else state)


def rule(state: Record) -> schema.Rule:
    if _format_of(state) == 1 and state["diagnostics"] is not None:
        state = state | {"diagnostics": _diagnostics_1(state["diagnostics"])}
    return cast("schema.Rule", state)


def intervals(state: Record) -> schema.Intervals:
    version = _format_of(state, schema.INTERVALS_FORMAT)
    for step in (_intervals_1, _intervals_2)[version - 1 :]:
        state = step(state)
    return cast("schema.Intervals", state)


def _format_of(state: Record, latest: int = schema.FORMAT) -> int:
    version: int = state.get("format", 1)
    if version > latest:
        raise ValueError(f"this pickle has format {version}: upgrade priorci to read it")
    return version


def _intervals_1(old: Record) -> Record:
    """Every result had one rule."""
    source = {"kind": "one rule"} | {name: old[name] for name in ("rule", "estimates", "sigma")}
    about, design = old["description"], old["rule"].__getstate__()["problem"]
    return {"source": source, "description": about and _description_1(about, design)}


def _intervals_2(old: Record) -> Record:
    """There were no plans or ratios, one family, and one record for the question and its data."""
    source, about = old["source"], dict(old["description"] or {})
    origin = {
        name: about.pop(name, None)
        for name in ("response", "f_statistic", "observations", "backend")
    }
    if about:
        compared = () if about["compared"] is None else (about["compared"],)
        about |= {"compared": compared, "averaged": (), "units": (), "notes": ()}
    if source["kind"] == "own rules":
        family = source["family"]
        source = source | {
            name: family[name] for name in ("confidence", "df", "simultaneous", "lam", "max_loss")
        }
        source["critical_values"] = (family["critical_value"],) * len(about["labels"])
    return {
        "source": source,
        "description": about or None,
        "origin": origin | {"departures": (), "checksum": None},
        "is_exponentiated": False,
        "plan": None,
    }


def _diagnostics_1(old: Record) -> Record:
    """There were no caps, and the message's first word was the only status."""
    return {**old, "max_loss": None, "reached_goal": str(old["message"]).startswith("converged")}


def _description_1(old: Record, design: Record) -> Record:
    """The counts and the effect were read from the rule's problem."""
    is_cube = design["kind"] == "cell_means"
    return {
        "subject": "cell means" if is_cube else "contrasts",
        "labels": old["labels"],
        "belief": old["belief"],
        "factors": old["factors"],
        "effects": (tuple(old["factors"][k] for k in design["effect"]),) if is_cube else (),
        "counts": tuple(design["replicates"]) if is_cube else None,
        "response": old["response"],
        "blocks": () if old["block"] is None else (old["block"],),
        "restrictions": 1,
        "f_statistic": None,
        "compared": None,
        "covariates": (),
        "approximation": None,
        "observations": old["observations"],
        "backend": old["backend"],
    }
