"""Running a trial grid's daemons as real processes, none of which outlives its starter."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Self

import grpc

from partyd.admin.folder import Member, config_name
from partyd.base.errors import ConfigError, GridError
from partyd.base.files import for_owner
from partyd.grid.identity import COORDINATOR
from partyd.wire.channels import dial
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.pb.session_pb2_grpc import MemberStub

LOG = "output.log"
START_SECONDS = 120
STOP_SECONDS = 10

# Leads the daemons' process group, and ends that group when its input closes, as it does however this process dies.
_WATCHDOG = ["/bin/sh", "-c", "trap '' HUP INT TERM; read -r line; kill -s KILL 0"]


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """Have SIGTERM and SIGHUP unwind the stack, as Ctrl-C does, unless they are handled or ignored already."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) == signal.SIG_DFL:
                    signal.signal(number, lambda caught, _: sys.exit(128 + caught))
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        yield


class RunningGrid:
    """The daemons of a folder that `split` wrote. Entering starts them all, or `only` those, and waits for them."""

    def __init__(self, folder: Path, only: Sequence[str] | None = None) -> None:
        self.folder = folder.absolute()
        self.parties = sorted(path.parent.name for path in self.folder.glob("*/party.yaml"))
        if not self.parties:
            raise ConfigError(f"{folder} holds no trial grid. Make one with `partyd split`.")
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._first = [COORDINATOR, *self.parties] if only is None else only
        self._children: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(exit_on_signals())
            self._watchdog = stack.enter_context(subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0))
            stack.callback(_end, self._children)
            for name in self._first:
                self.start(name, wait=False)
            for name in self._first:
                self.wait_for(name)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def disown(self) -> None:
        """For a forked copy of the starter, whose end of the watchdog's pipe would keep the daemons alive."""
        if self._watchdog.stdin:
            self._watchdog.stdin.close()

    def config(self, name: str) -> Path:
        return self.folder / name / config_name(name)

    def log(self, name: str) -> Path:
        return self.folder / name / LOG

    def command(self, name: str, verb: str, *words: str) -> list[str]:
        """The command line that this member's operator would run."""
        program = "coordinator" if name == COORDINATOR else "partyd"
        # -P keeps a folder of that name in the working directory, as every trial grid has, from being imported.
        return [sys.executable, "-P", "-m", program, verb, "--config", str(self.config(name)), *words]

    def spawn(
        self, command: Sequence[str], stdout: int | IO[bytes] | None = None, stderr: int | IO[bytes] | None = None
    ) -> subprocess.Popen[bytes]:
        """Start a process that ends with the grid."""
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, process_group=self._watchdog.pid
        )
        self._children.append(process)
        return process

    def start(self, name: str, *, wait: bool = True) -> None:
        if name in self.processes and self.processes[name].poll() is None:
            raise GridError(f"{name} is running already. Stop it first.")
        with open(self.log(name), "ab", opener=for_owner) as log:
            self.processes[name] = self.spawn(self.command(name, "serve"), log, log)
        if wait:
            self.wait_for(name)

    def stop(self, name: str) -> None:
        _end([self.processes[name]])

    def wait_for(self, name: str) -> None:
        """Return once the daemon answers its own operator."""
        member = Member.load(self.config(name))
        address = member.config.local_address(member.load_grid().address(name))
        deadline = time.monotonic() + START_SECONDS
        while self.processes[name].poll() is None and time.monotonic() < deadline:
            try:
                with dial(name, address, member.config.tls) as channel:
                    MemberStub(channel).Hello(Nothing(), timeout=5)
                return
            except grpc.RpcError:
                time.sleep(0.1)
        fault = "stopped" if self.processes[name].returncode is not None else f"gave no answer in {START_SECONDS} s"
        raise GridError(f"The daemon of {name} {fault}. Its log ends:\n{self.log_tail(name)}")

    def log_tail(self, name: str, lines: int = 5) -> str:
        return "\n".join(self.log(name).read_text(errors="replace").splitlines()[-lines:])


def _end(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
        process.send_signal(signal.SIGCONT)  # a frozen process would not hear it
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        try:
            process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
