"""One HTML or Word file with each result's figures, tables and paragraph of methods."""

from __future__ import annotations

import base64
import contextlib
import html
import io
import math
import operator
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from .._phrases import printable
from .._runtime import report_progress
from . import paper
from .figures import drawn, pyplot
from .methods import methods
from .page import Report
from .plots import plot_result
from .results import notes_of
from .tables import ResultTable

FORMATS = ".html", ".htm", ".docx"
_MAKER = "priorci"
_MARK = f'<meta name="generator" content="{_MAKER}">'
_DOTS_PER_INCH = 300  # as journals ask
_PAGE_INCHES = 6.5, 8.0  # that a figure may fill, on Letter or A4
_CELL_MARGINS = 14  # points, which Word takes from a column
_LETTER_WIDTH = 0.64  # of the type's size, which is enough for bold Arial
_LONGEST_LINE = 30  # letters of a label, after which Word may wrap it
_MOST_KEPT_TOGETHER = 35  # rows of a table, on one page
_STYLE = """
body { font: 16px/1.5 Georgia, serif; max-width: 52em; margin: 2em auto; padding: 0 1em; color: #111
} img { max-width: 100%; height: auto } figure { margin: 1.5em 0 } .scroll { overflow-x: auto }
table { border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums } th
{ border-bottom: 1px solid } th, td { padding: 0.15em 0.7em } td { white-space: nowrap } figcaption,
.caption, .note { font-size: 90% } .caption { margin: 2em 0 0.4em }
"""


class Figure(NamedTuple):
    png: bytes
    inches: tuple[float, float]
    caption: str


class Section(NamedTuple):
    """One result's part of the file."""

    title: str
    figures: list[Figure]
    tables: list[Report]
    methods: str
    notes: list[str]


def document(results: Sequence[tuple[str | None, ResultTable]], suffix: str) -> bytes:
    """Return the file for those results, each of which may have a title."""
    sections = []
    for k, (title, result) in enumerate(results):
        report_progress(f"writing the report of result {k + 1} of {len(results)}")
        sections.append(_section(title or result.origin.response or f"Result {k + 1}", result))
    return _word(sections) if suffix == ".docx" else _html(sections)


def check_format(path: str | Path) -> str:
    """Return the path's suffix, or refuse one that no report has, or whose library is lacking."""
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise ValueError(f"a report's name must end in .html or .docx, and {path} does not")
    pyplot()
    if suffix == ".docx":
        _docx()
    return suffix


def is_ours(path: str | Path) -> bool:
    """Return whether an existing file is a report that no word processor has saved since."""
    if not zipfile.is_zipfile(path):
        with open(path, "rb") as file:
            return _MARK.encode() in file.read(200)
    with zipfile.ZipFile(path) as archive, contextlib.suppress(KeyError):
        return f"lastModifiedBy>{_MAKER}<".encode() in archive.read("docProps/core.xml")
    return False


def _section(title: str, result: ResultTable) -> Section:
    """Return all the parts that the result has. A part that does not apply to it is left out."""
    tables, figures = [paper.intervals_table(result)], []
    has_pairs = False
    for table in (paper.letters_table, paper.anova_table):
        with contextlib.suppress(ValueError):
            tables.append(table(result))
            has_pairs |= table is paper.letters_table
    with contextlib.suppress(ValueError):
        caption = paper.caption(result["means"])
        caption += " The small points are the observations." * (
            result["means"]["observations"] is not None
        )
        figures.append(
            _figure(result, "means", caption + f" {paper.letters_sentence(result)}" * has_pairs)
        )
    if result.about.has_null:
        with contextlib.suppress(ValueError):
            figures.append(_figure(result, "new", paper.caption(result)))
    return Section(title, figures, tables, methods(result), notes_of(result))


def _figure(result: ResultTable, kind: str, caption: str) -> Figure:
    with pyplot().ioff():
        figure = plot_result(result, None, kind, has_caption=False).figure
    return Figure(drawn(figure, "png", _DOTS_PER_INCH), tuple(figure.get_size_inches()), caption)


def _numbered(sections: list[Section]) -> Iterator[tuple[str, Any, str]]:
    """Yield the kind of each part in turn, its content, and any caption with its number."""
    figures = tables = 0
    for section in sections:
        yield "heading", section.title, ""
        for figure in section.figures:
            yield "figure", figure, f"Figure {(figures := figures + 1)}. {figure.caption}"
        for table in section.tables:
            yield "table", table, f"Table {(tables := tables + 1)}. {table.heading[0]}"
            yield from (("note", note, "") for note in table.notes)
        yield "subheading", "Methods", ""
        yield "paragraph", section.methods, ""
        yield from (
            ("note", note, "")
            for note in section.notes
            if note.removeprefix("Note: ") not in section.methods
        )


