"""Seeded random markets with periods, as the JSON that users send."""

import copy

import numpy as np

from tests.markets import blocks, random_network_market


def periods(*hours):
    return [{"id": str(number), "hours": each} for number, each in enumerate(hours, 1)]


def series(name, *mw, **fields):
    return {"id": name, "series": {"mw": list(mw)}, **fields}


def in_period(market, period):
    """The market of one period, with its series and profiles written into the plain fields."""
    market = copy.deepcopy(market)
    market.pop("periods", None)
    factors = {profile["id"]: profile["factors"][period] for profile in market.pop("profiles", [])}
    lists = [market.get(name, []) for name in ("offers", "bids", "loads", "storage", "reserves")]
    lists += [market.get("network", {}).get(name, []) for name in ("lines", "links", "interfaces")]
    for item in (item for items in lists for item in items):
        item |= {name: values[period] for name, values in item.pop("series", {}).items() if values[period] is not None}
        if "profile" in item and "curve" in item:
            item["max_mw"] = _size(item) * factors[item.pop("profile")]
        elif "profile" in item:
            item["mw"] *= factors[item.pop("profile")]
    return market


def _size(unit):
    curve = unit["curve"]
    if "max_mw" in unit:
        return unit["max_mw"]
    return sum(block["mw"] for block in curve["blocks"]) if "blocks" in curve else curve["points"][-1]["mw"]


def separate_day(seed, power_flow="dc", *, flat=False):
    """Periods that nothing couples, with every kind of series. Even seeds use round numbers, which make ties."""
    market, rng = random_network_market(seed, power_flow, flat=flat), np.random.default_rng([seed, 2])
    count, grid = int(rng.integers(1, 7)), market["network"]
    market["periods"] = periods(
        *(rng.choice([0.25, 1, 1, 3], count) if rng.random() < 0.5 else np.ones(count)).tolist()
    )

    def shape(low, high):
        values = rng.uniform(low, high, count)
        return (np.round(values * 2) / 2 if seed % 2 == 0 else values).tolist()

    def flags():
        return (rng.random(count) < 0.8).tolist()

    market["profiles"] = [{"id": "demand", "factors": shape(0.3, 1.4)}, {"id": "wind", "factors": shape(0, 1)}]
    for each in market["loads"]:
        scaled = {"series": {"mw": [each["mw"] * factor for factor in shape(0, 1.5)]}}
        each |= rng.choice(
            [{}, {"profile": "demand"}, {"profile": "demand"}, scaled, {"series": {"in_service": flags()}}]
        )
    for unit in market["offers"] + market["bids"]:
        options = [{}, {}, {}, {"series": {"in_service": flags()}}]
        if unit.get("min_mw", 0) <= 0:
            options += [{"profile": "wind"}, {"series": {"max_mw": [_size(unit) * factor for factor in shape(0, 1)]}}]
        if "max_mw" not in unit and "min_mw" not in unit:
            curves = [
                blocks("", (40 * size + 10, 40 * price))["curve"]
                for size, price in zip(shape(0, 1), shape(0, 1), strict=True)
            ]
            options.append({"series": {"curve": [None, *curves[1:]]}})
        unit |= rng.choice(options)
    for each in grid["lines"] + grid.get("links", []) + grid.get("interfaces", []):
        if "limit" in each and "emergency_limit" not in each and rng.random() < 0.15:
            each["series"] = {"limit": [each["limit"] * factor for factor in shape(1, 2)]}
        elif "lines" not in each and rng.random() < 0.07:
            each["series"] = {"in_service": flags()}
    return market


def coupled_day(seed, *, flat=False):
    """The same with some of ramps, energy limits, stores and reserves."""
    market, rng = separate_day(seed, flat=flat), np.random.default_rng([seed, 3])
    buses, count = [bus["id"] for bus in market["network"]["buses"]], len(market["periods"])

    def draw(low, high, step=10):
        value = rng.uniform(low, high)
        return float(step * round(value / step) if seed % 2 == 0 else value)

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    if rng.random() < 0.7:  # most days should clear
        market["rules"] = {"price_cap": 500.0, "price_floor": -60.0} | market["rules"]
    market["reserves"] = [
        {"id": f"R{index}", "mw": draw(0, 25), "direction": rng.choice(["up", "down"])}
        | maybe(0.8, shortage_price=draw(10, 200))
        | maybe(0.3, buses=rng.choice(buses, len(buses) // 2 + 1, replace=False).tolist())
        | maybe(0.3, series={"mw": [draw(0, 25) for _ in range(count)]})
        for index in range(rng.choice([0, 0, 1, 2]))
    ]
    for offer in market["offers"]:
        offer |= (
            maybe(0.4, ramp_up=draw(0, 30)) | maybe(0.4, ramp_down=draw(0, 30)) | maybe(0.12, initial_mw=draw(0, 20))
        )
        offer |= maybe(0.15, max_mwh=draw(10, 100))
        offer["reserves"] = [
            {"id": reserve["id"]} | maybe(0.5, max_mw=draw(0, 20)) | maybe(0.5, price=draw(0, 10, 5))
            for reserve in market["reserves"]
            if rng.random() < 0.7
        ]
    market["storage"] = [
        {"id": f"S{index}", "bus": rng.choice(buses), "max_mw": draw(5, 30), "max_mwh": draw(20, 60)}
        | maybe(0.3, max_charge_mw=draw(0, 30))
        | maybe(0.6, charge_efficiency=0.9, discharge_efficiency=0.8)
        | rng.choice([{}, {"cyclic": True}, {"initial_mwh": 20}, {"initial_mwh": 10, "final_mwh": 15, "min_mwh": 5}])
        | maybe(0.2, standing_loss=0.05)
        | maybe(0.2, inflow_mw=draw(0, 20))
        | maybe(0.2, cycle_cost=draw(0, 10, 5))
        | maybe(0.1, charge_cost=draw(0, 10, 5))
        | maybe(0.2, final_value=draw(0, 50))
        | maybe(0.1, series={"in_service": [True, *(rng.random(count - 1) < 0.7).tolist()]})
        for index in range(rng.choice([0, 1, 1, 3]))
    ]
    return market


def over_time(result, table, field):
    """Each row's series of that field, by its id."""
    return {row["id"]: row["series"][field] for row in result[table]}


def prices(result):
    return result["buses"][0]["series"]["price"]


def day(offers, *demand, hours=1, **more):
    """A pool with one load, "L"."""
    return {"periods": periods(*[hours] * len(demand)), "offers": offers, "loads": [series("L", *demand)], **more}
