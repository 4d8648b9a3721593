"""What the two commands share: error reporting, and the options of `train`."""

import json
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from partyd.wire.errors import GridError
from partyd.wire.terms import CIPHERS, MAX_BINS, MAX_SUM_PARTS, PROTOCOLS
from partyd.wire.text import printable

F = TypeVar("F", bound=Callable[..., Any])

_COUNT = click.IntRange(0, 2**32 - 1)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class Commands(click.Group):
    """A command group that reports a `GridError` as a message, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        # Both are read when their libraries load. The products are too thin to gain from BLAS threads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        try:
            return super().invoke(ctx)
        except GridError as error:
            raise click.ClickException("\n".join(map(printable, str(error).split("\n")))) from None


def train_options(command: F) -> F:
    """The options that become a session's terms. Each is None unless it is given."""
    options = [
        click.option(
            "--protocol", type=click.Choice(["auto", *PROTOCOLS]), help="Default: auto, which discloses least."
        ),
        click.option(
            "--max-depth", type=_COUNT, metavar="N", help="Nodes at this depth are leaves. The root has depth 0."
        ),
        click.option("--min-rows", type=_COUNT, metavar="N", help="Nodes with fewer rows are leaves."),
        click.option("--bins", type=click.IntRange(2, MAX_BINS), help="Bins of a number or date. Default: 8."),
        click.option("--cipher", type=click.Choice(CIPHERS), help="For horizontal-merge. Default: aes."),
        click.option(
            "--sum-parts",
            type=click.IntRange(1, MAX_SUM_PARTS),
            help="Split ring sums over this many rings. Default: 1.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def echo_json(value: object) -> None:
    click.echo(json.dumps(value))


def echo_table(rows: Sequence[Sequence[object]], *, err: bool = False) -> None:
    """Print rows in aligned columns. The first row is the header."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip(), err=err)
