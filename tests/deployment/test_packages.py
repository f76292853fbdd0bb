"""The wheel and an install from git, in an environment that has only what they declare. Needs the package registry."""

import subprocess
import sys

import pytest

from gridclear.examples import list_examples
from scripts.install import create
from tests.documented import python_block
from tests.running import ROOT, Service
from tests.service.samples import MATPOWER, prices

SERVICE = ROOT / "service" / "gridclear_service"
PAGES = [path for path in (SERVICE).glob("workbench/**/*") if path.suffix in (".js", ".css", ".svg")]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel's environment, and its pip."""
    folder = tmp_path_factory.mktemp("package")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    pip = [*create(folder / "env"), "install", "-q", "--disable-pip-version-check", "--no-compile"]
    subprocess.run([*pip, "--constraint", ROOT / "requirements" / "dev.txt", *folder.glob("*.whl")], check=True)
    return folder / "env", pip


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_serves_from_outside_the_checkout(installed, source, tmp_path):
    folder, pip = installed
    if source == "git":
        subprocess.run([*pip, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}"], check=True)
    with Service("--workers", 1, command=[folder / "bin" / "gridclear"], cwd=tmp_path, PYTHONPATH="") as service:
        get, post = service.http.get, service.http.post
        assert [each["name"] for each in get("/examples").json()] == [each["name"] for each in list_examples()]
        assert service.solve("/equilibrium", get("/examples/weber-duopoly").json())["status"] == "equilibrium"
        market = {"market": post("/import", content=MATPOWER).json()["market"]}
        assert prices(post("/clear", json=market).json()) == pytest.approx([10, 30])
        assert post("/export", json=market).content.startswith(b"PK")
        pages = [
            "/",
            "/docs",
            "/workbench/plotly.min.js",
            "/workbench/manual/README.md",
            "/workbench/manual/docs/tutorial.md",
            "/workbench/manual/docs/images/workbench.png",
            *(f"/{path.relative_to(SERVICE)}" for path in PAGES),
        ]
        assert [page for page in pages if get(page).status_code != 200] == []


def test_the_readme_runs_in_a_project_with_its_own_schemas_and_service(installed, tmp_path):
    (tmp_path / "service").mkdir()
    for name in ("schemas.py", "workers.py", "service/billing.py"):
        (tmp_path / name).write_text("WHOSE = 'mine'")
    own = """
import importlib.metadata, schemas, service.billing, workers
assert schemas.WHOSE == service.billing.WHOSE == workers.WHOSE == "mine"
names = {file.parts[0] for file in importlib.metadata.files("gridclear")} - {".."}
assert all(name.startswith("gridclear") for name in names), names
"""
    (tmp_path / "study.py").write_text(python_block("README.md") + own)
    done = subprocess.run([installed[0] / "bin" / "python", "study.py"], cwd=tmp_path, env={}, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"35.0" in done.stdout
    assert b"the average price is 56.67" in done.stdout
