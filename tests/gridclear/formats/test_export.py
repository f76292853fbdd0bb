"""Any market reads back from its workbook unchanged."""

import io
import random
from typing import Literal, get_args, get_origin

import openpyxl
import pytest
from pydantic import BaseModel
from pydantic_core import to_json

from gridclear.examples import list_examples
from gridclear.formats import Options, read_market
from gridclear.formats.archive import Allowance, unpack
from gridclear.formats.tables.assembly import Draft, add_tables
from gridclear.formats.tables.export import market_tables
from gridclear.formats.tables.layout import layout_of
from gridclear.formats.tables.workbook import read_workbook
from gridclear.formats.tables.writing import write_workbook
from gridclear.parsing import parse
from gridclear.parsing.location import alternatives, is_model
from gridclear_schemas.base import StrictModel
from gridclear_schemas.curves import Block, Point
from gridclear_schemas.market import Market
from gridclear_schemas.periods import Period, Series
from gridclear_schemas.storage import Store
from gridclear_schemas.units import Offer

ODD_TEXTS = [
    *("=1+1", "@A1", "+1", "#N/A", "# 2", "007", "1.0", "1,234", "1-2", "TRUE", "n/a", "Total", "id", "price", "MW"),
    *(" a", "a ", "a\nb", "a\rb", "\x00", '"a"', '"', "'a", "_x000D_", "_x005F_", "\ufeffa", "電力", "😀", "offers"),
    *("Source: x", "[]", "a/b~", "<b>&", "-"),
]


class Term(StrictModel):
    line: str
    weight: float = 1.0
    hours: list[int] | None = None


class Ramp(StrictModel):
    up_mw: float | None = 5.0
    mode: Literal["soft", "hard"] = "soft"


class LaterOffer(Offer):
    ramp: Ramp | None = None
    terms: list[Term] | None = None
    tags: list[str] | None = None
    by_name: dict[str, float] | None = None


class LaterMarket(Market):
    """Shapes of field that the market may gain."""

    offers: list[LaterOffer]
    outages: Literal["all"] | list[Term] | None = None
    ramp: Ramp | None = None
    hours: list[int] | None = None


def sample(kind, rng, ids, periods):
    """Any value of a type, not validated, since the tables must carry it either way."""
    kind = rng.choice(alternatives(kind))
    if is_model(kind):
        needed = {"curve", "mw", *(name for name, info in kind.model_fields.items() if info.is_required())}
        names = [name for name in kind.model_fields if name in needed or rng.random() < 0.7]
        names = [name for name in names if periods or name not in ("periods", "profiles", "series")]
        names += ["periods"] * (periods > 0 and "periods" in kind.model_fields)
        names += ["max_mwh"] * (kind is Store)
        values = {}
        for name in names:
            annotation = kind.model_fields[name].annotation
            if name in ("periods", "factors") or issubclass(kind, Series):
                [each] = get_args(alternatives(annotation)[0])
                may_be_null = issubclass(kind, Series)
                values[name] = [
                    None if may_be_null and rng.random() < 0.3 else sample(each, rng, ids, periods)
                    for _ in range(periods)
                ]
            else:
                values[name] = sample(annotation, rng, ids, periods)
        if "hours" in values and kind is Period:
            values["hours"] = abs(values["hours"]) or 1.0
        for name in {"ramp_up", "ramp_down"} & values.keys() if issubclass(kind, Offer) else ():
            values[name] = abs(values[name])
        if "id" in values:
            values["id"] = ids.pop()
        if "owner" in values:  # two that are spelled nearly alike would get a warning
            values["owner"] = f"{values['id']} {len(ids)}"
        curves = [values.get("curve"), *(getattr(values.get("series"), "curve", None) or ())]
        for curve in curves if hasattr(kind, "direction") else ():  # only the order of a valid curve is kept
            for steps in (getattr(curve, name, []) for name in ("blocks", "points")):
                steps[:] = [
                    step.model_copy(update={"mw": at + 1.0, "price": kind.direction * at / 3})
                    for at, step in enumerate(steps)
                ]
        return kind.model_construct(**values)
    if get_origin(kind) is list:
        least = int(get_args(kind)[0] in (Block, Point))
        return [sample(get_args(kind)[0], rng, ids, periods) for _ in range(rng.choice((least, 1, 2, 3, 3)))]
    if get_origin(kind) is dict:
        return {"a": sample(get_args(kind)[1], rng, ids, periods)}
    if get_origin(kind) is Literal:
        return rng.choice(get_args(kind))
    number = rng.choice((0.0, 0.1 + 0.2, 1.234, rng.uniform(-1, 1) * 10 ** rng.randint(-12, 12)))
    return {str: rng.choice(ODD_TEXTS), float: number, int: rng.randint(0, 9), bool: rng.random() < 0.5}[kind]


