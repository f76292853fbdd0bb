import json
import random
from typing import Annotated, Literal

import pytest
from pydantic import Field, model_validator

from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear.parsing import load_json, parse
from gridclear.studies.conversion import to_engine
from gridclear_schemas.base import MAX_FAULTS, FieldFaults, Id, StrictModel
from gridclear_schemas.clearing import ClearRequest


def changed(path, value):
    """The three-bus request with the text `value` at a path of keys and indices."""
    request = target = load_example("gross-3bus")["request"]
    *keys, last = ["market", *(int(key) if key.isdigit() else key for key in path.split("/"))]
    for key in keys:
        target = target[key]
    target[last] = "@"
    return json.dumps(request).replace('"@"', value).encode()


def refusal(body, request=ClearRequest):
    with pytest.raises(InvalidInput) as raised:
        parse(request, body)
    return raised.value


@pytest.mark.parametrize("value", ["NaN", "-Infinity", "1e999", "1e300", "true", '"5"', "null", "[]", "9" * 400, "1"])
def test_a_bad_price_is_named_by_field_and_id(value):
    (fault,) = refusal(changed("offers/2/curve/blocks/1/price", value)).faults
    assert fault.pointer == "/market/offers/S3/curve/blocks/1/price"
    assert "'S3'" in fault.detail
    assert "blocks/1/price" in fault.detail


FALLING_POINTS = '{"type": "points", "points": [{"mw": 0, "price": 9}, {"mw": 5, "price": 8}]}'
LINE = '{"id": "X", "from_bus": 1, "to_bus": 2, %s}'


