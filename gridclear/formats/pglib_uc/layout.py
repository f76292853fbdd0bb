"""The fields of a PGLib-UC file, and what each must keep to."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from gridclear.errors import Fault, InvalidInput
from gridclear_schemas.base import Money, Mw, NonNegativeMw
from gridclear_schemas.commitment import Cost, Duration
from gridclear_schemas.periods import MAX_PERIODS

Json = dict[str, Any]
Flag = Annotated[bool, BeforeValidator(lambda value: bool(value) if value in (0, 1) else value)]
Count = Annotated[int, BeforeValidator(lambda value: int(value) if type(value) is float and value % 1 == 0 else value)]
Limit = Annotated[float, Field(ge=0)]  # one beyond the unit's size stands for none


class Entry(BaseModel):
    model_config = ConfigDict(extra="allow", strict=True, allow_inf_nan=False)


class Case(Entry):
    time_periods: Count = Field(ge=1, le=MAX_PERIODS)
    demand: list[Mw]
    reserves: list[NonNegativeMw] | None = None
    thermal_generators: Json
    renewable_generators: Json = Field(default_factory=dict)

    def check(self) -> None:
        _check_lengths(self.time_periods, demand=self.demand, reserves=self.reserves)


class Renewable(Entry):
    name: Any = None  # its key is its name
    power_output_minimum: list[NonNegativeMw]
    power_output_maximum: list[NonNegativeMw]

    def check(self, periods: int) -> None:
        least, most = self.power_output_minimum, self.power_output_maximum
        _check_lengths(periods, power_output_minimum=least, power_output_maximum=most)
        for hour, (low, high) in enumerate(zip(least, most, strict=True), start=1):
            _check_range(low, high, f" in period {hour}")


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Start(Strict):
    lag: Duration
    cost: Cost


class Point(Strict):
    mw: NonNegativeMw
    cost: Money


class Thermal(Entry):
    name: Any = None
    must_run: Flag = False
    power_output_minimum: NonNegativeMw
    power_output_maximum: NonNegativeMw
    ramp_up_limit: Limit
    ramp_down_limit: Limit
    ramp_startup_limit: Limit
    ramp_shutdown_limit: Limit
    time_up_minimum: Duration
    time_down_minimum: Duration
    power_output_t0: NonNegativeMw
    unit_on_t0: Flag
    time_up_t0: Duration
    time_down_t0: Duration
    startup: list[Start] = Field(min_length=1, max_length=100)
    piecewise_production: list[Point] = Field(min_length=1)

    def check(self) -> None:
        _check_range(self.power_output_minimum, self.power_output_maximum)
        if self.must_run and not self.unit_on_t0 and self.time_down_t0 < self.time_down_minimum:
            raise fault("must_run is set, but time_down_t0 is short of time_down_minimum, so it cannot start at once")


def fault(detail: str) -> InvalidInput:
    return InvalidInput.at("", detail)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Says in which entry of the file a fault is."""
    try:
        yield
    except InvalidInput as error:
        faults = [Fault("", f"{label}: {each.detail}") for each in error.faults]
        raise InvalidInput(f"{label}: {error.detail}", faults) from None


def _check_lengths(periods: int, **lists: list[float] | None) -> None:
    for name, values in lists.items():
        if values is not None and len(values) != periods:
            raise fault(f"{name} has {len(values):,} values, but time_periods is {periods:,}")


def _check_range(low: float, high: float, when: str = "") -> None:
    if low > high:
        raise fault(f"power_output_minimum {low:.12g} is above power_output_maximum {high:.12g}{when}")
