"""Tables past a limit are refused before they are read, and those at the limit never are."""

import io

import pytest
import xlsxwriter

from gridclear.formats import Options, read_market, reading
from gridclear.formats.archive import pack
from gridclear.formats.tables import workbook
from gridclear.formats.tables.sizes import TooMany

COUNT = 300


def rows(pattern, count=COUNT):
    return "".join(pattern.format(number) + "\n" for number in range(count))


def book(text, **options):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, options) as new:
        sheet = new.add_worksheet("Offers")
        for number, line in enumerate(text.splitlines()):
            sheet.write_row(number, 1, [int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    return saved.getvalue()


OFFERS = "id,mw,price\n" + rows("G{},1,5")
FILES = {
    "plain": OFFERS.encode(),
    "utf-16 under a title": ("Offers\n\n" + OFFERS).replace(",", ";").replace("\n", "\r").encode("utf-16"),
    "blocks": (OFFERS + rows(" G{} ,1,6") + ",1,7\n").encode(),
    "no ids": ("mw,price\n" + rows("1,5")).encode(),
    "a note and totals": (OFFERS + f"Source: us\nTotal,{COUNT},\n").encode(),
    "plants": ("Plant,Unit,Capacity,Heat rate,Fuel price\n" + rows("P{0},1,9,7,4\nP{0},2,9,7,4", 150)).encode(),
    "stacked": (
        f"offers\nid,mw,price\n{rows('G{},1,5', 150)}owners\nid,owner\n{rows('G{},X', 150)}"
        f"\nloads\nmw,id\n{rows('1,L{}', 150)}"
    ).encode(),
    "zip": pack(
        {
            "offers.csv": ("id,mw,price\n" + rows("G{},1,5", 150)).encode(),
            "offers (old).csv": ("id,mw,price\n" + rows("Old{},1,5", 900)).encode(),
            "loads.csv": ("id,mw\n" + rows("L{},1", 150)).encode(),
        }
    ),
    "workbook": book(OFFERS + rows("G{},1,6")),
    "workbook with inline text": book(OFFERS, constant_memory=True),
}


def limited(units):
    return Options(max_items={"units": units, "lines": 200, "buses": 1000})


@pytest.mark.parametrize("name", FILES)
def test_the_count_is_exact_and_comes_before_reading(name, monkeypatch):
    market = read_market(FILES[name], options=limited(COUNT))["market"]
    assert len(market["offers"]) + len(market.get("loads", ())) == COUNT
    monkeypatch.delattr(reading, "read_csv")
    monkeypatch.delattr(workbook, "read_workbook")
    with pytest.raises(TooMany, match="units"):
        read_market(FILES[name], options=limited(COUNT - 1))


def test_counting_stops_at_the_limit():
    with pytest.raises(TooMany):
        read_market((OFFERS + '"an open quote').encode(), options=limited(200))


def test_lines_are_counted_too():
    with pytest.raises(TooMany) as refusal:
        read_market(("from,to,x\n" + rows("A,B{},0.1")).encode(), options=limited(COUNT))
    assert (refusal.value.kind, refusal.value.pointer) == ("lines", "/market/network/lines")
