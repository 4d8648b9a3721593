"""Starts the tests' daemons and commands as forks of a process that has loaded their modules and done nothing else.

Loading is most of what a short-lived daemon costs. `multiprocessing`'s fork server would not do: there is only one,
and its children skip the interpreter's own exit, which tests of stopping must see.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import struct
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module

PYTHON = [sys.executable, "-P"]
_NUMBER = struct.Struct("i")
_LOADED = [
    "partyd.wire.console",  # first, as it sets what gRPC and numpy read when they load
    "coordinator.cli",
    "coordinator.service",
    "partyd.cli.serve",
    "partyd.cli.sessions",
    "partyd.service.daemon",
    "partyd.learners.id3.learner",
    "partyd.learners.boosting.learner",
    "uvloop",
]


class Forked:
    """As much of `Popen` as the grids use. `words` are those after `PYTHON`: a script or `-m NAME`, and its own.

    Forks of one `family` hash texts alike, and so order their sets alike, as no two real daemons do.
    """

    def __init__(self, words, output, process_group, family):
        self.args, self.returncode = words, None
        self._reports, theirs = os.pipe()
        request = json.dumps([words, os.getcwd(), dict(os.environ), process_group])
        socket.send_fds(_server(family), [request.encode()], [output.fileno(), theirs])
        os.close(theirs)
        self.pid = self._report()

    def _report(self):
        return _NUMBER.unpack(os.read(self._reports, _NUMBER.size))[0]

    def poll(self, patience=0):
        if self.returncode is None:
            watch = select.poll()
            watch.register(self._reports)
            if watch.poll(None if patience is None else patience * 1000):
                self.returncode = self._report()
                os.close(self._reports)
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@cache
def _server(_family):
    """The socket of a process that ends when the socket closes, as it does however this process dies."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        server = subprocess.Popen([*PYTHON, __file__], stdin=theirs, stdout=subprocess.DEVNULL, process_group=0)
    atexit.register(lambda: (ours.shutdown(socket.SHUT_RDWR), ours.close(), server.wait()))
    return ours


def _serve():
    """Return only in a fork, with the words that it is to run."""
    requests = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    while True:
        request, files, _, _ = socket.recv_fds(requests, 1 << 18, 2)
        if not request:
            os._exit(0)
        if not os.fork():
            requests.close()
            return _start(*json.loads(request), *files)
        for file in files:
            os.close(file)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _start(words, folder, variables, process_group, output, reports):
    """Fork once more: the child reports its ID and returns, and the parent stays to report how it ended."""
    if child := os.fork():
        with suppress(BrokenPipeError):
            os.write(reports, _NUMBER.pack(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])))
        os._exit(0)
    os.setpgid(0, process_group)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    os.dup2(output, 1)
    os.dup2(output, 2)
    os.write(reports, _NUMBER.pack(os.getpid()))
    os.close(output)
    os.close(reports)
    return words


def _main():
    gc.disable()
    for name in _LOADED:
        import_module(name)
    gc.freeze()
    gc.enable()
    sys.argv = _serve()
    if sys.argv[0] == "-m":
        del sys.argv[0]
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    else:
        runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    _main()
