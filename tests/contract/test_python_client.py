"""A client made by openapi-python-client, used as its users would."""

import importlib
import subprocess
import sys

import pytest

from gridclear.examples import list_examples
from tests.running import eventually
from tests.service.samples import pool


@pytest.fixture(scope="module")
def generated(service, tmp_path_factory):
    """Imports a module of the client."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_bytes(service.http.get("/openapi.json").content)
    (folder / "config.json").write_text('{"post_hooks": []}')
    options = ["generate", "--path", "openapi.json", "--config", "config.json", "--meta", "none", "--fail-on-warning"]
    command = [sys.executable, "-m", "openapi_python_client", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: importlib.import_module(f"gridclear_client.{name}")


@pytest.fixture
def client(generated, service):
    with generated("client").Client(service.url, httpx_args={"trust_env": False}) as connected:
        yield connected


def poll(generated, client, job):
    get_job = generated("api.jobs.get_job")
    return eventually(lambda: (seen := get_job.sync(job.id, client=client, prefer="wait=5")).finished_at and seen)


def test_it_clears_a_market_and_reads_a_problem(generated, client):
    models, clear = generated("models"), generated("api.markets.clear")
    result = clear.sync(client=client, body=models.ClearRequest.from_dict(pool()))
    assert (result.buses[0].price, result.totals.cost) == (30, 2500)
    assert clear.sync(client=client, body=models.ClearRequest.from_dict(pool(999))).type_.endswith(":infeasible")


def test_it_posts_and_polls_a_job(generated, client):
    request = generated("models").ClearRequest.from_dict(pool())
    job = generated("api.studies.submit_clear").sync(client=client, body=request, idempotency_key="generated")
    assert poll(generated, client, job).result.buses[0].price == 30


@pytest.mark.parametrize(
    ("example", "operation", "kind"),
    [
        ("weber-duopoly", "equilibrium", "SupplyFunction"),
        ("yoo-cournot", "equilibrium", "Cournot"),
        ("yoo-mitigation", "equilibrium", "Mitigation"),
        ("fang-auction", "equilibrium", "Auction"),
        ("weber-best-response", "best_response", "BestResponse"),
        ("gross-market-power", "market_power", "MarketPower"),
        ("gross-last-block", "sweep", "Sweep"),
    ],
)
def test_each_result_gets_its_own_class(generated, client, example, operation, kind):
    (request,) = [each["request"] for each in list_examples() if each["name"] == example]
    body = getattr(generated("models"), f"{kind}Request").from_dict(request)
    job = generated(f"api.studies.submit_{operation}").sync(client=client, body=body)
    assert type(poll(generated, client, job).result).__name__ == f"{kind}Result"
