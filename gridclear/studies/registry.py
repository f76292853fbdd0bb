"""The registry. A study listed here gets its route, runs as a job, and works in a sweep and on the command line."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from gridclear.errors import InvalidInput, name_some
from gridclear.parsing import load_json
from gridclear.studies import auction, best_response, clearing, cournot, market_power, mitigation, supply_function
from gridclear.studies.study import Study
from gridclear.studies.sweep import sweep_study

_SWEEPABLE: tuple[Study[Any], ...] = (
    clearing.STUDY,
    supply_function.STUDY,
    cournot.STUDY,
    mitigation.STUDY,
    auction.STUDY,
    best_response.STUDY,
    market_power.STUDY,
    # One line a study.
)
STUDIES: tuple[Study[Any], ...] = (*_SWEEPABLE, sweep_study(_SWEEPABLE))


def studies_by_route() -> dict[str, list[Study[Any]]]:
    routes: dict[str, list[Study[Any]]] = {}
    for study in STUDIES:
        routes.setdefault(study.route, []).append(study)
    return routes


def study_named(model: object, among: Sequence[Study[Any]] = STUDIES) -> Study[Any]:
    for study in among:
        if study.model == model:
            return study
    models = [study.model for study in among]
    raise InvalidInput.at("/model", f"{_what_is_wrong(model, models)} Use one of {name_some(models, len(models))}.")


def study_for(body: bytes, among: Sequence[Study[Any]]) -> Study[Any]:
    """The study that a body asks for. A route's only study leaves a missing `model` to its own schema."""
    document = load_json(body)
    if not isinstance(document, dict):
        raise InvalidInput.at("", "The request must be a JSON object.")
    model = document.get("model")
    return among[0] if model is None and len(among) == 1 else study_named(model, among)


def _what_is_wrong(model: object, models: list[str]) -> str:
    if model is None:
        return "`model` is missing."
    if not isinstance(model, str):
        return "`model` must be a string."
    if routes := [study.route for study in STUDIES if study.model == model]:
        return f"The model {model!r} is posted to {routes[0]}, not here."
    nearest = get_close_matches(model[:80], models, n=1)
    return f"There is no model {model[:80]!r}." + (f" Did you mean {nearest[0]!r}?" if nearest else "")
