"""Reference curves from a table of costs or of heat rates, by unit or by technology."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.tables.annex_headers import FUEL, TECHNOLOGY
from gridclear.formats.tables.annexes import Annexes
from gridclear.formats.tables.bands import blocks_of
from gridclear.formats.tables.cost_units import EFFICIENCY, FUEL_COST, FUEL_PRICE, HEAT_RATE, MWH_IN
from gridclear.formats.tables.costs import Costs, build_prices, may_be_part, refuse_other_costs
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.fuel_prices import CARBON, FuelPrices, fuel_key, read_fuel_prices
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import key_of, name_and_unit
from gridclear.formats.tables.items import Json, items_by_id
from gridclear.formats.tables.layout import CURVE, PERIODS, SERIES
from gridclear.formats.tables.price_series import cover_of, prices_in, times_of
from gridclear.formats.tables.records import Reader, Record
from gridclear.formats.tables.reference_curves import (
    TERMS,
    add_profile,
    flat,
    has_reference,
    series_of,
    set_reference,
    stacked,
    warn_of_size,
)
from gridclear.formats.tables.sheet import BadCell, Row, cell_text, column_texts
from gridclear.formats.tables.splitting import scaled
from gridclear.formats.tables.times.axis import Entries
from gridclear.formats.tables.times.covering import Calendar, cover
from gridclear.formats.tables.totals import name_totals
from gridclear.formats.tables.unit_names import say_longer_ids, units_named

Curves = list[Json | None]  # one for each period
Key = tuple[str, str]  # "id" or TECHNOLOGY, and the name

_UNIT = re.compile("id|name|(unit|plant|generator|station)(id|name)?")


class _Cost(NamedTuple):
    """heat * the fuel's price + tonnes * the carbon price + rest, per MWh."""

    mw: float | None
    rest: float
    slope: float = 0.0
    fuel: str | None = None
    heat: float = 0.0
    tonnes: float = 0.0


class _Reference(NamedTuple):
    curves: Curves
    terms: dict[str, float]  # by the key of a fuel or of carbon: what multiplies its price, to be added to the curves


def add_references(
    market: Json, annexes: Annexes, reader: Reader, calendar: Calendar, volumes: str | None, warnings: list[str]
) -> None:
    notes: list[str] = []
    try:
        fuels = read_fuel_prices(annexes.fuel_prices, market, reader, calendar, notes)
        source = _Source(market, items_by_id(market, "offers"), reader, calendar, fuels, notes)
        found: dict[Key, tuple[Found, _Reference]] = {}
        for table in annexes.references:
            name_totals(table, volumes)
            for key, reference in source.curves(table).items():
                if found.setdefault(key, (table, reference))[0] is not table:
                    detail = (
                        f"{key[1][:60]!r} also has a reference in {found[key][0].place(found[key][0].header.number)}"
                    )
                    raise table.error(f"{detail}: keep one", table.header.number)
    except InvalidInput as error:
        if any(table.is_named for table in annexes.references):
            raise
        warnings.append(f"{annexes.references[0].sheet.label} gives no references. {error.detail}.")
        return
    warnings += notes
    if unused := fuels.unused():
        warnings.append(f"No reference uses these prices of fuel or carbon: {name_some(unused)}.")
    if found:
        _give(market, found, fuels, warnings)
    warn_of_size(market, warnings)


