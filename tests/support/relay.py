"""A loopback relay that can stop forwarding, as a broken link does. Without a target it is an HTTP CONNECT proxy."""

import socket
import threading
from collections import Counter
from contextlib import suppress


class Relay:
    def __init__(self, target=None):
        self.flowing = threading.Event()
        self.flowing.set()
        self.targets = Counter()  # of connections
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        _in_thread(self._accept)

    def _accept(self):
        while True:
            self._sockets.append(caller := self._listener.accept()[0])
            _in_thread(self._connect, caller)

    def _connect(self, caller):
        with caller:
            target = self._target or _connect_request(caller)
            self.targets[target] += 1
            with socket.create_connection(("127.0.0.1", int(target.rpartition(":")[2]))) as callee:
                self._sockets.append(callee)
                for end in (caller, callee):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if not self._target:
                    caller.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                back = _in_thread(self._pump, callee, caller)
                self._pump(caller, callee)
                back.join()

    def _pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self.flowing.wait()
                sink.sendall(data)
        self.flowing.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def reset(self):
        """Drop the connections that are open now."""
        for end in self._sockets[1:]:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.flowing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.reset()


def _connect_request(caller):
    request = b""
    while not request.endswith(b"\r\n\r\n"):
        if not (data := caller.recv(4096)):
            raise ConnectionError
        request += data
    return request.split()[1].decode()


def _in_thread(job, *words):
    def run():
        with suppress(OSError):
            job(*words)

    (thread := threading.Thread(target=run, daemon=True)).start()
    return thread
