"""The plain name, the unit and the format of each field that a reader is shown, and the terms that need explaining."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from gridclear.results.wording import NO_VALUE, number


class Kind(Enum):
    TEXT = auto()
    PRICE = auto()
    MONEY = auto()
    ENERGY = auto()  # MW or MWh
    SHARE = auto()
    INDEX = auto()
    WHOLE = auto()
    NUMBER = auto()  # of any size


TEXT = Kind.TEXT


class Heading(NamedTuple):
    label: str
    kind: Kind
    unit: str = ""
    term: str = ""  # in TERMS
    words: Mapping[str, str] = {}  # for a field's codes

    @property
    def text(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def places(self, values: Iterable[Any]) -> int | None:
        """The decimals that a column's numbers share, so that they line up. None if each needs its own."""
        sizes = [abs(value) for value in values if isinstance(value, int | float)]
        largest = max(sizes, default=0.0)
        if self.kind is Kind.NUMBER:
            if any(1e-9 < size < 0.001 for size in sizes):
                return None
            most = 2 if largest >= 10 else 4
            return next(fewer for fewer in range(most + 1) if all(round(x, fewer) == round(x, most) for x in sizes))
        if self.kind is Kind.PRICE:
            return 4 if 0 < largest < 1 and any(round(size, 2) != round(size, 4) for size in sizes) else 2
        rough = {Kind.MONEY: 2 * (largest < 1000), Kind.ENERGY: 1 + (0 < largest < 10)}
        return (rough | {Kind.SHARE: 1, Kind.INDEX: 3}).get(self.kind, 0)

    def texts(self, values: Iterable[Any]) -> list[str]:
        places = self.places(listed := list(values))
        return [self._text(value, places) for value in listed]

    def _text(self, value: Any, places: int | None) -> str:
        if value is None:
            return NO_VALUE
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str):
            return value
        return number(value) if places is None else f"{value:z,.{places}{'%' if self.kind is Kind.SHARE else 'f'}}"


TERMS = {
    "Capacity HHI": "The sum of the owners' squared shares of capacity, in percent. A monopoly has 10,000, and five"
    " equal owners have 2,000.",
    "Congestion rent": "What buyers pay beyond what sellers receive, because prices differ between buses.",
    "Lerner index": "The share of the price that lies above the cost of the last MW.",
    "Lost opportunity": "What more a participant could earn at these prices, if it chose its own schedule.",
    "Make-whole": "A side payment that covers a loss at these prices, such as the cost of a start.",
    "Output gap": "The energy that an owner would have sold at the actual prices, had it offered near its reference"
    " costs, but did not.",
    "Pivotal": "Demand cannot be met without this owner.",
    "Price impact": "How far the average price would fall if this owner alone offered its reference costs.",
    "Regret": "The most that a firm could gain by changing only its own bids. In an equilibrium it is nearly zero.",
    "Residual supply index": "The capacity of all other owners over demand. Under 1, the owner is pivotal. Over"
    " several periods it is the lowest of any.",
    "Shadow price": "What one more MW of the limit would save in an hour.",
    "Surplus": "For a seller, revenue less cost. For a buyer, what the energy is worth to it less what it pays.",
    "Three-pivotal test": "A limit passes if it could still be relieved without its three largest suppliers of relief."
    " That is a score over 1.",
    "Welfare": "The surpluses of buyers and sellers together, with the congestion rent.",
}
_STATUSES = {
    "equilibrium": "pure",
    "mixed_equilibrium": "mixed",
    "correlated_equilibrium": "correlated",
    "local_equilibrium": "local only",
    "not_found": "none found",
}
_OUTCOMES = {"profitable": "yes", "unprofitable": "no", "cannot_clear": "without limit", "timed_out": "timed out"}
_SETTERS = {"bound": "a bound", "cap": "the cap"}


def _all(kind: Kind, unit: str = "", **labels: str) -> dict[str, Heading]:
    """A label may be followed by | and its term."""
    return {name: Heading(text.partition("|")[0], kind, unit, text.partition("|")[2]) for name, text in labels.items()}


