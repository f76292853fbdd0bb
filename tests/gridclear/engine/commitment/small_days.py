"""Seeded days that are small enough to list every on/off pattern."""

import random


def blocks(*pairs):
    return {"type": "blocks", "blocks": [{"mw": mw, "price": price} for mw, price in pairs]}


def small_day(seed, *, sloped=False):
    draw = random.Random(seed)
    whole, count = draw.randint, draw.choice([3, 3, 4])

    def maybe(share, **fields):
        return fields if draw.random() < share else {}

    def series(least, most):
        return [whole(least, most) for _ in range(count)]

    network, rules = {"buses": [{"id": "a"}]}, {"gap": 0} | maybe(0.5, price_cap=whole(90, 300))
    if seed % 2:
        limits = {ends: whole(15, 60) for ends in ("ab", "bc", "ac")}
        lines = [
            {"id": ends, "from_bus": ends[0], "to_bus": ends[1], "reactance": whole(1, 3) / 10}
            | {"limit": limit, "emergency_limit": limit + 10}
            for ends, limit in limits.items()
        ]
        network = {"buses": [{"id": bus} for bus in "abc"], "lines": lines}
        network |= maybe(0.3, links=[{"id": "link", "from_bus": "a", "to_bus": "c", "limit": whole(5, 20)}])
        cut = {"id": "cut", "lines": [{"id": "ab"}, {"id": "ac"}], "limit": whole(20, 50), "reverse_limit": 30}
        network |= maybe(0.3, interfaces=[cut])
        rules |= maybe(0.5, contingencies="all", **maybe(0.6, contingency_penalty=whole(3, 40)))
    buses = [bus["id"] for bus in network["buses"]]
    reserves = [
        {"id": way, "direction": way, "mw": whole(5, 25), "shortage_price": whole(20, 150)}
        for way in ("up", "down")
        if draw.random() < 0.35
    ]

    def placed(name):
        return {"id": name, "bus": draw.choice(buses)}

    offers, bids = [{"id": f"peak {bus}", "bus": bus, "curve": blocks((150, whole(60, 85)))} for bus in buses], []
    for number in range(3):
        least, price, size = 2 * whole(3, 12), whole(5, 40), 2 * whole(14, 25)
        commitment = {"start_cost": whole(0, 400), "stop_cost": whole(0, 50), "initial_on": draw.random() < 0.4}
        commitment |= {"min_up_hours": whole(0, 3), "min_down_hours": whole(0, 2)}
        commitment |= maybe(0.6, start_mw=least + whole(0, 15)) | maybe(0.6, stop_mw=least + whole(0, 15))
        curve = {"curve": blocks((size, price), (whole(10, 40), price + whole(0, 15)))}
        if sloped and not number:
            curve = {"curve": {"type": "linear", "intercept": price, "slope": whole(1, 4) / 10}, "max_mw": size + 10}
        held = [{"id": each["id"], "max_mw": whole(5, 30), "price": whole(0, 4)} for each in reserves]
        offers.append(
            placed(f"unit {number}")
            | curve
            | {"min_mw": least, "fixed_cost": whole(0, 300), "commitment": commitment, "reserves": held}
            | maybe(0.7, ramp_up=whole(4, 20), ramp_down=whole(4, 20))
            | maybe(0.25, max_mwh=whole(40, 120))
        )
    if draw.random() < 0.4:
        joined = draw.choice([[{}, {"parent": "block 0"}], [{"exclusive_group": "g"}] * 2, [{}, {}]])
        side = draw.choice([offers, bids])
        for number, order in enumerate(joined):
            side.append(
                placed(f"block {number}")
                | {"curve": blocks((40, whole(15, 60))), "series": {"max_mw": series(5, 40)}}
                | {"block_order": order | {"min_ratio": draw.choice([1, 1, 0.5])}}
            )
    if draw.random() < 0.3:
        order = {"curve": blocks((30, whole(10, 60))), "min_mw": 10, "day_order": {"fixed_term": whole(0, 400)}}
        draw.choice([offers, bids]).append(placed("day") | order)
    market = {"periods": [{"id": str(period), "hours": draw.choice([1, 1, 1, 0.5, 2])} for period in range(count)]}
    if draw.random() < 0.3:  # a price under zero makes it pay to charge and discharge at once
        store = {"max_mw": 30, "max_mwh": 15, "initial_mwh": whole(0, 15), "charge_efficiency": 0.6, "one_way": True}
        market["storage"] = [placed("store") | store]
        offers.append(placed("wind") | {"curve": blocks((whole(30, 70), -whole(5, 40)))})
    loads = [placed(f"load {number}") | {"series": {"mw": series(5, 70)}} for number in range(2)]
    return market | {
        "network": network,
        "offers": offers,
        "bids": bids,
        "loads": loads,
        "reserves": reserves,
        "rules": rules,
    }
