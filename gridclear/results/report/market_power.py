"""What a reader is shown of the market-power screens."""

from collections.abc import Sequence
from typing import Any

from gridclear.results.findings.market_power import needed_locally
from gridclear.results.reading import Fields, average_price, column, rows
from gridclear.results.report.merger import add_merger, merger_periods
from gridclear.results.report.outline import Bar, Outline, largest_first

_WAYS = {"financial": "raising offers", "physical": "cutting capacity"}


def add_contents(result: Fields, outline: Outline) -> None:
    structure, observed, merger = result["structure"], result.get("observed"), result["merger"]
    base = average_price(result["competitive"], outline.horizon)
    if merger:
        add_merger(merger, base, outline)
    if observed:
        _add_observed(observed, outline)
    else:
        outline.add_figure("competitive_price", base)
    if structure:
        _add_structure(structure, outline, is_leading=not merger and not observed)
    _add_withholding(result, outline, is_leading=not merger and not observed)
    watched = "owner period residual_supply_index output_gap_mwh price_impact excess_payment"
    outline.add_sheet(
        "Where to look first", "watchlist", rows(result.get("watchlist")), "Rank", watched, is_detail=bool(merger)
    )
    more: dict[str, Sequence[Any]] = merger_periods(merger) if merger and outline.horizon.periods else {}
    note = "The prices before and after the merger are those of the first model." * bool(more)
    labels = {"price": "Price" if observed else "Competitive price"}
    outline.add_periods(f"demand_mw price reference_price {' '.join(more) or 'pivotal_owners'}", labels, more, note)


def _add_structure(structure: Fields, outline: Outline, is_leading: bool) -> None:
    horizon = outline.horizon
    owners = largest_first(rows(structure["owners"]), "capacity_mw")
    tightest = sorted(owners, key=lambda row: (row["residual_supply_index"] is None, row["residual_supply_index"]))
    if is_leading:
        outline.add_figure("capacity_hhi", structure["capacity_hhi"])
        outline.add_figure(
            "residual_supply_index", structure["residual_supply_index"], label="Lowest residual supply index"
        )
        if horizon.periods:
            lowest = {"Lowest of any owner": structure["series"]["residual_supply_index"]}
            outline.add_timeline(
                "Residual supply index over time", "residual_supply_index", lowest, "Under 1, someone is pivotal."
            )
    bars = (Bar(row["id"], row["residual_supply_index"], is_benchmark=not row["pivotal"]) for row in tightest)
    title = f"{'Lowest residual' if horizon.is_long else 'Residual'} supply index of each owner"
    outline.add_bars(title, "residual_supply_index", bars, "An owner to the left of the line at 1 is pivotal.", 1.0)
    names = "capacity_mw capacity_share output_mw residual_supply_index " + (
        "pivotal_hours" if horizon.is_long else "pivotal"
    )
    local = {row["id"] for row in needed_locally(structure)}
    owners.sort(key=lambda row: not (row["pivotal"] or row["id"] in local))
    outline.add_sheet("Owners", "structure/owners", owners, "Owner", names + " must_run_mw" * bool(local))
    outline.add_sheet(
        "Congested limits", "structure/lines", rows(structure["lines"]), "Limit", "shadow_price score competitive"
    )


def _add_withholding(result: Fields, outline: Outline, is_leading: bool) -> None:
    parts = [part for part in _WAYS if result[part]]
    found: list[Fields] = [
        {**row, "way": _WAYS[part], "pays": row["status"]} for part in parts for row in rows(result[part]["owners"])
    ]
    found = sorted(largest_first(found, "gain"), key=lambda row: row["status"] != "cannot_clear")
    best: dict[str, Fields] = {}
    for row in found:
        best.setdefault(row["id"], row)
    if is_leading:
        note = "By its better way to withhold, while all others offer at cost."
        note += " Owners whose gain has no limit, or is not known, are left out." * any(
            row["gain"] is None for row in best.values()
        )
        outline.add_bars(
            "What each owner could gain alone", "gain", (Bar(row["id"], row["gain"]) for row in best.values()), note
        )
    is_limited = any(row.get("price_set_by") in ("bound", "cap") for row in found)
    names = (
        "way pays " + "profitable_hours " * outline.horizon.is_long + "gain price_rise" + " price_set_by" * is_limited
    )
    source = f"{parts[0]}/owners" if parts else ""
    outline.add_sheet("Withholding", source, found, "Owner", f"{names} proof", is_detail=bool(result["merger"]))


def _add_observed(observed: Fields, outline: Outline) -> None:
    horizon = outline.horizon
    outline.add_figure("average_price", observed["price"])
    for name in ("reference_price", "mitigated_price", "excess_payment", "output_gap_mwh"):
        outline.add_figure(name, observed[name])
    lines = {
        "As offered": column(horizon.periods, "price"),
        "At the references": column(horizon.periods, "reference_price"),
    }
    outline.add_timeline("Average price over time", "price", lines)
    owners = largest_first(rows(observed["owners"]), "price_impact")
    bars = (Bar(row["id"], row["price_impact"]) for row in owners)
    outline.add_bars(
        "Price impact of each owner",
        "price_impact",
        bars,
        "How far the price would fall if it alone offered its references.",
    )
    flags = "sets_price_hours fails_impact_hours" if horizon.is_long else "sets_price fails_impact"
    names = f"price_impact markup output_gap_mwh idle_gap_mwh {flags} gain possible_gain"
    outline.add_sheet("Observed conduct", "observed/owners", owners, "Owner", names)
