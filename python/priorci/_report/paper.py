"""The tables that go in a paper: the intervals, the analysis of variance and the letters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._phrases import capitalised, percent
from .._spelling import shown
from . import wording
from .captions import captions_of
from .letters import letters_of
from .listing import Listing, interaction_p_values, listing_of, row_writers
from .numbers import paper_formatter, paper_p_text
from .page import Report
from .tables import ResultTable, TermTest

_MOST_ROWS = 5000
_SHORT_WARNING = "never choose the belief by this test"
NOT_BY_ITS_TEST = (
    "The prior belief must not be chosen by its test here: choosing it afterwards voids the "
    "coverage."
)


def whole_listing(result: ResultTable, most: int, what: str) -> Listing:
    """Return all the rows, or refuse a result that has more than a table or a plot has room for."""
    if (count := result["low"].size) > most:
        raise ValueError(
            f"{what} has room for {most:,} intervals, not {count:,}: take part of `to_frame()`"
        )
    wording.warn_of_caveats(result)
    return listing_of(result, most)


def figures_in_words(result: ResultTable, listing: Listing) -> list[tuple[str, str]]:
    """Return each row's estimate and its interval, as a journal prints them."""
    texts = []
    for write, row in zip(row_writers(result, listing, paper_formatter), listing.rows, strict=True):
        estimate, low, high = map(write, row.figures[:3])
        is_known = not math.isnan(row.figures[1])
        texts.append(
            (
                "–" if math.isnan(row.figures[0]) else estimate,
                f"{low} to {high}" if is_known else "not estimable",
            )
        )
    return texts


def count_caption(result: ResultTable) -> str:
    """Return what the arms' counts are, or nothing if there are none."""
    counts = result.origin.groups.counts if result.origin.groups else {}
    return "events/n" if "events_first" in counts else "n" if counts else ""


def intervals_table(result: ResultTable) -> Report:
    """Return the table of the new intervals. Its one line of heading is its caption."""
    listing = whole_listing(result, _MOST_ROWS, "a table")
    level = result.rules.confidence
    counted = count_caption(result)
    columns = [
        *listing.headings,
        *(f"{name} ({counted})" if counted else name for name in listing.count_headings),
    ]
    columns += [captions_of(result).estimate, f"{percent(level)} CI"]
    rows, above = [], list[str]()
    for row, figures in zip(listing.rows, figures_in_words(result, listing), strict=True):
        names = [
            name.replace(" - ", " − ")
            if result.about.compared and k + 1 == len(row.names) and not result.origin.groups
            else name
            for k, name in enumerate(row.names)
        ]
        if result.origin.groups:  # A variable is named once.
            names = [
                "" if row.names[: k + 1] == above[: k + 1] and k + 1 < len(names) else name
                for k, name in enumerate(names)
            ]
        rows.append([*names, *row.counts, *figures])
        above = row.names
    more = {}
    if result.about.has_null and not np.isnan(listing.column(5)).all():
        more["p"] = [paper_p_text(p, 1 - level) for p in listing.column(5).tolist()]
    if result.origin.groups:
        more["p for interaction"] = list(map(paper_p_text, interaction_p_values(result, listing)))
    for k, row_texts in enumerate(rows):
        row_texts += [cells[k] for cells in more.values()]
    return Report([caption(result)], [*columns, *more], rows, len(listing.headings), [])


def caption(result: ResultTable) -> str:
    """Return the sentences that say what a table or a figure of the intervals shows."""
    text = f"{capitalised(wording.title(result))}."
    if result.rules.is_standard():
        return text
    return (
        f"{text} They use the uncertain prior belief {wording.believed(result.about)}, and so need "
        "not be symmetric about the estimates."
    )


