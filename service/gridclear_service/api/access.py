"""Who may call, and how often."""

import hashlib
import hmac
import math
import time

from cachetools import LRUCache
from starlette.types import ASGIApp, Receive, Scope, Send

from gridclear_service.api.context import current_caller, header
from gridclear_service.api.replies import problem_reply
from gridclear_service.settings import Settings, items
from gridclear_workers.logs import log_ids
from gridclear_workers.problems import RateLimited, Unauthorized
from gridclear_workers.store import ANONYMOUS, Caller

# These hold no one's data, and a browser or an orchestrator cannot send a key for them.
OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
OPEN_FOLDERS = ("/workbench/", "/static-offline-docs/")
REMEMBERED_CALLERS = 10_000


def owner_of(key: str) -> str:
    """What stands for a key in the records and the log. It is part of the stored format, and slow to reverse."""
    return hashlib.pbkdf2_hmac("sha256", key.encode(), b"gridclear", 20_000, dklen=12).hex()


class Keys:
    def __init__(self, keys: list[str]) -> None:
        self._owners = [(hashlib.sha256(key.encode()).digest(), owner_of(key)) for key in keys]

    def owner(self, authorization: bytes) -> str | None:
        """Hashes of one length are compared, and all of them, so that the time taken tells nothing of any key."""
        if not self._owners:
            return ANONYMOUS
        scheme, _, key = authorization.partition(b" ")
        given = hashlib.sha256(key.strip()).digest()
        found = [owner for known, owner in self._owners if hmac.compare_digest(known, given)]
        return found[0] if found and scheme.lower() == b"bearer" else None


class RateLimit:
    """A token bucket for each caller, which holds one second's requests."""

    def __init__(self, per_second: float) -> None:
        self.per_second, self._burst = per_second, max(per_second, 1)
        self._buckets: LRUCache[str, tuple[float, float]] = LRUCache(REMEMBERED_CALLERS)

    def wait(self, caller: str, now: float) -> float:
        """The seconds until a request is allowed. If there are none, this one is counted."""
        tokens, then = self._buckets.get(caller, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self.per_second)
        if tokens < 1:
            return (1 - tokens) / self.per_second
        self._buckets[caller] = tokens - 1, now
        return 0


class Access:
    """Every path needs a key unless it is listed as open, so a new route is closed from the start."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._keys, self._rate = Keys(items(settings.api_keys)), RateLimit(settings.max_requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_open = scope["type"] != "http" or scope["path"] in OPEN_PATHS or scope["path"].startswith(OPEN_FOLDERS)
        await (self._app if is_open else self._admit(scope))(scope, receive, send)

    def _admit(self, scope: Scope) -> ASGIApp:
        owner = self._keys.owner(header(scope, b"authorization"))
        address = (scope.get("client") or [""])[0]
        if seconds := self._rate.wait(address if owner in (None, ANONYMOUS) else str(owner), time.monotonic()):
            detail = f"The limit is {self._rate.per_second:g} requests a second (--max-requests-per-second)."
            return problem_reply(RateLimited(detail), {"Retry-After": str(math.ceil(seconds))})
        if owner is None:
            return problem_reply(Unauthorized("Send one of this service's keys as `Authorization: Bearer KEY`."))
        ids = log_ids.get()
        ids["caller"] = owner
        current_caller.set(Caller(owner, str(ids["request_id"])))
        return self._app
