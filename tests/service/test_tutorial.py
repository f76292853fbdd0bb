"""Runs the commands of docs/tutorial.md, and holds its text and its table to what they print."""

import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl

from tests.running import PATIENCE_SECONDS, environment
from tests.tutorial import TEXT, tutorial_commands


def test_the_tutorial_gives_what_it_says(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-eu", "-c", tutorial_commands()],
        cwd=tmp_path,
        env=environment(PATH=path, COLUMNS="80"),
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    quoted = re.findall(r"^```text\n(.*?)^```", TEXT, re.DOTALL | re.MULTILINE)
    assert len(quoted) == 4
    assert [text for text in quoted if text not in done.stdout] == []
    assert "The search found 4 equilibria" in done.stdout
    assert re.search(r"^  gas +850\.0 +2,024 .* uncertain", done.stdout, re.MULTILINE)

    owners = re.findall(r"^\| (\w+) \| (\S+%) \| (\S+) \| (\S+) \| (\S+) \|$", TEXT, re.MULTILINE)
    assert len(owners) == 4
    for owner, share, index, gain, rise in owners:
        assert re.search(rf"{owner} +\S+ +{share} +\S+ +{index} ", done.stdout)
        assert re.search(rf"{owner} +raising offers +yes +{gain} +{rise} +yes", done.stdout)

    assert "offers" in openpyxl.load_workbook(tmp_path / "market.xlsx").sheetnames
    assert "Prices before and after" in openpyxl.load_workbook(tmp_path / "merger.xlsx").sheetnames
    assert "between 17.87 and 50.00" in (tmp_path / "merger.html").read_text()
