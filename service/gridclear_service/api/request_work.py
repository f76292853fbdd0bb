"""The computing behind the routes that take a study. It runs in the API, or in one of its request processes."""

from typing import NamedTuple

from gridclear.engine import deadline
from gridclear.parsing import parse
from gridclear.results.encoding import to_json
from gridclear.studies import clearing
from gridclear.studies.registry import studies_by_route, study_for
from gridclear.studies.sweep import SweepBase
from gridclear_service.limits import Limits
from gridclear_workers.encoding import digest_of

# Up to these sizes the work takes milliseconds, of which a hand-over would be a large part.
SMALL_BYTES = 8000  # of any study to validate: about 30 buses
QUICK_BYTES = 128_000  # of a plain market to clear: about 400 buses
QUICK_SECONDS = 0.5


class Identity(NamedTuple):
    model: str
    digest: str
    points: int  # 0 unless it is a sweep


def identify(route: str, body: bytes, limits: Limits) -> Identity:
    limits.check_body(body)
    study = study_for(body, studies_by_route()[route])
    request = parse(study.request, body)
    points = request.point_count() if isinstance(request, SweepBase) else 0
    limits.check_points(points)
    return Identity(study.model, digest_of(study.model, request), points)


def clear(body: bytes, limits: Limits) -> bytes:
    return _result(_request(body, limits))


def clear_if_quick(body: bytes, limits: Limits, seconds: float) -> bytes | None:
    """It tries only a small market under plain DC rules, and gives up if that turns out slow after all."""
    if len(body) > QUICK_BYTES:
        return None
    request = _request(body, limits)
    rules = request.market.rules
    if rules.power_flow == "dc" and not rules.contingencies:
        with deadline.time_limit(min(seconds, QUICK_SECONDS)), deadline.attempt():
            return _result(request)
    return None


def _request(body: bytes, limits: Limits) -> clearing.ClearRequest:
    limits.check_body(body)
    return parse(clearing.ClearRequest, body)


def _result(request: clearing.ClearRequest) -> bytes:
    return to_json(clearing.STUDY.run(request))
