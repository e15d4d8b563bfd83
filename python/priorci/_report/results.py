"""The printed report of a result: at most four lines, its table, three more, and then any notes."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._phrases import blocks_of, capitalised, counted, joined, percent
from . import wording
from .captions import captions_of
from .listing import Listing, Row, interaction_p_values, listing_of, row_writers
from .model_description import Setting
from .numbers import formatter, p_text
from .page import Report
from .tables import ResultTable

_REFUTING_T = 3  # a smaller |t| is too weak to be called a contradiction, whatever r is
_MOST_LISTED = 40  # intervals of a table of many experiments
_MOST_GROUPS = 100  # A trial's published table, or a meta-analysis, is listed whole.


def result_report(result: ResultTable) -> Report:
    """Return a result's report: the new and the standard intervals, and what the belief gains."""
    if result["low"].ndim > 1 and result.origin.statuses is None:
        return _batch_report(result)
    listing = listing_of(result, _MOST_GROUPS if result.origin.groups else _MOST_LISTED)
    headings, rows = list(listing.headings), [list(row.names) for row in listing.rows]
    columns = [
        *zip(
            listing.count_headings,
            zip(*(row.counts for row in listing.rows), strict=True),
            strict=False,
        )
    ]
    for heading, cells in [*columns, *_columns(result, listing).items()]:
        headings.append(heading)
        for row, cell in zip(rows, cells, strict=True):
            row.append(cell)
    notes = notes_of(result)
    if listing.unlisted:
        what = "more group" if result.origin.groups else "more experiment"
        notes.insert(0, f"Note: For the {counted(listing.unlisted, what)}, use `to_frame()`.")
    return Report(_heading(result), headings, rows, len(listing.headings), _verdict(result) + notes)


def _columns(result: ResultTable, listing: Listing) -> dict[str, list[str]]:
    """Return the table's columns of figures, by their headings."""
    rows, level = listing.rows, 1 - result.rules.confidence
    writers = row_writers(result, listing, functools.partial(formatter, digits=3))
    texts = [list(map(write, row.figures[:5])) for write, row in zip(writers, rows, strict=True)]
    is_blank = [math.isnan(row.figures[1]) and result.origin.statuses is not None for row in rows]
    columns = {
        captions_of(result).estimate: [
            _estimate(row, text[0]) for row, text in zip(rows, texts, strict=True)
        ]
    }
    for name, k in (("new interval", 1), ("standard interval", 3)):
        width = max(len(text[k + 1]) for text in texts)
        columns[name] = [
            "" if row.is_overall and k == 1 else f"{text[k]} to {text[k + 1]:>{width}}"
            for row, text in zip(rows, texts, strict=True)
        ]
    dfs = [f"{row.figures[6]:.1f}" for row in rows]
    if len(set(dfs)) > 1 and result.origin.statuses is None:
        columns["df"] = dfs
    if result.about.has_null:
        columns["new p"] = [p_text(row.figures[5], level) for row in rows]
    columns = {
        name: ["" if blank else cell for blank, cell in zip(is_blank, cells, strict=True)]
        for name, cells in columns.items()
    }
    if result.origin.groups:
        columns["interaction p"] = [p_text(p, 0.05) for p in interaction_p_values(result, listing)]
    if any(row.status != "ok" for row in rows):
        columns["status"] = [row.status for row in rows]
    return columns


def _estimate(row: Row, text: str) -> str:
    return "undefined" if math.isnan(row.figures[0]) and not math.isnan(row.figures[1]) else text


def setting_of(result: ResultTable) -> Setting:
    """Return what the lines on a result's errors may use."""
    is_one = result["low"].ndim == 1 and not result.origin.groups
    return Setting(
        result.about, result["sigma"] if is_one else None, result.rules.dfs, result.is_ratio, False
    )


def errors_line(result: ResultTable) -> str:
    """Return the line on the residual variation, the random effects, and what is adjusted for."""
    about, setting = result.about, setting_of(result)
    parts = [wording.approximation(result) if about.approximation else about.model.noise(setting)]
    adjusted = (
        [f"the {blocks_of(about.blocks, 'in')}"]
        if about.blocks and not about.has_outside_sigma
        else []
    )
    adjusted += [] if result.origin.groups else dict(about.covariates)
    parts += [f"allowing for {joined(adjusted)}"] if adjusted else []
    return "; ".join(parts + about.model.random_effects(setting))


