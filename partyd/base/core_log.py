"""Refused TLS handshakes, which only gRPC's core sees, and which it reports only on file descriptor 2."""

import faulthandler
import logging
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable

log = logging.getLogger(__name__)

_QUIET_SECONDS = 60
_CORE_LINE = re.compile(r"([IWE])\d{4} [\d:.]+ +\d+ \S+] (.*)")
_REFUSALS = {
    "did_not_return_a_certificate": "has no certificate",
    "certificate has expired": "has a certificate that has expired",
    "not yet valid": "has a certificate that is not valid yet",
    "unsupported certificate purpose": "has a certificate that is not for both client and server use",
    "subtree violation": "has a certificate that its CA's name constraints do not allow",
    "no_common_signature_algorithms": "has a key that gRPC refuses, or we do",
    "certificate_verify_failed": "has a certificate from another CA, or presents no intermediate",
    "no match found for server name": "has a certificate that lacks the dialled name",
    "handshake failed": "does not complete a TLS handshake",
}


def capture_core_log() -> None:
    """Give descriptor 2 to a thread that turns it into log records. Call this before gRPC's first channel or server."""
    os.environ["GRPC_VERBOSITY"] = "INFO"
    sys.stderr = open(os.dup(2), "w", buffering=1, errors="backslashreplace")  # noqa: SIM115
    faulthandler.enable(sys.stderr)
    source, sink = os.pipe()
    os.set_blocking(sink, False)  # a flood loses lines, and never stalls gRPC
    os.dup2(sink, 2)
    os.close(sink)
    lines = open(source, errors="replace")  # noqa: SIM115
    threading.Thread(target=relay, args=[lines], daemon=True).start()


def relay(lines: Iterable[str]) -> None:
    """Log each kind of refusal at most once a minute, since callers retry. Drop the core's other remarks."""
    logged: dict[str, float] = {}
    unlogged = Counter[str]()
    for line in lines:
        core = _CORE_LINE.match(line)
        if core is None:
            if line.strip() and "absl::InitializeLog" not in line:
                log.error(line.strip())
        elif cause := next((cause for clue, cause in _REFUSALS.items() if clue in line.lower()), None):
            if cause in logged and time.monotonic() - logged[cause] < _QUIET_SECONDS:
                unlogged[cause] += 1
                continue
            logged[cause], more = time.monotonic(), unlogged.pop(cause, 0)
            log.warning(f"denied a connection: the other side {cause}" + f" ({more:,} more before this)" * bool(more))
        elif os.environ.get("GRPC_TRACE"):
            log.info(f"gRPC: {core[2]}")
