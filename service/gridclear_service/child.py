"""What child processes run: `api SOCKET_FD`, `requests SOCKET_FD` or `worker NAME`. Settings are in the environment."""

import gc
import signal
import socket
import sys

from gridclear_service.runtime.supervisor import die_with_parent
from gridclear_service.settings import Settings
from gridclear_workers.logs import log_native_output, start_logging


def serve_api(settings: Settings, listener: socket.socket) -> None:
    import uvicorn

    from gridclear_service.api.app import create_app, with_middleware
    from gridclear_service.api.queue import JobQueue
    from gridclear_service.runtime.parts import open_store
    from gridclear_workers.broker import create_publisher

    queue = JobQueue(open_store(settings), create_publisher(str(settings.redis_url)), lambda: server.should_exit)
    config = uvicorn.Config(
        with_middleware(create_app(queue, settings), settings),
        interface="asgi3",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,  # a caller could name any address, and so escape its rate limit
        timeout_graceful_shutdown=3,
    )
    server: uvicorn.Server = uvicorn.Server(config)
    _quieten_collector()
    server.run([listener])


def serve_worker(settings: Settings, name: str) -> None:
    from gridclear_service.runtime.parts import open_store
    from gridclear_workers.worker import work

    log_native_output()
    _quieten_collector()
    work(
        open_store(settings), str(settings.redis_url), name, settings.workers, settings.job_seconds, settings.memory_mb
    )


def serve_requests(connection: socket.socket) -> None:
    die_with_parent(signal.SIGKILL)
    import gridclear_service.api.request_work  # noqa: F401  (now, and not out of the first request's time)
    from gridclear_service.runtime.request_process import answer_calls

    _quieten_collector()
    answer_calls(connection)


def _quieten_collector() -> None:
    """A large market makes a few hundred thousand objects and no cycles; collecting meanwhile only costs time."""
    gc.freeze()
    gc.set_threshold(200_000)


def main(role: str, argument: str) -> None:
    settings = Settings()
    start_logging(settings.log_level)
    if role == "api":
        serve_api(settings, socket.socket(fileno=int(argument)))
    elif role == "requests":
        serve_requests(socket.socket(fileno=int(argument)))
    else:
        serve_worker(settings, argument)


if __name__ == "__main__":
    main(*sys.argv[1:])
