"""Keeps light work off the event loop. Work whose cost the caller decides goes to `processes`."""

from collections.abc import Callable
from typing import TypeVar

import anyio
from anyio import to_thread

T = TypeVar("T")

# Enough that a small table need not wait for a large one, and few enough to bound the memory in use.
_threads = anyio.CapacityLimiter(8)


async def compute(work: Callable[[], T]) -> T:
    return await to_thread.run_sync(work, limiter=_threads)
