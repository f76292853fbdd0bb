"""A damaged table over time is read or refused, and never ends in another error."""

import os
import random
from contextlib import suppress

import pytest

from gridclear.errors import InvalidInput
from tests.gridclear.formats.test_period_tables import GRID, HOURS, ZONES
from tests.gridclear.formats.test_times import DAY, LONG_DAY, column, tables

CELLS = [
    *("", "", "0", "-1", "25", "2B", "1e400", "99999999999", "24:00", "00:00-00:00", "9999-12-31 24:00", "0001-01-01"),
    *(
        "Hour",
        "Hours",
        "Date",
        "Month",
        "Year",
        "Total",
        "id",
        "bus",
        "price",
        "Demand",
        "Wind",
        "#",
        "50%",
        "n/a",
        "²",
    ),
    *("2025-10-26 02:00", "01/02/2025", "Jan", "on", "DST", "[1]", "{}", "json", "profile", "(MW)", "side", "Minute"),
]
SAMPLES = [
    *({"demand": text} for text in ZONES.values()),
    *({"demand": column(*each), "wind": column(*each, "Wind (%)", 1)} for each in (*DAY.values(), *LONG_DAY.values())),
    *[
        GRID | {"demand": "Hour,A,B\n1,5,6\n2,7,8", "limits": "Hour,AB\n1,5\n2,6", "prices": "Hour,Gas\n1,5\n2,6"},
        {"offers": "hour,id,side,mw,price,availability\n1,a,sell,5,1,1\n1,d,load,3,,\n2,a,sell,5,1,.5\n2,d,load,4,,"},
        {"periods": "id,hours\na,1\nb,2", "loads": "id\nL", "loads.mw": "period,L\na,1\nb,2"},
        {
            "periods": "id\na\nb",
            "offers.curve": "period,id,mw,price\na,Gas,1,2",
            "profiles.factors": "period,p\na,1\nb,0",
        },
        {
            "demand": HOURS,
            "offers": "id,mw,price,Ramp (%/min),Spin (MW),reserves\nA,90,5,1,3,Spin",
            "storage": "id,MW,Duration,Efficiency,Initial SoC\nB,1,4,81,50",
            "reserves": "id,mw,zone\nSpin,1,system",
        },
    ]
    * 8,
]


def damaged(text, rng):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(rng.randint(1, 3)):
        at = min(rng.choice((0, 1, rng.randrange(len(rows)))), len(rows) - 1)
        row, change = rows[at], rng.random()
        if change < 0.7:
            row[rng.randrange(len(row))] = rng.choice(CELLS)
        elif change < 0.8:
            rows.insert(at, list(row))
        elif change < 0.9:
            del rows[at + 1 :]
        else:
            cell = rng.choice(CELLS)
            rows = [[cell if number else rng.choice(CELLS), *each] for number, each in enumerate(rows)]
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "4"))))
def test_damaged_tables_are_read_or_refused(seed):
    rng, read = random.Random(seed), 0
    for sample in SAMPLES:
        name = rng.choice([name for name, text in sample.items() if text])
        with suppress(InvalidInput):
            tables(**sample | {name: damaged(sample[name], rng)})
            read += 1
    assert 0 < read < len(SAMPLES)
