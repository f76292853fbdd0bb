"""OMIE's orders, borders, units, prices and curves."""

import io
import json
from datetime import date

import pytest
import xlsxwriter
from pytest import approx

import gridclear
from gridclear.errors import InvalidInput
from gridclear.formats import read_files, read_market
from gridclear.formats.archive import pack
from gridclear.formats.operators.omie import order_market
from gridclear.formats.paths import files_at
from gridclear_service.cli.main import main
from tests.operator_files import (
    DAY,
    book,
    borders,
    by_id,
    curve_file,
    flat,
    imported,
    marginal,
    order,
    prices,
    simple_book,
    step,
    unit_rows,
)

CAB, DET, BORDERS, PRICES = (f"{name}_20250621.1" for name in ("CAB", "DET", "capacidad_inter_pbc", "marginalpdbc"))
NEXT = date(2025, 6, 22)


def unit_list(*units):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(unit_rows(*units)):
            sheet.write_row(number, 0, row)
    return {"units.xlsx": data.getvalue()}


def test_the_border_splits_the_zones_and_france_is_a_fixed_load():
    orders = [
        order("GEN", "V", flat(10, 1100) + flat(30, 1000)),
        order("LUSO", "V", flat(80, 500), zone=2),
        order("BUY", "C", flat(500, 2300)),
        order("BUYPT", "C", flat(500, 300), zone=2),
    ]
    market, said = imported(book(orders) | borders(200, 50, to_france=-1250.5) | marginal(81, 30))
    result = gridclear.clear(market)
    assert (prices(result, "ES"), prices(result, "PT")) == (approx([30] * 24), approx([80] * 24))
    assert by_id(result["offers"])["GEN"]["mw"] == approx(2300 + 200 - 1250.5)
    assert market["network"]["links"][0]["series"]["reverse_limit"] == [50] * 24
    assert {row["id"]: row["error"] for row in result["published_prices"]} == approx({"ES": 0, "PT": -1})
    assert "France is an input" in said


