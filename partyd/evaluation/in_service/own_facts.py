"""This party's attributes from a file that its daemon does not read. They go to the daemon as facts."""

import numpy as np

from partyd.base.errors import DataError
from partyd.model.model import Model
from partyd.table import Table
from partyd.table.faults import quoted
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import read_loose, why_unreadable


def facts_in(table: Table, view: Model, reader: Reader) -> dict[str, dict[str, str]] | None:
    """None if the table has none of this party's attributes, such as a list of outcomes."""
    present = [column for domain in view.domains if (column := table.column(domain.name))]
    if not present:
        return None
    read = reader.of_table(table)
    for domain, values in zip(reader.domains, read, strict=True):
        # The daemon reads each fact alone, so the rest of its column cannot show what a cell means.
        alone = read_loose(domain, values.column.texts, reader.settings).by_row()
        if len(odd := np.flatnonzero((alone != values.codes) & (values.codes >= 0))):
            text = values.column.texts[odd[0]]
            cell = f"{table.path}: taken alone, {quoted(text)} in {quoted(domain.name)}"
            raise DataError(f"{cell} {why_unreadable(domain, text)}")
    columns = [values.column for values in read] or present[:1]  # an ID without any fact would be looked up
    cells = [[column.texts[code] for code in column.codes.tolist()] for column in columns]
    names = [column.name for column in columns]
    return {record: dict(zip(names, row, strict=True)) for record, *row in zip(table.ids, *cells, strict=True)}
