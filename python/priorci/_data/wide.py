"""A wide table, in which each row is a subject and each response column a level of a new factor."""

from __future__ import annotations

import dataclasses
import difflib

import numpy as np

from .._design.choices import Design
from .._design.terms import names_in
from .._files import FileOptions
from .._files.table import Labels, Measures, NoColumn, Table, check_rows
from .._spelling import fold
from .columns import Column
from .kinds import is_rereadable, is_text
from .runs import table_for

GROUPS_IN_COLUMNS = (
    "If the sheet has one column for each group or time, and a row is one subject, give those "
    "columns as the response, and name their factor with `wide`. Otherwise stack the columns: "
    "one for all the values, and one that says each value's group"
)
_MOST_LOOKED_AT = 4  # of the last columns, to see whether they hold numbers


def advice_on(error: NoColumn, data: object, options: FileOptions) -> str:
    """Return the message for a column that is lacking, with advice if the groups may be columns."""
    headings = [name for name in error.headings if name][-_MOST_LOOKED_AT:]
    is_slip = difflib.get_close_matches(
        fold(error.name), list(map(fold, error.headings)), cutoff=0.8
    )
    if is_slip or not is_rereadable(data):
        return str(error)
    if sum(not is_text(data, name, options) for name in headings) < max(len(headings) - 1, 2):
        return str(error)
    return f"{error}. {GROUPS_IN_COLUMNS}"


def stacked(
    data: object, responses: list[str], factor: str, design: Design, options: FileOptions
) -> tuple[Table, Design]:
    """Return the table with a row for each value, and the design with subjects as random."""
    if len(responses) < 2 or design.units:
        raise ValueError("`wide` needs two or more response columns, and does not go with `unit`")
    position = list(map(fold, design.factors)).index(fold(factor))
    names = names_in(design.outcome._variance_term or "")
    others = [name for name in names if name and fold(name) != fold(factor)]
    outcome = design.outcome
    if names and len(others) < len(names):
        outcome = dataclasses.replace(outcome, variance_by=others or None)  # type: ignore[type-var]
    between = design.factors[:position] + design.factors[position + 1 :]
    table = table_for(
        data, responses, dataclasses.replace(design, factors=between, outcome=outcome), options
    )
    count, levels = len(table.factors[0].codes), [column.name for column in table.responses]
    if len(set(levels)) < len(levels):
        raise ValueError("with `wide`, each response column needs a heading of its own")
    check_rows(count * len(levels))

    def tiled(column: Labels) -> Labels:
        return dataclasses.replace(column, codes=np.tile(column.codes, len(levels)), source=None)

    def repeated(column: Measures) -> Measures:
        return Measures(column.name, column.parts * len(levels))

    new = Labels(
        design.factors[position], levels, np.arange(len(levels)).repeat(count), levels, True
    )
    factors = list(map(tiled, table.factors))
    factors.insert(position, new)
    fixed = len(design.blocks) + len(design.random)
    terms = [
        (source, list(map(tiled, term)))
        for source, term in zip(table.sources, table.terms, strict=True)
    ]
    of_variances = [column for source, term in terms if source >= fixed for column in term]
    of_variances += [new] * (len(others) < len(list(filter(None, names))))
    terms = [each for each in terms if each[0] < fixed]
    if not any(len(Column(table, term[-1], None)) == count for term in table.terms[: len(terms)]):
        subject = "subject"
        while subject in {column.name for column in factors} | {
            c.name for _, term in terms for c in term
        }:
            subject += "_row"
        terms.append((fixed, [tiled(Labels(subject, list(range(1, count + 1)), np.arange(count)))]))
        design = dataclasses.replace(design, random=design.random | {subject: 1.0})
    terms += [(len(design.blocks) + len(design.random), of_variances)] * bool(of_variances)
    design = dataclasses.replace(design, declared={new.name: tuple(levels)} | design.declared)
    design.outcome._check_design(design)
    long = dataclasses.replace(
        table,
        responses=[
            Measures("value", [part for column in table.responses for part in column.parts])
        ],
        covariates=list(map(repeated, table.covariates)),
        extras={role: repeated(column) for role, column in table.extras.items()},
        factors=factors,
        terms=[term for _, term in terms],
        sources=[source for source, _ in terms],
        rows=np.tile(np.arange(1, count + 1) if table.rows is None else table.rows, len(levels)),
        tags={row + k * count: tag for row, tag in table.tags.items() for k in range(len(levels))},
        index=None,
    )
    return long, design