def _give(market: Json, found: dict[Key, tuple[Found, _Reference]], fuels: FuelPrices, warnings: list[str]) -> None:
    """A unit's own row wins over a reference that it has, and that over its technology's row."""
    offers, label = items_by_id(market, "offers"), next(iter(found.values()))[0].sheet.label
    named = units_named([name for kind, name in found if kind == "id"], offers)
    say_longer_ids(label, named, warnings)
    had = {name for name, offer in offers.items() if has_reference(offer)}
    reached = {("id", name): units for name, units in named.items()}
    taken, of_technology = had.union(*named.values()), defaultdict(list)
    for name, offer in offers.items():
        of_technology[key_of(str(offer.get(TECHNOLOGY) or ""))].append(name)
    reached |= {key: of_technology[key_of(key[1])] for key in found if key[0] == TECHNOLOGY}
    given, gaps, limited = [], [], []
    profile = cache(lambda fuel: add_profile(market, f"{fuel[:60] or 'fuel'} price", fuels.of(fuel)))
    for key, units in reached.items():
        curves, terms = found[key][1]
        units = units if key[0] == "id" else [name for name in units if name not in taken]
        shares = _shares([offers[name] for name in units], len(curves)) if len(units) > 1 and _has_sizes(curves) else []
        for name, share in zip_longest(units, shares):
            set_reference(offers[name], scaled(curves, max(share, 1e-9)) if shares else curves)
            if terms:
                offers[name][TERMS] = [{"id": profile(fuel), "factor": factor} for fuel, factor in terms.items()]
        if shares:
            warnings.append(f"{label}: the MW of {key[1][:60]!r} are divided among its offers by their sizes.")
        given += units
        if any(curve and "blocks" in curve for curve in curves):
            limited += [name for name in units if "max_mw" in (*offers[name], *series_of(offers[name]))]
        gaps += units * (None in curves)
    lists = {
        "these match no offer": [key[1][:60] for key, units in reached.items() if not units],
        "these offers' earlier references are replaced": [name for name in given if name in had],
        "these have a reference in only some periods": gaps,
        "these have a max_mw, so no MW beyond it count as withheld": limited,
        "these offers have no reference": [name for name, offer in offers.items() if not has_reference(offer)],
    }
    warnings.append(f"{label} gives {len(given):,} of the {len(offers):,} offers a reference.")
    warnings += [f"{label}: {what}: {name_some(names, 10)}." for what, names in lists.items() if names]


def _has_sizes(curves: Curves) -> bool:
    return any(curve and (curve["type"] != "linear" or curve["slope"]) for curve in curves)


def _shares(offers: list[Json], count: int) -> list[float]:
    """Each one's most MW, over the most that all could run at once. Of an exclusive group, only one runs."""
    sizes, groups = [_sizes(offer, count) for offer in offers], defaultdict(list)
    for place, (offer, own) in enumerate(zip(offers, sizes, strict=True)):
        groups[(offer.get("block_order") or {}).get("exclusive_group") or place].append(own)
    whole = np.sum([np.max(group, axis=0) for group in groups.values()], axis=0).max()
    return [float(own.max() / whole) if whole else 1 / len(offers) for own in sizes]


def _sizes(offer: Json, count: int) -> np.ndarray:
    """The MW that it offers in each period."""
    fields = [
        [offer.get(name) if each is None else each for each in series_of(offer).get(name) or [None] * count]
        for name in (CURVE, "max_mw", "in_service")
    ]
    return np.array(
        [
            (sum(block["mw"] for block in (curve or {}).get("blocks", ())) if most is None else most)
            * (is_there is not False)
            for curve, most, is_there in zip(*fields, strict=False)
        ]
    )


