"""Each limit, on a service where they are low and no worker empties the queue."""

import gzip
import io
import json
import zipfile

import pytest

from gridclear_service.limits import Limits
from gridclear_workers.problems import OverLimit
from tests.running import Service
from tests.service.samples import chain, load_sweep, pool, prices, problem

GZIP = {"Content-Encoding": "gzip"}
LIMITS = {"body-mb": 0.1, "depth": 14, "buses": 5, "lines": 6, "units": 8, "sweep-points": 10, "queue": 2}


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    options = [f"--max-{name}={value}" for name, value in LIMITS.items()]
    with Service("--workers", 0, "--data-dir", tmp_path_factory.mktemp("tight"), *options) as running:
        yield running


def over_limit(reply, flag):
    """The pointer of a refusal that names the flag."""
    document = problem(reply, 422)
    assert document["type"].endswith(":over-limit") and flag in document["detail"]
    return document["errors"][0]["pointer"]


@pytest.mark.parametrize("route", ["/clear", "/sweep", "/import", "/export"])
def test_a_body_is_limited_however_it_comes(tight, route):
    body = b" " * 100_001
    assert problem(tight.http.post(route, content=body), 413)
    assert problem(tight.http.post(route, content=iter([body[:60_000], body[60_000:]])), 413)
    assert "Unpacked" in problem(tight.http.post(route, content=gzip.compress(body * 100), headers=GZIP), 413)["detail"]


def test_an_archive_is_limited_once_unpacked(tight):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("offers.csv", " " * 100_001)
    assert "0.1 MB" in problem(tight.http.post("/import", content=packed.getvalue()), 422)["detail"]


def test_gzip_works_both_ways(tight):
    text = json.dumps(chain(5)).encode().ljust(100_000)
    reply = tight.http.post("/clear", content=gzip.compress(text[:50]) + gzip.compress(text[50:]), headers=GZIP)
    assert (prices(reply.json()), reply.headers["content-encoding"]) == ([10] * 5, "gzip")
    assert "content-encoding" not in tight.http.post("/clear", content=text, headers={"Accept-Encoding": ""}).headers
    for damaged in (text, gzip.compress(text)[:-5]):
        assert "gzip" in problem(tight.http.post("/clear", content=damaged, headers=GZIP), 422)["detail"]
    assert problem(tight.http.post("/clear", content=text, headers={"Content-Encoding": "br"}), 415)


@pytest.mark.parametrize(
    "route", ["/clear", "/clear/jobs", "/equilibrium", "/best-response", "/market-power", "/import", "/export"]
)
def test_every_route_limits_its_market_and_its_nesting(tight, route):
    assert over_limit(tight.http.post(route, json=chain(6)), "--max-buses") == "/market/network/buses"
    assert over_limit(tight.http.post(route, content='{"a":' * 15 + "1" + "}" * 15), "--max-depth") == ""


def test_a_grid_file_is_limited(tight):
    table = "id,bus,mw\n" + "".join(f"L{number},system,1\n" for number in range(9))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("loads.csv", table)
    assert over_limit(tight.http.post("/import", content=packed.getvalue()), "--max-units") == "/market/loads"


def test_lines_units_and_bidders_are_limited(tight):
    lines, units = chain(5), chain(5)
    lines["market"]["network"]["lines"] *= 2
    units["market"]["offers"] *= 4
    assert over_limit(tight.http.post("/clear", json=lines), "--max-lines") == "/market/network/lines"
    assert over_limit(tight.http.post("/clear", json=units), "--max-units") == "/market/loads"
    auction = {"model": "auction", "bidders": [{"id": number} for number in range(9)]}
    assert over_limit(tight.http.post("/equilibrium", json=auction), "--max-units") == "/bidders"


def test_a_sweep_is_limited_in_its_points_its_study_and_its_values(tight):
    assert over_limit(tight.http.post("/sweep", json=load_sweep(11)), "--max-sweep-points") == "/axes"
    nested = load_sweep(2) | {"study": {"model": "clear", **chain(6)}}
    assert over_limit(tight.http.post("/sweep", json=nested), "--max-buses") == "/study/market/network/buses"
    market = chain(6)["market"]
    network = market["network"]
    for path, value in [("/market", market), ("/market/network", network), ("/market/network/buses", network["buses"])]:
        swept = load_sweep(2) | {"axes": [{"vary": [{"name": "grid", "path": path, "values": [value]}]}]}
        assert over_limit(tight.http.post("/sweep", json=swept), "--max-buses").startswith("/axes/0/vary/0/values/0")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_brackets_in_text_are_not_nesting(encoding):
    limits = Limits(body_bytes=1000, depth=2, buses=9, lines=9, units=9, sweep_points=9)
    texts = ["\\", '"[[[', '\\"{{{', "\u5b5b" * 3]
    limits.check_body(json.dumps([texts], ensure_ascii=False).encode(encoding))
    with pytest.raises(OverLimit):
        limits.check_body(json.dumps([[*texts, "]]]", []]], ensure_ascii=False).encode(encoding))


def test_a_full_queue_refuses_new_work_but_not_a_retry(tight):
    request, once = pool(), {"Idempotency-Key": "1"}
    first = tight.http.post("/clear/jobs", json=request, headers=once).json()
    tight.submit("/sweep", load_sweep(10))
    refused = tight.http.post("/clear/jobs", json=pool())
    assert problem(refused, 429)["type"].endswith(":queue-full") and refused.headers["retry-after"]
    assert tight.http.post("/clear/jobs", json=request, headers=once).json()["id"] == first["id"]
    assert "gridclear_queue_depth 2.0" in tight.http.get("/metrics").text
    tight.http.delete(f"/jobs/{first['id']}")
    assert tight.submit("/clear/jobs", pool())["status"] == "queued"


def test_the_rate_is_limited_but_not_for_the_probes(tmp_path):
    with Service("--workers", 0, "--data-dir", tmp_path, "--max-requests-per-second", 0.001) as service:
        assert service.http.get("/jobs").status_code == 200
        refused = service.http.get("/jobs", headers={"X-Forwarded-For": "127.0.0.2"})
        assert problem(refused, 429)["type"].endswith(":rate-limited")
        assert 900 < int(refused.headers["retry-after"]) <= 1000
        assert service.http.get("/healthz").status_code == 200


def test_a_grid_of_30_000_buses_fits_the_defaults(service):
    reply = service.http.post("/clear/jobs", content=json.dumps(chain(30_000), indent=2), headers={"Prefer": "wait=90"})
    assert prices(reply.json()["result"]) == pytest.approx([10] * 30_000)
