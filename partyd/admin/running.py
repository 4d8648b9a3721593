"""How a party's running daemon stands to its config file, even to a faulty one."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from partyd.admin.finding import Finding
from partyd.base.errors import GridError
from partyd.base.yaml_file import read_values, validated
from partyd.config import PartyConfig
from partyd.grid.grid_file import load_grid
from partyd.wire.channels import own_daemon
from partyd.wire.pb.operator_pb2 import PartyStatus
from partyd.wire.pb.operator_pb2_grpc import OperatorStub
from partyd.wire.pb.session_pb2 import Nothing

_TAKEN_UP = ("data", "tables", "policy")


def status_if_up(config: PartyConfig, seconds: float) -> PartyStatus:
    """Empty if the daemon does not answer, which the caller's own calls then explain."""
    with suppress(GridError):
        grid = load_grid(config.grid)
        if config.party in grid.members:
            with own_daemon(config, config.party, grid.address(config.party)) as channel:
                status: PartyStatus = OperatorStub(channel).Status(Nothing(), timeout=seconds)
                return status
    return PartyStatus()


def status_despite_faults(path: Path, seconds: float) -> PartyStatus:
    """The sections that a daemon takes up are not needed to reach it."""
    with suppress(GridError):
        values = validated(read_values(path), path, dict[str, Any])
        rest = {key: value for key, value in values.items() if key not in _TAKEN_UP}
        return status_if_up(validated(rest, path, PartyConfig), seconds)
    return PartyStatus()


def config_findings(path: Path, seconds: float) -> Iterator[Finding]:
    return (Finding("daemon", "warning", note) for note in status_despite_faults(path, seconds).config_notes)
