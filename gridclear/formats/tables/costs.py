"""A plant's marginal cost from its parts, where a table has no price.

    price = heat rate * fuel price + variable O&M + emission rate * carbon price

Inside, fuel is in MWh of heat, emissions are in tonnes, and the rest is per MWh of electricity.
"""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal

from gridclear.errors import InvalidInput
from gridclear.formats.tables import cost_units
from gridclear.formats.tables.cost_units import (
    CARBON_COST,
    CARBON_PRICE,
    EFFICIENCY,
    EMISSIONS,
    FUEL_COST,
    FUEL_PRICE,
    HEAT_RATE,
    MWH_IN,
    TONNES_IN,
    VOM,
    Ratio,
    ratio_of,
)
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import Header, key_of, words_of
from gridclear.formats.tables.layout import LAYOUT, UNITS
from gridclear.formats.tables.records import Reader
from gridclear.formats.tables.sheet import BadCell, Row, cell_text

_PRICE = LAYOUT.tables["offers"].columns["price"]
_MAY_BE_PART = re.compile(r"(var|variable|operating|running)costs?|variablekosten")
_OTHER_COST = re.compile(r"cost|price|adder|tax|levy|subsidy|credit|charge|o&m|[$€£]|/ ?[km]wh", re.IGNORECASE)
_NOT_MARGINAL = re.compile(r"fixed|start|shut|capital|capex|invest|load|fom|[km]w\b|/(yr|year)|nox|so2", re.IGNORECASE)
_NO_FUEL = re.compile(r"wind|solar|\bpv\b|hydro\b|water|wasser|river|geotherm|tidal|eolic|renewable", re.IGNORECASE)
_FUELS = {"gas", "coal", "lignite", "oil", "diesel", "nuclear", "uranium", "biomass", "waste"}
_FUEL_PARTS = {HEAT_RATE, EFFICIENCY, FUEL_PRICE, FUEL_COST}
_EXAMPLES = {
    HEAT_RATE: "MMBtu/MWh, Btu/kWh, GJ/MWh or kJ/kWh",
    EFFICIENCY: "% or a fraction",
    FUEL_PRICE: "a currency per MMBtu, GJ, therm or MWh_th",
    EMISSIONS: "t, kg, g or lb per MWh_el, kWh, MWh_th, MMBtu or GJ",
    CARBON_PRICE: "a currency per tonne or short ton",
}
_ZERO = Decimal(0)


def may_be_part(header: str) -> bool:
    """`Variable cost` is the whole cost to some, and the O&M to others."""
    return bool(_MAY_BE_PART.match(key_of(header)))


def find_cost_parts(table: Found) -> None:
    """Fill `table.cost_parts`, unless the table has a column that is surely the whole price."""
    if table.kind not in ("offers", UNITS) or table.index_of("intercept") is not None:
        return
    texts = table.unread()
    if (price := table.index_of("price")) is not None:
        name = str(table.header.cells[price])
        if cost_units.cost_part(name) and any(map(cost_units.cost_part, texts.values())):  # Price ($/MMBtu)
            del table.columns[price]
            texts[price] = name
        elif not may_be_part(name):
            return
    parts = {at: part for at, text in texts.items() if (part := cost_units.cost_part(text))}
    filled = {at for at in parts if any(at in row.cells for row in table.rows)}
    for at, part in parts.items():
        if at in filled or (filled and part.name in (HEAT_RATE, FUEL_PRICE)):
            if part.name in table.cost_parts and table.index_of("price") is None:
                other = str(table.header.cells[table.cost_parts[part.name][0]])
                raise table.column_error(f"this and {other[:60]!r} both give the {part.name}: keep one", at)
            table.cost_parts[part.name] = (at, part.unit)


