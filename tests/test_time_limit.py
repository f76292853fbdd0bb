"""The project's pytest settings end a test that hangs."""

import subprocess
import sys
import tomllib

import pytest

from tests.running import PATIENCE_SECONDS, ROOT

# It holds the interpreter's lock and never looks at signals, as a solver may.
IN_NATIVE_CODE = "sum(itertools.repeat(0))"


def test_both_limits_are_set():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["pytest"]["ini_options"]
    assert 0 < settings["timeout"] < settings["faulthandler_timeout"]


@pytest.mark.parametrize(("hang", "words"), [("time.sleep(1000)", "Failed: Timeout"), (IN_NATIVE_CODE, "Timeout (0:")])
def test_a_test_that_hangs_is_ended(tmp_path, hang, words):
    (tmp_path / "test_it.py").write_text(f"import itertools, time\ndef test_hang():\n    {hang}\n")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "--rootdir", tmp_path, tmp_path]
    command += ["-o", "timeout=1", "-o", f"faulthandler_timeout={3 if hang == IN_NATIVE_CODE else 60}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == 1
    assert words in done.stdout + done.stderr
    assert "test_hang" in done.stdout + done.stderr