HEADINGS = {
    **_all(
        Kind.PRICE,
        "currency/MWh",
        price="Price",
        average_price="Average price",
        competitive_price="Competitive price",
        published_price="Published price",
        reference_price="Price at the references",
        mitigated_price="Price if mitigated",
        mean_absolute_error="Mean error",
        largest_error="Largest error",
        error="Error",
        congestion="Due to congestion",
        shadow_price="Shadow price|Shadow price",
        price_rise="Price rise",
        price_impact="Price impact|Price impact",
        markup="Markup",
        offer_price="Offers up to",
        low="Lowest price",
        high="Highest price",
        low_before="Lowest before",
        high_before="Highest before",
        low_after="Lowest after",
        high_after="Highest after",
        least_price_change="Least change",
        greatest_price_change="Greatest change",
        bid="Bid",
        unit_cost="Cost",
    ),
    **_all(
        Kind.MONEY,
        "currency",
        cost="Cost",
        revenue="Revenue",
        payment="Payment",
        surplus="Surplus|Surplus",
        profit="Profit",
        gain="Gain",
        gain_before="Gain before",
        gain_after="Gain after",
        possible_gain="Possible gain",
        regret="Regret|Regret",
        congestion_rent="Congestion rent|Congestion rent",
        producer_surplus="Producer surplus|Surplus",
        consumer_surplus="Consumer surplus|Surplus",
        welfare="Welfare|Welfare",
        make_whole="Make-whole|Make-whole",
        lost_opportunity="Lost opportunity|Lost opportunity",
        total_payment="Total payment",
        excess_payment="Paid above the references",
        expected_profit="Expected profit",
    ),
    **_all(
        Kind.ENERGY,
        "MW",
        mw="Output",
        output_mw="Output",
        competitive_mw="Competitive output",
        demand_mw="Demand",
        capacity_mw="Capacity",
        flow_mw="Flow",
        withheld_mw="Withheld",
        shed_mw="Shed",
        short_mw="Short",
        charge_mw="Charge",
        discharge_mw="Discharge",
        curtailed_mw="Curtailed",
        deterrent_mw="Contracts that deter",
        quantity="Quantity",
        expected_quantity="Expected sales",
    ),
    **_all(Kind.ENERGY, "MWh", output_gap_mwh="Output gap|Output gap", idle_gap_mwh="Gap while off|Output gap"),
    **_all(
        Kind.SHARE,
        capacity_share="Share of capacity",
        share="Merged share",
        contract_share="Sold forward",
        gain_share="Share of the possible gain",
        lerner_index="Lerner index|Lerner index",
    ),
    **_all(
        Kind.INDEX,
        residual_supply_index="Residual supply index|Residual supply index",
        multiplier="Multiple of cost",
        score="Score|Three-pivotal test",
    ),
    **_all(
        Kind.WHOLE,
        capacity_hhi="Capacity HHI|Capacity HHI",
        hhi_before="HHI before|Capacity HHI",
        hhi_after="HHI after|Capacity HHI",
        hhi_change="Change",
        hhi_threshold="Threshold for the HHI",
        hhi_change_threshold="Threshold for the change",
    ),
    **_all(
        Kind.NUMBER,
        "hours",
        hours="Length",
        congested_hours="Congested",
        pivotal_hours="Pivotal|Pivotal",
        profitable_hours="It pays",
        sets_price_hours="Sets the price",
        fails_impact_hours="Fails the impact test",
        on_hours="On",
    ),
    **_all(Kind.NUMBER, elasticity="Elasticity"),
    **_all(
        TEXT,
        owner="Owner",
        bus="Bus",
        period="Period",
        model="Model",
        way="Withholds by",
        direction="Direction",
        certain="Certain",
        exceeds="Over the thresholds",
        pivotal="Pivotal|Pivotal",
        pivotal_owners="Pivotal|Pivotal",
        sets_price="Sets the price",
        price_setters="Price set by",
        fails_conduct="Fails the conduct test",
        fails_impact="Fails the impact test",
        competitive="Passes|Three-pivotal test",
        largest_error_period="Largest in",
    ),
    "proof": Heading("Proven", TEXT, words={"global": "yes", "search": "no"}),
    "status": Heading("Equilibrium", TEXT, words=_STATUSES),
    "pays": Heading("Pays", TEXT, words=_OUTCOMES),
    "price_set_by": Heading("Price set by", TEXT, words=_SETTERS),
}
