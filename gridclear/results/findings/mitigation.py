"""The finding of a study of mitigation."""

from gridclear.results.findings.statement import Question, Statement, Sureness, searched, under_limit
from gridclear.results.reading import Fields, Horizon
from gridclear.results.wording import amount, price

_STOPS = {
    "contracted": ", which is more than the contracts allow",
    "consumer_gain": ", but the rule stops before consumers gain over competition",
}


def statement(result: Fields, _: Question) -> Statement:
    horizon, curtailed, series = Horizon(result), result["curtailed_mw"], result.get("series", {})
    before, after = (price(result[name]["average_price"]) for name in ("oligopoly", "mitigated"))
    move = f"Curtailing {amount(curtailed)} MW{horizon.on_average} moves the average price from {before} to {after}"
    details = [f"Under competition the average price is {price(result['competitive']['average_price'])} per MWh."]
    if not result["withholding_detected"]:
        headline = "No firm offers less than its competitive output" + (
            "." if curtailed else ", so nothing is curtailed."
        )
        details += [f"{move}."] * bool(curtailed)
    elif result["deterred"]:
        idle = "Capacity is withheld, but no firm gains by it, so nothing is curtailed."
        headline = f"{move}, and leaves no withholding firm a gain." if curtailed else idle
        details += [f"There is withholding{horizon.during(series.get('withholding_detected', ()))}."] * horizon.is_long
    else:
        pairs = zip(series.get("withholding_detected", ()), series.get("deterred", ()), strict=True)
        headline = f"{move}, but withholding still pays{horizon.during(seen and not ended for seen, ended in pairs)}."
        details.append(_needed(result, horizon))
    if (announced := result["announced"])["status"] != "equilibrium":
        when = horizon.during(each != "equilibrium" for each in announced.get("series", {}).get("status", ()))
        details.append(f"For firms that know the rule beforehand, no equilibrium was found{when}.")
    places = {"competitive": "with true bids", "oligopoly": "as offered", "mitigated": "after the curtailment"}
    parts = [(place, result[name]["outcome"]) for name, place in places.items()]
    return Statement(headline, under_limit(result["oligopoly"], horizon, _sureness(result)), details, parts)


def _needed(result: Fields, horizon: Horizon) -> str:
    series, stop = result.get("series", {}), result["limited_by"]
    if (required := result["required_mw"]) is None:
        when = horizon.during(each is None for each in series.get("required_mw", ()))
        return f"No curtailment was found that removes the gain{when}."
    why = _STOPS[stop] + horizon.during(each == stop for each in series.get("limited_by", ())) if stop else ""
    return f"Removing the gain takes {amount(required)} MW{horizon.on_average}{why}."


def _sureness(result: Fields) -> Sureness:
    game = result.get("cournot")
    if game and game["status"] == "not_found":
        return Sureness(
            "not_found", "None found", "No Cournot equilibrium was found, so the offers are only an attempt."
        )
    basis = "It holds for these offers. Firms that know the rule beforehand may offer otherwise."
    if game and price(game["price_range"]["low"]) != price(game["price_range"]["high"]):
        basis += " The offers are those of one of several Cournot equilibria."
    return searched(basis)._replace(label="For these offers")
