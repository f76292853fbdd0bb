"""`Client` gives what `run` does."""

import pandas as pd
import pytest

import gridclear
from gridclear.examples import load_example
from gridclear.studies.registry import study_named
from tests.running import free_port
from tests.service.samples import load_sweep, pool

CLASSES = {
    "pjm-5bus-secure": gridclear.ClearRequest,
    "pool": gridclear.ClearRequest,
    "weber-duopoly": gridclear.SupplyFunctionRequest,
    "yoo-cournot": gridclear.CournotRequest,
    "yoo-mitigation": gridclear.MitigationRequest,
    "fang-auction": gridclear.AuctionRequest,
    "weber-best-response": gridclear.BestResponseRequest,
    "gross-market-power": gridclear.MarketPowerRequest,
    "yoo-demand-slopes": gridclear.SweepRequest,
}


@pytest.mark.parametrize("name", CLASSES)
def test_a_study_is_the_same_here_and_on_a_service(service, name):
    example = load_example(name)
    request = CLASSES[name](**{field: value for field, value in example["request"].items() if field != "model"})
    here, there = gridclear.run(request), gridclear.Client(service.url).run(request)
    job = service.submit(study_named(request.model).route, example["request"], wait=60)
    assert here.to_dict() == there.to_dict() == job["result"]
    assert repr(here) == repr(there)
    assert here.tables == there.tables == service.http.get(f"/jobs/{job['id']}/tables").json()["tables"]
    for table in here.tables:
        pd.testing.assert_frame_equal(here.table(table), there.table(table))


@pytest.mark.parametrize("request_", [pool(999), pool(True), pool(float("nan")), load_sweep(2) | {"axes": []}])
def test_an_error_is_the_same_here_and_on_a_service(service, request_):
    errors = []
    for run in (gridclear.run, gridclear.Client(service.url).run):
        with pytest.raises((gridclear.InvalidInput, gridclear.Infeasible)) as caught:
            run(request_)
        errors.append((caught.type, caught.value.detail, caught.value.faults, caught.value.extensions))
    assert errors[0] == errors[1]


def test_a_service_that_is_not_there_is_named():
    url = f"http://127.0.0.1:{free_port()}"
    with pytest.raises(gridclear.ServiceError, match=f"cannot reach {url}"):
        gridclear.Client(url).run(pool())
