"""The stored formats' numbers, the steps from each to today's, and the exported file's fields.

A saved rule and a pickled one hold the same record: see docs/reference.md, "Saved rules". A change
to what is stored needs a new number, a migration, and files of its own in tests/stored.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._models.question import Question

Record = dict[str, Any]

RULE_FORMAT = 2  # a problem and diagnostics share it. Format 1 numbered only its rules
INTERVALS_FORMAT = 6
PLAN_FORMAT = 4
EXPORT_SIGNATURE = b"priorci\n"
EXPORT_FORMAT = 2
DIAGNOSTICS_FIELDS = (
    *("method", "iterations", "lam", "max_loss", "criterion", "min_coverage"),
    *("converged", "reached_goal", "message"),
)
# The fields of an experiment that a plan of an earlier format may lack, with what they then were.
_ADDED_TO_EXPERIMENTS: Record = {
    "row_labels": None,  # This field and the next three came with format 2.
    "response": [],
    "random": [],
    "groupings": [],
    "outcome": {"kind": "normal"},  # These four came with format 3.
    "variance_term": None,
    "weights": None,
    "pooled": [],
    "unreplicated_dispersion": 1.0,  # This came with format 4.
}

_LEAST_RHO_IN_TABLES = 1e-8
_REMADE_P_VALUES = (
    "An earlier priorci made these intervals. Their p-values are by today's closed form, and are "
    "held to agree with their ends."
)
_SCOPES = {False: 0, True: 1, "within": 2}


def stored_df(df: float) -> float | None:
    """Return the df as JSON holds them. It has no infinity, so a known σ is None."""
    return None if math.isinf(df) else df


def restored_df(df: float | None) -> float:
    return math.inf if df is None else df


def format_of(state: Record, latest: int = RULE_FORMAT) -> int:
    """Return the format number of a pickle's state, or refuse one from a later release."""
    version: int = state.get("format", 1)
    if version > latest:
        raise ValueError(f"this pickle has format {version}: upgrade priorci to read it")
    return version


def migrated_diagnostics(state: Record) -> Record:
    return _diagnostics_1(state) if format_of(state) == 1 else state


def migrated_rule(state: Record) -> Record:
    if format_of(state) == 1 and state["diagnostics"] is not None:
        return state | {"diagnostics": _diagnostics_1(state["diagnostics"])}
    return state


def migrated_intervals(state: Record) -> Record:
    """Return the state of pickled intervals, of any format, in today's format."""
    steps = _intervals_1, _intervals_2, _intervals_3, _intervals_4, _intervals_5
    for step in steps[format_of(state, INTERVALS_FORMAT) - 1 :]:
        state = step(state)
    return state


def _intervals_1(old: Record) -> Record:
    """Return format 2 from format 1, in which every result had one rule."""
    source = {"kind": "one rule"} | {name: old[name] for name in ("rule", "estimates", "sigma")}
    about = old["description"]
    design = old["rule"].__getstate__()["problem"]
    return {"source": source, "description": about and _description_1(about, design)}


def _intervals_2(old: Record) -> Record:
    """Return format 3 from format 2, which had no plans, ratios or separate origin."""
    source = old["source"]
    about = dict(old["description"] or {})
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


def _intervals_3(old: Record) -> Record:
    """Return format 4 from format 3, which lacks some of what a report says.

    If there is a plan, the result takes that from it. Otherwise only the cube weighed its blocks by
    their runs.
    """
    about = old["description"]
    if old["plan"]:
        return old
    weighs_runs = old["source"]["kind"] == "one rule"
    return old | {"description": about and about | {"weighs_runs": weighs_runs}}


def _intervals_4(old: Record) -> Record:
    """Return format 5 from format 4, which did not say whether a plan came first."""
    origin = old["origin"]
    is_by_plan = bool(origin["checksum"] or origin["departures"])
    return old | {"origin": origin | {"is_by_plan": is_by_plan}}


def _intervals_5(old: Record) -> Record:
    """Return format 6 from format 5, which had six kinds of rules and no list of warnings."""
    source, origin = old["source"], old["origin"] | {"warnings": ()}
    if source["kind"] == "one rule":
        return old | {"origin": origin}
    splines = list(source["rules"] or ())
    distinct = list({id(rule): rule for rule in splines}.values())
    places = {id(rule): place for place, rule in enumerate(distinct)}
    more = source.get("more", {})
    count = len(source["critical_values"])
    is_remade = not splines and source["max_loss"] is not None
    fields = {
        "kind": "interval rules",
        "rules": {
            "distinct": [rule.__getstate__() for rule in distinct],
            "closed_forms": [] if splines else None,
            "of_interval": [places[id(rule)] for rule in splines],
            "critical_values": source["critical_values"],
            "table": None,
        },
        "rho": tuple(rule.__getstate__()["problem"]["rho"] for rule in splines),
        "contrast": None,
        "known_values": more.get("known_values", ()),
        "own_dfs": (more["least_df"],) * count if "least_df" in more else more.get("own_dfs", ()),
        "has_own_dfs": more.get("has_own_dfs", False),
        "directions": more.get("directions", []),
        "is_scored": "likelihood" in source,
        "is_skewed": False,
        "is_remade": is_remade,
    }
    if "likelihood" in source:  # Its p-values must agree with ends that had no correction.
        fields["likelihood"] = _likelihood_5(source["likelihood"]) | {"is_corrected": False}
    if is_remade:
        origin["notes"] = (*origin.get("notes", ()), _REMADE_P_VALUES)
    return old | {"source": source | fields, "origin": origin}


