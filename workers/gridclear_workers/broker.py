"""The Celery queue. A message holds only a run's id, so one that is lost or doubled does no harm."""

import logging
import ssl
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from celery import Celery
from kombu.exceptions import KombuError
from kombu.transport import redis as transport
from kombu.transport import virtual
from redis import RedisError

from gridclear_workers.redis_url import connection_options

TASK = "gridclear.run"
QUEUE = "runs"
KEY_PREFIX = "gridclear:celery:"
QUEUE_KEY = KEY_PREFIX + QUEUE

logger = logging.getLogger(__name__)


class _Celery(Celery):  # type: ignore[misc]
    """Celery has no setting for its pause between tries to reconnect, which would grow to 30 seconds."""

    def connection_for_read(self, *arguments: object, **options: object) -> Any:
        connection = super().connection_for_read(*arguments, **options)
        pauses = {"interval_start": 1, "interval_step": 1, "interval_max": 2}
        connection.ensure_connection = partial(connection.ensure_connection, **pauses)
        return connection


class _QoS(transport.QoS):
    """Kombu keeps a message's slot if Redis is away when the message ends, and that process then never works again."""

    def ack(self, delivery_tag: str) -> None:
        try:
            super().ack(delivery_tag)  # type: ignore[no-untyped-call]
        finally:
            virtual.QoS.ack(self, delivery_tag)  # type: ignore[no-untyped-call]

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        try:
            super().reject(delivery_tag, requeue)  # type: ignore[no-untyped-call]
        finally:
            virtual.QoS.ack(self, delivery_tag)  # type: ignore[no-untyped-call]


class _Channel(transport.Channel):
    """Connects as the job store does. Kombu reads URLs in its own way, and fails on most of redis-py's options."""

    QoS = _QoS

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        own: dict[str, Any] = super()._connparams(asynchronous)  # type: ignore[no-untyped-call]
        ours: dict[str, Any] = self.connection.client.transport_options["connection_options"]
        return own | ours | {"connection_class": own["connection_class"]}


def create_celery(redis_url: str) -> Celery:
    transport.Transport.Channel = _Channel
    app = _Celery("gridclear", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=broker_url(redis_url),
        broker_use_ssl={"ssl_cert_reqs": ssl.CERT_REQUIRED} if redis_url.startswith("rediss:") else None,
        broker_transport_options={"global_keyprefix": KEY_PREFIX, "connection_options": connection_options(redis_url)},
        # A refused write would otherwise end the worker, and cost each of its jobs an attempt.
        broker_channel_error_retry=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        # A late acknowledgement keeps a busy process from reserving a message that another could take.
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        worker_prefetch_multiplier=1,
        worker_lost_wait=1.0,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
    )
    return app


def create_publisher(redis_url: str) -> Celery:
    """An app that gives up at once when Redis is down, where a worker's tries for ever."""
    app = create_celery(redis_url)
    app.conf.broker_transport_options["max_retries"] = 0
    return app


def publish(publisher: Celery, run: str) -> None:
    try:
        publisher.send_task(TASK, args=[run])
    except (KombuError, RedisError, OSError) as error:
        logger.warning("Run %s is stored but not yet queued, and is left to the sweeper: %s", run, error)


def broker_url(redis_url: str) -> str:
    """The address alone, as Celery spells it and shows it in the log. `_Channel` adds the login and the options."""
    parts, options = urlsplit(redis_url), connection_options(redis_url)
    database = options.get("db", 0)
    if parts.scheme == "unix":
        return f"redis+socket://{parts.path}?virtual_host={database}"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}/{database}"