@pytest.mark.parametrize(
    ("path", "value", "pointer", "words"),
    [
        ("offers/0/max_MW", "5", "offers/S1/max_MW", "did you mean 'max_mw'"),
        ("offers/0/max_MW", "null", "offers/S1/max_MW", "did you mean 'max_mw'"),
        ("offers/0/curve/blokcs", "5", "offers/S1/curve/blokcs", "did you mean 'blocks'"),
        ("offers/0/curve/blocks/0/zzz", "5", "offers/S1/curve/blocks/0/zzz", "mw, price"),
        ("offers/0/curve/type", '"steps"', "offers/S1/curve/type", "'linear'"),
        ("offers/0/curve", "{}", "offers/S1/curve/type", "is required"),
        ("offers/0/curve/blocks", "[]", "offers/S1/curve/blocks", "at least 1 item"),
        ("offers/0/curve", FALLING_POINTS, "offers/S1/curve/points/1/price", "never fall"),
        ("offers/0/curve", FALLING_POINTS.replace("5", "-5"), "offers/S1/curve/points/1/mw", "in order"),
        ("bids/0/curve", '{"type": "linear", "intercept": 9, "slope": 1}', "bids/B1/curve/slope", "never rise"),
        ("offers/0/max_mw", "600.01", "offers/S1/max_mw", "past the end"),
        ("offers/0/min_mw", "601", "offers/S1/min_mw", "past the end"),
        ("offers/0/max_mw", "-1", "offers/S1/max_mw", "above max_mw"),
        ("bids/0/min_mw", "-1", "bids/B1/min_mw", "at least 0"),
        ("offers/0/bus", "9", "offers/S1/bus", "'9' is not a bus"),
        ("offers/0/bus", "null", "offers/S1/bus", "required"),
        ("offers/0/id", "true", "offers/0/id", "or a number"),
        ("offers/0/id", '""', "offers/0/id", "1 to 200"),
        ("bids/1/id", '"S1"', "bids/S1/id", "repeated"),
        ("loads", '[{"id": "a/b~", "bus": 1}]', "loads/a~1b~0/mw", "load 'a/b~'"),
        ("network", "null", "offers/S1/bus", "without a network"),
        ("network/reference_bus", "7", "network/reference_bus", "'7'"),
        ("network/buses/1/id", "1.0", "network/buses/1/id", "repeated"),
        ("network/lines/0/to_bus", "1", "network/lines/1-2/to_bus", "must differ"),
        ("network/lines/0/from_bus", "8", "network/lines/1-2/from_bus", "'8' is not a bus"),
        ("network/lines/0/limit", "-1", "network/lines/1-2/limit", "at least 0"),
        ("network/lines/0/reactance", "1e-300", "network/lines/1-2/reactance", "must be 0 or"),
        ("network/lines/0", LINE % '"reactance": 0, "phase_shift": 2', "network/lines/X/phase_shift", "zero react"),
        ("network/lines/0", LINE % '"reactance": 0, "min_angle": 2', "network/lines/X/min_angle", "zero react"),
        ("rules", '{"price_cap": 5, "price_floor": 5}', "rules/price_floor", "below price_cap"),
        ("rules", '{"power_flow": "acdc"}', "rules/power_flow", "'dc_losses'"),
        ("rules", '{"power_flow": "ac", "contingencies": "all"}', "rules/contingencies", "not supported under"),
        ("rules", '{"contingencies": "n-1"}', "rules/contingencies", "'all' or a list"),
        ("rules", '{"contingencies": [{"id": "c", "lines": ["9"]}]}', "rules/contingencies/c/lines/0", "not a line"),
        ("rules", '{"contingencies": [{"id": "c", "lines": []}]}', "rules/contingencies/c/lines", "at least 1"),
        ("rules", '{"contingencies": [{"id": "c", "line": ["1-2"]}]}', "rules/contingencies/c/line", "lines"),
        ("rules", '{"contingency_penalty": 5}', "rules/contingency_penalty", "needs contingencies"),
        ("bids/0/power_factor", "0", "bids/B1/power_factor", "at least 0.001"),
        ("network/lines/0", LINE % '"reactance": 1, "emergency_limit": 2', "network/lines/X/emergency_limit", "limit"),
        ("network/links", '[{"id": "k", "from_bus": 1, "to_bus": 9}]', "network/links/k/to_bus", "not a bus"),
        ("network/links", '[{"id": "k", "from_bus": 1, "to_bus": 2, "limit": -1}]', "network/links/k/limit", "no flow"),
        ("network/interfaces", '[{"id": "i", "lines": [{"id": 9}]}]', "network/interfaces/i/lines/9/id", "not a line"),
    ],
)
def test_faults_point_to_their_cause(path, value, pointer, words):
    fault = refusal(changed(path, value)).faults[0]
    assert fault.pointer == f"/market/{pointer}"
    assert words in fault.detail


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "empty"),
        (b'{"market": {"offers": [', "cut off"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"market": "\xe9"}', "not valid JSON"),
        (b'{"\\ud800": 1}', "not valid JSON"),
        (b"\xff\xfe{\x00\x00\xd8", "not UTF-8"),
        (b"9" * 5000, "out of range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_json_is_refused(body, words):
    assert words in refusal(body).detail
    with pytest.raises(InvalidInput, match=words):
        load_json(body)


def test_an_empty_market_is_refused():
    assert "empty" in refusal(b'{"market": {"offers": []}}').detail


def test_null_means_left_out():
    load = {"id": 7, "mw": 1}
    nulls = {"loads": [load | {"in_service": None, "bus": None}], "bids": None, "rules": {"contingencies": None}}
    plain = parse(ClearRequest, json.dumps({"market": {"loads": [load]}}).encode())
    assert parse(ClearRequest, json.dumps({"model": None, "market": nulls}).encode()).model_dump() == plain.model_dump()
    assert plain.market.loads[0].id == "7"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_windows_encodings(encoding):
    body = '{"market": {"loads": [{"id": "Zürich", "mw": 1}]}}'.encode(encoding)
    assert parse(ClearRequest, body).market.loads[0].id == "Zürich"


@pytest.mark.parametrize("fault", [{"mw": "x"}, {"mw": 1, "bus": "x"}])
def test_the_number_of_faults_is_bounded(fault):
    error = refusal(json.dumps({"market": {"loads": [{"id": n} | fault for n in range(500)]}}).encode())
    assert len(error.faults) == MAX_FAULTS
    assert "and more" in error.detail


class Other(StrictModel):
    model: Literal["other"]
    id: Id

    @model_validator(mode="after")
    def _check(self):
        raise FieldFaults.at("/id", "never valid")


class Batch(StrictModel):
    studies: list[Annotated[ClearRequest | Other, Field(discriminator="model")]]


def test_pointers_are_complete_wherever_a_model_is_nested():
    nested = json.loads(changed("offers/1/bus", "9")) | {"model": "clear"}
    error = refusal(json.dumps({"studies": [nested, {"model": "other", "id": "B"}]}).encode(), Batch)
    assert [fault.pointer for fault in error.faults] == ["/studies/0/market/offers/S2/bus", "/studies/B/id"]


def test_a_damaged_request_converts_or_is_refused():
    rng = random.Random(1)
    values = [None, True, -1, 0, 1e300, float("nan"), "", "blocks", [], {}, [None], {"type": None}, {"type": []}]
    refused = 0
    for _ in range(1500):
        request = parent = load_example(rng.choice(["gross-3bus", "pjm-5bus"]))["request"]
        while True:
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not isinstance(parent[key], dict | list) or rng.random() < 0.15:
                break
            parent = parent[key]
        parent[key] = rng.choice(values)
        try:
            to_engine(parse(ClearRequest, json.dumps(request).encode()).market)
        except InvalidInput as error:
            assert error.faults[0].pointer.startswith("/market")
            refused += 1
    assert 0 < refused < 1500