def _likelihood_5(old: Record) -> Record:
    """Return a regression in terms of coefficients, from one in terms of its rows' predictors."""
    if "basis" not in old:
        return old
    basis, sizes = np.array(old["basis"]), np.array(old["block_sizes"])
    rows, width = basis.shape
    starts = np.cumsum(sizes) - sizes

    def coefficients(predictor: Any) -> Any:
        table = np.column_stack([basis, predictor])
        means = np.add.reduceat(table, starts) / sizes[:, None]
        within = table - means.repeat(sizes, axis=0)
        slopes = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=None)[0]
        return np.append(means[:, -1] - means[:, :-1] @ slopes, slopes)

    weights = np.array(old["weights_of_means"])
    return {name: old[name] for name in ("is_binomial", "events", "sizes", "dispersion")} | {
        "group_starts": np.append(starts, rows),
        "row_starts": width * np.arange(rows + 1),
        "entry_columns": np.tile(np.arange(width), rows),
        "entries": basis.ravel(),
        "means": np.hstack([np.add.reduceat(weights, starts).T, weights.T @ basis]),
        "fitted": coefficients(old["fitted"]),
        "smoothed": coefficients(old["smoothed"]),
    }


def migrated_plan(record: Record) -> Record:
    """Return the record of a plan, of any format, in today's format."""
    if record["format"] > PLAN_FORMAT:
        raise ValueError(f"this plan has format {record['format']}: upgrade priorci to read it")
    if record["format"] == PLAN_FORMAT:
        return record
    if "experiment" in record:
        experiment = _ADDED_TO_EXPERIMENTS | record["experiment"]
        outcome = experiment["outcome"]
        if outcome["kind"] == "normal" and not outcome.get("variance_by"):  # It keeps one variance.
            experiment["outcome"] = outcome | {"equal_var": True}
        record = record | {"experiment": experiment}
    choices = record["choices"] | {"predates_closed_form": True, "notes": []}
    return record | {"choices": choices, "rules": _rules_3(record["rules"])}


def _rules_3(old: Record) -> Record:
    """Return a plan's rules in format 4, where `closed_forms` is None if they must be made again.

    That is so for a pickle of a table over ρ that was only partly built.
    """
    if not old["table"]:
        return old | {"closed_forms": []}
    stretches = [stretch for span in old["table"]["spans"] for stretch in span]
    if not all(cubics for _, cubics in stretches):
        return old | {"closed_forms": None, "table": None}
    table = {
        "knots": old["table"]["knots"],
        "edges": [_LEAST_RHO_IN_TABLES, *(high for high, _ in stretches)],
        "cubics": [term for _, cubics in stretches for term in cubics],
    }
    return old | {"closed_forms": [], "table": table}


def _diagnostics_1(old: Record) -> Record:
    """Return diagnostics of format 2 from format 1, which had no caps or status."""
    return {**old, "max_loss": None, "reached_goal": str(old["message"]).startswith("converged")}


def _description_1(old: Record, design: Record) -> Record:
    """Return a description of format 2 from format 1, which had no counts or effect."""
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


def exported_plan(
    kind: int,
    question: Question,
    rules: Iterable[bytes],
    is_log: bool = False,
    names: Sequence[str] = (),
) -> bytes:
    """Return the bytes that the core applies (docs/embedding.md, "The exported file").

    `rules` are the fields for that kind of plan. `names` are the coefficients' and then the
    intervals'.
    """
    intervals, coefficients = question.targets.shape
    fields = [
        pack_counts(kind, coefficients, intervals, _SCOPES[question.simultaneous], is_log),
        pack_reals([question.confidence, question.df]),
        *map(_pack_text, names),
        *rules,
    ]
    length = len(EXPORT_SIGNATURE) + struct.calcsize("<IQI") + sum(map(len, fields))
    content = b"".join([EXPORT_SIGNATURE, struct.pack("<IQ", EXPORT_FORMAT, length), *fields])
    return content + pack_counts(zlib.crc32(content))


def pack_counts(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)


def pack_reals(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def pack_list(values: Any) -> bytes:
    """Return the number of values, and then the values as doubles."""
    return pack_counts(len(values)) + pack_reals(values)


def _pack_text(text: str) -> bytes:
    encoded = text.replace("\0", "\\x00").encode(errors="backslashreplace")
    return pack_counts(len(encoded)) + encoded
