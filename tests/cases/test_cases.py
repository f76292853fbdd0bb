"""Runs every reference case in this folder through its study.

A case has a `source`, a `request`, and maps from a pointer into the result to `[value, tolerance]`: `published` for
figures printed in the source, and `derived` for those computed apart from gridclear. A request that is a string names
an example. A market that is a string names a file in markets/, or else the example that holds it.
"""

import json
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from gridclear.examples import load_example
from gridclear.parsing import parse
from gridclear.results.flattening import item_key
from gridclear.studies.registry import study_named

HERE = Path(__file__).parent


def resolve(request):
    if isinstance(request, str):
        return load_example(request)["request"]
    if isinstance(name := request.get("market"), str):
        path = HERE / "markets" / f"{name}.json"
        return request | {"market": json.loads(path.read_text()) if path.exists() else resolve(name)["market"]}
    return request


def look_up(value, pointer):
    for key in pointer.split("/")[1:]:
        if isinstance(value, list):
            value = {item_key(item, index): item for index, item in enumerate(value)}
        value = value[key]
    return value


@pytest.mark.parametrize("path", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def test_case(path):
    case = json.loads(path.read_text())
    request = resolve(case["request"])
    study = study_named(request.get("model", "clear"))

    result = study.run(parse(study.request, json.dumps(request).encode())).to_dict()

    TypeAdapter(study.result).validate_json(json.dumps(result, allow_nan=False), strict=True)
    expected = case.get("published", {}) | case.get("derived", {})
    assert expected
    assert {pointer: look_up(result, pointer) for pointer in expected} == {
        pointer: pytest.approx(value, abs=tolerance) for pointer, (value, tolerance) in expected.items()
    }
