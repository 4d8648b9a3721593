"""A coded column, and what it can be taken as."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from partyd.table.cells import Indexes, code, narrow
from partyd.table.dates import date_text, respell_date
from partyd.table.faults import Fault, past_limit, quoted
from partyd.table.keys import clean_all, name_key, value_key
from partyd.table.limits import MAX_VALUES
from partyd.table.numbers import number_text, respell_number
from partyd.table.readings import Floats, Readings, cell_reader, has_digit, read_all
from partyd.table.settings import Kind, ReadSettings

FEW = 16  # up to this many numbers or dates are values in their own right
MAX_STRAYS = 4
SCALES: tuple[Kind, Kind] = ("number", "date")

_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")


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


class Column:
    """Distinct spellings in `texts`, and each row's position among them in `codes`."""

    def __init__(self, name: str, settings: ReadSettings, source: _Source, entries: Indexes, codes: Indexes) -> None:
        used = np.zeros(len(entries), bool)
        used[codes] = True
        if not used.all():
            entries, codes = entries[used], narrow(np.cumsum(used) - 1, len(entries))[codes]
        self.name, self.key, self.settings = name, name_key(name), settings
        self.texts = source.texts if len(entries) == len(source.texts) else [source.texts[i] for i in entries.tolist()]
        self.codes = narrow(codes, len(entries))
        self._source, self._entries = source, entries

    @classmethod
    def from_codes(
        cls, name: str, texts: list[str], codes: Indexes, lines: Indexes, path: Path, settings: ReadSettings
    ) -> "Column":
        if missing := {value_key(marker, settings.fold_case) for marker in settings.missing}:
            texts, merged = code(["" if value_key(text, settings.fold_case) in missing else text for text in texts])
            codes = merged[codes]
        first = np.full(len(texts), np.iinfo(lines.dtype).max, lines.dtype)
        np.minimum.at(first, codes, lines)
        return cls(name, settings, _Source(path, texts, first), np.arange(len(texts), dtype=np.uint32), codes)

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
            strays.add(value_key(self.texts[index], True))
            if has_digit(self.texts[index]) or len(strays) > MAX_STRAYS + 1:
                return index
        return None

    def profile(self) -> Profile:
        fitting = [kind for kind in SCALES if self.misfit(kind) is None]
        many = len(self.texts) > FEW and any(self._count(kind) > FEW for kind in fitting)
        return Profile("number" in fitting, "date" in fitting, many, *self.settings.forced(self.name))

    def _count(self, kind: Kind) -> int:
        readings = self.readings(kind)
        known = ~np.isnan(readings.low)
        return len(np.unique(readings.low[known] + 1j * readings.high[known]))

    def scale(self, kind: Kind) -> Floats:
        """Each text's number, or its seconds since 1970. NaN for the empty text and for strays, which have no digit."""
        if (index := self.misfit(kind)) is not None:
            message = (
                f"{quoted(self.texts[index])} in {quoted(self.name)} is not a {kind}. "
                "Correct the cell, list it in `data.missing`, or change the column's entry in `data.kinds`."
            )
            raise Fault(self._source.path, self.line(index), message, f"has text in a column of {kind}s")
        readings = self.readings(kind)
        if len(unsure := np.flatnonzero(readings.low < readings.high)):
            raise self.ambiguity(kind, min(unsure.tolist(), key=self.line))
        return readings.low

    def ambiguity(self, kind: Kind, index: int) -> Fault:
        """The error for a text that can be read in two ways."""
        readings, show = self.readings(kind), date_text if kind == "date" else number_text
        setting, choices = ("date_order", "dmy, mdy or ymd") if kind == "date" else ("decimal", '"." or ","')
        mend = f"Set `data.{setting}` to {choices}."
        if readings.contradicted:
            mend = f"Other cells of the column do not fit `data.{setting}`. Correct the setting or those cells."
        meanings = f"{show(readings.low[index])} or {show(readings.high[index])}"
        message = f"{quoted(self.texts[index])} in {quoted(self.name)} can mean {meanings}. {mend}"
        return Fault(self._source.path, self.line(index), message, f"has ambiguous {kind}s")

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

    def spellings(self) -> list[str]:
        """Each text as a nominal value: 0,50 is 0.5 and 1 Mar 2024 is 2024-03-01, while 007 stays as it is."""
        spelled, unsure = self.respellings()
        for kind in SCALES:
            doubts = [index for index, (other, _, _) in unsure.items() if other == kind]
            if doubts and self.misfit(kind) is None:
                raise self.ambiguity(kind, min(doubts, key=self.line))
        return spelled

    def check_nominal(self) -> None:
        """Refuse to treat as nominal a column whose values would point to people, or are too many."""
        path, name = self._source.path, quoted(self.name)
        texts = self.texts if len(self.texts) > 4 * MAX_VALUES else self.respellings()[0]
        values = {value_key(text, self.settings.fold_case) for text in texts}
        rows = len(self.codes) - (np.count_nonzero(self.codes == self.texts.index("")) if "" in values else 0)
        if self.settings.forced(self.name)[0] != "nominal" and self._nearly_unique(values - {""}, int(rows)):
            message = (
                f"{name} has {len(values - {''}):,} different values in {rows:,} rows, so it would point to people. "
                f"List it in `data.ignore`, or to use it anyway make it nominal in `data.kinds`.{self.near_miss()}"
            )
            raise Fault(path, None, message, "has a column that is nearly unique per row")
        if len(values) > MAX_VALUES:
            mend = f"Group the values of {name}, or list it in `data.ignore`.{self.near_miss()}"
            raise past_limit(path, None, MAX_VALUES, "values of an attribute", mend)

    def _nearly_unique(self, values: set[str], rows: int) -> bool:
        if len(values) <= FEW and any(self.misfit(kind) is None for kind in SCALES):
            return False
        least = 2 if all(map(_EMAIL.fullmatch, values)) else 12
        return len(values) >= max(least, 0.9 * rows) or len(values) >= max(50, 0.7 * rows)

    def near_miss(self) -> str:
        """A sentence, with a space before it, if just a few cells keep the column from being binned."""
        sample = self.texts[:: max(len(self.texts) // 64, 1)]
        for kind in SCALES if len(self.texts) > FEW else ():
            read = cell_reader(kind, self.settings)
            if 2 * sum(read(text) is not None for text in sample) < len(sample) or self.misfit(kind) is None:
                continue
            unread = np.flatnonzero(np.isnan(self.readings(kind).low)).tolist()
            odd = [index for index in unread if has_digit(self.texts[index])] or [i for i in unread if self.texts[i]]
            cells = ", ".join(f"{quoted(self.texts[i])} on line {self.line(i)}" for i in sorted(odd, key=self.line)[:5])
            return (
                f" It would be binned as {kind}s but for {cells}. Correct such cells, or list them in `data.missing`."
            )
        return ""
