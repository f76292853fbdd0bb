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
    by_hour: dict[str, float] | None = None


class LaterMarket(Market):
    """Shapes of field that the market may gain."""

    offers: list[LaterOffer]
    outages: Literal["all"] | list[Term] | None = None
    ramp: Ramp | None = None
    hours: list[int] | None = None


def sample(kind, rng, ids):
    """Any value of a type, not validated, since the tables must carry it either way."""
    kind = rng.choice(alternatives(kind))
    if is_model(kind):
        needed = {"curve", "mw", *(name for name, info in kind.model_fields.items() if info.is_required())}
        names = [name for name in kind.model_fields if name in needed or rng.random() < 0.7]
        values = {name: sample(kind.model_fields[name].annotation, rng, ids) for name in names}
        if "id" in values:
            values["id"] = ids.pop()
        if "owner" in values:  # two that are spelled nearly alike would get a warning
            values["owner"] = values["id"] + " Ltd"
        if curve := values.get("curve"):  # only the order of a valid curve is kept
            for steps in (getattr(curve, name, []) for name in ("blocks", "points")):
                steps[:] = [
                    step.model_copy(update={"mw": at + 1.0, "price": kind.direction * at / 3})
                    for at, step in enumerate(steps)
                ]
        return kind.model_construct(**values)
    if get_origin(kind) is list:
        least = int(get_args(kind)[0] in (Block, Point))
        return [sample(get_args(kind)[0], rng, ids) for _ in range(rng.choice((least, 1, 2, 3, 3)))]
    if get_origin(kind) is dict:
        return {"a": sample(get_args(kind)[1], rng, ids)}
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
@pytest.mark.parametrize("seed", range(20))
def test_every_field_of_the_models_reads_back(model, seed):
    rng = random.Random(seed)
    ids = [f"u{number}" for number in range(200)] + rng.sample(ODD_TEXTS, len(ODD_TEXTS))
    market = sample(model, rng, ids)
    assert through_a_workbook(market) == (market.model_dump(mode="json", exclude_defaults=True), [])


def test_the_examples_read_back():
    requests = [example["request"].get("study", example["request"]) for example in list_examples()]
    for market in (parse(Market, to_json(request["market"])) for request in requests if "market" in request):
        imported = read_market(write_workbook(market_tables(market)))
        assert (parse(Market, to_json(imported["market"])), imported["warnings"]) == (market, [])


def test_odd_ids_read_back_and_none_becomes_a_formula():
    network = {"buses": [{"id": text} for text in ODD_TEXTS]}
    market = {"network": network, "loads": [{"id": text, "bus": text, "mw": 1} for text in ODD_TEXTS]}
    data = write_workbook(market_tables(parse(Market, to_json(market))))
    assert read_market(data) == {"market": market, "warnings": []}
    assert {cell.data_type for cell in openpyxl.load_workbook(io.BytesIO(data))["buses"]["A"]} == {"s"}
