"""gridclear serve"""

import errno
import ipaddress
import logging
import socket
from argparse import Namespace
from contextlib import ExitStack

from gridclear.results.wording import printable
from gridclear_service.errors import CommandError
from gridclear_service.runtime.parts import api_part, check_outside_redis, embedded_redis, reachable, worker_part
from gridclear_service.runtime.supervisor import Supervisor
from gridclear_service.settings import Settings, load_settings, without_secrets
from gridclear_workers.logs import start_logging

logger = logging.getLogger(__name__)


def main(arguments: Namespace) -> None:
    settings = load_settings(vars(arguments))
    start_logging(settings.log_level)
    with ExitStack() as stack:
        if settings.redis_url is None:
            redis, settings = stack.enter_context(embedded_redis(settings))
            storage, first = str(settings.data_dir.resolve()), [redis]
        else:
            check_outside_redis(settings, must_write=False)
            storage, first = without_secrets(settings.redis_url), []
        listener = stack.enter_context(_listen(settings))
        supervisor = stack.enter_context(Supervisor())
        supervisor.start(*first)
        supervisor.start(*([worker_part(settings)] if settings.workers else []), api_part(settings, listener))
        _announce(listener, settings.workers, storage)
        supervisor.watch()


def _listen(settings: Settings) -> socket.socket:
    """Bound here, so that a busy port is known before anything starts, and a restarted API keeps it."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        address = str(socket.getaddrinfo(settings.host, None, family, socket.SOCK_STREAM)[0][4][0])
        check_exposure(address, settings)
        return socket.create_server((address, settings.port), family=family, backlog=2048)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise CommandError(f"port {settings.port} is in use. Give another with --port") from None
        raise CommandError(f"cannot listen on {settings.host}, port {settings.port}: {error}") from None


def check_exposure(address: str, settings: Settings) -> None:
    if ipaddress.ip_address(address).is_loopback or settings.api_keys:
        return
    if not settings.allow_anonymous:
        raise CommandError(
            f"other machines can reach {address}, so set GRIDCLEAR_API_KEYS to a list of secret keys, "
            "or give --allow-anonymous to let anyone in"
        )
    logger.warning("Anyone who can reach %s can use the service and read its jobs", address)


def _announce(listener: socket.socket, workers: int, storage: str) -> None:
    bound, port = listener.getsockname()[:2]
    host = reachable(bound)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    print(
        f"gridclear is ready at {url}",
        f"  API docs  {url}/docs",
        f"  Workers   {workers}",
        f"  Jobs      {printable(storage)}",
        "Press Ctrl-C to stop.",
        sep="\n",
        flush=True,
    )
