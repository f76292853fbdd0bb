"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import os
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridclear_service.api.context import header
from gridclear_service.api.metrics import REQUEST_SECONDS
from gridclear_service.api.replies import METHODS
from gridclear_workers.logs import log_ids

PLAIN_ID = re.compile(rb"[\w.:-]{1,128}")
POLLED_PATHS = frozenset({"/healthz", "/readyz", "/metrics"})

logger = logging.getLogger(__name__)


class Observer:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status, given = time.perf_counter(), 500, header(scope, b"x-request-id")
        request_id = given.decode() if PLAIN_ID.fullmatch(given) else os.urandom(16).hex()
        log_ids.set({"request_id": request_id})

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        try:
            return await self._app(scope, receive, send_with_id)
        except Exception:  # the application has sent its 500, or the server cuts off a reply that had begun
            return logger.exception("The request failed")
        finally:
            _record(scope, status, time.perf_counter() - start)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Neither headers nor the query are logged, since they may hold a key. Labels come from a fixed set."""
    method = scope["method"] if scope["method"] in METHODS else "other"
    REQUEST_SECONDS.labels(method, getattr(scope.get("route"), "path", "none"), status).observe(seconds)
    fields = {"method": scope["method"], "path": scope["path"][:200], "status": status, "ms": round(seconds * 1000, 2)}
    if job := scope.get("path_params", {}).get("id"):
        fields["job_id"] = job[:200]
    level = logging.DEBUG if scope["path"] in POLLED_PATHS and status == 200 else logging.INFO
    logger.log(level, "Request answered", extra={"fields": fields})
