"""Showing a session's progress on standard error: live on a terminal, and as plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from partyd.base.text import printable, size_text
from partyd.wire.pb.session_pb2 import Progress

_LINE_SECONDS = 1.0


def describe(progress: Progress, started: float) -> str:
    done = "1 node" if progress.nodes_done == 1 else f"{progress.nodes_done:,} nodes"
    nodes = f"{done} done, {progress.nodes_open:,} open, depth {progress.depth}"
    grown = f"{progress.trees_done:,} of {progress.trees:,} trees done" if progress.trees else nodes
    return f"{grown}, {size_text(progress.bytes_sent)} sent, {time.monotonic() - started:.1f} s"


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    with _live() if sys.stderr.isatty() else _lines() as show:
        yield show


@contextmanager
def _lines() -> Iterator[Callable[[Progress], None]]:
    started, shown = time.monotonic(), None

    def show(progress: Progress) -> None:
        nonlocal shown
        if progress.notice:
            click.echo(printable(progress.notice), err=True)
        elif shown is None or not progress.nodes_open or time.monotonic() - shown >= _LINE_SECONDS:
            click.echo(describe(progress, started), err=True)
            shown = time.monotonic() if progress.nodes_done else None

    yield show


@contextmanager
def _live() -> Iterator[Callable[[Progress], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.table import Table
    from rich.text import Text

    started, latest, spinner = time.monotonic(), Progress(nodes_open=1), Spinner("dots")

    def render() -> Spinner | Table | Text:
        spinner.text = Text(describe(latest, started))
        if latest.trees:
            line = Table.grid(padding=(0, 1))
            line.add_row(ProgressBar(latest.trees, latest.trees_done, width=24), spinner.text)
            return line
        return spinner if latest.nodes_open else spinner.text

    def show(progress: Progress) -> None:
        if progress.notice:
            live.console.print(Text(printable(progress.notice)))
        else:
            latest.CopyFrom(progress)

    with Live(console=Console(stderr=True), get_renderable=render, refresh_per_second=8, redirect_stdout=False) as live:
        yield show
