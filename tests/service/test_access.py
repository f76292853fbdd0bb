"""Keys, CORS, request ids, logs and metrics, on a service that has keys."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gridclear_service.api.access import Keys, RateLimit
from gridclear_service.cli.serve import check_exposure
from gridclear_service.errors import CommandError
from gridclear_service.settings import Settings
from tests.running import Service, eventually, gridclear
from tests.service.samples import load_sweep, pool, prices, problem

ONE, TWO = "first-secret", "second-secret"
OTHER = {"Authorization": f"Bearer {TWO}"}
NO_KEY = {"Authorization": ""}
ORIGIN = "https://tools.example.org"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    options = "--workers", 1, "--data-dir", tmp_path_factory.mktemp("keyed"), "--cors-origins", ORIGIN
    with Service(*options, "--log-level", "debug", GRIDCLEAR_API_KEYS=f"{ONE}, {TWO}") as running:
        running.http.headers["Authorization"] = f"Bearer {ONE}"
        yield running


def test_every_operation_but_the_probes_needs_a_key(keyed):
    for path, operations in keyed.http.get("/openapi.json", headers=NO_KEY).json()["paths"].items():
        for method in operations:
            reply = keyed.http.request(method, path, headers=NO_KEY)
            if path in ("/healthz", "/readyz"):
                assert reply.status_code == 200
            else:
                assert problem(reply, 401) and reply.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/", "/workbench/main.js", "/docs", "/static-offline-docs/swagger-ui.css"])
def test_pages_load_without_a_key(keyed, path):
    assert keyed.http.get(path, headers=NO_KEY).status_code == 200


@pytest.mark.parametrize("path", ["/workbench/%2e%2e/jobs", "/static-offline-docs/%2e%2e/jobs"])
def test_an_open_folder_leads_to_no_job(keyed, path):
    assert problem(keyed.http.get(path, headers=NO_KEY), 404)


@pytest.mark.parametrize("given", [b"", b"Bearer", b"Bearer ", b"Bearer a", b"Bearer abc", b"Basic ab", b"Bearer \xff"])
def test_a_near_miss_is_no_key(given):
    keys = Keys(["ab"])
    assert keys.owner(b"bearer ab")
    assert keys.owner(given) is None


def test_a_key_sees_only_its_own_jobs_and_cache(keyed):
    request = load_sweep(3)
    job = keyed.submit("/sweep", request, wait=60)
    for method, rest in [("GET", ""), ("DELETE", ""), ("GET", "/rows"), ("GET", "/tables"), ("GET", "/tables/rows")]:
        assert problem(keyed.http.request(method, f"/jobs/{job['id']}{rest}", headers=OTHER), 404)
    theirs = keyed.http.post("/sweep", json=request, headers=OTHER).json()
    assert not theirs["cached"]
    assert keyed.submit("/sweep", request)["cached"]
    listed = [item["id"] for item in keyed.http.get("/jobs", headers=OTHER).json()["jobs"]]
    assert theirs["id"] in listed and job["id"] not in listed


def test_a_key_cannot_cancel_anothers_equal_request(keyed):
    request = load_sweep(100, repeats=10_000)
    ours, theirs = keyed.submit("/sweep", request), keyed.http.post("/sweep", json=request, headers=OTHER).json()
    assert problem(keyed.http.delete(f"/jobs/{ours['id']}", headers=OTHER), 404)
    assert keyed.http.delete(f"/jobs/{theirs['id']}", headers=OTHER).json()["status"] == "cancelled"
    assert keyed.job(ours)["status"] in ("queued", "running")
    keyed.http.delete(f"/jobs/{ours['id']}")


def test_an_idempotency_key_makes_one_job_for_each_api_key(keyed):
    request, once = pool(), {"Idempotency-Key": "order 17"}
    first, again = (keyed.http.post("/clear/jobs", json=request, headers=once) for _ in range(2))
    assert (again.status_code, again.json()["id"]) == (202, first.json()["id"])
    assert keyed.http.post("/clear/jobs", json=request, headers=once | OTHER).json()["id"] != first.json()["id"]
    assert problem(keyed.http.post("/clear/jobs", json=pool(), headers=once), 422)["type"].endswith("key-reused")


def test_the_command_sends_its_key(keyed):
    arguments, request = ("run", "-", "--json", "--url", keyed.url), json.dumps(pool())
    assert prices(json.loads(gridclear(*arguments, stdin=request, GRIDCLEAR_API_KEY=TWO).stdout)) == [30]
    assert "GRIDCLEAR_API_KEY" in gridclear(*arguments, stdin=request).stderr


def test_only_a_listed_origin_may_call(keyed):
    asks = NO_KEY | {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    assert keyed.http.options("/clear", headers=asks | {"Origin": ORIGIN}).status_code == 200
    refused = keyed.http.get("/jobs", headers=NO_KEY | {"Origin": ORIGIN})
    assert refused.headers["access-control-allow-origin"] == ORIGIN
    assert "Location" in refused.headers["access-control-expose-headers"]
    assert "access-control-allow-origin" not in keyed.http.get("/jobs", headers={"Origin": "https://a.example"}).headers


def test_the_log_ties_a_job_to_its_request_and_holds_no_key(keyed):
    reply = keyed.http.post(f"/clear/jobs?key={ONE}", json=pool(), headers={"X-Request-ID": "mine-1"})
    assert reply.headers["x-request-id"] == "mine-1"
    odd = keyed.http.get("/jobs/%0a%1b[2J", headers={"X-Request-ID": "not plain", "Authorization": f"Bearer {ONE}x"})
    assert len(odd.headers["x-request-id"]) == 32

    def lines():
        return [line for line in keyed.log_lines() if line.get("request_id") == "mine-1"]

    eventually(lambda: len(lines()) == 3)
    assert {line["message"] for line in lines()} == {"Request answered", "Job started", "Job ended"}
    assert {line["job_id"] for line in lines()} == {reply.json()["id"]}
    assert "secret" not in keyed.log() and "\x1b" not in keyed.log()


def test_metrics_count_requests_jobs_and_cache_hits(keyed):
    def read():
        families = text_string_to_metric_families(keyed.http.get("/metrics").text)
        return {(row.name, *sorted(row.labels.values())): row.value for family in families for row in family.samples}

    eventually(lambda: read()["gridclear_queue_depth",] == 0)
    before, request = read(), pool()
    for _ in range(2):
        keyed.solve("/clear/jobs", request)
    after = read()
    growth = {
        ("gridclear_jobs_submitted_total",): 2,
        ("gridclear_cache_hits_total",): 1,
        ("gridclear_job_duration_seconds_count", "clear", "succeeded"): 1,
        ("gridclear_request_duration_seconds_count", "/clear/jobs", "202", "POST"): 2,
    }
    assert {name: after[name] - before.get(name, 0) for name in growth} == growth


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.1"])
def test_another_address_needs_keys_or_the_flag(address):
    with pytest.raises(CommandError, match=r"GRIDCLEAR_API_KEYS.*--allow-anonymous"):
        check_exposure(address, Settings(api_keys=""))
    check_exposure(address, Settings(api_keys="key"))
    check_exposure(address, Settings(allow_anonymous=True))


@pytest.mark.parametrize("keys", [" , ", "top secret"])
def test_keys_that_cannot_work_are_refused_unseen(keys):
    done = gridclear("serve", GRIDCLEAR_API_KEYS=keys)
    assert done.returncode == 1
    assert "GRIDCLEAR_API_KEYS is not valid" in done.stderr and "secret" not in done.stderr


def test_each_caller_has_a_rate_of_its_own():
    rate = RateLimit(2)
    assert [rate.wait("a", now) for now in (0, 0, 0, 0.25, 0.5, 0.5)] == [0, 0, 0.5, 0.25, 0, 0.5]
    assert rate.wait("b", 0.5) == 0
    assert [rate.wait("a", 100) for _ in range(3)] == [0, 0, 0.5]
