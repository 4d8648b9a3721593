"""A party's table."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from partyd.table.cells.sameness import name_key
from partyd.table.column import Column
from partyd.table.faults import Faults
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

    @property
    def columns(self) -> list[Column]:
        """The attributes, and then the label if there is one."""
        return self.attributes if self.label is None else [*self.attributes, self.label]

    def column(self, name: str) -> Column | None:
        """The attribute or label of this name."""
        key = name_key(name)
        return next((column for column in self.columns if column.key == key), None)

    def take(self, rows: Indexes) -> "Table":
        """These rows, in this order."""
        return replace(
            self,
            ids=[self.ids[row] for row in rows.tolist()],
            attributes=[column.take(rows) for column in self.attributes],
            label=None if self.label is None else self.label.take(rows),
        )
