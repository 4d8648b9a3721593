"""A session's progress: a bar that redraws itself in a notebook, and elsewhere what `coordinator train` shows."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from coordinator.operations import Watch
from coordinator.progress import describe, progress_display
from gridid3.notebook import in_notebook
from partyd.model.render.markup import escaped
from partyd.wire.pb.session_pb2 import Progress

_DRAW_SECONDS = 0.2


def watching(name: str, is_shown: bool) -> AbstractContextManager[Watch | None]:
    return nullcontext() if not is_shown else _in_a_cell(name) if in_notebook() else progress_display()


@contextmanager
def _in_a_cell(name: str) -> Iterator[Watch]:
    """Plain HTML, which needs no widget extension and stays in a saved notebook."""
    from IPython.display import HTML, display

    started = drawn = time.monotonic()
    latest, notices = Progress(), list[str]()

    def bar(has_stopped: bool = False) -> object:
        done = latest.trees_done if latest.trees else latest.nodes_done
        whole = latest.trees or latest.nodes_done + latest.nodes_open
        amount = f' value="{done}" max="{whole or 1}"' if whole or has_stopped else ""
        state = describe(latest, started) if whole else "starting"
        line = f"<progress{amount}></progress> <b>{escaped(name)}</b>: {state}{', stopped' * has_stopped}"
        lines = "<br>".join([line, *(f"<small>{escaped(notice)}</small>" for notice in notices)])
        return HTML(f'<div class="tex2jax_ignore mathjax_ignore">{lines}</div>')

    def show(progress: Progress) -> None:
        nonlocal drawn
        if progress.notice:
            notices.append(progress.notice)
        else:
            latest.CopyFrom(progress)
        if progress.notice or time.monotonic() - drawn >= _DRAW_SECONDS:
            cell.update(bar())
            drawn = time.monotonic()

    cell, has_stopped = display(bar(), display_id=True), True
    try:
        yield show
        has_stopped = False
    finally:
        cell.update(bar(has_stopped))
