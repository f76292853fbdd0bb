"""Damaged files give a market or a clear error, and nothing else. FUZZ_ROUNDS makes the run longer."""

import os
import random
import re
import zipfile
from pathlib import Path

import pytest
from pydantic_core import to_json

from gridclear.errors import InvalidInput
from gridclear.formats import read_market
from gridclear.formats.archive import Allowance, pack, unpack
from gridclear.formats.templates import TEMPLATES
from gridclear.parsing import parse
from gridclear_schemas.market import Market

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
GRIDS = Path(__file__).parent / "grids"
PRICES = {"offers.csv": b"id,price\nG1,10\nG2,20"}
SAMPLES = {
    "pool": {"pool.csv": TEMPLATES["pool.csv"]()},
    "tables": unpack(TEMPLATES["network.zip"](), Allowance()),
    "workbook": unpack(TEMPLATES["network.xlsx"](), Allowance()),
    "archive": {"inner.zip": TEMPLATES["network.zip"]()},
    "matpower": {"case.m": (GRIDS.parent / "three_bus.m").read_bytes(), **PRICES},
    "psse": {"grid.raw": (GRIDS / "windings.raw").read_bytes(), **PRICES},
    "pandapower": {"net.json": (GRIDS / "pandapower.json").read_bytes()},
    "pglib-uc": {"day.json": (GRIDS / "pglib-uc.json").read_bytes()},
    "pypsa": {path.name: path.read_bytes() for path in sorted((GRIDS / "pypsa").iterdir())},
}
WORDS = [
    *(b"", b"0", b"-1", b"7", b"1e999", b"1e300", b"1e-320", b"nan", b"inf", b"null", b"true", b"9" * 30, b"1,234"),
    *(b"[]", b"{}", b'"', b"\n", b"\r", b";", b",", b"\0", b"\xff", b"\xe2\x82\xac", b"5%", b"(1)", b"Total", b"#"),
    *(b"id", b"json", b"curve", b"points", b"slope", b"block", b"side", b"max_mw", b"x (ohm)", b"kv", b"load"),
    *(b"network", b"rules", b"buses", b"offers", b"base_mva", b'"{""curve"":1}"', b'"{""id"":[]}"', b"\\ud800"),
]


def damaged(data, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        at, how = rng.randrange(len(data) + 1), rng.random()
        pattern = rb"[\w.-]+" if how < 0.45 else rb"(?<![\w.])[\d.]+"
        if how < 0.7 and (words := list(re.finditer(pattern, data))):
            word = rng.choice(words)
            data = data[: word.start()] + rng.choice([*WORDS, *[rng.choice(words)[0]] * 10]) + data[word.end() :]
        elif how < 0.8:
            data = data[:at] + rng.choice(WORDS) + data[at + rng.randrange(20) :]
        elif how < 0.9:
            data = data[:at] + rng.randbytes(1) + data[at + 1 :]
        elif how < 0.97:
            lines = data.split(b"\n")
            lines[rng.randrange(len(lines))] = rng.choice(lines)
            data = b"\n".join(lines)
        else:
            data = data[:at]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_only_a_market_or_an_error_comes_out(name):
    for seed in range(ROUNDS):
        rng, files = random.Random(seed), dict(SAMPLES[name])
        target = rng.choice([part for part in files if "theme" not in part])
        files[target] = damaged(files[target], rng)
        try:
            imported = read_market(pack(files, zipfile.ZIP_STORED))
        except InvalidInput as error:
            assert len(to_json(error.detail)) > 15, seed
        else:
            assert to_json(imported) and parse(Market, to_json(imported["market"])), seed
