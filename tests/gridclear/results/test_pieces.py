"""A result in pieces is the same result."""

import csv
import io
import json

import numpy as np
import pytest

from gridclear.results import pieces
from gridclear.results.encoding import as_plain
from gridclear.results.flattening import tables_of
from gridclear.results.table import Table

NAMES = ['a "b"', " ,{\n", "\0", "=1+1"]
SERIES = {
    "mw": np.array([[1.5, np.nan], [1e-7, 2.0], [np.nan, np.nan], [3e20, -4.0]]),
    "pivotal": np.array([[True, False]] * 4),
    "at_bound": np.array([[None, None], [True, False], [None, True], [False, False]], object),
    "status": np.array([[None, None], ["failed", "profitable"], [None, None], ["failed", None]], object),
}
ROWS = Table({"id": NAMES, "mw": np.arange(4.0), "congested_lines": [[], ["x", "y"], [], []]}, SERIES)
RESULT = {
    "owners": ROWS,
    "equilibria": [{"units": Table(ROWS.columns, {"mw": SERIES["mw"]}), "series": {"status": ["failed", None]}}],
    "periods": Table({"id": ["@night", "day, peak"], "hours": np.ones(2)}),
    "warnings": ["[\n"],
}


@pytest.mark.parametrize("size", [1, 16, 1000])
def test_pieces_join_into_the_json_and_are_read_back(monkeypatch, size):
    monkeypatch.setattr(pieces, "_VALUES_A_PIECE", size)
    found = list(pieces.pieces_of(RESULT))
    text = b"".join(piece.text for piece in found)
    assert json.loads(text) == as_plain(RESULT) == as_plain(read := pieces.read_pieces(io.BytesIO(text)))
    assert isinstance(read["owners"], Table)
    assert {piece.table for piece in found} == {None, "owners/series", "equilibria/0/units/series"}


@pytest.mark.parametrize("result", [RESULT, as_plain(RESULT)])
def test_a_long_table_as_csv_keeps_text_as_text(result):
    rows = list(csv.reader(io.StringIO(tables_of(result)["owners/series"].to_csv().decode(), newline="")))
    assert rows[:2] == [["id", "period", *SERIES], ['a "b"', "'@night", "1.5", "true", "", ""]]
    assert rows[-1] == ["'=1+1", "day, peak", "-4.0", "false", "false", ""]
    assert len(rows) == 9
