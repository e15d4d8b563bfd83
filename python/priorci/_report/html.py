"""A summary as HTML, for notebooks."""

from __future__ import annotations

import html

from .summary import Summary

# These classes keep MathJax, old and new, from typesetting a label with dollar signs.
_OPENING = '<div class="priorci tex2jax_ignore mathjax_ignore">'


def render(summary: Summary) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = ["left" if i < summary.label_columns else "right" for i in range(len(cells))]
        items = (
            f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(items)}</tr>"

    title, *details = map(html.escape, summary.heading)
    parts = [_OPENING, f"<p>{'<br>'.join([f'<strong>{title}</strong>', *details])}</p>"]
    if summary.rows:
        body = "\n".join(row(cells, "td") for cells in summary.rows)
        parts.append(
            f"<table><thead>{row(summary.columns, 'th')}</thead><tbody>{body}</tbody></table>"
        )
    return "\n".join([*parts, f"<p>{'<br>'.join(map(html.escape, summary.notes))}</p>", "</div>"])
