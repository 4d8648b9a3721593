"""What a party's commands share: the `--config` option, and lines on standard error."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, Concatenate

import click

from partyd.base.text import printable
from partyd.config import PartyConfig, load_config


def with_config(command: Callable[Concatenate[PartyConfig, ...], None]) -> Callable[..., None]:
    """Add `--config`, and pass the loaded file as the command's first argument."""

    @click.option(
        "--config",
        "config_path",
        type=click.Path(path_type=Path),
        envvar="PARTYD_CONFIG",
        show_envvar=True,
        required=True,
        help="This party's config file.",
    )
    @functools.wraps(command)
    def run(config_path: Path, **options: Any) -> None:
        command(load_config(config_path), **options)

    return run


def tell(line: str) -> None:
    click.echo(printable(line), err=True)


def warn(line: str) -> None:
    tell(f"warning: {line}")
