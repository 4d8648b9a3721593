"""The settings that overrule what the reader would work out for itself."""

import math
import re
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, field

from partyd.base.yaml_file import Section
from partyd.table.cells.dates import read_date
from partyd.table.cells.sameness import clean, name_key, value_key
from partyd.table.limits import MAX_CELL_BYTES, MAX_VALUES
from partyd.table.share import Share

Kind = Literal["nominal", "number", "date"]
Direction = Literal["increasing", "decreasing"]


class ReadSettings(Section, frozen=True, kw_only=True):
    encoding: str | None = None
    separator: str | None = None  # one character, or "tab"
    sheet: str | None = None
    header_line: Annotated[int, Meta(ge=1)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    first_year: Annotated[int, Meta(ge=1000, le=9900)] = 1940  # two-digit years fall in the century that starts here
    missing: list[str] = field(default_factory=list)  # texts read as the empty value
    ignore: list[str] = field(default_factory=list)
    verbatim: list[str] = field(default_factory=list)  # columns in which 1.1 and 1.10 are different values
    kinds: dict[str, Kind] = field(default_factory=dict)
    edges: dict[str, list[float | str]] = field(default_factory=dict)
    fold_case: bool = True
    header: bool | None = None  # whether a row names the columns
    respell: dict[str, dict[str, str]] = field(default_factory=dict)  # by column: a text, and what it is read as
    share: Share | None = None  # keep only the rows that the grid deals to this layer
    weight: str | None = None  # the column of the rows' weights, for --weighted
    validation: str | None = None  # the column that marks the held-out rows, for --validation marked
    monotone: dict[str, Direction] = field(default_factory=dict)  # by attribute, for --monotone

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ValueError("`data.encoding` is not a known encoding. Use a name such as cp1250") from None
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise ValueError('`data.separator` must be `tab` or one ASCII character, such as ";"')
        for setting in ("kinds", "edges", "respell", "monotone"):
            names = getattr(self, setting)
            if len(set(map(name_key, names))) < len(names):
                raise ValueError(f"`data.{setting}` names one column twice. Remove one of the two")
        for name in self.edges:
            self.forced(name)
        if any(len(new.encode()) > MAX_CELL_BYTES for pairs in self.respell.values() for new in pairs.values()):
            raise ValueError(f"`data.respell` has a text of over {MAX_CELL_BYTES:,} bytes. Shorten it")

    @property
    def delimiter(self) -> str | None:
        return "\t" if self.separator in ("tab", "\\t") else self.separator

    def respelled(self, name: str, texts: list[str]) -> list[str]:
        """A column's texts after `respell`. An entry for 1 also fits 1.0, unless the column is verbatim."""
        key = name_key(name)
        pairs = next((pairs for other, pairs in self.respell.items() if name_key(other) == key), None)
        if not pairs:
            return texts
        is_verbatim = key in map(name_key, self.verbatim)

        def match(text: str) -> str:
            text = value_key(text, self.fold_case)
            return text if is_verbatim else re.sub(r"^(-?(?:0|[1-9]\d*))[.,]00?$", r"\1", text)

        new_texts = {match(old): clean(new) for old, new in pairs.items()}
        return [new_texts.get(match(text), text) for text in texts]

    def forced(self, name: str) -> tuple[Kind | None, list[float] | None]:
        """The kind and the bin edges that these settings fix for a column."""
        key = name_key(name)
        kind = next((kind for other, kind in self.kinds.items() if name_key(other) == key), None)
        given = next((edges for other, edges in self.edges.items() if name_key(other) == key), None)
        if given is None:
            return kind, None
        if not 0 < len(given) < MAX_VALUES:
            raise ValueError(f"`data.edges` of {name!r} must list from 1 to {MAX_VALUES - 1:,} edges")
        kinds, edges = zip(*map(self._edge, given), strict=True)
        if len(set(kinds)) > 1 or not all(map(math.isfinite, edges)):
            raise ValueError(f"`data.edges` of {name!r} must be all numbers, or all dates such as 2024-03-01")
        if any(low >= high for low, high in pairwise(edges)):
            raise ValueError(f"`data.edges` of {name!r} must rise from each edge to the next")
        if kind not in (None, kinds[0]):
            raise ValueError(f"`data.edges` of {name!r} are {kinds[0]}s, but `data.kinds` says {kind}. Change one")
        return kinds[0], list(edges)

    def _edge(self, edge: float | str) -> tuple[Kind, float]:
        try:
            return "number", float(edge) + 0.0
        except ValueError:
            readings = read_date(str(edge), self.first_year) if str(edge)[:4].isdigit() else None
            return "date", readings[0] if readings else math.nan
