import io
import json
import subprocess
import sys

import pytest

from gridclear.progress import describe
from gridclear_service.cli.all_tables import all_tables
from gridclear_service.cli.main import main
from tests.running import environment, gridclear
from tests.service.samples import MATPOWER, pool, prices


@pytest.fixture
def in_process(monkeypatch, capsys):
    """Like `gridclear`, without the second that a new interpreter takes."""

    def run(*arguments, stdin="", **variables):
        monkeypatch.setattr("os.environ", environment(**variables))
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        status = main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run


def test_clear_prints_tables_in_which_ids_stay_text():
    request = pool()
    request["market"]["offers"][0]["id"] = "[bold]\x1b[2J\n007"
    done = gridclear("clear", "-", stdin=json.dumps(request))
    rows = [line.split() for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert any(row[:1] == ["[bold]\\x1b[2J\\n007"] and "100.0" in row for row in rows)
    assert "\x1b" not in done.stdout
    assert ["Cost", "(an", "hour)", "2,500"] in rows


@pytest.mark.parametrize("command", ["clear", "run"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [(json.dumps(pool()), [30]), (json.dumps(pool()["market"]), [30]), (MATPOWER, [10, 30])],
    ids=["request", "market", "grid"],
)
def test_a_request_a_market_and_a_grid_all_clear(in_process, tmp_path, command, text, expected):
    (tmp_path / "input").write_text(text)
    assert prices(json.loads(in_process(command, tmp_path / "input", "--json").stdout)) == pytest.approx(expected)


def test_clear_loads_no_server_and_one_blas_thread():
    code = (
        "import os, sys; from gridclear_service.cli.main import main; main(['clear', '-']);"
        "print(os.environ['OPENBLAS_NUM_THREADS'], {'celery', 'fastapi', 'redis'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], input=MATPOWER, capture_output=True, text=True, env={})
    assert done.stdout.splitlines()[-1] == "1 set()"


def test_run_on_a_service_gives_the_same_answer(service):
    request = json.dumps(pool())
    remote = gridclear("run", "-", "--json", stdin=request, GRIDCLEAR_URL=service.url)
    assert json.loads(remote.stdout) == service.http.post("/clear", content=request).json()
    assert service.http.post("/clear/jobs", content=request).json()["cached"]


def test_a_failed_job_is_shown_as_it_would_be_here(in_process, service):
    request = json.dumps(pool(237))
    here, there = (in_process("run", "-", "--json", *where, stdin=request) for where in ([], ["--url", service.url]))
    assert (here.returncode, here.stdout, here.stderr) == (there.returncode, there.stdout, there.stderr)
    assert here.returncode == 1
    assert json.loads(here.stdout)["type"].endswith(":infeasible")


@pytest.mark.parametrize(
    ("arguments", "stdin", "words"),
    [
        (["clear", "no-such-file"], "", "cannot read no-such-file"),
        (["clear", "-"], json.dumps(pool(True)), "/mw"),
        (["run", "-"], '{"model": "claer"}', "Did you mean 'clear'"),
        (["run", "-"], json.dumps(pool() | {"players": []}), "`model` is missing"),
        (["run", "-", "--url", "localhost:8000"], MATPOWER, "--url must look like"),
        (["run", "-", "--table", "buses", "--json"], MATPOWER, "cannot share"),
        (["run", "-", "--csv", "no-such-folder/out.csv"], MATPOWER, "cannot write no-such-folder/out.csv"),
        (["run", "-", "--csv", "-", "--json"], MATPOWER, "cannot share"),
        (["serve", "--port", "70000"], "", "--port is not valid"),
        (["serve", "--redis-url", "localhost"], "", "must start with redis://"),
        (["worker"], "", "--redis-url is needed"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,  # the same in each of pytest's processes
)
def test_a_mistake_gets_a_message_and_no_traceback(in_process, arguments, stdin, words):
    done = in_process(*arguments, stdin=stdin)
    assert (done.returncode, done.stdout) == (1, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_a_bad_variable_is_named(in_process):
    assert "GRIDCLEAR_WORKERS is not valid" in in_process("serve", GRIDCLEAR_WORKERS="many").stderr


def test_nested_results_are_headed_by_their_path():
    result = {"status": "equilibrium", "equilibria": [{"units": [{"id": "G1", "multiplier": 1.1502}]}]}
    assert list(all_tables(result)) == [
        ["  status  equilibrium"],
        ["equilibria/0/units", "  id  multiplier", "  G1      1.1502"],
    ]


def test_a_small_gap_does_not_pass_for_none():
    (lines,) = all_tables({"totals": {"cost": 3729194.92, "gap": 0.00087}})
    assert " ".join(lines).split() == ["totals", "cost", "3,729,194.92", "gap", "0.087%"]
    assert describe({"cost": 3729194.92, "gap": 0.00087}) == "cost 3,729,195, gap 0.087%"
