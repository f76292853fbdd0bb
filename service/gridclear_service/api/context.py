"""What the middleware and the routes tell each other about the request in hand."""

from contextvars import ContextVar

from starlette.types import Scope

from gridclear_workers.logs import log_ids
from gridclear_workers.store import Caller

# Not set on the routes that need no key, so that those cannot touch a job.
current_caller: ContextVar[Caller] = ContextVar("current_caller")


def note_job(job: str) -> None:
    log_ids.get()["job_id"] = job


def header(scope: Scope, name: bytes) -> bytes:
    """Empty if it is missing. A repeated header is joined, as RFC 9110 has it."""
    return b",".join([value for found, value in scope["headers"] if found == name])
