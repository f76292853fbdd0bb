"""A job's report and readable workbook are those of the library."""

import io
import uuid

import anyio
import openpyxl
import pytest

import gridclear
from gridclear.results.pieces import has_long_series
from gridclear.studies.registry import study_named
from gridclear_service.api import reports
from gridclear_service.api.queue import JobQueue
from tests.gridclear.results.answers import Page, every_study, fleet, over_hours
from tests.markets import blocks
from tests.service.samples import load_sweep, pool, problem


def finished(service, request):
    return service.finished(service.submit(study_named(request["model"]).route, request))


@pytest.mark.parametrize("name", ["pool", "merger", "sweep"])
def test_a_job_the_client_and_the_library_give_one_finding_and_one_report(service, name):
    request = every_study()[name]
    job, here = finished(service, request), gridclear.run(request)
    reply = service.http.get(f"/jobs/{job['id']}/report")
    assert job["result"]["finding"] == here["finding"]
    assert reply.text == here.report() == gridclear.Client(service.url).run(request).report()
    assert (Page(reply.text).by_tag["code"], job["version"]) == ([job["request_hash"]], gridclear.__version__)
    assert reply.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in reply.headers["content-security-policy"]
    book = openpyxl.load_workbook(io.BytesIO(service.http.get(f"/jobs/{job['id']}/workbook").content))
    assert book["Summary"]["B1"].value == here["finding"]["headline"]
    assert service.http.get(f"/jobs/{job['id']}/tables").json()["tables"] == here.tables


def test_a_result_in_pieces_keeps_its_published_prices(service):
    market = fleet() | {"offers": [blocks(f"G{at}", (1, at)) for at in range(400)]}
    market = over_hours(market, *[0.51, 1.01] * 50) | {"published_prices": [{"id": "system", "price": 200}]}
    request = {"model": "clear", "market": market}
    here = gridclear.run(request)
    assert has_long_series(here._fields)
    report = service.http.get(f"/jobs/{finished(service, request)['id']}/report").text
    assert report == here.report()
    assert "Published at system" in report


def test_a_sweep_that_is_too_long_to_show_says_so(monkeypatch):
    class Queue(JobQueue):
        def __init__(self):
            pass

        async def get(self, job):
            return {"status": "succeeded", "model": "sweep", "result": None, "request_hash": None, "version": None}

        async def all_rows(self, job):
            async def batches():
                for mw in range(5):
                    yield [b'{"mw":%d,"cost":1.5,"error":null}' % mw]

            return batches()

    monkeypatch.setattr(reports, "MOST_ROW_BYTES", 100)
    page = Page(reports._write(reports.report_page, anyio.run(reports._read, Queue(), "job")))
    assert any("have only the first 3 points" in text for text in page.texts)


def test_a_cached_sweep_keeps_its_rows_and_its_finding(service):
    request = load_sweep(5) | {"model": "sweep"}
    first, again = finished(service, request), finished(service, request)
    assert again["cached"]
    assert again["result"] == first["result"]
    assert first["result"]["finding"]["headline"] == "Over 5 points, cost runs from 10 to 50."


@pytest.mark.parametrize("what", ["report", "workbook"])
def test_a_job_without_a_result_has_neither(service, what):
    failed = finished(service, pool(999) | {"model": "clear"})
    assert "its status is failed" in problem(service.http.get(f"/jobs/{failed['id']}/{what}"), 404)["detail"]
    assert "no job" in problem(service.http.get(f"/jobs/{uuid.uuid4().hex}/{what}"), 404)["detail"]
