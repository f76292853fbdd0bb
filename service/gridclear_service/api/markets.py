"""Routes that answer within the request and never touch Redis."""

from collections.abc import Callable, Coroutine
from functools import partial
from typing import Annotated, Any

from fastapi import FastAPI, Path, Request, Response
from fastapi.routing import APIRoute
from pydantic import Field
from typing_extensions import TypedDict

from gridclear.errors import NotFound
from gridclear.examples import list_examples
from gridclear.studies import clearing
from gridclear_service.api import request_work
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.processes import RequestProcesses
from gridclear_service.api.replies import JSON, json_reply
from gridclear_service.limits import Limits


class ExampleSummary(TypedDict):
    """A ready request, which GET /examples/{name} returns, and the route to post it to."""

    name: Annotated[str, Field(description="The example's name.")]
    title: Annotated[str, Field(description="A few words to list it by.")]
    description: Annotated[str, Field(description="What it shows.")]
    paper: Annotated[str | None, Field(description="The paper whose market it uses. Null for a made-up market.")]
    route: Annotated[str, Field(description="Where to post it.")]


class _DirectRoute(APIRoute):
    """For an endpoint that takes the request and returns a response. Solving for parameters would only cost time."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


def add_market_routes(
    app: FastAPI, schemas: Schemas, processes: RequestProcesses, limits: Limits, seconds: float
) -> None:
    study = clearing.STUDY
    advice = "Post the same request to /clear/jobs, which has longer."

    async def clear(request: Request) -> Response:
        body = await request.body()
        # A small one runs on the event loop: threads would only fight over the interpreter lock.
        result = request_work.clear_if_small(body, limits)
        if result is None:
            result = await processes.run(partial(request_work.clear, body, limits), seconds, advice)
        return Response(result, media_type=JSON)

    app.router.add_api_route(
        "/clear",
        clear,
        methods=["POST"],
        route_class_override=_DirectRoute,
        operation_id="clear",
        tags=["Markets"],
        summary=study.summary,
        description="Past the service's time budget the answer is a 422 `time-limit`; then use /clear/jobs.",
        responses=schemas.responses(200, study.result, "The cleared market.", 422),
        openapi_extra=schemas.request_body([study]),
    )


def add_example_routes(app: FastAPI, schemas: Schemas) -> None:
    examples = {example["name"]: example for example in list_examples()}

    @app.get(
        "/examples",
        operation_id="list_examples",
        tags=["Examples"],
        summary="List the ready requests",
        responses=schemas.responses(200, list[ExampleSummary], "The examples."),
    )
    async def list_all() -> Response:
        return json_reply(
            [
                ExampleSummary(
                    name=name,
                    title=example["title"],
                    description=example["description"],
                    paper=example["paper"],
                    route=example["route"],
                )
                for name, example in examples.items()
            ]
        )

    @app.get(
        "/examples/{name}",
        operation_id="get_example",
        tags=["Examples"],
        summary="Get a request that can be posted as it is",
        responses=schemas.responses(200, dict[str, Any], "The request.", 404),
    )
    async def get_example(name: Annotated[str, Path(description="A name that GET /examples lists.")]) -> Response:
        if name not in examples:
            raise NotFound(f"There is no example {name!r}. GET /examples lists them.")
        return json_reply(examples[name]["request"])
