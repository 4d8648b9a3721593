"""What is asked of the reader, and what it has found amiss so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from partyd.table.cells.sameness import name_key
from partyd.table.faults import Fault, Faults, located
from partyd.table.limits import MAX_ATTRIBUTES
from partyd.table.settings import ReadSettings


@dataclass
class Request:
    path: Path
    settings: ReadSettings
    id_column: str | Sequence[str] = ()
    label_column: str | None = None
    records: bool = False  # cases to classify, which need no label
    keep_going: bool = False  # past the faults that leave the rest readable
    by_row: bool = False  # a fault in a row costs only that row
    times_as_released: bool = False  # durations and periods, as releases before 0.3 read them
    most_attributes: int = MAX_ATTRIBUTES
    known_names: Sequence[str] = ()  # other columns that the user has named
    warnings: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)
    timed: dict[str, set[str]] = field(default_factory=dict)  # by key: the types of Parquet's durations and periods
    has_row_without_id: bool = False  # under `by_row`
    names_made_up: bool = False
    lost: dict[str, str] = field(default_factory=dict)  # under `by_row`: the fault of each ID's row
    maybe_lost: dict[str, str] = field(default_factory=dict)  # the same, for cells that may be a faulty row's ID

    @property
    def id_names(self) -> list[str]:
        return [self.id_column] if isinstance(self.id_column, str) else list(self.id_column)

    @property
    def shares(self) -> int:
        """How many parties divide this source between them. It may be that many times as large as one party's."""
        return self.settings.share.of if self.settings.share else 1

    def refuse(self, fault: Fault) -> None:
        if not self.keep_going:
            raise fault
        self.faults.add(fault)

    def lose(self, fault: Fault, ids: Sequence[str]) -> None:
        """Give up a row, whose ID is one of these."""
        if not self.by_row:
            self.refuse(fault)
            return
        self.faults.add(fault, is_of_a_row=True)
        self.has_row_without_id |= not any(ids)
        (self.lost if len(ids) == 1 else self.maybe_lost).update(dict.fromkeys(filter(None, ids), str(fault)))

    def warn(self, line: int | None, message: str) -> None:
        self.warnings.append(located(self.path, line, message))

    def names_id(self, cells: list[str]) -> bool:
        return any(name_key(name) in map(name_key, cells) for name in self.id_names)
