"""Rich display in Jupyter. All text is escaped here, so callers pass users' labels as they are."""

import html
from collections.abc import Iterable
from itertools import islice

from isowrap._base.checks import shown, visible

_MOST_ROWS = 24
_MOST_COLUMNS = 32
_MOST_CHARACTERS = 240


def card(subject: object, rows: Iterable[Iterable[object]], header: Iterable[object] = ()) -> str:
    """A title or a repr above a table, cut short if it is large. Rows start with their name."""
    text = (
        subject if isinstance(subject, str) else repr(subject).removeprefix("<").removesuffix(">")
    )
    title = html.escape(visible(text))
    head = list(islice(header, _MOST_COLUMNS + 1))
    lines = [_row(head, "th")] if head else []
    for index, row in enumerate(islice(rows, _MOST_ROWS + 1)):
        lines.append(_row(row if index < _MOST_ROWS else "⋮", "td"))
    # The classes stop MathJax from reading a label's dollar signs as formulas.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<b>{title}</b><table>{''.join(lines)}</table></div>"


def code(text: str) -> str:
    """A block of source, whole, so that it can be copied."""
    return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(visible(text))}</pre>'


def listed(values: Iterable[object]) -> str:
    """The first few of any number of values."""
    first = [_text(value) for value in islice(values, _MOST_COLUMNS + 1)]
    return ", ".join([*first[:_MOST_COLUMNS], *"…"[: len(first) > _MOST_COLUMNS]])


def _row(values: Iterable[object], tag: str) -> str:
    cells = []
    for index, value in enumerate(islice(values, _MOST_COLUMNS + 1)):
        text = html.escape(visible(_text(value))) if index < _MOST_COLUMNS else "…"
        name = tag if index else "th"
        cells.append(f'<{name} style="text-align:left">{text}</{name}>')
    return f"<tr>{''.join(cells)}</tr>"


def _text(value: object) -> str:
    text = shown(value) if isinstance(value, tuple | list | dict | frozenset) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else text[: _MOST_CHARACTERS - 1] + "…"
