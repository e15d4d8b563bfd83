"""What each output calls a question's intervals. Reports lay these out, whatever the subject."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from .._data.origin import Origin
from .._phrases import positive_terms_first, with_article
from .._spelling import shown
from .description import Description
from .tables import Table

_LOOKS_LIKE_ARITHMETIC = re.compile(r"^[-+−]| [-+−/] |[-+−]$")


@dataclass(frozen=True, kw_only=True)
class Captions:
    """The names and headings of one report, in each of its formats."""

    title: str  # it follows "confidence intervals"
    estimate: str  # the heading of the estimates
    measure: str  # the name of the intervals' axis
    headings: list[str]  # of a table's columns of names
    rows: list[list[str]]  # each interval's names under those
    frame: list[tuple[str, list[Any]]]  # the same for programs, with the levels' own types
    json_key: str  # of the list of records
    json_records: list[dict[str, Any]]  # the names in each
    json_fields: dict[str, Any]  # at the top level
    families: int = 1  # that simultaneous="within" would make


def captions_of(report: Table) -> Captions:
    """Return the captions of a plan or a result, according to what it asks."""
    by_subject = {
        "cell means": _of_means,
        "comparisons": _of_comparisons,
        "named contrasts": _of_named_contrasts,
        "contrasts": _of_targets,
    }
    about = report.about
    if report.origin.groups:
        return _of_groups(about, report.origin, report.is_ratio)
    return by_subject[about.subject](about, report.origin.response, report.is_ratio)


def _of_means(about: Description, response: str | None, is_ratio: bool) -> Captions:
    """Return the captions of cell means or marginal means."""
    mean = about.model.nouns(is_ratio)[0]
    measure = response or "estimate"
    if response and not mean.endswith(
        "mean"
    ):  # A proportion or a rate is not in the response's units.
        measure = f"{mean} of {response}"
    kind = "marginal" if about.averaged else "cell"
    headings, rows, frame, records = _by_other_factors(about, 0)
    return Captions(
        title=f"for the {kind} {mean}s" + (f" of {response}" if response else ""),
        estimate=mean,
        measure=measure,
        headings=headings,
        rows=rows,
        frame=frame,
        json_key="cells",
        json_records=records,
        json_fields={},
    )


def _of_comparisons(about: Description, response: str | None, is_ratio: bool) -> Captions:
    """Return the captions of differences, or ratios, between pairs of levels."""
    noun = about.model.nouns(is_ratio)[1]
    link, sign = ("of", "/") if is_ratio else ("in", "-")
    measure = f" {link} {response}" if response else ""
    firsts, seconds = ([label[k] for label in about.labels] for k in (0, 1))
    is_several = len(about.compared) > 1

    def text(level: Any) -> str:
        return "/".join(map(shown, level)) if is_several else shown(level)

    def operand(level: Any) -> str:
        is_unclear = _LOOKS_LIKE_ARITHMETIC.search(text(level)) or (is_ratio and "/" in text(level))
        return f"({text(level)})" if is_unclear else text(level)

    def stored(level: Any) -> Any:
        return list(map(shown, level)) if is_several else shown(level)

    pairs = list(zip(firsts, seconds, strict=True))
    return _of_levels(
        about,
        title=f"for {noun}s{measure} between levels of",
        estimate=noun,
        measure=noun + measure,
        names=[f"{operand(first)} {sign} {operand(second)}" for first, second in pairs],
        frame=[
            (name, list(map(text, levels)) if is_several else levels)
            for name, levels in (("first", firsts), ("second", seconds))
        ],
        records=[{"first": stored(first), "second": stored(second)} for first, second in pairs],
    )


def _of_named_contrasts(about: Description, response: str | None, is_ratio: bool) -> Captions:
    """Return the captions of the user's own contrasts among levels."""
    names = [label[0] for label in about.labels]
    of_response = f" in {response}" if response else ""
    weights = {name: {"weights": dict(by_level)} for name, by_level in about.weights}
    title = f"for contrasts{of_response}"
    measure = f"contrast{of_response}"
    ratio = about.model.nouns(True)[1]
    if is_ratio:
        title += f", as {ratio}s,"
        measure += f", as {with_article(ratio)}"
    return _of_levels(
        about,
        title=f"{title} among levels of",
        estimate=ratio if is_ratio else "estimate",
        measure=measure,
        names=names,
        frame=[("contrast", names)],
        records=[{"contrast": name} | weights.get(name, {}) for name in names],
    )


def _of_targets(about: Description, response: str | None, is_ratio: bool) -> Captions:
    """Return the captions of contrasts of a model's coefficients."""
    names = [positive_terms_first(label) for label in about.labels]
    if is_ratio:
        names = [f"exp({name})" for name in names]
    return Captions(
        title=f"for {names[0]}" if len(names) == 1 else "",
        estimate="ratio" if is_ratio else "estimate",
        measure="ratio" if is_ratio else "estimate",
        headings=["target"],
        rows=[[name] for name in names],
        frame=[("target", list(about.labels))],
        json_key="contrasts",
        json_records=[{"target": label} for label in about.labels],
        json_fields={},
    )


def _of_groups(about: Description, origin: Origin, is_ratio: bool) -> Captions:
    """Return the captions of groups. They may be millions, so only their origin names them."""
    effect = about.model.nouns(is_ratio)[1]
    title, measure = f"for {origin.response} in each group", str(origin.response)
    if about.subject == "subgroups":
        pairs = set(zip(*(values for _, values in origin.identities[2:]), strict=True))
        arms = f"the levels of {about.compared[0]}"
        measure = effect
        if len(pairs) == 1:
            first, second = map(shown, pairs.pop())
            arms, measure = f"{first} and {second}", f"{effect}, {first} vs {second}"
        title = (
            f"for the {effect} {'of' if is_ratio else 'in'} {origin.response} between {arms}, in "
            "subgroups"
        )
    return Captions(
        title=title,
        estimate=effect,
        measure=measure,
        headings=[],
        rows=[],
        frame=[],
        json_key="groups",
        json_records=[],
        json_fields={},
    )


def _of_levels(
    about: Description,
    *,
    title: str,
    estimate: str,
    measure: str,
    names: list[str],
    frame: list[tuple[str, list[Any]]],
    records: list[dict[str, Any]],
) -> Captions:
    """Return the captions of any contrasts among a factor's levels.

    Each interval's label has an item for each of the columns in `frame`, and then the other
    factors' levels.
    """
    compared = ":".join(about.compared)
    headings, rows, other_columns, others = _by_other_factors(about, len(frame))
    return Captions(
        title=f"{title} {compared}",
        estimate=estimate,
        measure=measure,
        headings=[*headings, compared],
        rows=[[*row, name] for row, name in zip(rows, names, strict=True)],
        frame=frame + other_columns,
        json_key="comparisons",
        json_records=[first | rest for first, rest in zip(records, others, strict=True)],
        json_fields={"of": about.compared if len(about.compared) > 1 else compared},
        families=len(set(map(tuple, rows))),
    )


def _by_other_factors(
    about: Description, start: int
) -> tuple[list[str], list[list[str]], list[tuple[str, list[Any]]], list[dict[str, Any]]]:
    """Return the other factors' levels as headings, rows, a frame's columns and JSON records.

    They are the items of each interval's label from position `start` on.
    """
    names = list(about.other_factors)
    rows = [list(map(shown, label[start:])) for label in about.labels]
    frame = [(name, [label[start + k] for label in about.labels]) for k, name in enumerate(names)]
    return names, rows, frame, [{"levels": dict(zip(names, row, strict=True))} for row in rows]