def test_the_command_line_clears_a_folder_to_its_published_prices(tmp_path, capsys):
    for name, data in (simple_book(price=42) | borders() | marginal(42, 42)).items():
        (tmp_path / name).write_bytes(data)
    assert main(["clear", str(tmp_path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert prices(result, "ES") == approx([42] * 24)
    assert {row["id"]: row["largest_error"] for row in result["published_prices"]} == approx({"ES": 0, "PT": 0})


def test_each_missing_file_is_named():
    market, said = imported(simple_book())
    assert all(name in said for name in ("capacidad_inter_pbc", "LISTA_UNIDADES", "marginalpdbc"))
    assert prices(gridclear.clear(market), "PT") == approx([30] * 24)


def test_blocks_groups_fixed_terms_and_minimum_volumes_on_both_sides():
    exclusive = [step(1, 5, 20, block=1, group=1, ratio=1), step(2, 1, 20, block=2, group=1, ratio=1)]
    orders = [
        order("GEN", "V", flat(50, 200)),
        order("BUY", "C", flat(500, 100)),
        order("EITHER", "V", [*exclusive, step(3, 40, 7)]),
        order("DEAR", "V", flat(10, 10), fixed_term=24 * 400 + 1),
        order("CHEAP", "V", flat(10, 10), fixed_term=24 * 400 - 1),
        order("LEAST", "V", [step(4, 0, 10, least=10), step(5, 55, 8, least=6)]),
        order("PUMP", "C", [step(6, 90, 10, block=1, ratio=0.5), step(7, 20, 10, block=1, ratio=0.5)]),
    ]
    market, _ = imported(book(orders))
    result = gridclear.clear(market)
    energy = {unit["id"]: sum(unit["series"]["mw"]) for unit in result["offers"] + result["bids"]}
    expected = {"EITHER": 7, "EITHER block 1": 0, "EITHER block 2": 20, "DEAR": 0, "CHEAP": 240, "LEAST": 16}
    assert energy == approx(expected | {"PUMP block 1": 20, "BUY": 2400, "GEN": 2420 - sum(expected.values())})
    assert by_id(market["bids"])["PUMP block 1"]["block_order"] == {"min_ratio": 0.5}
    assert by_id(market["offers"])["EITHER block 2"]["owner"] == "EITHER"


def test_an_order_that_would_lose_is_rejected_as_on_the_exchange():
    orders = [order("GEN", "V", flat(50, 200)), order("BUY", "C", flat(500, 100))]
    market, _ = imported(book([*orders, order("GAS", "V", flat(10, 150), fixed_term=100)]))
    assert prices(gridclear.clear(market), "ES") == approx([50] * 24)


def test_shared_units_are_split_unless_they_are_one_choice():
    orders = [
        order("ATOM", "V", flat(5, 100)),
        order("GAS", "V", flat(20, 50), fixed_term=10),
        order("BUY", "C", flat(500, 200)),
    ]
    units = [("ATOM", "A", 25, "Nuclear"), ("ATOM", "B", 75, "Nuclear"), ("GAS", "A", 40, ""), ("GAS", "B", 60, "")]
    market, said = imported(book(orders) | unit_list(*units))
    offers = {(each["id"], each["owner"]): each["mw"] for each in gridclear.clear(market)["offers"]}
    assert offers == approx({("ATOM of A", "A"): 25, ("ATOM of B", "B"): 75, ("GAS", "B"): 50})
    assert by_id(market["offers"])["ATOM of A"]["technology"] == "Nuclear"
    assert all(text in said for text in ("largest owner: 'GAS'", "pro rata: 'ATOM'", "lacks 1 of 3"))


@pytest.mark.parametrize("name", ["owners.csv", "mine.csv"])
def test_a_table_of_owners_joins_the_files(name):
    table = {name: b"id,owner\nGEN,Group\n"}
    assert read_files(simple_book(), offers=table)["market"]["offers"][0]["owner"] == "Group"
    assert read_files(simple_book() | table)["market"]["offers"][0]["owner"] == "Group"


@pytest.mark.parametrize(
    ("day", "count", "hours", "third_hour"),
    [
        (date(2025, 3, 30), 23, 1, "03:00"),
        (date(2025, 10, 26), 25, 1, "02:00"),
        (date(2025, 10, 1), 96, 0.25, "02:00"),
        (date(2025, 10, 26), 100, 0.25, "02:00"),
        (date(2026, 3, 29), 92, 0.25, "03:00"),
    ],
)
def test_days_of_every_length(day, count, hours, third_hour):
    labels = range(1, count + 1) if hours == 1 else [f"H{each // 4 + 1}Q{each % 4 + 1}" for each in range(count)]
    market, _ = imported(simple_book(day, count) | borders(day=day, periods=labels) | marginal(1, 2, day, count))
    ids = [period["id"] for period in market["periods"]]
    assert [period.get("hours", 1) for period in market["periods"]] == [hours] * count
    assert ids[int(2 / hours)] == f"{day} {third_hour}"
    assert ids[-1] == f"{day} 23:{'00' if hours == 1 else '45'}"
    assert (f"{day} 02:00*" in ids) == (count * hours == 25)


def test_a_standing_order_for_hour_25_makes_no_longer_day():
    market, said = imported(book([order("GEN", "V", flat(30, 100, 25)), order("BUY", "C", flat(500, 60))]))
    assert len(market["periods"]) == 24
    assert "past the end of their day" in said


def test_names_and_packing_change_nothing(tmp_path):
    days = [simple_book(day, price=day.day) | borders(day=day) | marginal(1, 2, day) for day in (DAY, NEXT)]
    both = days[0] | days[1]
    market, _ = imported(both)
    assert prices(gridclear.clear(market), "ES") == approx([21] * 24 + [22] * 24)
    for folder, files in zip(("one", "two"), days, strict=True):
        (tmp_path / folder).mkdir()
        for name, data in files.items():
            (tmp_path / folder / name).write_bytes(data)
    by_kind = {f"{kind}.zip": pack({name: both[name] for name in both if name[:3] == kind}) for kind in ("CAB", "DET")}
    for files in (
        {f"{number}.txt": data for number, data in enumerate(reversed(both.values()))},
        {name: data.decode("latin-1").replace("\r", "").encode("utf-8-sig") for name, data in both.items()},
        {"": pack({f"{number}.zip": pack(files) for number, files in enumerate(days)})},
        by_kind | {name: both[name] for name in both if name.islower()},
        files_at(tmp_path),
    ):
        assert read_files(files, "omie")["market"] == market


def test_a_folder_of_sources_beside_tables_stays_out(tmp_path):
    (tmp_path / "raw").mkdir()
    for name, data in simple_book().items():
        (tmp_path / "raw" / name).write_bytes(data)
    (tmp_path / "offers.csv").write_text("id,mw,price\nG,10,5\n")
    assert [offer["id"] for offer in read_files(files_at(tmp_path))["market"]["offers"]] == ["G"]


def test_each_day_makes_its_own_choices():
    def day_of(day, fixed_term):
        either = [step(1, 5, 20, block=1, group=1, ratio=1)]
        orders = [order("GEN", "V", flat(50, 200)), order("BUY", "C", flat(500, 100)), order("B", "V", either)]
        return book([*orders, order("GAS", "V", flat(10, 10), fixed_term=fixed_term)], day)

    market, said = imported(day_of(DAY, 10_000) | day_of(date(2025, 6, 24), 100))
    accepted = {each["id"] for each in gridclear.clear(market)["orders"] if each["accepted"]}
    assert accepted == {"GAS 2025-06-24", "B block 1 2025-06-21", "B block 1 2025-06-24"}
    assert "missing, so the horizon skips them: '2025-06-22 to 2025-06-23'" in said


def test_repeated_days():
    first, dearer = simple_book(), simple_book(price=45)[DET]
    assert "repeated, and are read once: '2025-06-21'" in imported(first | {f"copy/{DET}": first[DET]})[1]
    market, said = imported(first | {"DET_20250621.2": dearer})
    assert market["offers"][0]["curve"]["blocks"] == [{"mw": 100, "price": 45}]
    assert f"later version: '{DET}'" in said
    with pytest.raises(InvalidInput, match="2025-06-21 are repeated, and differ"):
        imported(first | {f"copy/{DET}": dearer})


def test_too_many_days_say_how_many_fit(monkeypatch):
    monkeypatch.setattr(order_market, "MAX_COUPLED_ITEM_PERIODS", 150)
    orders = [order("GEN", "V", flat(50, 200), fixed_term=1), order("BUY", "C", flat(500, 100))]
    with pytest.raises(InvalidInput, match="take up to 2 days"):
        imported({name: data for day in (1, 2, 3) for name, data in book(orders, date(2025, 7, day)).items()})


def lines(start, stop=None):
    return lambda data: b"".join(data.splitlines(keepends=True)[start:stop])


def without(text):
    return lambda data: b"".join(line for line in data.splitlines(keepends=True) if text not in line)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        (CAB, lambda data: data[:-9], "line 2: it has 87 characters"),
        (CAB, lines(0, 1), f"{DET}', line 25: order .* is not in '{CAB}'"),
        (CAB, lambda data: data.replace(b"VO", b"XO"), "line 1: .*'X' at character 53 cannot be the side"),
        (CAB, lambda _: b"", "line 1: the file has no orders"),
        (DET, lambda data: data[:-4], "line 48: it has 58 characters"),
        (DET, lambda data: data[:-61], "line 48: the file is cut off in the spaces"),
        (DET, lines(0, 24), "line 24: the file is cut off.* on line 2 of"),
        (DET, without(b"2 24 0"), "line 46: .*lack period 24 of 24"),
        (DET, lambda data: data + lines(-1)(data), "line 49: .* is repeated"),
        (DET, lambda data: data.replace(b"  100.0", b" 100.00"), "line 1: .*'100.00' .* cannot be the MW"),
        (DET, lambda data: data.replace(b"   0.00.000", b" 101.00.000"), "line 1: the minimum volume is more"),
        (BORDERS, lines(0, -1), "line 75: .*closing row"),
        (BORDERS, lambda data: data[:-30], "line 75: .*cut off"),
        (BORDERS, without(b"24;21/06"), "line 26: .*Portugal of 2025-06-21 lack period 24"),
        (BORDERS, lambda data: data.replace(b"1.000,0", b"1.000"), "line 4: .*'-1.000' is not a number"),
        (BORDERS, lambda data: data.replace(b"Frontera", b"Zona"), "line 3: .*not known: column 3 is 'Zona'"),
        (PRICES, lines(0, -1), r"line 25: .*closing row of '\*'"),
        (PRICES, without(b";24;"), "line 24: .*lack period 24"),
    ],
)
def test_damage_is_refused_with_its_line(name, damage, message):
    files = simple_book() | borders() | marginal(1, 2)
    with pytest.raises(InvalidInput, match=message) as refusal:
        imported(files | {name: damage(files[name])})
    assert name in refusal.value.detail


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (simple_book()[CAB], r"add that day's steps \(DET\)"),
        (simple_book()[DET], r"add their orders \(CAB\)"),
        (marginal(1, 2)[PRICES], "orders or curves are not given"),
        (b"1696149  6 1 1            0.000            0.000   22.0SS\r\n", "line 1: it has 57 characters"),
        (b"1696149  6EDPC2  " + b"EDP".ljust(30) + b"CNO" + b"            0.000" * 2, "line 1: it has 84 characters"),
    ],
)
def test_a_file_that_cannot_be_read_alone_says_why(data, message):
    with pytest.raises(InvalidInput, match=message):
        read_market(data)


