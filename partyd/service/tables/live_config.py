"""The config that a daemon started with, and `tables` as the file now has it. The daemon may be a live scorer."""

import asyncio
import logging
from pathlib import Path

from msgspec.structs import replace

from partyd.base.errors import ConfigError, GridError, OpenError, StorageError
from partyd.base.files import Stamp, stamp
from partyd.config import PartyConfig, load_config
from partyd.grid.grid_file import Grid
from partyd.terms.building import table_name
from partyd.wire.pb.session_pb2 import Terms

log = logging.getLogger(__name__)

_LOOK_SECONDS = 2


class LiveConfig:
    def __init__(self, config: PartyConfig, path: Path, grid: Grid) -> None:
        self._config = config
        self._path = path
        self._grid = grid
        self._seen: Stamp | None = (0, 0, 0)  # the file may have changed while the daemon started
        self._is_behind = False  # whether the file has changed in a way that was not taken up
        self._written = config.table  # `data` in the last sound version of the file

    def now(self) -> PartyConfig:
        try:
            current = stamp(self._path)
        except StorageError:
            current = None
        if current != self._seen:
            self._seen = current
            try:
                self._take_up(load_config(self._path))
                self._is_behind = False
            except GridError as error:
                self._is_behind = True
                log.warning(f"The daemon goes on with its earlier config. {error}")
        return self._config

    async def keep_watching(self) -> None:
        """So that the log tells of a wrong file at once, and not at the next session."""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            self.now()

    def check_has_table(self, terms: Terms) -> None:
        config = self.now()
        name = table_name(terms, self._grid.seat(config.party).column)
        if name is None or name in config.tables:
            return
        mend = f"have its operator add `tables.{name}` to its config"
        if self._is_behind:
            mend = "have its operator read in the daemon's log why its changed config was not taken up"
        raise OpenError(f"It has no table named {name}. Correct --table, or {mend}.")

    def check_has_epsilon(self) -> None:
        """An operator who has asked for label noise must not find that the true labels were used."""
        running, written = self.now().table, self._written
        if running and written and running.label_epsilon != written.label_epsilon:
            raise OpenError("Its `data.label_epsilon` has changed. Have its operator restart the daemon.")

    def _take_up(self, written: PartyConfig) -> None:
        self._written = written.table
        config = replace(self._config, tables=written.tables)
        if (written.party, written.policy) != (config.party, config.policy):
            # A table that came with a stricter policy must not be used under the laxer one.
            raise ConfigError(f"{self._path} has another `policy` or `party`. Restart the daemon to take it up.")
        if written.table != config.table and (written.tables or config.tables):  # they take their other keys from it
            raise ConfigError(f"{self._path} has another `data`. Restart the daemon to take it up.")
        config.check_against(self._grid)
        if config != written:
            log.warning(f"{self._path} has changed outside `tables`. That takes effect when the daemon restarts.")
        if config != self._config:
            log.info(f"The named tables are now: {', '.join(config.tables) or '(none)'}.")
            self._config = config
