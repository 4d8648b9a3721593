"""The command reads the labels and the daemon reads the attributes, so both must have the same records."""

from collections.abc import Iterator
from contextlib import contextmanager

from partyd.admin.running import status_if_up
from partyd.base.errors import ConfigError, DataError
from partyd.base.files import stamp
from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.service.tables.vetting import records_marks
from partyd.wire.channels import CALL_SECONDS


@contextmanager
def same_records(config: PartyConfig, model: str) -> Iterator[None]:
    """Labels are read, and answers asked for, within this."""
    table = ModelStore(config.state).load(model).table_name
    path = config.named(table).records
    before = path and stamp(path)
    _check_daemon(config, table)
    yield
    _check_daemon(config, table)
    if path and stamp(path) != before:
        raise DataError(f"{path} changed while it was evaluated on. Run `evaluate` again.")


def _check_daemon(config: PartyConfig, table: str | None) -> None:
    """A daemon of an earlier release does not say."""
    status = status_if_up(config, CALL_SECONDS)
    if status.records_marks and records_marks(config, table).isdisjoint(status.records_marks):
        why = " ".join(status.config_notes) or "Run `evaluate` with the config that the daemon runs on."
        raise ConfigError(f"The daemon scores other records than this config names. {why}")
