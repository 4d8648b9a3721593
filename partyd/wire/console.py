"""What the two commands share: error reporting, tables and JSON."""

import atexit
import gc
import json
import os
from collections.abc import Sequence
from typing import Any

import click

from partyd.base.errors import GridError
from partyd.base.text import printable, table_lines
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity

# Both are read when their libraries load, which the commands leave until after this module.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the products are too thin to gain from threads
os.environ.setdefault("GRPC_VERBOSITY", "NONE")

atexit.register(gc.freeze)  # spares each command a last search for garbage, which takes longer than most calls

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class Commands(click.Group):
    """A command group that reports a `GridError` as a message, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except GridError as error:
            raise click.ClickException("\n".join(map(printable, str(error).split("\n")))) from None


def echo_json(value: object) -> None:
    click.echo(json.dumps(value))


def echo_table(rows: Sequence[Sequence[object]], *, err: bool = False) -> None:
    click.echo("\n".join(table_lines(rows)), err=err)


def echo_certificate_warnings(tls: TlsFiles, name: str) -> None:
    from partyd.wire.tls.certificates import check_own  # slow to load, and few commands need it

    for warning in check_own(tls, Identity.of_daemon(name)):
        click.echo(f"warning: {printable(warning)}", err=True)