@dataclass
class _Source:
    market: Json
    offers: dict[str, Json]
    reader: Reader
    calendar: Calendar
    fuels: FuelPrices
    warnings: list[str]

    def curves(self, table: Found) -> dict[Key, _Reference]:
        if table.kind == SERIES:
            return self._wide(table)
        costs = self._costs(table)
        rows = {row.number: (entry, row) for entry, row in enumerate(table.rows)}
        names = list(zip(*(column_texts(table.rows, table.index_of(each)) for each in ("id", TECHNOLOGY)), strict=True))
        periods, style = self.market.get(PERIODS) or [], self.reader.style(table)
        covered = cover(Entries(times_of(table), names), periods, style, self.calendar, True, self.warnings)
        found: dict[Key, dict[int, tuple[_Cost, ...]]] = defaultdict(dict)
        records: Iterable[Record] = self.reader.records(table)
        if table.bands:
            of_row = {number: covered.of_entry[entry] for number, (entry, _) in rows.items()}
            records = (each for each in blocks_of(table, records, of_row) if each.values["mw"])
        for record in records:
            (entry, row), values = rows[record.row], record.values
            if not (kind := next((each for each in ("id", TECHNOLOGY) if each in values), "")):
                raise table.error("the name is empty: write it in each row", record.row)
            cost = self._built(record, row, costs) if costs and "price" not in values else _stated(record)
            if cost is None or (period := covered.of_entry[entry]) is None:
                continue
            if cost.mw is not None and kind == TECHNOLOGY:
                raise table.error("MW can only be those of a unit: give its id, or leave this empty", record.row, "mw")
            own = found[kind, values[kind]]
            own[period] = blocks = (*own.get(period, ()), cost)
            if len(blocks) > 1 and any(each.mw is None for each in blocks):
                detail = f"{values[kind][:60]!r} is repeated: keep one row, or give each block its mw"
                raise table.error(detail, record.row, kind)
        if table.has_totals:
            for (_, name), own in found.items():
                own |= {period: _as_steps(table, name, blocks) for period, blocks in own.items()}
            self.warnings.append(f"{table.sheet.label}: the MW are read as running totals of each unit.")
        if costs:
            self.warnings.append(f"{table.sheet.label}: each cost is {costs.formula()}.{''.join(sorted(costs.notes))}")
        used = {at for row in table.rows for at in row.cells} - {at for at, _ in table.cost_parts.values() if costs}
        if left_out := [text[:60] for at, text in table.unread().items() if at in used]:
            self.warnings.append(f"{table.sheet.label}: these columns are left out: {name_some(left_out, 20)}.")
        made: dict[object, _Reference] = {}
        keys = {key: tuple(own.items()) for key, own in found.items()}
        for key, own in found.items():
            if keys[key] not in made:
                made[keys[key]] = self._over_time(covered.spread(own)[0])
        return {key: made[own] for key, own in keys.items()}

    def _wide(self, table: Found) -> dict[Key, _Reference]:
        """A column of costs for each unit, or for each technology."""
        found = prices_in(table, _UNIT, self.warnings)
        covered = cover_of(table, found, self.market, self.reader, self.calendar, True, self.warnings)
        offers, curves = self.offers, {}
        technologies = {key_of(str(offer.get(TECHNOLOGY))) for offer in offers.values()}
        for prices in found:
            name = prices.name if prices.name in offers else name_and_unit(prices.name)[0]
            costs = {period: (_Cost(None, cost),) for period, cost in prices.per_mwh(covered, self.reader).items()}
            kind = TECHNOLOGY if name not in offers and key_of(name) in technologies else "id"
            if (kind, name) in curves:
                raise prices.error(f"{name[:60]!r} has two columns: keep one")
            curves[kind, name] = self._over_time(covered.spread(costs)[0])
        return curves

    def _costs(self, table: Found) -> Costs | None:
        """None if each row has its whole cost, which a row's own fuel figures may have given."""
        parts, elsewhere = table.cost_parts, self.fuels.elsewhere()
        has_heat = bool(parts.keys() & {HEAT_RATE, EFFICIENCY})
        if has_heat and {*parts, *elsewhere}.isdisjoint((FUEL_PRICE, FUEL_COST)):
            detail = "these plants need fuel prices: add a column 'fuel price', or a table 'fuel prices'"
            raise table.error(detail, table.header.number)
        price = table.index_of("price")
        is_mixed = price is not None and not may_be_part(str(table.header.cells[price]))
        if not ((elsewhere or is_mixed) and (has_heat or FUEL_COST in parts)):
            build_prices(table, self.reader, self.warnings)
            if table.index_of("price") is None and table.index_of("intercept") is None:
                raise HeaderError.of(
                    table.error("the column 'cost' is missing: add it, or a heat rate", table.header.number), "cost"
                )
            return None
        if len(self.fuels.heat_units()) > 1 and not parts.get(HEAT_RATE, (0, "%"))[1]:
            raise table.column_error("give the unit in the header, as in 'Heat rate (GJ/MWh)'", parts[HEAT_RATE][0])
        costs = Costs(table, self.reader, elsewhere)
        refuse_other_costs(table, [at for at, _ in parts.values()])
        return costs

    def _built(self, record: Record, row: Row, costs: Costs) -> _Cost:
        table, values, prices = record.table, record.values, self.fuels.values
        name = values.get(FUEL) or values.get(TECHNOLOGY) or self._technology(values.get("id"))
        fuel = next((key for key in (fuel_key(name), "") if key in prices and key != CARBON), None)
        heat, rest = costs.heat_rate(row), costs.vom(row)
        if FUEL_COST in costs.parts or (fuel is None and FUEL_PRICE in costs.parts):
            fuel, rest = None, rest + costs.own_fuel(row)
        elif not fuel and costs.burns_nothing(row):
            fuel = None
        elif heat is None and not _is_zero(row, costs.parts.get(EFFICIENCY)):
            raise table.error("the heat rate or efficiency is empty: write 0 if the plant burns no fuel", record.row)
        elif heat and fuel is None:
            known = name_some([each.name[:40] for key, each in self.fuels.sources.items() if key != CARBON])
            detail = f"no price is given for the fuel {name[:40]!r}" if name else "name its fuel, in a column 'fuel'"
            raise table.error(f"{detail}; the fuels with prices are {known}", record.row, FUEL)
        if heat and fuel is not None and not self.fuels.has_unit(fuel):  # as in a plant sheet, the heat rate's holds
            try:
                heat /= MWH_IN[costs.heat_unit()]
            except BadCell as bad:
                raise self.fuels.sources[fuel].error(str(bad)) from None
        tonnes = costs.emissions(row) if CARBON in prices else Decimal(0)
        rest += 0 if tonnes else costs.carbon(row)
        return _Cost(values.get("mw"), float(rest), 0.0, fuel if heat else None, float(heat or 0), float(tonnes))

    def _technology(self, name: str | None) -> str:
        return str(self.offers.get(name or "", {}).get(TECHNOLOGY) or "")

    def _over_time(self, periods: Sequence[tuple[_Cost, ...] | None]) -> _Reference:
        """Periods with the same costs and prices share one curve. Terms take far less JSON, where they will do."""
        costs = {cost for own in {id(own): own for own in periods}.values() for cost in own or ()}
        keys = {cost.fuel for cost in costs if cost.fuel is not None} | {CARBON for cost in costs if cost.tonnes}
        series = {key: self.fuels.of(key) for key in keys}
        terms: dict[str, float] = {}
        if len({(cost.fuel, cost.heat, cost.tonnes) for cost in costs}) == 1:
            cost = next(iter(costs))
            varying = sorted(key for key, prices in series.items() if len(set(prices)) > 1)
            terms = {key: cost.tonnes if key == CARBON else cost.heat for key in varying}
            series |= dict.fromkeys(terms, [0.0] * len(periods))
        made: dict[object, Json | None] = {}
        curves = []
        for state in zip(periods, *series.values(), strict=True):
            if state not in made:
                made[state] = _curve(state[0], dict(zip(series, state[1:], strict=True))) if state[0] else None
            curves.append(made[state])
        return _Reference(curves, terms)


