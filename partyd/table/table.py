"""A party's table."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from partyd.table.cells.sameness import name_key
from partyd.table.column import Column
from partyd.table.faults import Faults, listed, located, quoted
from partyd.table.settings import Direction
from partyd.table.sources.gathering import Indexes


@dataclass(eq=False, repr=False)
class Table:
    path: Path
    ids: list[str]
    attributes: list[Column]
    label: Column | None
    warnings: list[str] = field(default_factory=list)
    form: dict[str, str] = field(default_factory=dict)  # how the file was written: format, encoding, separator, sheet
    faults: Faults = field(default_factory=Faults)  # empty, unless the reader was told to keep going
    notes: dict[str, Column] = field(default_factory=dict)  # those of `data.weight` and `data.validation`, by key
    monotone: dict[str, Direction] = field(default_factory=dict)  # as in `data.monotone`
    lost: dict[str, str] = field(default_factory=dict)  # of records: why each of these IDs has no row to go by
    timed: dict[str, set[str]] = field(default_factory=dict)  # of records: as in `Request`

    @property
    def columns(self) -> list[Column]:
        """The attributes, and then the label if there is one."""
        return self.attributes if self.label is None else [*self.attributes, self.label]

    def column(self, name: str) -> Column | None:
        """The column of this name. An older model may ask for one that has since become the weight."""
        key = name_key(name)
        return next((column for column in [*self.columns, *self.notes.values()] if column.key == key), None)

    def direction(self, attribute: Column) -> Direction | None:
        return next((way for name, way in self.monotone.items() if name_key(name) == attribute.key), None)

    def idle_constraints(self) -> list[str]:
        """A message for each name in `data.monotone` that is no attribute's."""
        keys, names = {one.key for one in self.attributes}, listed([one.name for one in self.attributes])
        mend = f"Correct the name, or remove the entry. The attributes are {names or 'none'}."
        return [
            located(self.path, None, f"`data.monotone` names {quoted(name)}, which is not an attribute. {mend}")
            for name in self.monotone
            if name_key(name) not in keys
        ]

    def take(self, rows: Indexes) -> "Table":
        """These rows, in this order."""
        return replace(
            self,
            ids=[self.ids[row] for row in rows.tolist()],
            attributes=[column.take(rows) for column in self.attributes],
            label=None if self.label is None else self.label.take(rows),
            notes={key: column.take(rows) for key, column in self.notes.items()},
        )
