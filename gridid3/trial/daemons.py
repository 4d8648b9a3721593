"""A trial's daemons in a temporary folder. Neither outlives this process, however that ends."""

import atexit
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from partyd.base.runtime import require_linux
from partyd.trial.processes import RunningGrid

# Removes the folder when its input closes. A daemon that is being killed may still write there for a moment.
_JANITOR = ["/bin/sh", "-c", """trap '' HUP INT TERM; read -r line; rm -rf "$0" 2>&- || { sleep 1; rm -rf "$0"; }"""]

_running: set["Daemons"] = set()


class Daemons:
    """A thread of their own holds them, so that any thread may stop them and no signal handler is touched."""

    def __init__(self, write: Callable[[Path], object]) -> None:
        """`write` makes the grid in the folder that it is given."""
        require_linux("A trial grid")
        self._stopping, self._started = threading.Event(), Future[RunningGrid]()
        self._keeper = threading.Thread(target=self._keep, name="gridid3 trial", daemon=True)
        self._scratch = Path(tempfile.mkdtemp(prefix="gridid3-"))
        self._janitor = subprocess.Popen([*_JANITOR, self._scratch], stdin=subprocess.PIPE, process_group=0)
        self.folder = self._scratch / "grid"
        _running.add(self)
        try:
            write(self.folder)
            self._keeper.start()
            self.grid = self._started.result()
        except BaseException:
            self.stop()
            raise

    def _keep(self) -> None:
        try:
            with RunningGrid(self.folder) as grid:
                self._started.set_result(grid)
                self._stopping.wait()
        except Exception as error:
            self._started.set_exception(error)

    @property
    def are_up(self) -> bool:
        return self in _running and all(one.poll() is None for one in self.grid.processes.values())

    def stop(self) -> None:
        if self not in _running:
            return
        self._stopping.set()
        if self._keeper.is_alive():
            self._keeper.join()
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._janitor.kill()
        with self._janitor:
            _running.discard(self)

    def _disown(self) -> None:
        if self._janitor.stdin:
            self._janitor.stdin.close()
        if hasattr(self, "grid"):
            self.grid.disown()


@atexit.register
def _stop_all() -> None:
    for daemons in list(_running):
        daemons.stop()


def _leave_to_the_parent() -> None:
    while _running:
        _running.pop()._disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_the_parent)
