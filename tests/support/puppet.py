"""`partyd serve`, with faults that a test switches on by writing the file `order` beside the config.

hold STEP         before sending in that step, write the files `attempt` and `held`, and wait for another order;
                  with `linger` after it, take a while to end the attempt, and log "wound up" when that is done
kill PID N DELAY  kill that process DELAY seconds after the Nth message of an attempt
send KIND         spoil the messages of round 1; with `quietly` after it, report no fault to the coordinator
save full|kill    fill the disk, or die, when the model is written and not yet in place
version N         speak this wire version, from the next start on
record            append each frame to the file `to-PEER`, and all that the coordinator is told to `to-coordinator`
"""

import asyncio
import errno
import logging
import os
import signal
import sys
from pathlib import Path

from partyd.cli import main
from partyd.service.exchange import transport, window
from partyd.terms import session as terms
from partyd.wire import gate
from partyd.wire.pb.peer_pb2 import Fragment, Frame

FOLDER = Path(sys.argv[1]).parent
real_send, real_fragments, real_replace = transport.GrpcTransport.send, window.Window.cut, os.replace
real_fail, real_close, real_guard = transport.GrpcTransport.fail, transport.GrpcTransport.close, gate.Gate._guard


def order():
    try:
        return (FOLDER / "order").read_text().split() or [""]
    except FileNotFoundError:
        return [""]


def record(receiver, data):
    if order() == ["record"]:
        with (FOLDER / f"to-{receiver}").open("ab") as file:
            file.write(data)


class RecordedCall:
    def __init__(self, call):
        self._call = call

    def __getattr__(self, name):
        return getattr(self._call, name)

    async def write(self, message):
        record("coordinator", message.SerializeToString())
        await self._call.write(message)

    async def abort(self, code, details):
        record("coordinator", details.encode())
        await self._call.abort(code, details)


def guard(self, *words):
    guarded = real_guard(self, *words)

    async def recorded(request, call):
        if (reply := await guarded(request, RecordedCall(call))) is not None:
            record("coordinator", reply.SerializeToString())
        return reply

    return recorded if words[0].startswith("/gridid3.v1.Session/") else guarded


async def send(self, receiver, frame):
    verb, *words = given = order()
    self.count = getattr(self, "count", 0) + (receiver != self._me)
    if verb == "hold" and frame.step.startswith(words[0]):
        (FOLDER / "attempt").write_text(self.attempt)
        (FOLDER / "held").touch()
        while order() == given:
            await asyncio.sleep(0.02)
    if verb == "kill" and self.count >= int(words[1]):
        (FOLDER / "order").unlink()
        asyncio.get_running_loop().call_later(float(words[2]), os.kill, int(words[0]), signal.SIGKILL)
    record(receiver, frame.SerializeToString())
    return await real_send(self, receiver, frame)


def in_fragments(self, data):
    verb, *words = order()
    if verb != "send" or not (frame := Frame.FromString(data)).step.startswith("round-1/"):
        return real_fragments(self, data)
    body = getattr(frame, frame.WhichOneof("body"))
    if words[0] in ("short", "long", "oversized") and hasattr(body, "data"):
        body.data = {"short": body.data[:-1], "long": body.data + b"0", "oversized": bytes(5 << 20)}[words[0]]
    spoilt = {
        "truncated": [data[:-1]],
        "garbage": [b"\xff" * 100],
        "unfinished": [Frame(fragment=Fragment(data=data[:5])).SerializeToString(), data],
    }
    return spoilt.get(words[0], [frame.SerializeToString()])


def fail(self, error):
    if order()[-1] != "quietly":
        real_fail(self, error)


async def close(self):
    await real_close(self)
    if order()[-1] == "linger":
        await asyncio.sleep(0.3)
        logging.info("wound up")


def replace(draft, path):
    if Path(path).parent.name == "models" and order() == ["save", "full"]:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if Path(path).parent.name == "models" and order() == ["save", "kill"]:
        os.kill(os.getpid(), signal.SIGKILL)
    real_replace(draft, path)


transport.GrpcTransport.send, window.Window.cut, os.replace = send, in_fragments, replace
transport.GrpcTransport.fail, transport.GrpcTransport.close, gate.Gate._guard = fail, close, guard
if order()[0] == "version":
    terms.WIRE_VERSION = int(order()[1])
main(["serve", "--config", sys.argv[1]], prog_name="partyd")
