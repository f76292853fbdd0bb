"""Turns a request's bytes into its model, or into faults that name each field and id."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, from_json, to_json

from gridclear.errors import Fault, InvalidInput, pointer_to
from gridclear.parsing.location import Location, locate
from gridclear_schemas.base import MAX_FAULTS, FieldFaults, given_fields

ModelT = TypeVar("ModelT", bound=BaseModel)

_COMMENTED = re.compile(r"(?:\s*+(?:(?://|#)[^\r\n]*+|(?>/\*.*?\*/)))++\s*+\{\s*+[\"}/#]", re.DOTALL)
_BOUNDS = {
    "greater_than": ("gt", "more than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}


def parse(request: type[ModelT], body: bytes) -> ModelT:
    """Validate JSON, cross-field checks included. Raises only `InvalidInput`."""
    body = as_utf8(body)
    while True:
        try:
            return request.model_validate_json(body)
        except ValidationError as invalid:
            errors = invalid.errors(include_url=False)
        data = load_json(body)
        if not _drop_nulls(request, data, errors) and not _drop_warnings(request, data, errors):
            raise _invalid_input(request, data, errors)
        body = to_json(data)


def validate(request: type[ModelT], fields: dict[str, Any]) -> ModelT:
    """The same from Python's dicts and lists. A model among them is shared, and not checked again."""
    try:
        return request.model_validate(fields)
    except ValidationError:  # `parse` words the faults, and takes null as leaving a field out
        return parse(request, request_json(fields))


def request_json(fields: dict[str, Any]) -> bytes:
    """As it would be posted. NaN and infinity are kept, so that `parse` can say where they are."""
    return json.dumps(fields, default=given_fields).encode()


def load_json(body: bytes) -> Any:
    """Read JSON of any shape. NaN and infinity are let through, so that `parse` can say where they are."""
    try:
        return from_json(as_utf8(body))
    except ValueError as error:
        cause = str(error).replace("recursion limit exceeded", "it is nested too deeply")
        cause = cause.replace("EOF while parsing", "it is cut off in") if body.strip() else "it is empty"
        if line := _comment_line(as_utf8(body), cause):
            cause = f"line {line} has a comment, which JSON does not allow: remove it"
        raise InvalidInput.at("", f"The input is not valid JSON: {cause}") from None


def is_commented(text: str) -> bool:
    """Whether a text is a JSON object under one or more comments."""
    return bool(_COMMENTED.match(text))


def _comment_line(body: bytes, cause: str) -> int | None:
    """The line at which the parser stopped, if a comment starts there."""
    if not (place := re.search(r"at line (\d+) column (\d+)", cause)):
        return None
    line, column = int(place[1]), int(place[2])
    text = next(islice(io.BytesIO(body), line - 1, None), b"")
    return line if text.startswith((b"//", b"/*", b"#"), max(column - 1, 0)) else None


def as_utf8(body: bytes) -> bytes:
    """Windows tools save JSON with a byte-order mark, or in UTF-16."""
    encoding = json.detect_encoding(body)
    try:
        return body if encoding == "utf-8" else body.decode(encoding).encode()
    except UnicodeError:
        raise InvalidInput.at("", "The input is not valid JSON: it is not UTF-8 or UTF-16 text") from None


def _drop_nulls(request: type[BaseModel], data: Any, errors: Sequence[ErrorDetails]) -> bool:
    """Remove the null fields that were refused. Doing so only after a failure costs other requests nothing."""
    dropped = False
    for error in errors:
        if error["input"] is None and error["type"] != "extra_forbidden":
            location = locate(request, data, error["loc"])
            if isinstance(location.parent, dict) and location.parent.get(location.keys[-1], True) is None:
                del location.parent[location.keys[-1]]
                dropped = True
    return dropped


def _drop_warnings(request: type[BaseModel], data: Any, errors: Sequence[ErrorDetails]) -> bool:
    """Remove the `warnings` that an import puts beside its market, so that its reply is a request as it is."""
    for error in errors:
        if error["type"] == "extra_forbidden" and error["loc"][-1] == "warnings":
            location, notes = locate(request, data, error["loc"]), error["input"]
            if (
                "market" in location.valid_names
                and isinstance(notes, list)
                and all(type(each) is str for each in notes)
            ):
                del location.parent["warnings"]
                return True
    return False


def _invalid_input(request: type[BaseModel], data: Any, errors: Sequence[ErrorDetails]) -> InvalidInput:
    # A misspelt field comes first, since it is the cause of the missing one.
    errors = sorted(errors[: MAX_FAULTS + 1], key=lambda error: error["type"] != "extra_forbidden")
    found = (fault for error in errors for fault in _faults(error, locate(request, data, error["loc"])))
    faults = list(islice(found, MAX_FAULTS + 1))
    detail = faults[0].detail
    if len(faults) > MAX_FAULTS:
        detail += f" (and more: the first {MAX_FAULTS} faults are listed)"
    elif len(faults) > 1:
        detail += f" (and {len(faults) - 1} more)"
    return InvalidInput(detail, faults[:MAX_FAULTS])


def _faults(error: ErrorDetails, location: Location) -> Iterator[Fault]:
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), FieldFaults):
        for fault in cause.faults:
            yield Fault(location.pointer + fault.pointer, location.within_item(fault.detail))
    elif error["type"] in ("union_tag_invalid", "union_tag_not_found") and isinstance(error["input"], dict):
        tag = context["discriminator"].strip("'")
        complaint = "is required"
        if "expected_tags" in context:
            complaint = f"must be one of {context['expected_tags']}, not {_shown(error['input'].get(tag))}"
        path = f"{location.path}/{tag}".lstrip("/")
        yield Fault(location.pointer + pointer_to(tag), location.within_item(f"{path} {complaint}"))
    else:
        yield Fault(location.pointer, location.within_item(_message(error, location)))


def _message(error: ErrorDetails, location: Location) -> str:
    kind, context = error["type"], error.get("ctx", {})
    name = location.path or ("it" if location.item else "the input")
    if kind == "extra_forbidden":
        return _unknown_field(location.keys[-1], location.valid_names)
    if kind == "missing":
        return f"{name} is required"
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        return f"{name} must be {words} {float(context[key]):g}, not {_shown(error['input'])}"
    if kind == "too_short":
        return f"{name} must have at least {context['min_length']} item{'s' * (context['min_length'] != 1)}"
    complaint, is_standard = re.subn(r"^\w+ should", "must", error["msg"])
    if is_standard:
        return f"{name} {complaint}, not {_shown(error['input'])}"
    text = str(context.get("error", complaint))
    return f"{location.path}: {text}" if location.path else text


def _unknown_field(name: str, valid_names: Sequence[str]) -> str:
    nearest = get_close_matches(name.lower(), valid_names, n=1, cutoff=0.5)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"the fields here are {', '.join(valid_names)}"
    return f"unknown field {name!r}; {advice}"


def _shown(value: object) -> str:
    """A refused value, short and with control characters escaped."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else json.dumps(value, default=str)
    return text if len(text) <= 40 else text[:40] + "..."
