"""A container's health check: `python -m service.worker_health` succeeds while a worker on this host takes jobs."""

import socket
import sys

from gridclear_service.errors import CommandError
from gridclear_service.runtime.parts import open_store
from gridclear_service.settings import load_settings
from gridclear_workers.problems import Unavailable


def complaint() -> str | None:
    try:
        store = open_store(load_settings({}))
        store.check_writable()
        hosts = {name.partition("@")[2] for name in store.workers()}
    except CommandError as error:
        return str(error)
    except Unavailable as error:
        return error.detail
    return None if socket.gethostname() in hosts else "No worker on this host has reported lately."


if __name__ == "__main__":
    sys.exit(complaint())
