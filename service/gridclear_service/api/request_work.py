"""The computing behind the routes that take a study. It runs in the API, or in one of its request processes."""

from typing import NamedTuple

from gridclear.parsing import parse
from gridclear.results.origin import digest_of
from gridclear.studies import clearing
from gridclear.studies.registry import studies_by_route, study_for
from gridclear.studies.sweep import SweepBase
from gridclear_schemas.clearing import ClearRequest
from gridclear_schemas.horizon import is_one_hour
from gridclear_service.limits import Limits

# Up to this size the work takes milliseconds, of which a hand-over would be a large part.
SMALL_BYTES = 8000  # about 30 buses


class Identity(NamedTuple):
    model: str
    digest: str
    points: int  # of a sweep, or separate periods; 0 if the study is run in one piece


def identify(route: str, body: bytes, limits: Limits) -> Identity:
    limits.check_body(body)
    study = study_for(body, studies_by_route()[route])
    request = parse(study.request, body)
    points = request.point_count() if isinstance(request, SweepBase) else 0
    limits.check_points(points)
    return Identity(study.model, digest_of(study.model, request), points or study.separate_periods(request))


def clear(body: bytes, limits: Limits) -> bytes:
    return clearing.STUDY.run(_request(body, limits)).to_json()


def clear_if_small(body: bytes, limits: Limits) -> bytes | None:
    """None, before any clearing, unless the market is one small hour under plain DC rules."""
    if len(body) > SMALL_BYTES:
        return None
    request = _request(body, limits)
    rules = request.market.rules
    is_quick = rules.power_flow == "dc" and not rules.contingencies and is_one_hour(request.market)
    return clearing.STUDY.run(request).to_json() if is_quick else None


def _request(body: bytes, limits: Limits) -> ClearRequest:
    limits.check_body(body)
    return parse(ClearRequest, body)
