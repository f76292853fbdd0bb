"""A data folder that release 0.1.0 left opens under `gridclear serve`, and its queued jobs end.

stored/released-folder.json never changes. It holds the folder's files as that release wrote them, with the append-only
file as a list of commands and the host's name replaced; the ids of the queued jobs; and its replies for the ended ones.
Only the command line and HTTP are used here, so that modules can move.
"""

import json
import re
import time
from pathlib import Path

from tests.running import Service

TEXT = Path(__file__).with_name("stored").joinpath("released-folder.json").read_text()
SAMPLE = json.loads(TEXT)
MILLISECONDS = re.compile("[0-9]{13}")


def write_folder(folder):
    """Its times are moved to start an hour from now. So no job has expired and no lease lapses, and only the stored
    Celery messages can start the queued jobs."""
    words = [word for file in SAMPLE["files"].values() for command in file.get("commands", []) for word in command]
    shift = round((time.time() + 3600) * 1000) - min(map(int, filter(MILLISECONDS.fullmatch, words)))

    def encoded(command):
        moved = [(str(int(word) + shift) if MILLISECONDS.fullmatch(word) else word).encode() for word in command]
        return b"*%d\r\n" % len(moved) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in moved)

    for name, file in SAMPLE["files"].items():
        (folder / name).parent.mkdir(exist_ok=True)
        content = bytes.fromhex(file.get("hex", "")) + file.get("text", "").encode()
        (folder / name).write_bytes(content + b"".join(map(encoded, file.get("commands", []))))


def test_ended_jobs_are_read_and_queued_ones_end(tmp_path):
    write_folder(tmp_path)
    with Service("--workers", 1, "--data-dir", tmp_path) as service:
        for then in SAMPLE["finished"].values():
            kept = {name: value for name, value in then.items() if not name.endswith("_at")}
            assert kept.items() <= service.job(then).items()
            report = service.http.get(f"/jobs/{then['id']}/report")
            assert "gridclear 0.1.0" in report.text if then["status"] == "succeeded" else report.status_code == 404
        cleared, swept = (service.finished({"id": SAMPLE["queued"][name]}) for name in ("clear", "sweep"))
        assert [(job["status"], job["attempts"]) for job in (cleared, swept)] == [("succeeded", 1)] * 2
        assert cleared["result"]["totals"]["cost"] == 100 * 10 + 20 * 30
        assert [row["cost"] for row in swept["result"]["rows"]] == [10, 20, 30, 40, 50]
        assert len(service.http.get("/jobs").json()["jobs"]) == 5
        assert {line["level"] for line in service.log_lines()} == {"info"}


def test_nothing_stored_names_a_module():
    """The one dotted name is the task's, which is a fixed label and not a path to import."""
    assert set(re.findall(r"\b(?:gridclear|schemas|service|workers)(?:[./]\w+)+", TEXT)) == {"gridclear.run"}
