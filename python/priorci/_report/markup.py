"""A paper's table as Markdown or LaTeX, in which users' text stays text."""

from __future__ import annotations

import re
import unicodedata

from .._phrases import printable
from .page import Report

# Besides Markdown's own marks, these start mathematics, HTML, a citation or a link in some dialect.
_MARKED = re.compile(r"[\\`*_{}\[\]|~^$#@!&]|<(?![\d. ])|(?<![\d ])>|:(?=//)|(?<=www)\.")
_WIDEST_LINE = 85  # letters. A wider table needs smaller type to fit a page.
_SYMBOLS = "infty leq geq neq approx rightarrow varsigma"
_IN_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*`"},  # After a line's end these would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "–": "--",
    **{
        sign: f"${code}$"
        for sign, code in zip("<>|−′⁺⁻", ["<", ">", "|", "-", "'", "^+", "^-"], strict=True)
    },
    **{sign: f"$\\{name}$" for sign, name in zip("∞≤≥≠≈→ς", _SYMBOLS.split(), strict=True)},
    **{digit: f"$_{k}$" for k, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"$^{k}$" for k, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _IN_LATEX[_letter] = f"$\\{_name.title() if _letter.isupper() else _name.lower()}$"
_TO_LATEX = str.maketrans(_IN_LATEX) | str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")


def _markdown_text(text: str) -> str:
    escaped = _MARKED.sub(lambda mark: f"\\{mark[0]}", printable(text))
    return escaped.replace("\\<", "&lt;").replace("\\>", "&gt;")


def _latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-\0", printable(text)).translate(_TO_LATEX).replace("\0", "{}")


def markdown(table: Report) -> str:
    """Return the caption, and then the table with pipes."""
    headings, *rows = table.padded(_markdown_text)
    dashes = ["-" * max(len(heading) - 1, 2) for heading in headings]
    rule = [f":{each}" if k < table.label_columns else f"{each}:" for k, each in enumerate(dashes)]
    lines = [f"| {' | '.join(row)} |" for row in (headings, rule, *rows)]
    return "\n".join([f"Table: {_markdown_text(table.heading[0])}", "", *lines])


def latex(table: Report) -> str:
    """Return a floating table with its caption. It needs no package."""
    headings, *rows = (f"    {' & '.join(row)} \\\\" for row in table.padded(_latex_text))
    sides = "l" * table.label_columns + "r" * (len(table.columns) - table.label_columns)
    rule = r"    \hline"
    return "\n".join(
        [
            r"\begin{table}",
            r"  \centering" + r"\footnotesize" * (len(headings) > _WIDEST_LINE),
            rf"  \caption{{{_latex_text(table.heading[0])}}}",
            rf"  \begin{{tabular}}{{{sides}}}",
            *(rule, headings, rule, *rows, rule),
            r"  \end{tabular}",
            r"\end{table}",
        ]
    )
