"""Every form of a table holds the same values."""

import csv
import io
import json
import random

import numpy as np
import pytest

from gridclear.results.flattening import tables_of
from gridclear.results.table import Table


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("seed", range(20))
def test_json_from_columns_is_that_of_the_rows(seed):
    draw, count = random.Random(seed), seed % 5
    pieces = ['"', ",", ",\n  ", "\\", "%b", "%", "é", "]", "\u2028", " ", "a"]
    texts = ["".join(draw.choices(pieces, k=draw.randint(0, 5))) for _ in range(count + 1)]
    numbers = draw.choices([0.1, -0.0, 1e-300, 1e22, 3.0, np.nan, -np.inf], k=count)
    table = Table(
        {
            texts[-1]: tuple(texts[:count]),
            "number": np.repeat(numbers, 2)[::2],
            "flag": (np.arange(2 * count) % 3 == 0)[::2],
            "count": np.arange(count),
            "mixed": [None, "x", 2.5, True][:count],
        }
    )
    expected = [
        {texts[-1]: texts[row], "number": numbers[row] + 0.0 if np.isfinite(numbers[row]) else None}
        | {"flag": 2 * row % 3 == 0, "count": row, "mixed": [None, "x", 2.5, True][row]}
        for row in range(count)
    ]
    assert repr(json.loads(table.to_json())) == repr(table.records()) == repr(expected)


def test_a_table_is_named_as_the_list_of_its_rows_would_be():
    full, empty = Table({"id": ["a"], "mw": np.array([1.0])}), Table({"id": []})
    tables = tables_of({"top": empty, "outcome": {"offers": full, "bids": empty}})
    lists = tables_of({"top": [], "outcome": {"offers": full.records(), "bids": []}})
    assert [(name, each.to_csv()) for name, each in tables.items()] == [
        (name, each.to_csv()) for name, each in lists.items()
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", " =1", "\t1", "\r=1", "\uff1d1"])
def test_text_that_looks_like_a_formula_stays_text(text):
    found = read_csv(
        Table.from_rows([{text: text, "number": -1e-7, "plain": 'a-b,"\né', "flag": True, "none": None}])
        .to_csv()
        .decode()
    )
    assert found == [{f"'{text}": f"'{text}", "number": "-1e-07", "plain": 'a-b,"\né', "flag": "true", "none": ""}]


def test_nested_tables_are_named_by_their_pointers():
    owner = {"id": "a/b", "lines": ["1", "2"], "best": {"mw": 3}}
    result = {"status": "ok", "equilibria": [{"owners": [owner]}], "warnings": ["w"]}
    assert {name: table.records() for name, table in tables_of(result).items()} == {
        "equilibria/0/owners": [{"id": "a/b", "lines": "1; 2"}],
        "equilibria/0/owners/a~1b/best": [{"mw": 3}],
        "warnings": [{"warnings": "w"}],
        "summary": [{"status": "ok"}],
    }
