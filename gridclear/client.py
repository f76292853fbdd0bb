"""Runs a job on a service, for `gridclear run --url`."""

import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import orjson

from gridclear.engine.deadline import Monitor, Progress
from gridclear_service.errors import CommandError, RemoteProblem

TIMEOUT_SECONDS = 120
OUTAGE_SECONDS = 60


class Unreachable(CommandError):
    """The service may be back soon."""


class Client:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise CommandError(f"--url must look like http://127.0.0.1:8000, not {url!r}")
        self._url = url.rstrip("/")
        self._key = os.environ.get("GRIDCLEAR_API_KEY", "").strip()
        if not re.fullmatch("[!-~]*", self._key):  # urllib's own complaint would show it
            raise CommandError("GRIDCLEAR_API_KEY must be printable ASCII without spaces")
        is_local = parts.hostname in ("localhost", "127.0.0.1", "::1")
        self._opener = build_opener(ProxyHandler({} if is_local else None))

    def run(self, route: str, body: bytes, monitor: Monitor) -> Mapping[str, Any]:
        """Post a job and wait for its result. Ctrl-C cancels it."""
        job = self._call("POST", route, body)
        try:
            while job["status"] in ("queued", "running"):
                monitor.report(job["progress"] or Progress(stage=job["status"]))
                job = self._poll(job["id"])
        except KeyboardInterrupt:
            with suppress(CommandError, RemoteProblem):
                self._call("DELETE", f"/jobs/{job['id']}")
            raise
        if job["status"] == "failed":
            raise RemoteProblem(job["error"])
        if job["status"] == "cancelled":
            raise CommandError(f"job {job['id']} was cancelled")
        result: Mapping[str, Any] = job["result"]
        return result

    def _poll(self, job: str) -> Any:
        """A job outlives a restart of the service, and so does the wait for it."""
        deadline = time.monotonic() + OUTAGE_SECONDS
        while True:
            try:
                return self._call("GET", f"/jobs/{job}", headers={"Prefer": "wait=1"})
            except Unreachable as error:
                if time.monotonic() > deadline:
                    raise CommandError(f"{error}. The job may still end at {self._url}/jobs/{job}") from None
                time.sleep(1)

    def _call(self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] = {}) -> Any:
        request = Request(self._url + path, body, {"Content-Type": "application/json", **headers}, method=method)
        if self._key:
            request.add_unredirected_header("Authorization", f"Bearer {self._key}")
        try:
            with self._opener.open(request, timeout=TIMEOUT_SECONDS) as reply:
                job = _json_object(reply.read())
        except HTTPError as error:
            raise self._refusal(error) from None
        except (OSError, HTTPException, ValueError) as error:
            raise Unreachable(f"cannot reach {self._url}: {getattr(error, 'reason', error)}") from None
        if not {"id", "status", "progress", "result", "error"} <= job.keys():
            raise CommandError(f"{self._url} did not answer with a job. Is it a gridclear service?")
        return job

    def _refusal(self, error: HTTPError) -> Exception:
        problem = _json_object(error.read())
        if error.code == HTTPStatus.UNAUTHORIZED:
            return CommandError(f"{self._url} needs one of its API keys in GRIDCLEAR_API_KEY")
        if error.code in (HTTPStatus.TOO_MANY_REQUESTS, *range(502, 505)):
            return Unreachable(f"{self._url} is not ready: {problem.get('detail', error.reason)}")
        if {"title", "detail", "errors"} <= problem.keys():
            return RemoteProblem(problem)
        return CommandError(f"{self._url} answered {error.code} {error.reason}. Is it a gridclear service?")


def _json_object(body: bytes) -> dict[str, Any]:
    with suppress(orjson.JSONDecodeError):
        if isinstance(document := orjson.loads(body), dict):
            return document
    return {}
