"""The application: its routes, errors and schema."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp

import gridclear
from gridclear.studies.registry import STUDIES
from gridclear_service.api.access import Access
from gridclear_service.api.bodies import Bodies
from gridclear_service.api.files import add_file_routes
from gridclear_service.api.jobs import add_job_routes, add_study_routes
from gridclear_service.api.markets import add_example_routes, add_market_routes
from gridclear_service.api.metrics import add_metrics_route
from gridclear_service.api.observing import Observer
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.probes import add_probe_routes
from gridclear_service.api.processes import RequestProcesses
from gridclear_service.api.queue import JobQueue
from gridclear_service.api.replies import answer_errors_with_problems
from gridclear_service.api.reports import add_report_routes
from gridclear_service.api.tables import add_table_routes
from gridclear_service.api.workbench import add_workbench_routes
from gridclear_service.limits import Limits
from gridclear_service.settings import Settings, items

DESCRIPTION = """Clears electricity markets on their network, and runs long studies as jobs.

Units are MW, currency per MWh and currency per hour. Every error is an RFC 9457 problem document."""


def create_app(queue: JobQueue, settings: Settings) -> FastAPI:
    processes = RequestProcesses(settings.memory_mb)
    limits = Limits(
        body_bytes=_body_bytes(settings),
        depth=settings.max_depth,
        buses=settings.max_buses,
        lines=settings.max_lines,
        units=settings.max_units,
        sweep_points=settings.max_sweep_points,
    )

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        processes.grow()
        yield

    app = FastAPIOffline(
        lifespan=lifespan,
        title="gridclear",
        version=gridclear.__version__,
        description=DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},  # its badge would call an outside host
    )
    schemas = Schemas()
    add_market_routes(app, schemas, processes, limits, settings.clear_seconds)
    add_file_routes(app, schemas, processes, limits)
    add_study_routes(app, schemas, queue, processes, limits)
    add_job_routes(app, schemas, queue)
    add_table_routes(app, schemas, queue)
    add_report_routes(app, schemas, queue, processes)
    add_example_routes(app, schemas)
    add_probe_routes(app, schemas, queue)
    add_workbench_routes(app)
    add_metrics_route(app, schemas, queue)
    schemas.attach(app, STUDIES)
    answer_errors_with_problems(app)
    return app


def with_middleware(app: ASGIApp, settings: Settings) -> ASGIApp:
    """Put around the whole application, so that even its 500s have a request id and CORS headers."""
    app = Access(Bodies(app, _body_bytes(settings)), settings)
    app = GZipMiddleware(app, minimum_size=1000, compresslevel=1)
    if origins := items(settings.cors_origins):
        shown = ["Location", "Retry-After", "X-Request-ID", "Content-Disposition"]
        app = CORSMiddleware(app, origins, ["GET", "POST", "DELETE"], allow_headers=["*"], expose_headers=shown)
    return Observer(app)


def _body_bytes(settings: Settings) -> int:
    return round(settings.max_body_mb * 1e6)
