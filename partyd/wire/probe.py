"""Whether a daemon is alive, asked through its lock file, so that no key, port or stored record is needed.

The probe sets the file's time to zero, and the daemon's event loop sets it back.
"""

import asyncio
import os
import time
from contextlib import suppress
from pathlib import Path

import click
import msgspec

from partyd.base.errors import GridError
from partyd.base.yaml_file import read_yaml

_LOOK_SECONDS = 0.5


class _State(msgspec.Struct):
    """The one key that a probe reads. A daemon runs on beside a fault in the others."""

    state: Path


def lock_path(state: Path) -> Path:
    return state / "lock"


async def answer_probes(state: Path) -> None:
    while True:
        with suppress(OSError):
            if not lock_path(state).stat().st_mtime_ns:
                os.utime(lock_path(state))
        await asyncio.sleep(_LOOK_SECONDS)


def probe(state: Path, seconds: float) -> None:
    path, deadline = lock_path(state), time.monotonic() + seconds
    try:
        os.utime(path, ns=(0, 0))
        while not path.stat().st_mtime_ns:
            if time.monotonic() > deadline:
                raise GridError(f"No daemon on {state} answered in {seconds:g} s. Start it, or read its log.")
            time.sleep(_LOOK_SECONDS / 10)
    except OSError as error:
        raise GridError(f"Cannot probe {path}: {error.strerror}. Start the daemon, and probe as its user.") from None


def probe_command(envvar: str) -> click.Command:
    @click.command("probe")
    @click.option(
        "--timeout",
        type=click.FloatRange(0, 10**7, min_open=True),
        default=10,
        show_default=True,
        metavar="SECONDS",
        help="How long to wait for the answer.",
    )
    @click.option(
        "--config",
        type=click.Path(path_type=Path),
        envvar=envvar,
        show_envvar=True,
        required=True,
        help="The daemon's config file.",
    )
    def command(config: Path, timeout: float) -> None:
        """Exit 0 if the daemon is alive. This reads no key and no stored record, so it suits a supervisor."""
        probe(read_yaml(config, _State).state, timeout)

    return command