def _as_steps(table: Found, name: str, blocks: tuple[_Cost, ...]) -> tuple[_Cost, ...]:
    """Totals grow with the cost, or else from row to row: a plant's first MW may be its dearest."""
    if blocks[0].mw is None:
        return blocks
    for order in (sorted(blocks, key=lambda cost: (cost.heat, cost.rest, cost.mw)), blocks):
        sizes = [round(total - before, 9) for before, total in pairwise([0.0, *(cost.mw or 0.0 for cost in order)])]
        if min(sizes) >= 0:
            return tuple(cost._replace(mw=mw) for cost, mw in zip(order, sizes, strict=True))
    detail = f"the running total of {name[:60]!r} falls as its cost rises: write totals here as in the offers"
    raise table.error(detail, table.header.number, "mw")


def _is_zero(row: Row, part: tuple[int, str] | None) -> bool:
    return part is not None and bool(re.fullmatch(r"0([.,]0*)? ?%?", cell_text(row.cells.get(part[0]))))


def _stated(record: Record) -> _Cost | None:
    values = record.values
    if values.get("slope", 0) < 0 or values.get("mw", 0) < 0:
        raise record.table.error("this cannot be below 0", record.row, "slope" if "slope" in values else "mw")
    if "intercept" in values:
        return _Cost(None, values["intercept"], values.get("slope", 0.0))
    if "price" not in values and "mw" in values:
        raise record.table.error("the cost is empty", record.row, "price")
    return _Cost(values.get("mw"), values["price"]) if "price" in values else None


def _curve(costs: tuple[_Cost, ...], prices: dict[str, float]) -> Json:
    def price(cost: _Cost) -> float:
        varying = cost.tonnes * prices.get(CARBON, 0) + (0 if cost.fuel is None else cost.heat * prices[cost.fuel])
        return round(cost.rest + varying, 6) if varying else cost.rest

    if costs[0].mw is None:
        return flat(price(costs[0])) | {"slope": costs[0].slope}
    return stacked([(cost.mw or 0.0, price(cost)) for cost in costs])
