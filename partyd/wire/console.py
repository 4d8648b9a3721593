"""What the two commands share: error reporting, and the options of `train`."""

import atexit
import gc
import json
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from partyd.base.errors import GridError
from partyd.base.text import printable, table_lines
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity
from partyd.terms.learners import LEARNERS, TASKS
from partyd.terms.session import CIPHERS, MAX_BINS, MAX_SUM_PARTS, PROTOCOLS, PRUNE_SIGNIFICANCE, as_flags, options_of
from partyd.wire.pb.session_pb2 import SessionInfo

F = TypeVar("F", bound=Callable[..., Any])

# Both are read when their libraries load, which the commands leave until after this module.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the products are too thin to gain from threads
os.environ.setdefault("GRPC_VERBOSITY", "NONE")

atexit.register(gc.freeze)  # spares each command a last search for garbage, which takes longer than most calls

_COUNT = click.IntRange(0, 2**32 - 1)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class Commands(click.Group):
    """A command group that reports a `GridError` as a message, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except GridError as error:
            raise click.ClickException("\n".join(map(printable, str(error).split("\n")))) from None


def _note_prune(context: click.Context, _option: click.Parameter, prune: bool) -> None:
    context.meta["prune"] = prune


def _significance(context: click.Context, _option: click.Parameter, given: float | None) -> float | None:
    """--prune is another way to give this option."""
    if given is not None and not 0 < given < 1:
        raise click.BadParameter("it must be above 0 and below 1, such as 0.001.")
    if not context.meta["prune"]:
        return given
    if given not in (None, PRUNE_SIGNIFICANCE):
        raise click.UsageError(f"--prune means --significance {PRUNE_SIGNIFICANCE}. Give only one of the two.")
    return PRUNE_SIGNIFICANCE


def train_options(command: F) -> F:
    """The options that become a session's terms. Each is None unless it is given."""
    options = [
        click.option(
            "--learner", type=click.Choice(list(LEARNERS)), help="One exact tree, or boosted trees. Default: id3."
        ),
        click.option(
            "--protocol", type=click.Choice(["auto", *PROTOCOLS]), help="Default: auto, which discloses least."
        ),
        click.option(
            "--max-depth",
            type=_COUNT,
            metavar="N",
            help="Nodes at this depth are leaves. The root has depth 0. Default for boost: 4.",
        ),
        click.option("--min-rows", type=_COUNT, metavar="N", help="Nodes with fewer rows are leaves."),
        click.option(
            "--prune",
            is_flag=True,
            is_eager=True,
            expose_value=False,
            callback=_note_prune,
            help=f"Split only where chance is no likely cause: --significance {PRUNE_SIGNIFICANCE}.",
        ),
        click.option(
            "--significance",
            type=float,
            metavar="P",
            callback=_significance,
            help="An attribute may split a node only if a chi-square test of its gain passes at this level.",
        ),
        click.option(
            "--bins", type=click.IntRange(2, MAX_BINS), help="Bins of a number or date. Default: 8, and 32 for boost."
        ),
        click.option(
            "--task", type=click.Choice(TASKS), help="For boost: is the label a class or a number? Default: classify."
        ),
        click.option("--trees", type=_COUNT, metavar="N", help="For boost: up to 1,000. Default: 50."),
        click.option("--learning-rate", type=float, help="For boost: from 0.01 to 1. Default: 0.3."),
        click.option("--l2", type=float, help="For boost: shrinks small leaves, from 0.1 to 1,000. Default: 5."),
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
    click.echo("\n".join(table_lines(rows)), err=err)


def session_as_json(session: SessionInfo) -> dict[str, object]:
    return {"name": session.terms.name, "state": session.state, **options_of(session.terms), "detail": session.detail}


def echo_sessions(sessions: Sequence[SessionInfo]) -> None:
    rows = [[one.terms.name, one.state, as_flags(one.terms), one.detail] for one in sessions]
    echo_table([["session", "state", "terms", "detail"], *rows] if rows else [["no sessions"]])


def echo_certificate_warnings(tls: TlsFiles, name: str) -> None:
    from partyd.wire.tls.certificates import check_own  # slow to load, and few commands need it

    for warning in check_own(tls, Identity.of_daemon(name)):
        click.echo(f"warning: {printable(warning)}", err=True)
