"""gridclear worker"""

from argparse import Namespace

from gridclear_service.errors import CommandError
from gridclear_service.runtime.parts import check_outside_redis, worker_part
from gridclear_service.runtime.supervisor import Supervisor
from gridclear_service.settings import load_settings, without_secrets
from gridclear_workers.logs import start_logging


def main(arguments: Namespace) -> None:
    settings = load_settings(vars(arguments))
    if settings.workers == 0:
        raise CommandError("a worker needs --workers of at least 1")
    start_logging(settings.log_level)
    check_outside_redis(settings, must_write=True)
    with Supervisor() as supervisor:
        supervisor.start(worker_part(settings))
        print(f"gridclear worker is ready on {without_secrets(str(settings.redis_url))}", flush=True)
        supervisor.watch()