def through_a_workbook(market: BaseModel):
    layout, draft = layout_of(type(market)), Draft()
    parts = unpack(write_workbook(market_tables(market, layout)), Allowance())
    add_tables(draft, read_workbook(parts, "", draft.warnings), Options(), layout)
    return draft.market, draft.warnings


@pytest.mark.parametrize("model", [Market, LaterMarket])
@pytest.mark.parametrize("periods", [0, 1, 4])
@pytest.mark.parametrize("seed", range(12))
def test_every_field_of_the_models_reads_back(model, periods, seed):
    rng = random.Random(seed)
    ids = [f"u{number}" for number in range(200)] + rng.sample(ODD_TEXTS, len(ODD_TEXTS))
    market = sample(model, rng, ids, periods)
    if not market.reserves:
        for offer in market.offers:
            vars(offer)["reserves"] = []
    read, warnings = through_a_workbook(market)
    assert read == market.model_dump(mode="json", exclude_defaults=True)
    assert len(warnings) == (
        bool(market.reserves and market.offers) and not any(offer.reserves for offer in market.offers)
    )


def test_the_examples_read_back():
    requests = [example["request"].get("study", example["request"]) for example in list_examples()]
    for market in (parse(Market, to_json(request["market"])) for request in requests if "market" in request):
        imported = read_market(write_workbook(market_tables(market)))
        assert (parse(Market, to_json(imported["market"])), imported["warnings"]) == (market, [])


def test_a_sheet_s_fringe_survives_a_workbook():
    sheet = b"id,owner,mw,price,Fringe\nA,X,100,10,\nB,Small,50,20,yes\nB,Small,50,25,\nC,Z,10,3,no\nD,Small,5,0,TRUE\n"
    market = read_market(sheet)["market"]
    assert [offer.get("fringe", False) for offer in market["offers"]] == [False, True, False, True]
    assert through_a_workbook(parse(Market, to_json(market))) == (market, [])


def test_odd_ids_read_back_and_none_becomes_a_formula():
    network = {"buses": [{"id": text} for text in ODD_TEXTS]}
    market = {"network": network, "loads": [{"id": text, "bus": text, "mw": 1} for text in ODD_TEXTS]}
    data = write_workbook(market_tables(parse(Market, to_json(market))))
    assert read_market(data) == {"market": market, "warnings": []}
    assert {cell.data_type for cell in openpyxl.load_workbook(io.BytesIO(data))["buses"]["A"]} == {"s"}


def test_a_year_reads_back_from_columns_that_a_person_can_edit():
    rng, hours = random.Random(1), range(8760)
    curves = [{"type": "blocks", "blocks": [{"mw": 9, "price": 1}, {"mw": 1, "price": 2 + at}]} for at in hours[:48]]
    market = {
        "offers": [
            {"id": "wind", "curve": curves[0], "profile": "#gusts"},
            {"id": "period", "curve": curves[0], "series": {"curve": [*curves, *[None] * 8712]}},
        ],
        "loads": [{"id": "town", "mw": 5, "series": {"mw": [rng.choice((None, rng.random())) for _ in hours]}}],
        "periods": [{"id": f"{at:04}", "hours": 0.5} for at in hours],
        "profiles": [{"id": "#gusts", "factors": [rng.random() for _ in hours]}],
    }
    tables = market_tables(parse(Market, to_json(market)))
    assert tables["loads.mw"][:2] == [["period", "town"], ["0000", market["loads"][0]["series"]["mw"][0]]]
    assert tables["offers.curve"][:2] == [["period", "id", "mw", "price"], ["0000", "period", 9, 1]]
    assert not any("json" in rows[0] for rows in tables.values())
    assert read_market(write_workbook(tables)) == {"market": market, "warnings": []}


def test_items_with_series_alone_read_back():
    curves = [{"type": "linear", "intercept": 1, "slope": slope} for slope in (1, 2)]
    market = {
        "offers": [{"id": "# 1", "series": {"curve": curves}}],
        "loads": [{"id": "Source: x", "series": {"mw": [1, 1]}}],
        "periods": [{"id": "01/02/2025 00:00"}, {"id": "01/02/2025 00:15"}],
        "storage": [{"id": "lake", "series": {"max_mw": [1, 2], "max_mwh": [3, 4]}}],
        "reserves": [{"id": "spin", "series": {"mw": [0, 1]}}],
    }
    assert read_market(write_workbook(market_tables(parse(Market, to_json(market)))))["market"] == market
