import json
import subprocess
import sys

SCRIPT = """
import logging, os
from gridclear_workers.logs import log_native_output, start_logging

start_logging("info")
log_native_output()
logging.getLogger("gridclear_workers").info("ours")
if os.fork() == 0:
    os.write(2, b"[lp.c:1] ERROR: numerical troubles\\n")
    os.write(1, b"\\xff cannot set the tolerance\\n")
    os._exit(0)
os.wait()
input()
"""


def test_what_a_solver_prints_in_a_task_process_becomes_lines_of_the_log():
    with subprocess.Popen([sys.executable, "-c", SCRIPT], stdin=subprocess.PIPE, stderr=subprocess.PIPE) as worker:
        lines = [json.loads(worker.stderr.readline()) for _ in range(3)]
        worker.communicate(b"\n")
    assert [line["message"] for line in lines] == [
        "ours",
        "[lp.c:1] ERROR: numerical troubles",
        "\ufffd cannot set the tolerance",
    ]
