"""The report and the readable workbook, for every study."""

import io
import json
import pickle
import re
from functools import cache
from pathlib import Path

import openpyxl
import pytest

import gridclear
from gridclear.results.origin import Origin
from gridclear.results.reading import Horizon
from gridclear.results.report import outline_of
from gridclear.results.report.drawing import draw_bars, draw_lines
from gridclear.results.report.headings import HEADINGS, TERMS
from gridclear.results.report.outline import Bar, Bars, Lines
from gridclear.studies.registry import STUDIES
from tests.gridclear.results.answers import Page, every_study, fleet

MARK = '=1+1<img src=x onerror="a">{{7*7}}&\x1b '
REQUESTS = every_study(lambda text: f"{MARK}{text}")
RELEASED = json.loads((Path(__file__).parents[2] / "workers/stored/released-results.json").read_text())


@cache
def answer(name):
    return gridclear.run(REQUESTS[name])


def shown(text):
    return text.replace("\x1b", "\\x1b")


def test_every_study_is_tried_and_every_term_is_explained():
    assert {each["model"] for each in REQUESTS.values()} == {study.model for study in STUDIES}
    assert {heading.term for heading in HEADINGS.values()} - {""} == set(TERMS)


@pytest.mark.parametrize("name", REQUESTS)
def test_a_report_leads_with_the_finding_and_stands_alone(name):
    finding, page = answer(name)["finding"], Page(answer(name).report())
    assert page.texts[:3] == [shown(finding[part]) for part in ("headline", "label", "basis")]
    assert len(finding["headline"].replace(MARK, "").split()) <= 25
    assert {"svg", "table"} <= set(page.tags)
    assert page.by_tag["h2"][-1] == "To repeat this study"
    assert {*map(shown, finding["assumptions"] + finding["warnings"]), f"gridclear {gridclear.__version__}"} <= {
        *page.texts
    }
    assert re.fullmatch("[0-9a-f]{64}", page.by_tag["code"][0])
    assert not {"script", "img", "link", "iframe"} & set(page.tags)
    assert {value for key, value in page.attributes if key in ("href", "src", "onerror")} <= {"#warnings"}
    assert any(shown(MARK) in text for text in page.texts)
    assert not re.search(r"\b(nan|None|inf)\b", " ".join(page.texts))


@pytest.mark.parametrize("name", REQUESTS)
def test_a_workbook_has_a_summary_and_few_plain_sheets_whose_text_stays_text(name):
    book = openpyxl.load_workbook(io.BytesIO(answer(name).workbook()))
    assert book.sheetnames[0] == "Summary"
    assert book["Summary"]["B1"].value == shown(answer(name)["finding"]["headline"])
    assert 1 < len(book.sheetnames) <= 10
    assert all(re.fullmatch("[A-Z][a-z ]+", title) for title in book.sheetnames)
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert "General" not in {cell.number_format for cell in cells if cell.data_type == "n"}


@pytest.mark.parametrize("name", REQUESTS)
def test_each_table_names_a_source_that_the_result_has(name):
    result = answer(name)
    assert {sheet.source for sheet in outline_of(result._model, result._fields).sheets} <= set(result.tables)


def test_a_workbook_has_units_and_unrounded_numbers(tmp_path):
    gridclear.run({"model": "market_power", "market": fleet(), "strategy": "free"}).workbook(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    header, first = list(book["Owners"].values)[:2]
    assert dict(zip(header, first, strict=True)) == {
        "Owner": "A",
        "Capacity (MW)": 200,
        "Share of capacity": 0.5,
        "Output (MW)": 100,
        "Residual supply index": 0.8,
        "Pivotal": "yes",
    }
    assert book["Owners"]["C2"].number_format == "0.0%"
    assert dict(zip(*list(book["Withholding"].values)[:2], strict=True))["Gain (currency/h)"] == pytest.approx(
        22_500, abs=1
    )


def test_the_hash_is_that_of_the_request_however_it_is_given(tmp_path):
    def hash_of(result):
        return Page(result.report()).by_tag["code"][0]

    results = [
        gridclear.clear(fleet()),
        gridclear.clear(gridclear.Market(**fleet())),
        gridclear.run({"market": fleet()}),
    ]
    assert len({*map(hash_of, results), hash_of(gridclear.clear(fleet(price_floor=0)))}) == 2
    assert pickle.loads(pickle.dumps(answer("sweep"))).report(tmp_path / "a.html") == answer("sweep").report()
    assert (tmp_path / "a.html").read_bytes().decode() == answer("sweep").report()


@pytest.mark.parametrize("name", RELEASED)
def test_a_result_of_the_first_release_has_a_report_and_a_workbook(name):
    result = gridclear.Result(
        name.replace("merger", "market_power"), RELEASED[name], dict, lambda: Origin(None, "0.1.0")
    )
    page = Page(result.report())
    assert {"gridclear 0.1.0", "An earlier version stored this result without them."} <= {
        *page.texts
    } or name == "auction"
    assert name != "supply_function" or "13.83 per MWh, against 12.22" in page.texts[0]
    assert name != "merger" or page.texts[1] == "Direction unknown"
    assert openpyxl.load_workbook(io.BytesIO(result.workbook()))["Summary"]["B1"].value == page.texts[0]


def test_a_bar_is_solid_only_as_far_as_all_its_range_reaches():
    bars = [Bar("up", 20, 60), Bar("down", -40, -10), Bar("across", -10, 10), Bar("plain", 30)]
    drawn = draw_bars(Bars("", HEADINGS["price"], bars))
    assert drawn.zero == 40
    assert [(bar.solid, bar.pale) for bar in drawn.bars] == [
        ((40, 20), (60, 40)),
        ((30, 10), (0, 30)),
        ((40, 0), (30, 20)),
        ((40, 30), (70, 0)),
    ]
    assert [bar.text for bar in drawn.bars[::3]] == ["20.00 to 60.00", "30.00"]


def test_a_line_has_steps_as_long_as_the_periods_and_gaps_for_nulls():
    drawn = draw_lines(Lines("", HEADINGS["price"], "", ["a", "b", "c"], [0, 2, 3, 4], {"p": [0, None, 100]}))
    assert drawn.paths == {"p": "M0.00 100.00H50.00M75.00 0.00H100.00"}
    assert [text for _, text in drawn.up] == ["100", "80", "60", "40", "20", "0"]


def test_a_year_s_line_keeps_a_spike_of_one_hour():
    prices = [1000 if hour == 4321 else 0 for hour in range(8760)]
    path = draw_lines(Lines("", HEADINGS["price"], "", [*map(str, prices)], range(8761), {"p": prices})).paths["p"]
    assert " 0.00H" in path
    assert len(path) < 30_000


def test_part_of_a_year_is_not_rounded_to_all_of_it():
    year = Horizon({"periods": [{"hours": 8759.75}, {"hours": 0.25}]})
    assert [year.part(8759.75), year.part(8760)] == ["8,759.75 of 8,760 hours", "all 8,760 hours"]
