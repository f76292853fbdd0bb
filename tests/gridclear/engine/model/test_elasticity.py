import json

import pytest

from gridclear.errors import InvalidInput
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY
from gridclear_schemas.clearing import ClearRequest


def cleared(price, loads, elasticity=0.2, **rules):
    offer = {"id": "S", "curve": {"type": "blocks", "blocks": [{"mw": 1000, "price": price}]}}
    rules["elastic_loads"] = {"reference_price": 40, "elasticity": elasticity}
    body = {"market": {"offers": [offer], "loads": loads, "rules": rules}}
    return STUDY.run(parse(ClearRequest, json.dumps(body).encode()))


@pytest.mark.parametrize(("price", "mw"), [(40, 100), (60, 90), (300, 0), (-5, 120)])
@pytest.mark.parametrize("elasticity", [0.2, -0.2])
def test_a_load_follows_its_line(price, mw, elasticity):
    result = cleared(price, [{"id": "L", "mw": 100}], elasticity)
    (load,) = result["loads"]
    assert (load["id"], load["shed_mw"], result["bids"]) == ("L", 0, [])
    assert (load["mw"], load["payment"]) == pytest.approx((mw, mw * price))
    assert result["totals"]["consumer_surplus"] == pytest.approx(240 * mw - mw**2 - price * mw)


def test_shunts_injections_and_idle_loads_stay_fixed():
    loads = [
        {"id": "shunt", "mw": 5, "shunt": True},
        {"id": "L", "mw": 100},
        {"id": "solar", "mw": -20},
        {"id": "off", "mw": 9, "in_service": False},
        {"id": "empty", "mw": 0},
    ]
    result = cleared(60, loads, price_cap=500)
    assert [load["mw"] for load in result["loads"]] == pytest.approx([5, 90, -20, 0, 0])
    assert result["totals"]["welfare"] == pytest.approx(5 * 500 + 240 * 90 - 90**2 - 75 * 60)


def test_no_elasticity_leaves_loads_fixed():
    assert cleared(60, [{"id": "L", "mw": 100}], 0)["loads"][0]["mw"] == 100


def test_a_vanishing_elasticity_is_refused():
    with pytest.raises(InvalidInput, match="at least"):
        cleared(60, [{"id": "L", "mw": 100}], 1e-9)
