"""One training on a trial grid, ending in the open model. Starting daemons is slow, so fits in a row share a grid."""

import json
import logging
import os
import secrets
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from coordinator import operations
from gridid3.trial import HIDES_NOTHING
from gridid3.trial.daemons import Daemons
from partyd.base.files import write_atomically
from partyd.base.yaml_file import read_yaml
from partyd.config import load_config
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR
from partyd.operations import export, models, report
from partyd.table import Column, Table
from partyd.trial.pooled import write_rows
from partyd.trial.split import write_grid

IDLE_SECONDS = 5.0  # after the last fit, for which its daemons wait for another
ID, LABEL, WEIGHT = "_id", "_label", "_weight"
_PATIENCE_SECONDS = 60  # for a daemon that does not answer. Nobody is there to restart it

Shape = tuple[int, int, int]  # columns, layers and helpers


@dataclass(frozen=True, repr=False)
class Holding:
    """What one column of the grid has."""

    columns: list[Column]
    keys: dict[str, Any]  # of `data`


@dataclass(frozen=True, repr=False)
class Fitted:
    model: dict[str, Any]  # what `partyd assemble` writes
    importance: dict[str, float]  # as in the parties' reports
    validation: dict[str, Any] | None  # the same


class _Shared:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._shape: Shape | None = None
        self._daemons: Daemons | None = None
        self._timer: threading.Timer | None = None

    @contextmanager
    def lent(self, shape: Shape) -> Iterator[Daemons]:
        """To one fit at a time. A fit that fails or is interrupted takes the grid with it."""
        with self._lock:
            if self._shape is None:
                logging.getLogger("gridid3").warning(HIDES_NOTHING)
            if not (self._daemons and self._shape == shape and self._daemons.are_up):
                self.stop()
                self._shape, self._daemons = shape, Daemons(lambda out: _write_empty(shape, out))
            if self._timer:
                self._timer.cancel()
            try:
                yield self._daemons
            except BaseException:
                self.stop()
                raise
            self._timer = threading.Timer(IDLE_SECONDS, self._stop_if_idle)
            self._timer.daemon = True
            self._timer.start()

    def _stop_if_idle(self) -> None:
        with self._lock:
            if self._timer is threading.current_thread():
                self.stop()

    def stop(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._daemons:
                self._daemons.stop()
            self._daemons = self._timer = None


_shared = _Shared()


def _start_afresh() -> None:
    global _shared
    _shared = _Shared()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


def stop_trial() -> None:
    """Stop the estimators' daemons and remove their folder now. That happens by itself five seconds after a fit."""
    _shared.stop()


def _write_empty(shape: Shape, out: Path) -> None:
    """Each fit brings named tables, which a running daemon takes up."""
    columns, layers, helpers = shape
    attributes = [Column.of(f"unused{number}", []) for number in range(columns)]
    nobody = Table(out, [], attributes, Column.of(LABEL, []))
    write_grid(nobody, None, ID, columns=columns, layers=layers, helpers=helpers, out=out, auto_join=True)


def train(shape: Shape, ids: list[str], holdings: Sequence[Holding], terms: dict[str, Any]) -> Fitted:
    """Row r goes to layer r % layers + 1."""
    name = f"fit-{secrets.token_hex(4)}"
    with _shared.lent(shape) as daemons, tempfile.TemporaryDirectory(dir=daemons.folder) as scratch:
        coordinator, folder = read_yaml(daemons.grid.config(COORDINATOR), DaemonConfig), Path(scratch)
        grid = read_yaml(coordinator.grid, Grid)
        for seat in grid.parties:
            held, file = holdings[seat.column - 1], folder / f"{seat.name}.csv"
            write_rows(file, [ID], ids, held.columns, np.arange(seat.layer - 1, len(ids), grid.layers))
            path = daemons.grid.config(seat.name)
            written = yaml.safe_load(path.read_bytes()) | {"tables": {name: {"file": str(file), **held.keys}}}
            # With a marked end, the daemon need not wait to see that the file is whole.
            write_atomically(path, yaml.safe_dump(written, sort_keys=False, encoding="utf-8", explicit_end=True))
        tables = [f"{column}={name}" for column in range(1, grid.columns + 1)]
        patience = {"join_timeout": _PATIENCE_SECONDS, "lost_timeout": _PATIENCE_SECONDS}
        operations.train(coordinator, name, None, table=tables, **patience, **terms)
        importance, validation = dict[str, float](), None
        for member in grid.members:
            config = load_config(daemons.grid.config(member))
            export.export(config, name, folder / f"{member}.part")
            if terms.get("explain") or terms.get("validation"):
                told = report.report(config, name).to_json()
                importance, validation = importance | (told.get("importance") or {}), told["validation"] or validation
            models.delete(config, name)
        operations.forget(coordinator, name)
        export.assemble([folder / f"{member}.part" for member in grid.members], folder / "model.json")
        return Fitted(json.loads((folder / "model.json").read_bytes()), importance, validation)
