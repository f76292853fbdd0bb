"""Liveness and readiness."""

from typing import Literal

from fastapi import FastAPI, Response
from typing_extensions import TypedDict

import gridclear
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.queue import JobQueue
from gridclear_service.api.replies import json_reply
from gridclear_workers.problems import Unavailable


class Health(TypedDict):
    status: Literal["ok"]
    version: str


def add_probe_routes(app: FastAPI, schemas: Schemas, queue: JobQueue) -> None:
    health = Health(status="ok", version=gridclear.__version__)

    @app.get(
        "/healthz",
        operation_id="check_health",
        tags=["Probes"],
        summary="Is the API alive?",
        responses=schemas.responses(200, Health, "It is."),
    )
    async def check_health() -> Response:
        return json_reply(health)

    @app.get(
        "/readyz",
        operation_id="check_readiness",
        tags=["Probes"],
        summary="Can jobs be run?",
        responses=schemas.responses(200, Health, "Redis takes new jobs, and a worker is alive.", 503),
    )
    async def check_readiness() -> Response:
        await queue.check_accepting()
        if not await queue.workers():
            raise Unavailable("No worker is running. Jobs are accepted, and wait for one.")
        return json_reply(health)