def test_steps_that_may_be_cut_off_within_the_last_order_get_a_warning():
    files = simple_book()
    assert "cut off" not in imported(files)[1]
    assert "line 45, with its last order in period 21 of 24" in imported(files | {DET: lines(0, -3)(files[DET])})[1]


def test_other_resolutions_and_formats_are_refused():
    with pytest.raises(InvalidInput, match="have 96 periods, but its orders have 24"):
        imported(simple_book() | marginal(1, 2, count=96))
    with pytest.raises(InvalidInput, match="format 'jepx'"):
        read_files(simple_book(), "jepx")


def hour_of(cap, period=1, zone="MI", scale=1):
    rows = [("C", 1500, cap, "O"), ("V", 1000, 0, "O"), ("V", 1000, 4.994 * scale, "O"), ("V", 900, 6 * scale, "O")]
    return [(period, zone, "", *row) for row in [*rows, ("C", 1500, cap, "C"), ("V", 1500, 6 * scale, "C")]]


@pytest.mark.parametrize(
    ("day", "cap", "price"),
    [(date(2009, 1, 2), 18.03, 49.94), (date(2010, 3, 1), 18.03, 49.94), (date(2010, 9, 1), 180.3, 4.994)],
)
def test_old_curves_are_in_cents_and_only_the_offered_rows_count(day, cap, price):
    market, said = imported({"": curve_file(hour_of(cap), day)})
    result = gridclear.clear(market)
    assert (prices(result, "system"), result["bids"][0]["mw"]) == (approx([price]), approx(1500))
    assert ("cents per kWh" in said) == (cap < 20)