def _html(sections: list[Section]) -> bytes:
    """Return one page that needs no other file."""
    title = html.escape(", ".join(section.title for section in sections))
    parts = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{_MARK}',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body>",
    ]
    tags = {"heading": "h1", "subheading": "h2", "paragraph": "p", "note": 'p class="note"'}
    for kind, content, caption in _numbered(sections):
        caption = html.escape(printable(caption))
        if kind == "figure":
            source = f"data:image/png;base64,{base64.b64encode(content.png).decode()}"
            image = f'<img src="{source}" width="{round(110 * content.inches[0])}" alt="{caption}">'
            parts.append(f"<figure>{image}<figcaption>{caption}</figcaption></figure>")
        elif kind == "table":
            parts.append(
                f'<p class="caption">{caption}</p><div class="scroll">{content.html_table()}</div>'
            )
        else:
            parts.append(
                f"<{tags[kind]}>{html.escape(printable(content))}</{tags[kind].split()[0]}>"
            )
    return "\n".join([*parts, "</body></html>\n"]).encode(errors="backslashreplace")


def _docx() -> Any:
    return _checks.optional_module("docx", "a Word file", "python-docx", "word")


def _word(sections: list[Section]) -> bytes:
    """Return a Word file, with each result on a new page."""
    docx = _docx()
    inches, points = docx.shared.Inches, docx.shared.Pt
    file = docx.Document()
    file.core_properties.author = file.core_properties.last_modified_by = _MAKER
    file.core_properties.comments = ""
    file.styles["Normal"].font.name = "Arial"
    file.styles["Normal"].font.size = points(10)
    file.sections[0].left_margin = file.sections[0].right_margin = inches(1)
    for name in ("Heading 1", "Heading 2", "Caption"):
        file.styles[name].font.color.rgb = docx.shared.RGBColor(0, 0, 0)
    file.styles["Caption"].font.bold = False
    file.styles["Caption"].paragraph_format.space_before = points(10)
    for kind, content, caption in _numbered(sections):
        if kind == "figure":
            scale = min(
                1, *(most / size for most, size in zip(_PAGE_INCHES, content.inches, strict=True))
            )
            file.add_picture(io.BytesIO(content.png), inches(scale * content.inches[0]))
            file.paragraphs[-1].paragraph_format.keep_with_next = True
            file.add_paragraph(printable(caption), "Caption")
        elif kind == "table":
            file.add_paragraph(printable(caption), "Caption").paragraph_format.keep_with_next = True
            _add_table(docx, file, content)
        else:
            style = {"heading": "Heading 1", "subheading": "Heading 2", "note": "Caption"}.get(kind)
            paragraph = file.add_paragraph(printable(content), style)
            paragraph.paragraph_format.page_break_before = (
                kind == "heading" and len(file.paragraphs) > 1
            )
    file.save(out := io.BytesIO())
    return out.getvalue()


def _add_table(docx: Any, file: Any, table: Report) -> None:
    """Add a table that has a journal's three rules, and whose headings repeat on each page."""

    def element(text: str) -> Any:
        return docx.oxml.parse_xml(text.replace(" ", f" {docx.oxml.ns.nsdecls('w')} ", 1))

    rows = [table.columns, *table.rows]
    xml_of = operator.attrgetter("_element")  # python-docx has no other way to rules and headings.
    letters = [
        max(
            *map(len, [*heading.split(), ""]),
            *(min(len(row[k]), _LONGEST_LINE) for row in table.rows),
        )
        for k, heading in enumerate(table.columns)
    ]
    room = 72 * _PAGE_INCHES[0] - _CELL_MARGINS * len(letters)
    size = max(min(math.floor(room / (_LETTER_WIDTH * sum(letters))), 9), 6)
    widths = [
        docx.shared.Pt(_CELL_MARGINS + count * min(_LETTER_WIDTH * size, room / sum(letters)))
        for count in letters
    ]
    made = file.add_table(0, 0)
    made.autofit = False
    for width in widths:
        made.add_column(width)
    for j, texts in enumerate(rows):
        row = made.add_row()
        if j == 0:
            xml_of(row).get_or_add_trPr().append(element("<w:tblHeader />"))
        sides = ["top", "bottom"] if j == 0 else ["bottom"] * (j + 1 == len(rows))
        rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
        for k, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            run = paragraph.add_run(printable(text))
            run.font.size, run.bold = docx.shared.Pt(size), j == 0
            paragraph.paragraph_format.space_before = docx.shared.Pt(2)
            paragraph.paragraph_format.space_after = docx.shared.Pt(1)
            paragraph.paragraph_format.keep_with_next = j + 1 < len(rows) <= _MOST_KEPT_TOGETHER
            paragraph.alignment = 0 if k < table.label_columns else 2  # left or right
            if rules:
                xml_of(cell).get_or_add_tcPr().append(
                    element(f"<w:tcBorders >{rules}</w:tcBorders>")
                )
