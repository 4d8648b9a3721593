"""A coded column, and what it can be taken as."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from partyd.table.cells.dates import date_text, respell_date
from partyd.table.cells.numbers import number_text, respell_number
from partyd.table.cells.sameness import clean_all, name_key, value_key
from partyd.table.faults import Fault, quoted
from partyd.table.missing import is_code, missing_values
from partyd.table.readings import FEW, MAX_STRAYS, SCALES, Floats, Readings, cell_reader, has_digit, read_all
from partyd.table.settings import Kind, ReadSettings
from partyd.table.sources.gathering import Indexes, code, narrow

DIVISION_ERROR = "#div/0!"  # of a spreadsheet's error cells, the one with a digit


class Profile(msgspec.Struct, frozen=True):
    """What one layer's cells of a column could be. Where they could be both, as 20240301 can, they are numbers."""

    numbers: bool
    dates: bool
    many: bool
    kind: Kind | None = None
    edges: list[float] | None = None


@dataclass(eq=False, repr=False)
class _Source:
    """The column as the whole file has it. Rows that are left out still show how it writes numbers and dates."""

    path: Path
    texts: list[str]
    lines: Indexes  # where each text first stands
    readings: dict[Kind, Readings] = field(default_factory=dict)


def _first_rows(codes: Indexes, size: int) -> Indexes:
    """The first row with each code, or the number of rows if there is none. Few values are soon all found."""
    first = np.full(size, len(codes))
    start, end = 0, 1024
    while start < len(codes) and first.max() == len(codes):
        np.minimum.at(first, codes[start:end], np.arange(start, min(end, len(codes))))
        start, end = end, 4 * end
    return first


