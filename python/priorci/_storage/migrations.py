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
    if _format_of(state) > 1:
        return cast("schema.Intervals", state)
    source = schema.OneRuleIntervals(
        kind="one rule", rule=state["rule"], estimates=state["estimates"], sigma=state["sigma"]
    )
    old = state["description"]
    design = state["rule"].__getstate__()["problem"]
    return schema.Intervals(source=source, description=old and _description_1(old, design))


def _format_of(state: Record) -> int:
    version: int = state.get("format", 1)
    if version > schema.FORMAT:
        raise ValueError(f"this pickle has format {version}: upgrade priorci to read it")
    return version


def _diagnostics_1(old: Record) -> Record:
    """There were no caps, and the message's first word was the only status."""
    return {**old, "max_loss": None, "reached_goal": str(old["message"]).startswith("converged")}


def _description_1(old: Record, design: Record) -> schema.Description:
    """The counts and the effect were read from the rule's problem."""
    is_cube = design["kind"] == "cell_means"
    return schema.Description(
        subject="cell means" if is_cube else "contrasts",
        labels=old["labels"],
        belief=old["belief"],
        factors=old["factors"],
        effects=(tuple(old["factors"][k] for k in design["effect"]),) if is_cube else (),
        counts=tuple(design["replicates"]) if is_cube else None,
        response=old["response"],
        blocks=() if old["block"] is None else (old["block"],),
        restrictions=1,
        f_statistic=None,
        compared=None,
        covariates=(),
        approximation=None,
        observations=old["observations"],
        backend=old["backend"],
    )
