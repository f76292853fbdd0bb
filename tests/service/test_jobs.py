import json

import pytest

from gridclear_service.api.jobs import wait_seconds
from tests.service.samples import pool, problem


def test_a_job_gives_the_answer_of_the_direct_route(service):
    request = pool()
    reply = service.http.post("/clear/jobs", json=request)
    assert reply.status_code == 202
    assert reply.headers["location"] == f"/jobs/{reply.json()['id']}"
    job = service.finished(reply.json())
    assert (job["status"], job["cached"], job["error"], job["attempts"]) == ("succeeded", False, None, 1)
    assert job["result"] == service.http.post("/clear", json=request).json()
    assert job["finished_at"] and job["expires_at"] > job["finished_at"]
    assert "retry-after" not in service.http.get(reply.headers["location"]).headers


def test_another_spelling_comes_from_the_cache(service):
    request = pool()
    first = service.submit("/clear/jobs", request, wait=60)
    spelling = json.dumps(request | {"model": "clear"}, indent=1, sort_keys=True).replace(": 150\n", ": 1.5e2\n")
    reply = service.http.post("/clear/jobs", content=spelling)
    again = reply.json()
    assert (reply.status_code, again["status"], again["cached"]) == (202, "succeeded", True)
    assert again["result"] == first["result"]
    assert again["id"] != first["id"]


def test_a_failed_job_holds_the_same_problem_as_the_direct_route(service):
    request = pool(237)
    job = service.submit("/clear/jobs", request, wait=60)
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"] == problem(service.http.post("/clear", json=request), 422)


def test_jobs_are_listed_newest_first_without_results(service):
    ids = [service.submit("/clear/jobs", pool())["id"] for _ in range(3)]
    first = service.http.get("/jobs", params={"limit": 2}).json()
    second = service.http.get("/jobs", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids[::-1]
    assert "result" not in first["jobs"][0]


def test_a_request_at_the_wrong_route_is_sent_to_the_right_one(service):
    document = problem(service.http.post("/clear/jobs", json={"model": "auction", "bidders": []}), 422)
    assert "posted to /equilibrium" in document["detail"]


def test_cancelling_an_unknown_job_is_404(service):
    assert "nothing" in problem(service.http.delete("/jobs/nothing"), 404)["detail"]


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ([], 0),
        (["wait=5"], 5),
        (['respond-async, Wait = "7"; x=1'], 7),
        (["respond-async", "wait=0.5"], 0.5),
        (["wait=" + "9" * 5000], 600),
        (["wait=-1"], 0),
        (["wait=nan"], 0),
        (["nowait=3"], 0),
    ],
)
def test_the_wait_preference_is_read(headers, seconds):
    assert wait_seconds(headers) == seconds