def anova_columns(result: ResultTable) -> dict[str, list[Any]]:
    """Return the analysis of variance as a frame's columns."""
    from scipy import special

    tests: list[TermTest] = result["anova"]
    names = "term", "df1", "df2", "f_statistic"
    columns: dict[str, list[Any]] = {
        name: [getattr(test, name) for test in tests] for name in names
    }
    columns["df1"], columns["df2"] = (
        [float(df) for df in columns[name]] for name in ("df1", "df2")
    )
    columns["p_value"] = [
        float(special.chdtrc(df1, df1 * f) if math.isinf(df2) else special.fdtrc(df1, df2, f))
        for _, df1, df2, f, *_ in tests
    ]
    columns["partial_eta_squared"] = [test.partial_eta_squared for test in tests]
    believed = set(map(":".join, result.about.effects))
    return columns | {"note": [_SHORT_WARNING * (test.term in believed) for test in tests]}


def anova_table(result: ResultTable) -> Report:
    """Return the analysis of variance as a table for a paper."""
    columns = anova_columns(result)

    def df_text(df: float) -> str:
        return "∞" if math.isinf(df) else f"{df:.1f}".removesuffix(".0")

    cells = {
        "term": [
            term.replace(":", " × ")
            if term not in result.about.factors + result.about.blocks
            else term
            for term in columns["term"]
        ],
        "df": [
            f"{df_text(a)}, {df_text(b)}"
            for a, b in zip(columns["df1"], columns["df2"], strict=True)
        ],
        "F": [f"{f:.2f}" for f in columns["f_statistic"]],
        "p": list(map(paper_p_text, columns["p_value"])),
    }
    if not np.isnan(columns["partial_eta_squared"]).all():
        cells["partial η²"] = [f"{share:.3f}" for share in columns["partial_eta_squared"]]
    tests = (
        "Wald's F tests"
        if result["anova"][0].is_wald
        else "Brunner, Dette and Munk's F tests for unequal variances"
    )
    scale = result.about.model.scale_phrase(result.is_of_logarithms)
    heading = (
        f"Analysis of variance{f' {scale}' if scale else ''}: {tests}, of type III hypotheses."
    )
    return Report(
        [heading],
        list(cells),
        list(map(list, zip(*cells.values(), strict=True))),
        1,
        [NOT_BY_ITS_TEST],
    )


def letters_columns(result: ResultTable) -> dict[str, list[Any]]:
    """Return each mean's levels, its value and its letters, as a frame's columns."""
    letters = letters_of(result)
    try:
        means = dict(
            zip(result["means"].about.labels, result["means"]["estimate"].tolist(), strict=True)
        )
    except ValueError:  # The model has only ratios, or blocks hide its means.
        means = {}
    factors = [name for name in result.about.factors if name not in result.about.averaged]
    columns = {}
    for k, name in enumerate(factors):
        levels = [label[k] for label in letters]
        is_mixed = len(set(map(type, levels))) > 1
        columns[f"{name}_level" if name in ("mean", "letters") else name] = (
            list(map(shown, levels)) if is_mixed else levels
        )
    return columns | {
        "mean": [means.get(label, math.nan) for label in letters],
        "letters": list(letters.values()),
    }


def letters_sentence(result: ResultTable) -> str:
    """Return the sentence that says what the letters mean."""
    others = " and ".join(result.about.other_factors)
    within = f"Within each {others}, means" if others else "Means"
    adjusted = wording.adjustment(result) or "not adjusted for multiple comparisons"
    return (
        f"{within} that share no letter differ at the {percent(1 - result.rules.confidence)} "
        f"level, {adjusted}."
    )


def letters_table(result: ResultTable) -> Report:
    """Return the means and their letters as a table for a paper."""
    *levels, (_, means), (_, letters) = letters_columns(result).items()
    write = (
        "{:.4g}".format
        if np.isnan(means).all()
        else paper_formatter(
            result["means"]["low"], result["means"]["high"], result["means"].is_ratio
        )
    )
    rows = [
        [
            *(shown(column[k]) for _, column in levels),
            "–" if math.isnan(mean) else write(mean),
            letters[k],
        ]
        for k, mean in enumerate(means)
    ]
    noun = result.about.model.nouns(result.is_ratio)[0]
    return Report(
        [letters_sentence(result)],
        [*(name for name, _ in levels), noun, "letters"],
        rows,
        len(levels),
        [],
    )
