"""What a reader is shown of an equilibrium or a best response."""

from collections.abc import Sequence
from typing import Any

from gridclear.results.findings.games import answer_of, price_range
from gridclear.results.reading import Fields, Items, average_price, column, has_series, period_prices, rows
from gridclear.results.report.clearing import add_congestion
from gridclear.results.report.outline import Bar, Lines, Outline, largest_first
from gridclear.results.wording import number

_CHOICES = "multiplier markup sets_price offer_price sets_price_hours"


def add_equilibrium(result: Fields, outline: Outline) -> None:
    horizon, competitive, found = outline.horizon, result["competitive"], answer_of(result)
    base, (low, high) = average_price(competitive, horizon), price_range(result, horizon)
    outline.add_figure("average_price", low, high)
    outline.add_figure("competitive_price", base)
    if not found:
        return
    outcome, path = found["outcome"], "equilibria/0" if result["equilibria"] else "closest"
    answer = "In equilibrium" if result["equilibria"] else "In the closest attempt"
    if low is None:
        low = high = average_price(outcome, horizon)
    is_several = len(result["equilibria"]) > 1
    for name in ("producer_surplus", "consumer_surplus", "welfare") if result["equilibria"] else ():
        if None not in (now := outcome["totals"][name], was := competitive["totals"][name]):
            label = f"Change in {name.replace('_', ' ')}" + ", first equilibrium" * is_several
            outline.add_figure(name, now - was, label=label)
    outline.add_bars(
        "Average price", "price", [Bar("Under competition", base, is_benchmark=True), Bar(answer, low, high)]
    )
    at_cost = period_prices(competitive, horizon) if has_series(competitive["buses"]) else None
    lines = {answer: column(horizon.periods, "price"), "Under competition": at_cost or []}
    outline.add_timeline("Average price over time", "price", lines)

    players = largest_first(rows(found["players"]), "profit")
    outline.add_bars(
        f"Profit of each firm {answer.lower()}", "profit", (Bar(row["id"], row["profit"]) for row in players)
    )
    names = f"{_choices(players)} mw withheld_mw profit gain regret proof"
    note = "In the first equilibrium." if is_several else "In the closest attempt." * (not result["equilibria"])
    outline.add_sheet("Firms", f"{path}/players", players, "Firm", names, note=note)
    if is_several:
        listed = (
            {**each, "id": str(at + 1), "average_price": average_price(each["outcome"], horizon)}
            for at, each in enumerate(result["equilibria"])
        )
        outline.add_sheet("Equilibria", "equilibria", listed, "Equilibrium", "average_price price_setters")
    if len(outcome["buses"]) > 1:
        buses = _beside(outcome["buses"], competitive["buses"], "price", "competitive_price")
        outline.add_sheet(
            "Prices", f"{path}/outcome/buses", largest_first(buses, "price"), "Bus", "competitive_price price"
        )
    add_congestion(outcome, outline, f"{path}/outcome/")
    _add_plants(
        outline, _beside(outcome["offers"], competitive["offers"], "mw", "competitive_mw"), found["units"], path
    )
    outline.add_periods(
        "demand_mw competitive_price price status", more={"competitive_price": at_cost} if at_cost else {}
    )


def _choices(firms: Sequence[Fields]) -> str:
    """With periods, the hours say more than the flag."""
    return _CHOICES.replace("sets_price ", "") if any("sets_price_hours" in row for row in firms) else _CHOICES


def _beside(items: Items, others: Items, name: str, as_name: str) -> list[Fields]:
    before = dict(zip(column(others, "id"), column(others, name), strict=True))
    return [{**row, as_name: before.get(row["id"])} for row in rows(items)]


def _add_plants(outline: Outline, plants: Sequence[Fields], units: Items, path: str) -> None:
    # Beside a markup or an offer's price the multiplier is always 1, which would read as a true bid.
    bids: dict[str, dict[str, Any]] = {
        row["id"]: {name: row.get(name) for name in ("markup", "offer_price") if name in row}
        or {"multiplier": row.get("multiplier")}
        for row in rows(units)
    }
    items = largest_first(({**row, **bids.get(row["id"], {})} for row in plants), "mw")
    names = "owner multiplier markup offer_price competitive_mw mw surplus"
    is_detail = not any(each.get("multiplier") for each in bids.values())
    outline.add_sheet("Plants", f"{path}/outcome/offers".lstrip("/"), items, "Plant", names, is_detail=is_detail)


def add_response(result: Fields, outline: Outline) -> None:
    outcome, horizon = result["outcome"], outline.horizon
    outline.add_figure("gain", result["gain"])
    outline.add_figure("profit", result["profit_before"], label="Profit before")
    outline.add_figure("profit", result["profit"], label="Profit after")
    outline.add_figure("average_price", average_price(outcome, horizon), label="Average price after")
    bars = [Bar("Before", result["profit_before"], is_benchmark=True), Bar("With its best bids", result["profit"])]
    outline.add_bars("Profit", "profit", bars)
    if len(curve := rows(result["profit_curve"])) > 1 and not horizon.is_long:
        name = "markup" if "markup" in curve[0] else "multiplier"
        places, profits = [row[name] for row in curve], {"Profit": [row["profit"] for row in curve]}
        across, labels = outline.heading(name).text, list(map(number, places))
        outline.charts.append(Lines("Profit at each bid", outline.heading("profit"), across, labels, places, profits))
    gains = result["series"]["gain"] if horizon.periods else []
    outline.add_timeline("Gain in each period", "gain", {"Gain": gains})
    own = {row["id"] for row in rows(result["units"])}
    _add_plants(outline, [row for row in rows(outcome["offers"]) if row["id"] in own], result["units"], "")
    outline.sheets[:] = [sheet._replace(is_detail=False) for sheet in outline.sheets]
    if len(outcome["buses"]) > 1:
        outline.add_sheet("Prices", "outcome/buses", largest_first(rows(outcome["buses"]), "price"), "Bus", "price")
    add_congestion(outcome, outline, "outcome/")
    outline.add_periods("demand_mw price gain", more={"gain": gains})
