"""What methods return: a command's JSON as a plain dict or list, which also draws itself."""

import html
from collections.abc import Mapping
from typing import Any

from partyd.base.text import printable, table_lines
from partyd.model.render.markup import escaped


def framed(page: str) -> str:
    """A whole page in a frame, where its style cannot reach the notebook, nor its script anything but itself."""
    style = "width: 100%; height: 42rem; border: 1px solid #8884; border-radius: 6px; resize: vertical"
    source = html.escape(page)
    return f'<iframe title="gridid3" sandbox="allow-scripts" style="{style}" srcdoc="{source}"></iframe>'


class Result(dict[str, Any]):
    """What the command prints with `--json`. It shows as the command's text."""

    def __init__(self, facts: Mapping[str, Any], text: str | None = None, page: str | None = None) -> None:
        super().__init__(facts)
        self._text, self._page = text, page

    def __repr__(self) -> str:
        return self._text or super().__repr__()

    def _repr_html_(self) -> str | None:
        return self._page and framed(self._page)


class Listing(list[dict[str, Any]]):
    """What the command prints with `--json`. It shows as a table, and `pandas.DataFrame` takes it."""

    def __init__(self, rows: Any, text: str | None = None, page: str | None = None) -> None:
        super().__init__(rows)
        self._text, self._page = text, page

    def _cells(self) -> list[list[str]]:
        keys = list(dict.fromkeys(key for row in self for key in row))
        return [keys, *([_cell(row.get(key)) for key in keys] for row in self)]

    def __repr__(self) -> str:
        return self._text or ("\n".join(table_lines(self._cells())) if self else "[]")

    def _repr_html_(self) -> str | None:
        if self._page or not self:
            return self._page and framed(self._page)
        header, *rows = self._cells()
        lines = [_row("th", header), *(_row("td", row) for row in rows)]
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


class View(str):
    """Text that shows as it is, and in a notebook as its web page."""

    page: str | None = None

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        return self.page and framed(self.page)


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{escaped(cell)}</{tag}>' for cell in cells) + "</tr>"


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_cell(one)}" for key, one in value.items() if one is not None)
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value))
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else printable(str(value))