def build_prices(table: Found, reader: Reader, warnings: list[str]) -> None:
    """Replace the columns of the cost's parts with one of prices, and say how they were combined."""
    parts = table.cost_parts
    if (price := table.index_of("price")) is not None:
        if not parts:
            _refuse_fuel_price(table, reader, price)
            return
        if not _is_below_parts(table, reader, price):
            if not parts.keys() & _FUEL_PARTS and parts.keys() & {VOM, CARBON_COST, CARBON_PRICE}:
                place = table.place(table.header.number, "price")
                warnings.append(f"{place} is read as the whole cost: no O&M or carbon cost is added to it.")
            return
        if VOM in parts or not parts.keys() & _FUEL_PARTS:
            detail = "this is less than the fuel or carbon costs: give the whole cost in a column 'price'"
            raise table.column_error(detail, price)
        parts[VOM] = (price, table.columns.pop(price).unit)
    if not parts.keys() & _FUEL_PARTS:
        return
    costs = Costs(table, reader)
    prices = {row.number: costs.price(row) for row in _plants(table)}
    used = [at for at, _ in costs.parts.values()]
    refuse_other_costs(table, used)
    warnings.append(f"{table.sheet.label}: each price is {costs.formula()}.{''.join(sorted(costs.notes))}")
    for row in table.rows:
        for at in used:
            row.cells.pop(at, None)
        if row.number in prices:
            row.cells[used[0]] = float(f"{prices[row.number]:.14g}")
    table.columns[used[0]] = Header(_PRICE, "")


def refuse_other_costs(table: Found, used: list[int]) -> None:
    for at, text in table.unread().items():
        is_cost = _OTHER_COST.search(text) and not _NOT_MARGINAL.search(text) and not cost_units.cost_part(text)
        if is_cost and at not in used and any(at in row.cells for row in table.rows):
            detail = (
                "this may be part of the cost: add it to the variable O&M, or start its name with # to leave it out"
            )
            raise HeaderError.of(table.column_error(detail, at))


def _plants(table: Found) -> list[Row]:
    sides, rows = table.sides, table.item_rows()
    return [row for row in rows if not sides or sides.side(cell_text(row.cells.get(sides.at))) == "offers"]


def _refuse_fuel_price(table: Found, reader: Reader, at: int) -> None:
    """Beside a heat rate, a bare `Price` that is mostly under 15 is more likely per MMBtu or GJ than per MWh."""
    if table.kind not in ("offers", UNITS) or key_of(str(table.header.cells[at])) not in ("price", "cost"):
        return
    parts = {part.name: each for each, text in table.unread().items() if (part := cost_units.cost_part(text))}
    if (heat := parts.get(HEAT_RATE, parts.get(EFFICIENCY))) is None or parts.keys() & {FUEL_PRICE, FUEL_COST}:
        return
    prices = [reader.quantity(table, row, at) for row in _plants(table) if heat in row.cells]
    low = [price.number < 15 and "/" not in price.unit for price in prices if price and price.number > 0]
    if 2 * sum(low) > len(low):
        raise table.column_error("this may be the price of fuel: name it 'fuel price' or 'marginal cost'", at)


def _is_below_parts(table: Found, reader: Reader, at: int) -> bool:
    """`Variable cost` may be the whole cost. It is not if it is below that of fuel or, with no fuel, that of carbon."""
    try:
        costs, style = Costs(table, reader), reader.style(table)
        part = costs.fuel if table.cost_parts.keys() & _FUEL_PARTS else costs.carbon
        fuelled = [(row, fuel) for row in table.rows if at in row.cells and (fuel := float(part(row) or 0))]
        below = [
            reader.value(table, row.number, "price", row.cells[at], table.columns[at], style) < 0.9 * fuel
            for row, fuel in fuelled
        ]
    except InvalidInput:  # the parts are then only remarks on the price
        return False
    return 2 * sum(below) > len(below)


