"""A small request for each study, whose answers are worked out by hand, and the text of a report."""

from html.parser import HTMLParser

from gridclear.examples import load_example
from tests.markets import blocks, linear, load

# Under competition C's 30 sets the price. Without A, the others have 200 MW for 250.
PLANTS = [("A1", "A", 100, 10), ("A2", "A", 100, 40), ("B1", "B", 100, 20), ("C1", "C", 100, 30)]


def fleet(names=None, scale=1, **rules):
    name = (lambda text: text) if names is None else names
    return {
        "offers": [
            blocks(name(plant), (mw * scale, price * scale), owner=name(owner)) for plant, owner, mw, price in PLANTS
        ],
        "loads": [load(name("town"), 250 * scale)],
        "rules": {"price_cap": 500 * scale, **rules},
    }


def duopoly(name=str):
    """Demand is 100 - price, and both cost 10. Cournot's price is 40, and a monopoly's 55."""
    offers = [blocks(name(each), (200, 10)) for each in "AB"]
    return {"offers": offers, "bids": [linear(name("D"), 100, -1)]}


def over_hours(market, *factors, name=str):
    periods = [{"id": name(f"h{at}")} for at in range(len(factors))]
    loads = [each | {"profile": "day"} for each in market["loads"]]
    return market | {"periods": periods, "profiles": [{"id": "day", "factors": list(factors)}], "loads": loads}


def every_study(name=str, scale=1):
    """By a name of its own. `name` changes every id."""
    pool = fleet(name, scale)
    day = over_hours(pool, 0.5, 1, 1.3, name=name)
    observed = [each | {"reference_curve": blocks("", (100 * scale, 5 * scale))["curve"]} for each in pool["offers"]]
    sale = {"id": name("sale"), "offers": [name("A2")]}
    merger = {"owners": [name("A"), name("B")], "divestitures": [sale], "sensitivity": {"contract_shares": [0, 0.5]}}
    buses = [{"id": name(each)} for each in "NS"]
    tie = {"id": name("tie"), "from_bus": name("N"), "to_bus": name("S"), "reactance": 0.1, "limit": 120 * scale}
    grid = pool | {
        "network": {"buses": buses, "lines": [tie]},
        "offers": [each | {"bus": name("NSNS"[at])} for at, each in enumerate(pool["offers"])],
        "loads": [each | {"bus": name("S")} for each in pool["loads"]],
        "published_prices": [{"id": name("S"), "price": 41 * scale}],
    }
    auction = load_example("fang-auction")["request"]
    axis = {"vary": [{"name": name("factor"), "path": "/market/loads/*/mw", "factors": [0.5, 1, 1.3]}]}
    return {
        "pool": {"model": "clear", "market": pool},
        "grid": {"model": "clear", "market": over_hours(grid, 0.5, 1, name=name)},
        "bids": {"model": "supply_function", "market": day, "strategy": "free"},
        "cournot": {"model": "cournot", "market": duopoly(name)},
        "response": {"model": "best_response", "market": pool, "player": {"id": name("A")}, "strategy": "firm_markup"},
        "screens": {"model": "market_power", "market": grid, "strategy": "firm_markup"},
        "observed": {"model": "market_power", "market": day | {"offers": observed}, "strategy": "free"},
        "merger": {"model": "market_power", "market": day, "strategy": "free", "merger": merger},
        "mitigation": {
            "model": "mitigation",
            "market": duopoly(name),
            "interruptible": [{"bid": name("D"), "max_mw": 5}],
        },
        "auction": auction | {"bidders": [each | {"id": name(each["id"])} for each in auction["bidders"]]},
        "sweep": {"model": "sweep", "study": {"model": "clear", "market": pool}, "axes": [axis]},
    }


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts, self.by_tag = [], [], [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if data.strip() and self.tags[-1] not in ("style", "title"):
            self.texts.append(data.strip())
            self.by_tag.setdefault(self.tags[-1], []).append(data.strip())
