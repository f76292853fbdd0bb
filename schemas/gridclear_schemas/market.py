"""A market as it is written in a request."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gridclear_schemas.base import (
    Fault,
    FieldFaults,
    FrozenList,
    Id,
    Items,
    Money,
    Mvar,
    Mw,
    NonNegativeMw,
    Price,
    StrictModel,
    pointer_to,
    refuse,
    repeated_ids,
)
from gridclear_schemas.curves import Curve
from gridclear_schemas.network import Network, ac_fault, line_complaints

POOL_BUS = "system"

# A limit may pass the curve's end by this share, since sums of blocks are rounded.
_ROUNDING = 1e-9
_LEAST_POWER_FACTOR = 0.001
_LEAST_ELASTICITY = 1e-4


class Unit(StrictModel):
    id: Id = Field(description="Unique across offers, bids and loads.")
    bus: Id | None = Field(default=None, description="Where it connects. Required on a network of several buses.")
    in_service: bool = Field(default=True, description="Out of service, it trades nothing and costs nothing.")


class PricedUnit(Unit):
    """What offers and bids share."""

    direction: ClassVar[int]  # the way that its price may move as MW grow

    owner: Id | None = Field(default=None, description="The firm that holds it. Default: its own id.")
    min_mw: Mw = Field(default=0.0, description="The least output, MW. Below zero the unit can consume.")
    max_mw: Mw | None = Field(
        default=None, description="The most MW. Default: the end of the curve, or no limit if that is linear."
    )
    min_mvar: Mvar | None = Field(default=None, description="The least MVAr, in the sense of its MW. Unused under DC.")
    max_mvar: Mvar | None = Field(default=None, description="The most MVAr, in the sense of its MW. Unused under DC.")
    curve: Curve = Field(description="The marginal price. An offer's never falls and a bid's never rises.")

    def upper_mw(self) -> float:
        """`max_mw`, or its default."""
        return max(self.curve.end_mw(), self.min_mw) if self.max_mw is None else self.max_mw

    @model_validator(mode="after")
    def _check(self) -> Self:
        if faults := [*self.curve.faults(self.direction)] or [*self._range_faults()]:
            refuse(faults)
        return self

    def _range_faults(self) -> Iterator[Fault]:
        field, mw = ("min_mw", self.min_mw) if self.max_mw is None else ("max_mw", self.max_mw)
        end = self.curve.end_mw()
        if mw > end + _ROUNDING * max(1.0, abs(end)):
            yield Fault(pointer_to(field), f"{field} {mw:.12g} is past the end of the curve, {end:.12g} MW")
        if self.min_mw > mw:
            at_fault = "/min_mw" if self.min_mw else "/max_mw"
            yield Fault(at_fault, f"min_mw {self.min_mw:.12g} is above max_mw {mw:.12g}")
        if self.min_mvar is not None and self.max_mvar is not None and self.min_mvar > self.max_mvar:
            yield Fault("/min_mvar", f"min_mvar {self.min_mvar:.12g} is above max_mvar {self.max_mvar:.12g}")


class Offer(PricedUnit):
    """Supply."""

    direction = 1

    fixed_cost: Money = Field(default=0.0, description="The cost at 0 MW, currency per hour. It moves no price.")


class Bid(PricedUnit):
    """Demand that responds to the price."""

    direction = -1

    min_mw: NonNegativeMw = Field(default=0.0, description="The least consumption, MW.")
    power_factor: float | None = Field(
        default=None,
        ge=-1,
        le=1,
        description="Under AC it draws MVAr with its MW at this factor; below zero, it gives them. Default: 1.",
    )

    @model_validator(mode="after")
    def _check_power_factor(self) -> Self:
        if self.power_factor is not None and abs(self.power_factor) < _LEAST_POWER_FACTOR:
            raise FieldFaults.at("/power_factor", f"power_factor must be at least {_LEAST_POWER_FACTOR:g} in size")
        if self.power_factor is not None and (self.min_mvar is not None or self.max_mvar is not None):
            raise FieldFaults.at("/power_factor", "give power_factor, or min_mvar and max_mvar, but not both")
        return self


class Load(Unit):
    """Fixed demand."""

    mw: Mw = Field(description="Demand, MW. A negative load is a fixed injection.")
    mvar: Mvar = Field(default=0.0, description="Reactive demand, MVAr. Unused under DC.")
    shunt: bool = Field(
        default=False, description="A shunt conductance that draws mw at 1 per unit. Under DC, a load like any other."
    )


class ElasticLoads(StrictModel):
    """Gives every load a straight demand curve through its mw at the reference price."""

    reference_price: float = Field(ge=0.001, le=1e6, description="Currency per MWh at which a load takes its mw.")
    elasticity: float = Field(
        ge=-100,
        le=100,
        description="The % fall in demand for a 1% rise from that price. Its sign is ignored; 0 leaves loads fixed.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if 0 < abs(self.elasticity) < _LEAST_ELASTICITY:
            raise FieldFaults.at("/elasticity", f"elasticity must be 0, or at least {_LEAST_ELASTICITY:g} in size")
        return self


class Contingency(StrictModel):
    id: Id = Field(description="Unique among the contingencies.")
    lines: list[Id] = Field(min_length=1, description="The lines that fail together.")


Contingencies = Annotated[
    Annotated[Literal["all"], Tag("all")] | Annotated[list[Contingency], Tag("list[Contingency]")],
    Discriminator(
        lambda value: "list[Contingency]" if isinstance(value, list) else "all" if value == "all" else None,
        custom_error_type="contingencies",
        custom_error_message="Input should be 'all' or a list of outages, each with an id and lines",
    ),
]


class Rules(StrictModel):
    price_cap: Price | None = Field(
        default=None, description="Currency per MWh. Load that cannot be served is shed at this price."
    )
    price_floor: Price | None = Field(
        default=None, description="Currency per MWh. Output that cannot be absorbed is curtailed at this price."
    )
    elastic_loads: ElasticLoads | None = Field(
        default=None, description="Makes loads respond to the price. Shunts and negative loads stay fixed."
    )
    power_flow: Literal["dc", "dc_losses", "ac"] = Field(
        default="dc", description="The model of the network: lossless DC, DC with marginal losses, or full AC."
    )
    contingencies: Contingencies | None = Field(
        default=None, description="Outages after which flows must keep their limits: 'all' single lines, or a list."
    )
    contingency_penalty: float | None = Field(
        default=None,
        ge=0.001,
        le=1e6,
        description="Currency for each MW by which a line passes its limit after an outage. Left out, none may.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.price_cap is not None and self.price_floor is not None and self.price_floor >= self.price_cap:
            detail = f"price_floor {self.price_floor:.12g} must be below price_cap {self.price_cap:.12g}"
            raise FieldFaults.at("/price_floor", detail)
        if self.contingencies and self.power_flow == "ac":
            detail = "contingencies are not supported under power_flow 'ac'; use 'dc' or 'dc_losses'"
            raise FieldFaults.at("/contingencies", detail)
        if self.contingency_penalty is not None and self.contingencies is None:
            raise FieldFaults.at("/contingency_penalty", "contingency_penalty needs contingencies")
        return self


class Market(StrictModel):
    """One hour of supply and demand."""

    network: Network | None = Field(default=None, description="Left out, there is one bus, 'system'.")
    offers: Items[Offer] = Field(default_factory=FrozenList, description="Supply.")
    bids: Items[Bid] = Field(default_factory=FrozenList, description="Demand that responds to the price.")
    loads: Items[Load] = Field(default_factory=FrozenList, description="Fixed demand.")
    rules: Rules = Field(default_factory=Rules, description="Price limits and the model of the network.")

    def __repr_args__(self) -> Iterator[tuple[str | None, object]]:
        """Counts, since a grid would fill the screen."""
        if self.network:
            yield from (("buses", len(self.network.buses)), ("lines", len(self.network.lines)))
        yield from (("offers", len(self.offers)), ("bids", len(self.bids)), ("loads", len(self.loads)))
        yield "rules", self.rules.model_dump(exclude_defaults=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        lists: Mapping[str, Sequence[Unit]] = {"offers": self.offers, "bids": self.bids, "loads": self.loads}
        if not any(lists.values()):
            yield Fault("/offers", "the market is empty: it needs offers, bids or loads")
        yield from repeated_ids(**{field: [unit.id for unit in units] for field, units in lists.items()})
        buses: set[str | None] = {bus.id for bus in self.network.buses} if self.network else {POOL_BUS}
        if len(buses) == 1:
            buses.add(None)
        for field, units in lists.items():
            for unit in units:
                if unit.bus not in buses:
                    detail = f"{field.removesuffix('s')} {unit.id!r}: {self._bus_complaint(unit.bus)}"
                    yield Fault(pointer_to(field, unit.id, "bus"), detail)
        yield from self._network_rule_faults()

    def _network_rule_faults(self) -> Iterator[Fault]:
        lines, contingencies = self.network.lines if self.network else [], self.rules.contingencies
        if isinstance(contingencies, list):
            for fault in repeated_ids(contingencies=[each.id for each in contingencies]):
                yield Fault("/rules" + fault.pointer, fault.detail)
            known = {line.id for line in lines}
            for each in contingencies:
                for name, complaint in line_complaints(each.lines, known):
                    pointer = pointer_to("rules", "contingencies", each.id, "lines", each.lines.index(name))
                    yield Fault(pointer, f"contingency {each.id!r}: {complaint}")
        for line in lines if self.rules.power_flow == "ac" else ():
            if line.in_service and (found := ac_fault(line)):
                yield Fault(pointer_to("network", "lines", line.id, found[0]), f"line {line.id!r}: {' '.join(found)}")

    def _bus_complaint(self, bus: str | None) -> str:
        if bus is None:
            return "bus is required on a network of several buses"
        if self.network is None:
            return f"bus {bus!r} is unknown: a market without a network has only the bus {POOL_BUS!r}"
        return f"bus {bus!r} is not a bus of the network"
