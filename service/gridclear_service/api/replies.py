"""JSON replies, and a problem document for every error."""

from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from gridclear.errors import Fault, GridclearError, InvalidInput, pointer_to
from gridclear.results.encoding import to_json
from gridclear_workers.problems import InternalError, MethodNotAllowed, NotFound, problem_of

JSON = "application/json"
PROBLEM_JSON = "application/problem+json"
RETRY_AFTER = {"Retry-After": "1"}
USUAL_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    415: {"Accept-Encoding": "gzip"},
    429: RETRY_AFTER,
    503: RETRY_AFTER,
}
METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")


def json_reply(document: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(document), status, headers, JSON)


def problem_reply(error: GridclearError, headers: Mapping[str, str] | None = None) -> Response:
    problem = problem_of(error)
    usual = USUAL_HEADERS.get(problem["status"], {})
    return Response(to_json(problem), problem["status"], {**usual, **(headers or {})}, PROBLEM_JSON)


def answer_errors_with_problems(app: FastAPI) -> None:
    @app.exception_handler(GridclearError)
    async def known(_: Request, error: GridclearError) -> Response:
        return problem_reply(error)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, invalid: RequestValidationError) -> Response:
        faults = [Fault(pointer_to(*error["loc"]), f"{error['loc'][-1]}: {error['msg']}") for error in invalid.errors()]
        return problem_reply(InvalidInput(faults[0].detail, faults))

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> Response:
        path = request.scope["path"]
        if error.status_code == 405:
            allowed = ", ".join(_allowed_methods(request)) or "GET, HEAD"
            return problem_reply(
                MethodNotAllowed(f"{path!r} takes {allowed}, not {request.method}."), {"Allow": allowed}
            )
        return problem_reply(NotFound(f"There is no route {path!r}. /docs lists the routes."))

    @app.exception_handler(Exception)
    async def unknown(_: Request, error: Exception) -> Response:
        return problem_reply(InternalError(f"The request stopped with {type(error).__name__}. The log has more."))


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only the methods of the first route with the path."""

    def is_allowed(method: str) -> bool:
        scope = {**request.scope, "method": method}
        return any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)

    return [method for method in METHODS if method != request.method and is_allowed(method)]
