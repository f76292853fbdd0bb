"""What a reader is shown of an auction."""

from gridclear.results.reading import Fields, rows
from gridclear.results.report.outline import Bar, Lines, Outline
from gridclear.results.wording import number

_DESIGNS = {"auction": "This auction", "competitive": "With bids at cost", "fixed_demand": "With fixed demand"}


def add_contents(result: Fields, outline: Outline) -> None:
    designs = [{**row, "id": _DESIGNS[row["id"]]} for row in rows(result["designs"])]
    for name in ("average_price", "quantity", "payment"):
        outline.add_figure(name, designs[0][name], label=f"Expected {outline.heading(name).label.lower()}")
    bars = (Bar(row["id"], row["average_price"], is_benchmark=bool(at)) for at, row in enumerate(designs))
    outline.add_bars("What buyers expect to pay", "price", bars)
    if len(curve := rows(result["bid_curve"])) > 1:
        costs = [row["cost"] for row in curve]
        lines = {"Bid": [row["unit_bid"] for row in curve], "Cost": costs}
        across, labels = outline.heading("unit_cost").text, list(map(number, costs))
        outline.charts.append(
            Lines("The bid of a unit at each cost", outline.heading("bid"), across, labels, costs, lines)
        )
    names = "average_price quantity payment producer_surplus consumer_surplus"
    outline.add_sheet("Designs", "designs", designs, "Design", names, note="Each figure is an expectation.")
    bidders = sorted(({**row, "unit_cost": row["cost"]} for row in rows(result["bidders"])), key=lambda row: row["bid"])
    outline.add_sheet(
        "Bidders", "bidders", bidders, "Bidder", "unit_cost quantity bid expected_quantity expected_profit"
    )
