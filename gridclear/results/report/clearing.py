"""What a reader is shown of a clearing."""

from collections.abc import Sequence
from typing import Any

from gridclear.results.published import PUBLISHED
from gridclear.results.reading import Fields, average_price, column, has_series, rows, series
from gridclear.results.report.outline import MOST_BARS, MOST_LINES, Bar, Outline, Sheet, largest_first
from gridclear.results.table import json_values
from gridclear.results.wording import CENT

_RULES = {"fixed": "Fixed", "relaxed": "Relaxed", "convex_hull": "Convex hull", "no_loss": "No loss"}
_MOST_COMPARED = 8  # buses whose published prices stand beside ours in each period


def add_contents(result: Fields, outline: Outline) -> None:
    totals = result["totals"]
    outline.add_figure("average_price", average_price(result, outline.horizon))
    outline.add_figure("demand_mw", sum(max(mw, 0) for kind in ("bids", "loads") for mw in column(result[kind], "mw")))
    outline.add_figure("cost", totals["cost"])
    outline.add_figure("producer_surplus", totals["producer_surplus"])
    for name in ("congestion_rent", "make_whole"):
        outline.add_figure(name, totals[name] if round(totals.get(name) or 0, 2) else None)
    _add_prices(result, outline)
    _add_published(result, outline)
    add_congestion(result, outline)
    _add_sellers(result, outline)
    rules = ({**row, "id": _RULES[row["id"]]} for row in rows(result.get("pricing")))
    outline.add_sheet("Pricing rules", "pricing", rules, "Rule", "price total_payment make_whole lost_opportunity")
    outline.add_sheet(
        "Storage", "storage", rows(result.get("storage")), "Store", "charge_mw discharge_mw revenue surplus"
    )
    reserves = rows(result.get("reserves"))
    outline.add_sheet("Reserves", "reserves", reserves, "Reserve", "mw price short_mw payment", {"mw": "Held"})
    buyers = largest_first([*rows(result["loads"]), *rows(result["bids"])], "mw")
    outline.add_sheet(
        "Demand", "loads", buyers, "Buyer", "bus mw shed_mw price payment", {"mw": "Served"}, is_detail=True
    )


def _add_prices(result: Fields, outline: Outline) -> None:
    buses = largest_first(rows(result["buses"]), "price")
    lines = {"Average that demand pays": column(outline.horizon.periods, "price")}
    if 1 < len(buses) <= MOST_LINES and has_series(result["buses"]):
        lines = dict(
            zip(column(result["buses"], "id"), map(json_values, series(result["buses"], "price")), strict=True)
        )
    if not result.get(PUBLISHED) or len(result[PUBLISHED]) > MOST_LINES // 2 or not has_series(result[PUBLISHED]):
        outline.add_timeline("Prices over time", "price", lines)
    outline.add_periods("demand_mw price")
    if len(buses) > 1:
        # Between islands that links join, no part of the price is put down to congestion.
        is_split = not result.get("links") and any(abs(bus["congestion"] or 0) >= CENT for bus in buses)
        priced, half = [bus for bus in buses if bus["price"] is not None], MOST_BARS // 2
        is_cut = len(priced) > MOST_BARS
        bars = [Bar(bus["id"], bus["price"]) for bus in (priced[:half] + priced[-half:] if is_cut else priced)]
        note = f"The {half} dearest and the {half} cheapest of {len(priced):,}." * is_cut
        outline.add_bars("Price at each bus" + outline.horizon.on_average, "price", bars, note)
        outline.add_sheet("Prices", "buses", buses, "Bus", "price" + " congestion" * is_split)


def _add_published(result: Fields, outline: Outline) -> None:
    published = result.get(PUBLISHED)
    names = "price published_price mean_absolute_error largest_error largest_error_period"
    outline.add_sheet("Errors of the prices", PUBLISHED, largest_first(rows(published), "largest_error"), "Bus", names)
    if not published or not has_series(published) or len(published) > _MOST_COMPARED:
        return
    both: dict[str, Sequence[Any]] = {}
    for row in rows(published):
        both[f"Ours at {row['id']}"] = json_values(row["series"]["price"])
        both[f"Published at {row['id']}"] = json_values(row["series"]["published_price"])
    if len(both) <= MOST_LINES:
        outline.add_timeline("Our prices beside the published ones", "price", both)
    headings = [outline.heading("period"), *(outline.heading("price", label) for label in both)]
    cells = list(zip(column(outline.horizon.periods, "id"), *both.values(), strict=True))
    # It takes the place of the periods in the report and the terminal, where both would be too long.
    outline.sheets[:] = [each._replace(is_detail=each.is_detail or each.is_in_order) for each in outline.sheets]
    outline.sheets.append(
        Sheet("Beside the published prices", headings, cells, f"{PUBLISHED}/series", is_in_order=True)
    )


def add_congestion(clearing: Fields, outline: Outline, path: str = "") -> None:
    full: list[Fields] = [
        {**row, "id": f"{noun} {row['id']}"}
        for noun in ("line", "link", "interface")
        for row in rows(clearing.get(f"{noun}s"))
        if row["congested"]
    ]
    for row in rows(clearing.get("contingencies")):
        name = f"line {row['line']} after outage {row['contingency']}"
        full.append({**row, "id": name, "congested_hours": row.get("listed_hours")})
    names = "flow_mw shadow_price congested_hours"
    full.sort(key=lambda row: -abs(row["shadow_price"] or 0))
    outline.add_sheet("Congestion", f"{path}lines", full, "Limit", names)


def _add_sellers(result: Fields, outline: Outline) -> None:
    plants = largest_first(rows(result["offers"]), "mw")
    totals: dict[str, dict[str, Any]] = {}
    for plant in plants:
        own = totals.setdefault(plant["owner"], {"id": plant["owner"]})
        for name in ("mw", "revenue", "cost", "surplus"):
            own[name] = None if None in (own.get(name, 0.0), plant[name]) else own.get(name, 0.0) + plant[name]
    owners, has_owners = largest_first(totals.values(), "mw"), any(row["owner"] != row["id"] for row in plants)
    title = f"Output by {'owner' if has_owners else 'plant'}{outline.horizon.on_average}"
    outline.add_bars(title, "mw", (Bar(row["id"], row["mw"]) for row in owners))
    if has_owners:
        outline.add_sheet("Owners", "offers", owners, "Owner", "mw revenue cost surplus")
    names = "owner " * has_owners + "bus " * (len(result["buses"]) > 1) + "mw on_hours revenue surplus make_whole"
    outline.add_sheet("Plants", "offers", plants, "Plant", names)