class Costs:
    def __init__(self, table: Found, reader: Reader, elsewhere: Mapping[str, str] | None = None) -> None:
        """`elsewhere` has the unit of the fuel price or the carbon price, if another table gives those."""
        self._table, self._reader, self._elsewhere = table, reader, elsewhere or {}
        self.notes: set[str] = set()  # what was assumed
        self.parts = parts = dict(table.cost_parts)
        if HEAT_RATE in parts:
            parts.pop(EFFICIENCY, None)
        self._heat = HEAT_RATE if HEAT_RATE in parts else EFFICIENCY if EFFICIENCY in parts else None
        self._choose_fuel()
        self._choose_carbon()

    def _choose_fuel(self) -> None:
        parts = self.parts
        if FUEL_PRICE in (*parts, *self._elsewhere) and self._heat:
            parts.pop(FUEL_COST, None)
        elif FUEL_COST in parts:
            if self._heat and FUEL_PRICE not in parts and self._unit(FUEL_COST).is_of_fuel is None:
                detail = (
                    "this may be per unit of fuel or of electricity: give its unit, as $/MMBtu, €/MWh_th or €/MWh_el"
                )
                raise self._error(detail, FUEL_COST)
            parts.pop(FUEL_PRICE, None)
        elif self._heat:
            advice = "To build references from a table 'fuel prices', name this one 'references'"
            raise self._error(f"the column 'fuel price' is missing: add it, or a column 'price'. {advice}", self._heat)
        elif FUEL_PRICE in parts:
            raise self._error("the column 'heat rate' or 'efficiency' is missing: add it", FUEL_PRICE)

    def _choose_carbon(self) -> None:
        parts = self.parts
        if CARBON_PRICE in (*parts, *self._elsewhere) and EMISSIONS in parts:
            parts.pop(CARBON_COST, None)
            if self._unit(CARBON_PRICE).per == "ton" and self._unit(EMISSIONS).over in ("lb", "shortton"):
                raise self._error(
                    "write 'short ton' or 'tonne', since a ton may be either",
                    EMISSIONS if self._elsewhere else CARBON_PRICE,
                )
            self._check_emission_basis()
        elif CARBON_COST in parts:
            if EMISSIONS in parts and not self._unit(CARBON_COST).per:
                raise self._error("this may be per tonne or per MWh: give its unit, as $/t or $/MWh", CARBON_COST)
            parts.pop(CARBON_PRICE, None)
            parts.pop(EMISSIONS, None)
        elif CARBON_PRICE in parts:
            raise self._error("the column 'emission rate' is missing: add it, or remove this", CARBON_PRICE)
        elif parts.pop(EMISSIONS, None):
            self.notes.add(" There is no column 'carbon price', so emissions cost nothing.")

    def _check_emission_basis(self) -> None:
        """Beside an efficiency, t/MWh is often per MWh of fuel. No fossil fuel has under 0.18 t in a MWh of heat."""
        if self._heat != EFFICIENCY or self._unit(EMISSIONS).is_of_fuel is not None:
            return
        rates = [(self.emissions(row), self.heat_rate(row)) for row in _plants(self._table)]
        if 0 < max((rate / heat for rate, heat in rates if heat), default=0) < Decimal("0.17"):
            raise self._error("this may be per MWh of fuel or of electricity: write t/MWh_th or t/MWh_el", EMISSIONS)

    def formula(self) -> str:
        def shown(part: str) -> str:
            if part in self._elsewhere:
                return f"the {part}"
            return repr(str(self._table.header.cells[self.parts[part][0]])[:60])

        terms = [shown(part) for part in (FUEL_COST, VOM, CARBON_COST) if part in self.parts]
        if FUEL_PRICE in (*self.parts, *self._elsewhere) and self._heat:
            terms.insert(0, f"{shown(FUEL_PRICE)} {'times' if self._heat == HEAT_RATE else 'over'} {shown(self._heat)}")
        if CARBON_PRICE in (*self.parts, *self._elsewhere) and EMISSIONS in self.parts:
            terms.append(f"{shown(EMISSIONS)} times {shown(CARBON_PRICE)}")
        return " plus ".join(terms)

    def price(self, row: Row) -> Decimal:
        return self.own_fuel(row) + self.vom(row) + self.carbon(row)

    def vom(self, row: Row) -> Decimal:
        return self._per_mwh(row, VOM) or _ZERO

    def own_fuel(self, row: Row) -> Decimal:
        """The fuel's cost, from the row's own figures."""
        if (fuel := self.fuel(row)) is None:
            if not self.burns_nothing(row):
                part = FUEL_COST if FUEL_COST in self.parts else FUEL_PRICE
                raise self._error(f"the {part} is empty: write 0 if the plant burns no fuel", part, row)
            self.notes.add(" Rows with no fuel figures pay for no fuel.")
        elif fuel and FUEL_PRICE in self.parts:
            priced = _FUELS.intersection(words_of(str(self._table.header.cells[self.parts[FUEL_PRICE][0]])))
            if priced and (burnt := _FUELS & self._words(row)) and not priced & burnt:
                detail = f"this row burns {min(burnt)}: give each row its own fuel's price, in a column 'fuel price'"
                raise self._error(detail, FUEL_PRICE, row)
        return fuel or _ZERO

    def carbon(self, row: Row) -> Decimal:
        if not (rate := self.emissions(row)):
            return self._per_mwh(row, CARBON_COST) or _ZERO
        if (price := self._money(row, CARBON_PRICE, TONNES_IN, lambda: "t")) is None:
            raise self._error("the carbon price is empty: give it in each row that emits", CARBON_PRICE, row)
        return rate * price

    def burns_nothing(self, row: Row) -> bool:
        return any(map(_NO_FUEL.fullmatch, self._words(row)))

    def _words(self, row: Row) -> set[str]:
        """The whole words, such as 'wind', of its name, fuel and technology."""
        owner = self._table.index_of("owner")
        texts = [cell_text(cell) for at, cell in row.cells.items() if at != owner]
        return {word for text in texts for word in re.findall(r"[^\W\d_]+", text[:200].lower())}

    def fuel(self, row: Row) -> Decimal | None:
        """The fuel's cost per MWh of electricity; None if the row has no figures for it."""
        if FUEL_COST in self.parts or not self._heat:
            return self._per_mwh(row, FUEL_COST)
        heat, price = self.heat_rate(row), self._money(row, FUEL_PRICE, MWH_IN, self.heat_unit)
        if heat is not None and price is not None:
            return heat * price
        if price or (heat and not self.burns_nothing(row)):
            part = self._heat if price else FUEL_PRICE
            raise self._error(f"the {part} is empty: write it, or a fuel price of 0", part, row)
        return _ZERO if 0 in (heat, price) else None

    def heat_unit(self) -> str:
        """MMBtu or GJ, for whichever of the heat rate and the fuel price names no unit: that of the other."""
        stated = self._unit(HEAT_RATE).over or self._unit(FUEL_PRICE).per
        if self._heat == EFFICIENCY or stated.endswith("cal"):
            raise BadCell(f"give the unit in the header: {_EXAMPLES[FUEL_PRICE]}")
        unit = "GJ" if stated.endswith("j") else "MWh" if stated.endswith("wh") else "MMBtu"
        self.notes.add(f" Where no unit is given, heat is taken to be in {unit}.")
        return unit.lower()

    def heat_rate(self, row: Row) -> Decimal | None:
        """MWh of fuel for each MWh of electricity."""
        if not self._heat or not (read := self._read(row, self._heat)):
            return None
        number, text = read
        if not number:
            return _ZERO if self._heat == HEAT_RATE else None
        unit = ratio_of(text)
        if self._heat == EFFICIENCY:
            if text.lower() not in ("", "-", "%", "pct", "percent", "pu", "p.u.", "lhv", "hhv", "% lhv", "% hhv"):
                raise self._wrong_unit(EFFICIENCY, text, row)
            rate = (100 if text.lower().startswith(("%", "pc", "pe")) or number > 1 else 1) / number
        elif not text:
            # Btu/kWh and kJ/kWh are a thousand times MMBtu/MWh and GJ/MWh, so the size tells them apart.
            heat_unit = self.heat_unit()
            rate = number * MWH_IN[heat_unit] / (1000 if number > 1000 else 1)
            if heat_unit == "mwh" and number > 5:
                raise self._error(f"give the unit in the header: {_EXAMPLES[HEAT_RATE]}", HEAT_RATE)
        elif unit.over in MWH_IN and unit.per in MWH_IN:
            rate = number * MWH_IN[unit.over] / MWH_IN[unit.per]
        else:
            raise self._wrong_unit(HEAT_RATE, text, row)
        if not Decimal("0.95") <= rate <= 25:
            detail = f"{number:f} would be an efficiency of {100 / rate:.3g}%: check it and its unit"
            raise self._error(f"{detail} ({_EXAMPLES[self._heat]})", self._heat, row)
        return rate

    def emissions(self, row: Row) -> Decimal:
        """Tonnes for each MWh of electricity."""
        number, text = self._read(row, EMISSIONS) or (_ZERO, "")
        if not number:
            return _ZERO
        if not text:
            if not Decimal("0.25") <= number <= 2:
                raise self._error(f"give the unit in the header: {_EXAMPLES[EMISSIONS]}", EMISSIONS)
            self.notes.add(" Emissions are taken to be in tonnes per MWh of electricity.")
            return number
        unit = ratio_of(text)
        if unit.over not in TONNES_IN or unit.per not in MWH_IN:
            raise self._wrong_unit(EMISSIONS, text, row)
        rate = number * TONNES_IN[unit.over] / MWH_IN[unit.per]
        if unit.is_of_fuel:
            if (heat := self.heat_rate(row)) is None:
                raise self._error("emissions per unit of fuel need a heat rate or an efficiency", EMISSIONS, row)
            rate *= heat
        if abs(rate) > 5:
            raise self._error(f"{number:f} would be {rate:.3g} t/MWh: check it and its unit", EMISSIONS, row)
        return rate

    def _per_mwh(self, row: Row, part: str) -> Decimal | None:
        return self._money(row, part, {name: MWH_IN[name] for name in ("kwh", "mwh", "gwh")}, lambda: "mwh")

    def _money(self, row: Row, part: str, sizes: dict[str, Decimal], usual: Callable[[], str]) -> Decimal | None:
        """Money for the one of `sizes` that is 1. `usual` gives the unit where none is written."""
        if not (read := self._read(row, part)):
            return None
        number, text = read
        unit = ratio_of(text)
        is_wrong_basis = unit.is_of_fuel is not None and unit.is_of_fuel != (part == FUEL_PRICE)
        if not (money := unit.money) or (unit.per and unit.per not in sizes) or is_wrong_basis:
            raise self._wrong_unit(part, text, row)
        try:
            self._reader.values.check_currency(money, text)
            return number * money.factor / sizes[unit.per or usual()] if number else _ZERO
        except BadCell as bad:
            raise self._error(str(bad), part, row) from None

    def _read(self, row: Row, part: str) -> tuple[Decimal, str] | None:
        """A cell's number, and its unit or its header's."""
        if part not in self.parts:
            return None
        at, unit = self.parts[part]
        if not (quantity := self._reader.quantity(self._table, row, at)):
            return None
        if unit and quantity.unit and ratio_of(quantity.unit) != ratio_of(unit):
            own, stated = ratio_of(quantity.unit), ratio_of(unit)
            if not stated.per and own.money == stated.money:
                return quantity
            if own.per or not own.money or not stated.money or own.money != stated.money:
                raise self._error(f"the cell is in {quantity.unit!r} but its header says {unit!r}", part, row)
        return quantity.number, unit or quantity.unit

    def _unit(self, part: str) -> Ratio:
        return ratio_of(self.parts.get(part, (0, self._elsewhere.get(part, "")))[1])

    def _wrong_unit(self, part: str, text: str, row: Row) -> InvalidInput:
        expected = _EXAMPLES.get(part, "a currency per MWh or kWh")
        return self._error(f"{text[:40]!r} is not a unit of the {part}: it takes {expected}", part, row)

    def _error(self, detail: str, part: str, row: Row | None = None) -> InvalidInput:
        return self._table.column_error(detail, self.parts[part][0], row.number if row else None)