def test_new_curves_have_quarters_and_split_zones():
    rows = hour_of(1500, "H1Q1") + hour_of(1500, "H1Q2", "ES", 2) + hour_of(1500, "H1Q2", "PT", 3)
    market, said = imported({"": curve_file(rows, date(2025, 10, 2), is_new=True)})
    result = gridclear.clear(market)
    assert market["periods"] == [{"id": f"2025-10-02 00:{minute}", "hours": 0.25} for minute in ("00", "15")]
    assert (prices(result, "ES"), prices(result, "PT")) == (approx([4.994, 9.988]), approx([4.994, 14.982]))
    assert "periods of 2025-10-02 are missing" in said


def test_curves_with_units_have_owners_and_give_way_to_orders():
    rows = [(1, "MI", "PUMP", "V", 50, 20, "O"), (1, "MI", "PUMP", "C", 30, 90, "O")]
    curves = {"curve.txt": curve_file(rows, DAY)}
    market, _ = imported(curves | unit_list(("PUMP", "A", 100, "")) | marginal(1, 2))
    units = [(unit["id"], unit["owner"]) for unit in market["offers"] + market["bids"]]
    assert units == [("PUMP", "A"), ("PUMP purchase", "A")]
    assert market["published_prices"] == [{"id": "system", "series": {"price": [2]}}]
    market, said = imported(curves | simple_book())
    assert market == imported(simple_book())[0]
    assert "'curve.txt'" in said


def test_no_cut_of_a_curve_file_is_read():
    data = curve_file(hour_of(18.03), date(2009, 1, 2))
    for end in range(100, data.rindex(b"O;\r\n") + 60, 7):
        with pytest.raises(InvalidInput, match=r"line \d"):
            read_market(data[:end])


def test_new_curves_take_borders_and_orders_with_conditions_as_matched():
    """30 MW come from France, and the order with conditions sells 20 of its 500."""
    rows = [("V", 60, 10, "O", "S"), ("V", 60, 40, "O", "S"), ("V", 500, 1, "O", "C01"), ("C", 125, 900, "O", "S")]
    rows += [("V", 20, 1, "C", "C01"), ("V", 30, 0, "C", "Imp FR"), ("V", 60, 10, "C", "S"), ("C", 5, 0, "C", "Exp AD")]
    market, said = imported({"": curve_file([("H1Q1", "MI", "", *row) for row in rows], DAY, is_new=True)})
    result = gridclear.clear(market)
    assert (*prices(result, "system"), result["loads"][0]["mw"], result["offers"][0]["mw"]) == approx((40, -25, 100))
    assert "as with France, is an input" in said
