"""A daemon's log, on standard error, as text or as one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

from partyd.base.core_log import capture_core_log
from partyd.base.text import printable


class _Formatter(logging.Formatter):
    def __init__(self, name: str, as_json: bool) -> None:
        super().__init__()
        self._name = name
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "daemon": self._name, "level": record.levelname.lower(), "message": record.getMessage()}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            return json.dumps(line | ({"traceback": trace} if trace else {}))
        return "\n".join(map(printable, [" ".join(line.values()), *trace.splitlines()]))


def start_logging(name: str, style: str) -> None:
    capture_core_log()
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk loses log lines, and nothing else
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(name, style == "json"))
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
