"""A clearing's prices beside the published ones."""

import pytest
from pytest import approx

import gridclear
from gridclear.results.report import outline_of
from gridclear_service.cli.terminal import write_outline


def offer(name, mw, price, **fields):
    return {"id": name, "curve": {"type": "blocks", "blocks": [{"mw": mw, "price": price}]}} | fields


def market(**coupling):
    """It clears at 20, 50 and 20."""
    return {
        "periods": [{"id": "a", "hours": 3}, {"id": "b"}, {"id": "c"}],
        "offers": [offer("coal", 100, 20, **coupling), offer("gas", 100, 50)],
        "loads": [{"id": "town", "series": {"mw": [50, 150, 60]}}],
        "published_prices": [{"id": "system", "series": {"price": [19, 55, None]}}],
    }


def check(result):
    [row] = result["published_prices"]
    series = {"price": [20, 50, 20], "published_price": [19, 55, None], "error": [1, -5, None]}
    assert row.pop("series") == {name: approx(values) for name, values in series.items()}
    means = {"price": 27.5, "published_price": 28, "error": -0.5, "mean_absolute_error": 2}
    assert row == approx(
        {"id": "system", **means, "largest_error": 5, "largest_error_period": "b", "compared_hours": 4}
    )


@pytest.mark.parametrize("coupling", [{}, {"ramp_up": 500}, {"commitment": {}}])
def test_errors_are_weighted_by_hours_and_skip_unknown_prices(coupling):
    check(gridclear.clear(market(**coupling)).to_dict())


def test_a_job_in_chunks_and_a_direct_call_compare_too(service):
    check(service.solve("/clear/jobs", {"market": market()}))
    check(service.http.post("/clear", json={"market": market()}).json())


def test_one_hour_and_a_bus_with_no_price():
    result = gridclear.clear(
        {
            "network": {"buses": [{"id": "A"}, {"id": "B"}]},
            "offers": [offer("coal", 100, 20, bus="A")],
            "loads": [{"id": "town", "mw": 50, "bus": "A"}],
            "published_prices": [{"id": "B", "price": 7}, {"id": "A", "price": 23}],
        }
    )
    errors = [(row["id"], row["error"], row["largest_error"]) for row in result["published_prices"]]
    assert errors == [("B", None, None), ("A", approx(-3), approx(3))]
    assert "not compared" in result["warnings"][-1]
    assert result["finding"]["details"][-1].endswith("the mean error is 3.00 and the largest 3.00, at A.")


def test_without_published_prices_nothing_is_compared():
    result = gridclear.clear(market() | {"published_prices": []})
    assert "published" not in result.to_json().decode() + result.report()


def test_a_sweep_of_one_hour_reports_the_error():
    hour = {"offers": [offer("coal", 100, 20), offer("gas", 100, 50)], "loads": [{"id": "town", "mw": 50}]}
    study = {"model": "clear", "market": hour | {"published_prices": [{"id": "system", "price": 23}]}}
    axes = [{"vary": [{"name": "mw", "path": "/market/loads/town/mw", "values": [50, 150]}]}]
    report = {"miss": "/published_prices/system/error"}
    rows = gridclear.run({"model": "sweep", "study": study, "axes": axes, "report": report})["rows"]
    assert [row["miss"] for row in rows] == approx([-3, 27])


def test_the_summary_and_the_terminal_show_the_errors(capsys):
    result = gridclear.clear(market())
    write_outline(outline_of("clear", result.to_dict()))
    assert ["b", "50.00", "55.00"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    assert "the mean error is 2.00 and the largest 5.00, at system in period b" in repr(result)
