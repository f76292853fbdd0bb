"""Runs the commands of docs/operations.md that back up and restore an outside Redis. Needs redis-server."""

import re
import shutil
import subprocess

from tests.running import ROOT, OutsideRedis, Service, environment, free_port
from tests.service.samples import load_sweep, pool, prices

SECTION = (ROOT / "docs" / "operations.md").read_text().partition("### An outside Redis")[2].partition("\n##")[0]
BACK_UP, RESTORE = re.findall(r"```sh\n(.*?)```", SECTION, re.DOTALL)


def follow(commands, folder, **variables):
    return subprocess.run(["sh", "-c", commands], cwd=folder, env=environment(**variables)).returncode


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_backup_restores_over_later_data_and_into_an_empty_folder(tmp_path):
    port = free_port()
    url = f"redis://:s3cret@127.0.0.1:{port}/0"
    options = "--port", port, "--bind", "127.0.0.1", "--appendfsync", "always"
    with OutsideRedis(*options, program="redis-server", password="s3cret") as server:
        with Service("--workers", 1, "--redis-url", url) as service:
            ended = service.submit("/clear/jobs", pool(), wait=90)
        with Service("--workers", 0, "--redis-url", url) as service:
            queued, sweep = service.submit("/clear/jobs", pool()), service.submit("/sweep", load_sweep(5))
            assert follow(BACK_UP, tmp_path, GRIDCLEAR_REDIS_URL=url) == 0
            later = service.submit("/clear/jobs", pool())

        for is_disk_lost in (False, True):
            server.stop()
            if is_disk_lost:
                shutil.rmtree(server.folder)
                server.folder.mkdir()
            assert follow(RESTORE, tmp_path, DIR=str(server.folder)) == 0
            server.start()
            with Service("--workers", 1, "--redis-url", url) as service:
                assert service.job(ended) == ended
                assert prices(service.finished(queued)["result"]) == [30]
                assert [row["cost"] for row in service.finished(sweep)["result"]["rows"]] == [10, 20, 30, 40, 50]
                assert service.http.get(f"/jobs/{later['id']}").status_code == 404

                server.process.kill()  # what was restored, and what came after, must be on the disk
                server.process.wait()
                server.start()
                assert [service.job(job)["status"] for job in (ended, queued, sweep)] == ["succeeded"] * 3


def test_a_damaged_backup_changes_nothing(tmp_path):
    with OutsideRedis(program="redis-server") as server:
        server.client.set("kept", "x" * 1000)
        server.client.save()
        server.stop()
        before = contents(server.folder)
        (tmp_path / "backup.rdb").write_bytes(before[server.folder / "dump.rdb"][:-20])
        assert follow(RESTORE, tmp_path, DIR=str(server.folder)) != 0
        assert contents(server.folder) == before
