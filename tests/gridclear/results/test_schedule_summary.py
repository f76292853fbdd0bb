"""The summary of a clearing with on/off choices."""

import gridclear
from gridclear.progress import describe
from gridclear_service.cli.terminal import write_result


def flat(name, mw, price, **more):
    return {"id": name, "curve": {"type": "blocks", "blocks": [{"mw": mw, "price": price}]}, **more}


def test_it_has_the_gap_the_side_payments_the_orders_and_the_rules():
    offers = [
        flat("Block", 80, 20, block_order={}),
        flat("Gas", 100, 50, commitment={"start_cost": 300}),
    ]
    market = {"offers": offers, "loads": [{"id": "D", "mw": 60}], "rules": {"compare_pricing": True}}
    lines = {" ".join(line.split()) for line in str(gridclear.clear(market)).splitlines()}
    assert lines >= {
        "gap 0% of the cost",
        "make_whole 300.00",
        "lost_opportunity 2,700.00",
        "offers on 1 of 2",
        "orders 0 of 1 accepted; rejected though they would gain: 'Block'",
        "under fixed price 50.00, total_payment 3,300.00, make_whole 300.00, lost_opportunity 2,700.00",
    }


def test_a_small_gap_does_not_pass_for_none(capsys):
    write_result({"totals": {"cost": 3729194.92, "gap": 0.00087}}, as_json=False)
    assert capsys.readouterr().out.split() == ["totals", "cost", "3,729,194.92", "gap", "0.087%"]
    assert describe({"cost": 3729194.92, "gap": 0.00087}) == "cost 3,729,195, gap 0.087%"