def _heading(result: ResultTable) -> list[str]:
    """Return the lines above the table: what was asked, and how it was analysed."""
    about, origin = result.about, result.origin
    title, belief = capitalised(wording.title(result)), f"Prior belief: {about.belief}"
    if result["low"].ndim > 1:
        names = joined([str(name) for name, _ in origin.identities])
        title += f", in {counted(len(result['low']), 'experiment')} by {names}"
    elif not origin.groups and (f_text := wording.f_text(result)):
        x = result["shared_statistic"] if origin.f_statistic is None else None
        belief += f" (observed {f_text})" if x is None else f" (observed t = {x:.2f}; {f_text})"
    return [title, belief, errors_line(result), *wording.variances(about)]


def _verdict(result: ResultTable) -> list[str]:
    """Return the lines below the table: the gain here, the gain on average, and how to use it."""
    rules = result.rules
    price = wording.average_price(rules, result.about.has_null)
    if rules.is_standard():
        return price
    here = [_on_these_data(result)] if result["low"].ndim == 1 else []
    here += wording.never_wider(rules, wording.scale_of_widths(result))
    advice = "Report the new result even if it is wider: picking afterwards voids coverage."
    is_tilted = wording.one_sided(rules)
    return [
        *filter(None, [" ".join(here)]),
        *price,
        advice + " It is no one-sided test." * bool(is_tilted),
    ]


def notes_of(result: ResultTable) -> list[str]:
    """Return the notes and the warnings, each marked as one."""
    about, rules = result.about, result.rules
    is_one = result["low"].ndim == 1 and not (rules.has_one_rule or result.origin.groups)
    notes = [
        *wording.pooling_notes(about.pooled, len(about.factors)),
        *wording.units(about),
        *about.notes,
        *wording.says_nothing(result["rho"] if is_one else ()),
        *(wording.cost_range(rules) if result.is_by_rule else ()),  # It has no plan to say that.
        *wording.provenance(result),
    ]
    return [
        *(f"Note: {note}" for note in notes),
        *wording.warnings_given(result),
        *wording.lost_coverage(rules),
    ]


def _batch_report(result: ResultTable) -> Report:
    """Return the report of a batch, which describes its intervals and does not list them."""
    shape = result["low"].shape
    rules = result.rules
    about = result.about
    batch = " x ".join(f"{size:,}" for size in shape[:-1])
    heading = [
        f"{percent(rules.confidence)} confidence intervals for a batch of {batch} experiments"
    ]
    if not rules.has_one_rule:
        heading.append(f"Prior belief: {about.belief}")
        heading += [wording.approximation(result)] if about.approximation else []
    scale = ", and are exponentiated" if result.is_ratio else ""
    lines = [
        f"low and high have shape {shape}{scale}. Each experiment's intervals are "
        f"{wording.kind(rules)}{wording.scope(result)}."
    ]
    if not rules.has_one_rule:
        sure = wording.never_wider(rules, wording.scale_of_widths(result))
        lines += [
            " ".join([*wording.average_price(rules, about.has_null), *sure]),
            *wording.one_sided(rules),
        ]
    return Report(heading + wording.variances(about), [], [], 0, lines + notes_of(result))


def _on_these_data(result: ResultTable) -> str:
    """Return the sentence that compares the widths of these new and standard intervals."""
    subject = "intervals are" if len(result["low"]) > 1 else "interval is"
    ratio = result["sample_size_ratio"]
    r = result.rules.r
    if math.isnan(ratio):
        return "The data hold a value that is not finite, or their covariance is impossible."
    is_infinite = np.isinf(result["half_width"])
    if is_infinite.all():
        return (
            "On these data every interval reaches an end of its scale, so the widths are not "
            "compared."
        )
    if is_infinite.any():
        subject = "intervals that stop short of the ends of their scale are"
    if ratio == 1 and r is not None and abs(result["shared_statistic"]) >= max(r, _REFUTING_T):
        return f"These data contradict the belief, so the new {subject} the same as the standard."
    if abs(math.sqrt(ratio) - 1) < 5e-4:  # it would be shown as 0.0%
        about = "" if math.isclose(ratio, 1, rel_tol=1e-12) else "about "
        return f"On these data the new {subject} {about}as wide as the standard."
    change = wording.width(ratio)
    if r is None and len(result["low"]) > 1:
        change += " on average"
    if result.rules.counts_runs:
        change += f", as if you had {wording.runs(1 / ratio)}"
    return f"On these data the new {subject} {change}."
