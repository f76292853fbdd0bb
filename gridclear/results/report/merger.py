"""What a reader is shown of a merger."""

from collections.abc import Iterator, Sequence
from typing import Any

from gridclear.results.findings.games import price_range
from gridclear.results.findings.merger import MODELS, WHEN, games_of
from gridclear.results.reading import Fields, rows
from gridclear.results.report.outline import Bar, Outline

_RANGES = "low_before high_before low_after high_after"
_MOST_DRAWN_SALES = 4


def _model(name: str) -> str:
    return "Cournot" if name == "cournot" else MODELS[name].capitalize()


def add_merger(merger: Fields, competitive: float | None, outline: Outline) -> None:
    benchmark = Bar("All offers at cost", competitive, is_benchmark=True)
    if "models" not in merger:  # an earlier version stored it
        bars = [Bar(when.capitalize(), *price_range(game, outline.horizon)) for when, game in games_of(merger).items()]
        outline.add_bars("Average price before and after the merger", "price", [benchmark, *bars])
        return
    changes = merger["least_price_change"], merger["greatest_price_change"]
    outline.add_figure("price_rise", *changes if None not in changes else (), label="Change in the average price")
    for when in WHEN:
        outline.add_figure("capacity_hhi", merger[f"capacity_hhi_{when}"], label=f"Capacity HHI {when}")
    outline.add_bars("Average price before and after the merger", "price", [benchmark, *_bars(merger)])
    if outline.horizon.periods and games_of(merger):
        ends = merger_periods(merger)
        lines = {"Highest before": ends["high_before"], "Lowest after": ends["low_after"]}
        note = f"Under {MODELS[rows(merger['models'])[0]['id']]}. Where the lowest after is on top, the price rises."
        outline.add_timeline("Average price over time", "price", lines, note)

    models = ({**row, "id": _model(row["id"])} for row in rows(merger["models"]))
    outline.add_sheet("Prices before and after", "merger/models", models, "Model", f"{_RANGES} direction proof")
    names = "hhi_before hhi_after hhi_change share hhi_threshold hhi_change_threshold exceeds"
    outline.add_sheet("Concentration", "merger/guideline", rows(merger["guideline"]), "Shares of", names)
    sales = ({**row, "hhi_after": row["capacity_hhi_after"]} for row in rows(merger["divestitures"]))
    names = "capacity_mw hhi_after least_price_change greatest_price_change direction certain"
    note = "From the market before, to that after both the merger and the sale."
    outline.add_sheet("Divestitures", "merger/divestitures", sales, "Sale", names, note=note)
    points = ({**row, "id": _model(row["model"])} for row in rows(merger["sensitivity"]))
    names = "contract_share elasticity least_price_change greatest_price_change direction certain"
    outline.add_sheet("Sensitivity", "merger/sensitivity", points, "Model", names, is_in_order=True)


def _bars(merger: Fields) -> Iterator[Bar]:
    for at, row in enumerate(rows(merger["models"])):
        name = _model(row["id"])
        yield Bar(f"{name}, before", row["low_before"], row["high_before"], is_benchmark=True)
        yield Bar(f"{name}, after", row["low_after"], row["high_after"])
        for sale in rows(merger["divestitures"])[:_MOST_DRAWN_SALES]:
            own = rows(sale["models"])[at]
            yield Bar(f"{name}, with the sale {sale['id']!r}", own["low_after"], own["high_after"])


def merger_periods(merger: Fields) -> dict[str, Sequence[Any]]:
    """The ends of the ranges in each period, under the request's strategy."""
    series = {when: merger[f"price_range_{when}"]["series"] for when in WHEN}
    return {f"{end}_{when}": series[when][end] for when in WHEN for end in ("low", "high")}
