"""`partyd split` of a DataFrame, with its daemons running."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import yaml

from gridid3.coordinator import Coordinator
from gridid3.errors import warn
from gridid3.party import Party
from gridid3.trial import HIDES_NOTHING
from gridid3.trial.daemons import Daemons
from partyd.base.errors import ConfigError
from partyd.base.files import write_atomically
from partyd.grid.identity import COORDINATOR

if TYPE_CHECKING:
    import pandas as pd


class Trial:
    """A frame cut into a grid of real daemons on this machine. It hides nothing from whoever runs it.

    The keywords are those of `partyd split`. The IDs are the column `id`, or else the index. `policy` has keys that
    replace those in each party's policy. `close`, or the end of this process, stops the daemons and removes all files.
    """

    def __init__(
        self,
        frame: "pd.DataFrame",
        *,
        label: str,
        id: str | None = None,
        columns: int = 2,
        layers: int = 1,
        helpers: int = 0,
        records: "pd.DataFrame | None" = None,
        auto_join: bool = False,
        policy: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        from gridid3.frames.tables import keys_for, settings_with, split_ids, table_of
        from partyd.operations.tables import written
        from partyd.table import ReadSettings
        from partyd.trial.split import split_table

        if unknown := [key for key in keys if key not in ReadSettings.__struct_fields__]:
            raise TypeError(f"{unknown[0]!r} is no option of a trial, and no key of `data` on how cells are read.")
        name = id or str(frame.index.name or "id")
        if id is None and name not in frame.columns:
            frame = frame.rename_axis(name)
        index, frame = split_ids(frame, [name])
        table = table_of(index, frame)
        settings = settings_with(keys | keys_for(frame, table, settings_with(keys), label))

        def write(out: Path) -> None:
            with ExitStack() as files:
                tables = [table] if records is None else [table, table_of(*split_ids(records, [name]))]
                source, *cases = (files.enter_context(written(one, [name], out.parent)) for one in tables)
                self._split = split_table(
                    source,
                    label=label,
                    id_column=name,
                    columns=columns,
                    layers=layers,
                    out=out,
                    records=cases[0] if cases else None,
                    auto_join=auto_join,
                    helpers=helpers,
                    settings=settings,
                    warn=warn,
                )
            for path in (out / party / "party.yaml" for party in self._split.grid.names if policy):
                config = yaml.safe_load(path.read_bytes())
                config["policy"] |= policy
                write_atomically(path, yaml.safe_dump(config, sort_keys=False, encoding="utf-8"))

        self._daemons = Daemons(write)
        self.folder = self._daemons.folder
        self.coordinator = Coordinator(self._daemons.grid.config(COORDINATOR))

    def party(self, name: str) -> Party:
        """Such as `p21`, in column 2 and layer 1."""
        if name not in (members := self._split.grid.members):
            raise ConfigError(f"The trial has no member {name!r}. It has {', '.join(members)}.")
        return Party(self._daemons.grid.config(name))

    def close(self) -> None:
        self._daemons.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        grid = self._split.grid
        held = [
            f"column {column} ({', '.join(grid.column(column))}): {', '.join(names + ['the label'] * is_last)}"
            for column, names in enumerate(self._split.attributes, 1)
            for is_last in [column == grid.columns]
        ]
        return "\n".join([HIDES_NOTHING, *held])
