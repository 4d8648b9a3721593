"""A DataFrame as a party's table, and the keys of `data` under which its dtypes keep their meaning."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd
from pandas.api.types import infer_dtype

from gridid3.errors import warn
from gridid3.frames.cells import id_texts, texts_of
from partyd.base.errors import DataError
from partyd.base.yaml_file import validated
from partyd.table import Column, ReadSettings, Table, name_key
from partyd.table.faults import listed, quoted
from partyd.table.nominal import is_nearly_unique
from partyd.table.readings import has_digit
from partyd.trial.building import only


def split_ids(frame: pd.DataFrame, id_names: Sequence[str]) -> tuple[pd.Index, pd.DataFrame]:
    """The IDs and the other columns. The IDs are the columns or levels of those names, or else the whole index."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"Give a pandas DataFrame, and not {type(frame).__name__}.")
    if frame.columns.nlevels > 1:
        raise DataError("The frame's columns have several levels. Give each column one name.")
    index = frame.index
    levels = {
        name_key(str(name)): index.get_level_values(at) for at, name in enumerate(index.names) if name is not None
    }
    keys, wanted = [name_key(str(name)) for name in frame.columns], list(map(name_key, id_names))
    found = levels | {key: frame.iloc[:, at] for at, key in enumerate(keys) if key in wanted}
    if all(key in found for key in wanted):
        parts = [found[key] for key in wanted]
        ids = pd.MultiIndex.from_arrays(parts) if len(parts) > 1 else pd.Index(parts[0])
        return ids, frame.loc[:, [key not in wanted for key in keys]]
    lack = f"The frame has no column {listed(list(id_names))}"
    is_bare = index.names == [None] and index.dtype.kind in "iu"
    if index.nlevels != len(wanted) or (is_bare and index.sort_values().equals(pd.RangeIndex(len(index)))):
        raise DataError(f"{lack}, and its index holds no IDs. Make the IDs its index, with `set_index`.")
    if is_bare:
        warn(f"{lack}, so its index is taken for the IDs. If it only numbers the rows, use `set_index`.")
    return index, frame


def table_of(ids: pd.Index, frame: pd.DataFrame) -> Table:
    if not len(frame):
        raise DataError("The frame has no rows.")
    if ids.has_duplicates:
        raise DataError(f"The ID {quoted(id_texts(ids[ids.duplicated()])[0])} is in several rows. Keep one of them.")
    columns = [Column.of(str(name), texts_of(column)) for name, column in frame.items()]
    return Table(Path("the frame"), id_texts(ids), columns, None)


def keys_for(frame: pd.DataFrame, table: Table, given: ReadSettings, label: str | None) -> dict[str, Any]:
    """Text and categories are nominal, even where they look like numbers. What `given` says of a column stands."""
    own = {column.key for column in table.attributes}
    kinds, has_twins = only(given.kinds, own), False
    verbatim = [name for name in given.verbatim if name_key(name) in own]
    others = {name_key(name) for name in (label, given.weight, given.validation, *given.ignore) if name}
    for (_, held), column in zip(frame.items(), table.attributes, strict=True):
        is_category = isinstance(held.dtype, pd.CategoricalDtype)
        is_text = infer_dtype(held.cat.categories if is_category else held) == "string"
        if not (is_category or is_text) or column.key in others or given.forced(column.name)[0]:
            continue
        has_twins |= column.alike([text.casefold() for text in column.texts]) is not None
        if not any(map(has_digit, column.texts)):
            continue
        # Forcing the kind turns off the reader's own check of this.
        if is_nearly_unique(column):
            raise DataError(
                f"{quoted(column.name)} is text that is nearly unique per row, so it would point to people. Drop it, "
                f'convert it to numbers or dates, or use it anyway with kinds={{{column.name!r}: "nominal"}}.'
            )
        kinds[column.name] = "nominal"
        verbatim += [column.name] if is_text and column.name not in verbatim else []
    keys: dict[str, Any] = {"kinds": kinds, "verbatim": verbatim}
    return {key: value for key, value in keys.items() if value != getattr(given, key)} | (
        {"fold_case": False} if has_twins else {}
    )


def settings_with(keys: Mapping[str, Any], data: ReadSettings | None = None) -> ReadSettings:
    """Those of `data`, and over them such of these keys as say how cells are read."""
    given = {**(msgspec.structs.asdict(data) if data else {}), **keys}
    own = {key: value for key, value in given.items() if key in ReadSettings.__struct_fields__}
    return validated(msgspec.to_builtins(own), Path("the keywords"), ReadSettings)
