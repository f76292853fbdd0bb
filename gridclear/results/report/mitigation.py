"""What a reader is shown of a study of mitigation."""

from gridclear.results.reading import Fields, rows
from gridclear.results.report.outline import Bar, Outline, largest_first

_CASES = {
    "competitive": "Under competition",
    "oligopoly": "As offered",
    "mitigated": "After the curtailment",
    "announced": "If firms know the rule",
}


def add_contents(result: Fields, outline: Outline) -> None:
    names = dict(_CASES)
    if result["announced"]["status"] != "equilibrium":
        names["announced"] += " (no equilibrium)"
    cases = [{**result[name]["outcome"]["totals"], **result[name], "id": label} for name, label in names.items()]
    outline.add_figure("curtailed_mw", result["curtailed_mw"])
    outline.add_figure("curtailed_mw", result["required_mw"], label="Needed to remove the gain")
    outline.add_figure("average_price", result["oligopoly"]["average_price"], label="Average price as offered")
    outline.add_figure("average_price", result["mitigated"]["average_price"], label="Average price after")
    bars = (Bar(row["id"], row["average_price"], is_benchmark=not at) for at, row in enumerate(cases))
    outline.add_bars("Average price", "price", bars)
    if outline.horizon.periods:
        outline.add_timeline(
            "Average price over time", "price", {row["id"]: row["series"]["average_price"] for row in cases}
        )
    fields = "average_price curtailed_mw producer_surplus consumer_surplus welfare"
    outline.add_sheet("Cases", "mitigated", cases, "Case", fields)
    firms = largest_first(rows(result["firms"]), "gain_before")
    outline.add_sheet("Firms", "firms", firms, "Firm", "withheld_mw gain_before gain_after deterrent_mw")
    more = {"curtailed_mw": result["series"]["curtailed_mw"]} if outline.horizon.periods else {}
    outline.add_periods("demand_mw price curtailed_mw", {"price": "Price after"}, more)