class Column:
    """Distinct spellings in `texts`, and each row's position among them in `codes`."""

    def __init__(self, name: str, settings: ReadSettings, source: _Source, entries: Indexes, codes: Indexes) -> None:
        used = _first_rows(codes, len(entries)) < len(codes)
        if not used.all():
            entries, codes = entries[used], narrow(np.cumsum(used) - 1, len(entries))[codes]
        self.name, self.key, self.settings = name, name_key(name), settings
        self.texts = source.texts if len(entries) == len(source.texts) else [source.texts[i] for i in entries.tolist()]
        self.codes = narrow(codes, len(entries))
        self.path, self._source, self._entries = source.path, source, entries

    @classmethod
    def from_codes(
        cls, name: str, texts: list[str], codes: Indexes, lines: Indexes, path: Path, settings: ReadSettings
    ) -> "Column":
        if (respelled := settings.respelled(name, texts)) != texts:
            texts, merged = code(respelled)
            codes = merged[codes]
        if missing := {value_key(marker, settings.fold_case) for marker in settings.missing}:
            texts, merged = code(["" if value_key(text, settings.fold_case) in missing else text for text in texts])
            codes = merged[codes]

        def made(texts: list[str], codes: Indexes) -> "Column":
            first = lines.take(_first_rows(codes, len(texts)), mode="clip") if len(lines) else np.zeros(len(texts), int)
            return cls(name, settings, _Source(path, texts, first), np.arange(len(texts), dtype=np.uint32), codes)

        column = made(texts, codes)
        if not (gaps := column._like_missing(surely=True)).any():
            return column
        texts, merged = code(["" if is_gap else text for text, is_gap in zip(column.texts, gaps.tolist(), strict=True)])
        return made(texts, merged[column.codes])

    def _like_missing(self, *, surely: bool) -> NDArray[np.bool_]:
        """Which texts have the value of a marker in `data.missing`, under both their readings or else under one."""
        found = np.zeros(len(self.texts), bool)
        for kind in () if self.key in map(name_key, self.settings.verbatim) else SCALES:
            if len(markers := missing_values(kind, self.settings)):
                readings = self.readings(kind)
                low, high = np.isin(readings.low, markers), np.isin(readings.high, markers)
                found |= low & high if surely else low ^ high
        found[[index for index in np.flatnonzero(found).tolist() if is_code(self.texts[index])]] = False
        return found

    def may_be_missing(self) -> NDArray[np.bool_]:
        """Which texts are a gap under just one of their readings, as 9,999 is under `missing: ["9999"]`."""
        return self._like_missing(surely=False)

    def with_texts(self, texts: list[str], settings: ReadSettings) -> "Column":
        """The same rows, with these in place of `texts`."""
        distinct, merged = code(texts)
        lines = self._source.lines[self._entries][self.codes]
        return self.from_codes(self.name, distinct, merged[self.codes], lines, self.path, settings)

    def texts_under(self, settings: ReadSettings) -> "Column":
        """A row for each of `texts`, read with these settings."""
        rows, lines = np.arange(len(self.texts), dtype=np.uint32), self._source.lines[self._entries]
        return self.from_codes(self.name, self.texts, rows, lines, self.path, settings)

    @classmethod
    def of(cls, name: str, cells: Sequence[str], settings: ReadSettings | None = None) -> "Column":
        """A column of cells that come from no file."""
        texts, codes = code(clean_all(list(cells)))
        return cls.from_codes(name, texts, codes, np.arange(len(codes)) + 1, Path("cells"), settings or ReadSettings())

    def take(self, rows: Indexes) -> "Column":
        """These rows, in this order, with only the texts that they use."""
        return Column(self.name, self.settings, self._source, self._entries, self.codes[rows])

    def line(self, index: int) -> int:
        """The first line of the file that has `texts[index]`."""
        return int(self._source.lines[self._entries[index]])

    def alike(self, keys: list[str]) -> tuple[int, int] | None:
        """Given a key for each text, two texts that share theirs, in the file's order."""
        seen: dict[str, int] = {}
        for index in self._source.lines[self._entries].argsort().tolist():
            if seen.setdefault(keys[index], index) != index:
                return seen[keys[index]], index
        return None

    def readings(self, kind: Kind) -> Readings:
        """What each of `texts` can mean as a number or a date."""
        if kind not in self._source.readings:
            self._source.readings[kind] = read_all(self._source.texts, kind, self.settings)
        whole = self._source.readings[kind]
        return Readings(whole.low[self._entries], whole.high[self._entries], whole.contradicted)

    def misfit(self, kind: Kind) -> int | None:
        """A text that keeps the column from being of this kind: one with a digit, or one stray too many."""
        read = cell_reader(kind, self.settings)
        sample = [index for index, text in enumerate(self.texts[: 4 * FEW]) if read(text) is None]
        if (found := self._misfit_among(sample)) is not None:
            return found
        return self._misfit_among(np.flatnonzero(np.isnan(self.readings(kind).low)).tolist())

    def _misfit_among(self, unread: list[int]) -> int | None:
        strays = {""}
        for index in unread:
            strays.add(key := value_key(self.texts[index], True))
            if (has_digit(self.texts[index]) and key != DIVISION_ERROR) or len(strays) > MAX_STRAYS + 1:
                return index
        return None

    def profile(self) -> Profile:
        fitting = [kind for kind in SCALES if self.misfit(kind) is None]
        many = len(self.texts) > FEW and any(self.count(kind) > FEW for kind in fitting)
        return Profile("number" in fitting, "date" in fitting, many, *self.settings.forced(self.name))

    def has_scaled(self, over: int = 0) -> bool:
        """Whether over this many different numbers, or else dates, stand among the texts, whatever the others are."""
        could_have = len(self.texts) > over and any(map(has_digit, self.texts))
        return could_have and any(self.count(kind) > over for kind in SCALES)

    def count(self, kind: Kind) -> int:
        """How many different numbers or dates the texts hold."""
        readings = self.readings(kind)
        known = ~np.isnan(readings.low)
        low, high = readings.low[known], readings.high[known]
        return len(np.unique(low if (low == high).all() else low + 1j * high))

    def scale(self, kind: Kind) -> Floats:
        """Each text's number, or its seconds since 1970. NaN for the empty text and for strays such as `?`."""
        if (index := self.misfit(kind)) is not None:
            message = (
                f"{quoted(self.texts[index])} in {quoted(self.name)} is not a {kind}. "
                "Correct the cell, list it in `data.missing`, or change the column's entry in `data.kinds`."
            )
            raise Fault(self.path, self.line(index), message, f"has text in a column of {kind}s")
        readings = self.readings(kind)
        if len(unsure := np.flatnonzero(readings.low < readings.high)):
            raise self.ambiguity(kind, min(unsure.tolist(), key=self.line))
        return readings.low

    def label_numbers(self) -> Floats:
        """Each row's number, for a label that must be one."""
        if len(texts := np.flatnonzero(~np.isfinite(self.readings("number").low))):
            first = min(texts.tolist(), key=self.line)
            message = (
                f"the label {quoted(self.texts[first])} is not a number, which --task regress needs. "
                "Correct the cell, or list it in `data.missing` to leave such rows out."
            )
            raise Fault(self.path, self.line(first), message, "has a label that is not a number")
        return self.scale("number")[self.codes]

    def ambiguity(self, kind: Kind, index: int) -> Fault:
        """The error for a text that can be read in two ways."""
        readings, show = self.readings(kind), date_text if kind == "date" else number_text
        setting, choices = ("date_order", "dmy, mdy or ymd") if kind == "date" else ("decimal", '"." or ","')
        mend = f"Set `data.{setting}` to {choices}, or if the column holds codes make it nominal in `data.kinds`."
        if readings.contradicted:
            mend = f"Other cells of the column do not fit `data.{setting}`. Correct the setting or those cells."
        meanings = f"{show(readings.low[index])} or {show(readings.high[index])}"
        message = f"{quoted(self.texts[index])} in {quoted(self.name)} can mean {meanings}. {mend}"
        return Fault(self.path, self.line(index), message, f"has ambiguous {kind}s")

    def respellings(self) -> tuple[list[str], dict[int, tuple[Kind, str, str]]]:
        """Each text as a nominal value, and the two values that each ambiguous text may be.

        A text is respelled whatever stands beside it, so that the values do not depend on how rows fall into layers.
        """
        spelled = list(self.texts)
        unsure: dict[int, tuple[Kind, str, str]] = {}
        if self.key in map(name_key, self.settings.verbatim) or not any(map(has_digit, spelled)):
            return spelled, unsure
        for kind, respell in zip(SCALES, (respell_number, respell_date), strict=True):
            readings = self.readings(kind)
            for index in np.flatnonzero(~np.isnan(readings.low)).tolist():
                low, high = (respell(self.texts[index], float(end[index])) for end in (readings.low, readings.high))
                if low != high:
                    unsure[index] = kind, low, high
                elif low != self.texts[index]:
                    spelled[index] = low
        return spelled, unsure

    def holds_codes(self, kind: Kind) -> bool:
        """Whether an ambiguous number or date is just text here, as config or the column's other texts show."""
        return self.settings.forced(self.name)[0] == "nominal" or self.misfit(kind) is not None

    def spellings(self) -> list[str]:
        """Each text as a nominal value: 0,50 is 0.5 and 1 Mar 2024 is 2024-03-01, while 007 stays as it is."""
        spelled, unsure = self.respellings()
        for kind in SCALES:
            doubts = [index for index, (other, _, _) in unsure.items() if other == kind]
            if doubts and not self.holds_codes(kind):
                raise self.ambiguity(kind, min(doubts, key=self.line))
        return spelled

    def count_empty(self) -> int:
        return int(np.count_nonzero(self.codes == self.texts.index(""))) if "" in self.texts else 0
