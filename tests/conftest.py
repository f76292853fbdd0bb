import pytest

import gridclear_service as _  # noqa: F401  (one BLAS thread, set before any test loads numpy)
from tests.running import OutsideRedis, Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One real service for the whole run. Tests share its cache, so a request that must be computed has to be new."""
    with Service("--workers", 2, "--data-dir", tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def outside_redis():
    with OutsideRedis() as server:
        yield server
