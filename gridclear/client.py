"""Runs studies as jobs on a service."""

import os
import re
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import orjson
from pydantic import BaseModel

from gridclear.engine.deadline import Monitor, Progress
from gridclear.errors import Fault, GridclearError, Infeasible, InvalidInput, NotFound, ServiceError, SolverFailure
from gridclear.parsing import request_json
from gridclear.progress import ProgressBar
from gridclear.requests import study_and_fields
from gridclear.results.origin import Origin
from gridclear.results.pieces import read_pieces
from gridclear.results.result import Result
from gridclear.studies.study import Study

TIMEOUT_SECONDS = 120
OUTAGE_SECONDS = 60


class _Unreachable(ServiceError):
    """The service may be back soon."""


class Client:
    """A gridclear service at `url`. `api_key` defaults to the variable GRIDCLEAR_API_KEY."""

    def __init__(self, url: str, api_key: str | None = None) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InvalidInput(f"url must look like http://127.0.0.1:8000, not {url!r}")
        self._url = url.rstrip("/")
        self._key = (os.environ.get("GRIDCLEAR_API_KEY", "") if api_key is None else api_key).strip()
        if not re.fullmatch("[!-~]*", self._key):  # urllib's own complaint would show it
            raise ServiceError(
                f"{'api_key' if api_key else 'GRIDCLEAR_API_KEY'} must be printable ASCII without spaces"
            )
        is_local = parts.hostname in ("localhost", "127.0.0.1", "::1")
        self._opener = build_opener(ProxyHandler({} if is_local else None))

    def run(self, request: BaseModel | Mapping[str, Any], *, progress: bool = True) -> Result:
        """Run a request as a job and wait for it. Ctrl-C cancels the job.

        Takes, returns and raises what `gridclear.run` does. Raises `ServiceError` for all that is the service's own.
        """
        study, fields = study_and_fields(request)
        with ProgressBar(is_wanted=progress) as bar:
            return self._run_job(study, request_json(fields), bar)

    def _run_job(self, study: Study[Any], body: bytes, monitor: Monitor) -> Result:
        try:
            job = self._call("POST", study.route, body)
        except _Unreachable as error:  # a service cuts off a body that is far too large
            is_cut = isinstance(
                getattr(error.__context__, "reason", error.__context__), ConnectionResetError | BrokenPipeError
            )
            advice = f". The request has {len(body) / 1e6:.1f} MB, which may be over its --max-body-mb"
            raise ServiceError(error.detail + advice * is_cut) from None
        try:
            while job["status"] in ("queued", "running"):
                monitor.report(job["progress"] or Progress(stage=job["status"]))
                job = self._poll(job["id"])
        except KeyboardInterrupt:
            with suppress(GridclearError):
                self._call("DELETE", f"/jobs/{job['id']}")
            raise
        if job["status"] == "failed":
            raise _error_in(job["error"])
        if job["status"] == "cancelled":
            raise ServiceError(f"job {job['id']} was cancelled")
        origin = partial(Origin, job.get("request_hash"), job.get("version"))
        return Result(study.model, job["result"], study.result, origin)

    def _poll(self, job: str) -> Any:
        """A job outlives a restart of the service, and so does the wait for it."""
        deadline = time.monotonic() + OUTAGE_SECONDS
        while True:
            try:
                return self._call("GET", f"/jobs/{job}", headers={"Prefer": "wait=1"})
            except _Unreachable as error:
                if time.monotonic() > deadline:
                    raise ServiceError(f"{error}. The job may still end at {self._url}/jobs/{job}") from None
                time.sleep(1)

    def _call(self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] = {}) -> Any:
        request = Request(self._url + path, body, {"Content-Type": "application/json", **headers}, method=method)
        if self._key:
            request.add_unredirected_header("Authorization", f"Bearer {self._key}")
        try:
            with self._opener.open(request, timeout=TIMEOUT_SECONDS) as reply:
                job = _json_object(reply)
        except HTTPError as error:
            raise self._refusal(error) from None
        except (OSError, HTTPException, ValueError) as error:
            raise _Unreachable(f"cannot reach {self._url}: {getattr(error, 'reason', error)}") from None
        if not {"id", "status", "progress", "result", "error"} <= job.keys():
            raise ServiceError(f"{self._url} did not answer with a job. Is it a gridclear service?")
        return job

    def _refusal(self, error: HTTPError) -> Exception:
        problem = _json_object([error.read()])
        if error.code == HTTPStatus.UNAUTHORIZED:
            return ServiceError(f"{self._url} needs one of its API keys, in GRIDCLEAR_API_KEY or as a Client's api_key")
        if error.code in (HTTPStatus.TOO_MANY_REQUESTS, *range(502, 505)):
            return _Unreachable(f"{self._url} is not ready: {problem.get('detail', error.reason)}")
        if {"title", "detail", "errors"} <= problem.keys():
            return _error_in(problem)
        return ServiceError(f"{self._url} answered {error.code} {error.reason}. Is it a gridclear service?")


def _error_in(problem: Mapping[str, Any]) -> GridclearError:
    """The error that the same study raises in the caller's process."""
    code = str(problem.get("type")).rpartition(":")[2]
    kinds = (InvalidInput, Infeasible, SolverFailure, NotFound)
    kind = next((kind for kind in kinds if kind.code == code), ServiceError)
    faults = [Fault(fault["pointer"], fault["detail"]) for fault in problem["errors"]]
    standard = ("type", "title", "status", "detail", "errors")
    error = kind(problem["detail"], faults, {name: value for name, value in problem.items() if name not in standard})
    error.problem = problem
    return error


def _json_object(lines: Iterable[bytes]) -> dict[str, Any]:
    with suppress(orjson.JSONDecodeError):
        if isinstance(document := read_pieces(lines), dict):
            return document
    return {}
