"""The log: one JSON object a line, on standard error."""

import json
import logging
import os
import sys
import threading
from contextvars import ContextVar
from datetime import UTC, datetime

OUR_PACKAGES = ("gridclear", "schemas", "workers", "service")

# The ids of the request or the run in hand, which every line then carries.
log_ids: ContextVar[dict[str, str | None]] = ContextVar("log_ids")


class JsonLines(logging.Formatter):
    """A call adds fields of its own with `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **log_ids.get({}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)  # all ASCII, so that no user's text can end a line or steer a terminal


def start_logging(level: str) -> None:
    """Libraries are heard only from warnings up: below that they may quote requests and addresses."""
    handler, least = logging.StreamHandler(), logging.getLevelNamesMapping()[level.upper()]
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=max(least, logging.WARNING), handlers=[handler])
    logging.captureWarnings(True)
    for package in OUR_PACKAGES:
        logging.getLogger(package).setLevel(least)


def log_native_output() -> None:
    """Make what solvers print, in this process and those that it forks, lines of the log too.

    They write to the process's own descriptors, past Python. So those lead to a pipe, and the log keeps a copy.
    """
    log = os.fdopen(os.dup(sys.stderr.fileno()), "w", buffering=1)
    for handler in logging.getLogger().handlers:
        if isinstance(handler, logging.StreamHandler):
            handler.setStream(log)
    reading, writing = os.pipe()
    for descriptor in (1, 2):
        os.dup2(writing, descriptor)
    os.close(writing)
    sys.stderr = log  # a fatal error's traceback must not wait for the thread below

    def relay() -> None:
        for line in os.fdopen(reading, errors="replace"):
            if line.strip():
                logging.getLogger("gridclear.engine.solvers").warning("%s", line.rstrip())

    threading.Thread(target=relay, daemon=True).start()
