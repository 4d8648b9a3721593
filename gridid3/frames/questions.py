"""From IDs and facts as pandas holds them to a query, and from its answers to a frame with the same IDs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from gridid3.errors import GridError, Unanswered, warn
from gridid3.frames.cells import id_texts, text_of
from gridid3.frames.tables import split_ids, table_of
from gridid3.terms import as_list
from partyd.config import PartyConfig
from partyd.operations import queries
from partyd.operations.tables import reading_written, written

Columns = list[tuple[str, list[Any]]]  # not by name, since an attribute may be called `base`


@dataclass(frozen=True, repr=False)
class Question:
    config: PartyConfig
    model: str
    index: pd.Index  # the IDs as they were given, so that the answers join the caller's frames
    ids: list[str]
    facts: queries.Facts
    keeps_unanswered: bool

    @classmethod
    def of(cls, config: PartyConfig, model: str, ids: Iterable[Any] | None, facts: Any, unanswered: str) -> Self:
        if unanswered not in ("raise", "keep"):
            raise ValueError(f'unanswered is "raise" or "keep", and not {unanswered!r}.')
        if isinstance(ids, str | bytes | pd.DataFrame) or not isinstance(ids, Iterable | None):
            raise TypeError("ids is a list of IDs. Put a single one in brackets, and of a frame give its index.")
        names, told = as_list(config.data.id), {}
        if isinstance(facts, Mapping):
            ids = list(facts) if ids is None else ids
            cells = ({name: text_of(cell) for name, cell in one.items()} for one in facts.values())
            told = dict(zip(id_texts(facts), cells, strict=True))
        elif facts is not None:
            held, rest = split_ids(facts, names)
            ids = held if ids is None else ids
            with written(table_of(held, rest), names) as path:
                told = queries.read_facts(reading_written(config), model, path, id_texts(held))[1]
        if ids is None:
            raise TypeError("Give ids, or facts.")
        index = ids if isinstance(ids, pd.Index) else pd.Index(ids if isinstance(ids, pd.Series) else list(ids))
        if not len(index):
            raise ValueError("Give at least one ID.")
        if index.nlevels == 1 and index.name is None:
            index = index.rename("id")
        texts = id_texts(index)
        return cls(config, model, index, texts, {one: told[one] for one in texts if one in told}, unanswered == "keep")

    def frame(self, columns: Columns) -> pd.DataFrame:
        return pd.DataFrame(dict(enumerate(cells for _, cells in columns)), self.index).set_axis(
            [name for name, _ in columns], axis=1
        )

    def answered(self, answers: Any, columns: Columns) -> pd.DataFrame:
        """`answers` are what the client gave, one for each ID."""
        frame, pairs = self.frame(columns), list(zip(self.index, answers, strict=True))
        frame.attrs = {
            "model": answers.model,
            "missing_at": {record: one.missing_at for record, one in pairs if one.missing_at},
            "withheld": [record for record, one in pairs if one.withheld],
            "filled_at": {record: one.filled_at for record, one in pairs if one.filled_at},
        }
        for note in (*answers.notes, *queries.filled_notes(answers)):
            warn(note)
        try:
            queries.check_answered(self.config, answers, self.model)
        except GridError as lack:
            if not self.keeps_unanswered:
                error = Unanswered(f'{lack}\nThis error\'s `answers` has the rest. unanswered="keep" returns them.')
                error.answers = frame
                raise error from None
            warn(" ".join([*str(lack).splitlines(), "Their rows have gaps."]))
        return frame
