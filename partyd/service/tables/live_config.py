"""A daemon's config, with `data`, `tables` and `policy` as its file now has them. The daemon may be a live scorer.

The three are taken up together or not at all, since a table may have come with the policy that it needs.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import fields, replace

from partyd.base.errors import ConfigError, GridError, OpenError, StorageError
from partyd.base.files import Stamp, stamp
from partyd.config import PartyConfig, load_config
from partyd.grid.grid_file import Grid
from partyd.service.tables.audited import AuditedPolicy
from partyd.service.tables.vetting import check_files_exist, check_records
from partyd.service.tables.written import Written
from partyd.terms.building import table_name
from partyd.wire.pb.session_pb2 import Terms

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.25
_STILL_SECONDS = 1  # for which a file must stand unchanged, if its writer may have more to add
_RETRY_SECONDS = 30  # a table may be mended with no change to the config
_PATIENCE_SECONDS = 3


class Unsettled(OpenError):
    """The config file is faulty, or is still being checked."""


class LiveConfig:
    def __init__(self, config: PartyConfig, path: Path, grid: Grid, audit: Callable[..., None]) -> None:
        """`audit` is the audit log's `record`."""
        self._config, self._path, self._grid = config, path, grid
        self._audited = AuditedPolicy(config.state, config.policy, audit)
        self._is_audited = self._try_to_audit()
        self._seen: Stamp | None = (0, 0, 0)  # the file may have changed while the daemon started
        self._written = Written([], b"")  # as it was when last taken up
        self._waiting: tuple[PartyConfig, Written] | None = None  # valid, and yet to be tried
        self._due = 0.0
        self._fault = ""
        self._needs_restart = ""

    def now(self) -> PartyConfig:
        self._is_audited = self._is_audited or self._try_to_audit()
        try:
            current = stamp(self._path)
        except StorageError:
            current = None
        if current != self._seen:
            self._seen, self._waiting, self._fault = current, None, ""
            try:
                self._read()
            except GridError as error:
                self._keep_earlier(error)
        return self._config

    async def keep_watching(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            old = self.now()
            if (waiting := self._waiting) and time.monotonic() >= self._due:
                await self._try(old, waiting)

    async def notes(self) -> list[str]:
        """How the daemon's config differs from its file, once a change has had a moment to be taken up."""
        self.now()
        if self._waiting and self._fault:
            self._due = 0
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._waiting and self._due < deadline and time.monotonic() < deadline:
            await asyncio.sleep(_LOOK_SECONDS / 5)
        checking = "The daemon is still checking its changed config." if self._waiting else ""
        return [note for note in (self._fault or checking, self._needs_restart) if note]

    def check_has_table(self, terms: Terms) -> None:
        config = self.now()
        name = table_name(terms, self._grid.seat(config.party).column)
        if name is not None and name not in config.tables:
            mend = f"have its operator add `tables.{name}` to its config"
            raise OpenError(f"It has no table named {name}. Correct --table, or {mend}.")

    def check_settled(self) -> None:
        """A training cannot be undone, and the file may ask for label noise or a bound that the daemon lacks."""
        self.now()
        if self._fault or self._waiting:
            raise Unsettled(
                "Its daemon has not taken up its changed config, and begins no training until then. "
                "Its operator can see why in `partyd status`."
            )

    def _try_to_audit(self) -> bool:
        """The policy that the daemon started with. While the log cannot be written, no request is served either."""
        try:
            self._audited.note(self._config.policy)
        except StorageError:
            return False
        return True

    def _read(self) -> None:
        old, written, new = self._config, Written.read(self._path), load_config(self._path)
        if new.party != old.party:
            raise ConfigError(f"{self._path} has another `party`. Restart the daemon to take it up.")
        new.check_against(self._grid)
        differs = {
            "policy": new.policy != old.policy,
            "data": new.table != old.table,
            "tables": new.tables != old.tables,
        }
        changed = [section for section in differs if differs[section]]
        for section in changed:
            written.check_whole(self._path, section, self._written)
        is_open = any(map(written.may_go_on, changed))
        self._waiting, self._due = (new, written), time.monotonic() + (_STILL_SECONDS if is_open else 0)
        if not is_open and "data" not in changed and stamp(self._path) == self._seen:
            check_files_exist(old, new)
            self._take_up(new, written)

    async def _try(self, old: PartyConfig, waiting: tuple[PartyConfig, Written]) -> None:
        try:
            check_files_exist(old, waiting[0])
            await asyncio.to_thread(check_records, old, waiting[0])
            self.now()
            if self._waiting is waiting:
                self._take_up(*waiting)
        except Exception as error:  # whatever it is, the watch must go on
            if self._waiting is waiting:
                self._keep_earlier(error)

    def _keep_earlier(self, error: Exception) -> None:
        self._due = time.monotonic() + _RETRY_SECONDS
        if (fault := f"The daemon goes on with its earlier config. {error}") != self._fault:
            self._fault = fault
            log.warning(fault)

    def _take_up(self, new: PartyConfig, written: Written) -> None:
        old, config = self._config, replace(self._config, table=new.table, tables=new.tables, policy=new.policy)
        if config.policy != old.policy:
            self._audited.note(config.policy)
        if taken := _keys_that_differ(old, config):
            log.info(f"The daemon has taken up the changed {taken}.")
            self._config = config
        rest = _keys_that_differ(config, new)
        note = rest and f"The change to {rest} in {self._path} takes effect when the daemon restarts."
        if note and note != self._needs_restart:
            log.warning(note)
        self._written, self._waiting, self._fault, self._needs_restart = written, None, "", note


def _keys_that_differ(one: PartyConfig, other: PartyConfig) -> str:
    return ", ".join(
        f"`{key.encode_name}`" for key in fields(one) if getattr(one, key.name) != getattr(other, key.name)
    )
