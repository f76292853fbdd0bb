import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridclear.studies.registry import STUDIES
from tests.service.samples import MATPOWER, pool, prices, problem

PRICE = "/market/offers/B/curve/blocks/0/price"
BAD_BODIES = {
    "nan": (lambda text: text.replace('"price": 30', '"price": NaN'), PRICE),
    "overflow": (lambda text: text.replace('"price": 30', '"price": 1e999'), PRICE),
    "huge": (lambda text: text.replace('"price": 30', '"price": 1e300'), PRICE),
    "boolean": (lambda text: text.replace('"price": 30', '"price": true'), PRICE),
    "falling offer": (
        lambda text: text.replace('"price": 30}', '"price": 30}, {"mw": 5, "price": 20}'),
        "/market/offers/B/curve/blocks/1/price",
    ),
    "unknown bus": (lambda text: text.replace('"id": "B"', '"id": "B", "bus": "X"'), "/market/offers/B/bus"),
    "repeated id": (lambda text: text.replace('"id": "B"', '"id": "A"'), "/market/offers/A/id"),
    "misspelt field": (lambda text: text.replace('"id": "B"', '"id": "B", "max_mv": 5'), "/market/offers/B/max_mv"),
    "cut off": (lambda text: text[:-20], ""),
    "deeply nested": (lambda text: '{"market": ' + "[" * 100_000 + "]" * 100_000 + "}", ""),
    "empty": (lambda text: "", ""),
    "not an object": (lambda text: "[1]", ""),
    "half a surrogate": (lambda text: text.replace('"B"', '"\\ud800"'), ""),
}


@pytest.mark.parametrize("content_type", ["application/json", "application/x-www-form-urlencoded", "text/plain"])
def test_clear_takes_json_under_any_content_type(service, content_type):
    reply = service.http.post("/clear", content=json.dumps(pool()), headers={"Content-Type": content_type})
    assert reply.headers["content-type"] == "application/json"
    assert prices(reply.json()) == [30]
    assert reply.json()["totals"]["cost"] == 2500


def test_clearings_at_the_same_time_get_their_own_answers(service):
    market = service.http.post("/import", content=MATPOWER).json()["market"]

    def cost(load_mw):
        loads = [market["loads"][0] | {"mw": load_mw}]
        return service.http.post("/clear", json={"market": market | {"loads": loads}}).json()["totals"]["cost"]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(cost, range(60, 140))) == pytest.approx([500 + 30 * mw for mw in range(10, 90)])


@pytest.mark.parametrize("route", ["/clear", "/clear/jobs"])
@pytest.mark.parametrize("case", BAD_BODIES)
def test_bad_input_is_refused_with_its_place(service, route, case):
    spoil, pointer = BAD_BODIES[case]
    document = problem(service.http.post(route, content=spoil(json.dumps(pool()))), 422)
    assert document["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize("route", sorted({"/clear", "/import", *(study.route for study in STUDIES)}))
@pytest.mark.parametrize("body", [b"", b"\xff\xfe\x00", b"\x1f\x8b\x08\x80", b"null", b"{}", b'{"model": [1]}'])
def test_no_route_fails_on_rubbish(service, route, body):
    assert problem(service.http.post(route, content=body), 422)["type"].endswith(":invalid-input")


def test_an_infeasible_market_says_by_how_much(service):
    document = problem(service.http.post("/clear", json=pool(237)), 422)
    assert document["type"].endswith(":infeasible")
    assert "37" in document["detail"]


@pytest.mark.parametrize("query", ["", "?format=matpower"])
def test_an_imported_grid_clears(service, query):
    market = service.http.post("/import" + query, content=MATPOWER).json()["market"]
    assert prices(service.http.post("/clear", json={"market": market}).json()) == pytest.approx([10, 30])


def test_an_unknown_format_is_refused(service):
    assert "matpower" in problem(service.http.post("/import?format=xls", content=MATPOWER), 422)["detail"]


@pytest.mark.parametrize("path", ["/nothing", "/jobs/nothing", "/jobs/%00%0a", "/jobs/expiry", "/examples/nothing"])
def test_unknown_names_are_404(service, path):
    assert problem(service.http.get(path), 404)["errors"] == []


@pytest.mark.parametrize(("path", "allowed"), [("/clear", "POST"), ("/jobs/1", "GET, DELETE")])
def test_a_wrong_method_is_405_with_the_right_ones(service, path, allowed):
    reply = service.http.put(path)
    assert problem(reply, 405)
    assert reply.headers["allow"] == allowed


@pytest.mark.parametrize("query", ["limit=0", "limit=many", "cursor=-1", "cursor=1%0a"])
def test_a_bad_parameter_is_named(service, query):
    document = problem(service.http.get(f"/jobs?{query}"), 422)
    assert document["errors"][0]["pointer"] == "/query/" + query.partition("=")[0]


def test_every_example_is_accepted_at_its_route(service):
    examples = service.http.get("/examples").json()
    assert examples
    for example in examples:
        reply = service.http.post(example["route"], content=service.http.get(f"/examples/{example['name']}").content)
        assert reply.status_code == (200 if example["route"] == "/clear" else 202), example
        if reply.status_code == 202:
            service.http.delete(reply.headers["location"])


def test_the_probes_answer(service):
    assert [service.http.get(path).json()["status"] for path in ("/healthz", "/readyz")] == ["ok", "ok"]


def test_the_docs_load_nothing_from_outside(service):
    page = service.http.get("/docs")
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert links
    assert all(link.startswith("/") and service.http.get(link).status_code == 200 for link in links)


def test_the_schema_describes_every_study(service):
    reply = service.http.get("/openapi.json")
    document = reply.json()
    schemas = document["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', reply.text)) == set(schemas)
    assert "x-gridclear" not in reply.text
    for study in STUDIES:
        assert f'/{study.request.__name__}"' in json.dumps(document["paths"][study.route]["post"]["requestBody"])
        assert f'/{study.result.__name__}"' in json.dumps(schemas["Job"]["properties"]["result"])
    ids = [operation["operationId"] for path in document["paths"].values() for operation in path.values()]
    assert len(ids) == len(set(ids))
    assert {"clear", "import_market", "submit_clear", "get_job", "cancel_job", "list_jobs"} <= set(ids)
    assert set(schemas["Job"]["required"]) == set(service.submit("/clear/jobs", pool()))
