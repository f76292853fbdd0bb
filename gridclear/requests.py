"""The market and the requests, as Python builds them. Their fields are those of the API."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

from pydantic import BaseModel

from gridclear.errors import InvalidInput
from gridclear.formats.python_values import plain
from gridclear.parsing import validate
from gridclear.studies import auction
from gridclear.studies.registry import model_of, study_named
from gridclear.studies.study import Study
from gridclear.studies.sweep import SweepBase
from gridclear_schemas import best_response, clearing, cournot, market, mitigation, supply_function
from gridclear_schemas.base import given_fields
from gridclear_schemas.market_power import request as market_power


class _FromPython(BaseModel):
    """Takes data frames, numpy values, tuples and None, and raises `InvalidInput`."""

    def __init_subclass__(cls, init: bool = False) -> None:
        """`init=False` tells type checkers that a class keeps the `__init__` below."""

    def __init__(self, /, **fields: Any) -> None:
        schema: type[BaseModel] = market.Market
        if tag := type(self).model_fields.get("model"):
            study = study_named(*get_args(tag.annotation))
            schema, fields = study.request, {"model": study.model, **fields}
        self.__setstate__(validate(schema, plain(fields)).__getstate__())


class Market(_FromPython, market.Market, init=False):
    """Supply and demand, for one hour or over periods. Each list, also in `network`, may be a data frame."""


class ClearRequest(_FromPython, clearing.ClearRequest, init=False):
    """Clear a market."""


class SupplyFunctionRequest(_FromPython, supply_function.SupplyFunctionRequest, init=False):
    """Find a Nash equilibrium in which owners bid multiples of their true curves."""

    model: Literal["supply_function"] = "supply_function"


class CournotRequest(_FromPython, cournot.CournotRequest, init=False):
    """Find an equilibrium in which firms choose their quantities."""

    model: Literal["cournot"] = "cournot"


class BestResponseRequest(_FromPython, best_response.BestResponseRequest, init=False):
    """Find the bids that earn one owner the most, against given rivals."""


class MitigationRequest(_FromPython, mitigation.MitigationRequest, init=False):
    """Find the interruptible load that takes the gain out of withholding."""

    model: Literal["mitigation"] = "mitigation"


class AuctionRequest(_FromPython, auction.AuctionRequest, init=False):
    """Find the Bayesian equilibrium of an auction among sellers with private costs."""

    model: Literal["auction"] = "auction"


class MarketPowerRequest(_FromPython, market_power.MarketPowerRequest, init=False):
    """Screen owners for market power, find their most profitable withholding, and assess a merger."""


class SweepRequest(_FromPython, SweepBase, init=False):
    """Run any other request at each point of a grid."""


def study_and_fields(request: BaseModel | Mapping[str, Any]) -> tuple[Study[Any], dict[str, Any]]:
    """The study that a request object or a dict asks for, and its fields, which are not yet validated."""
    if isinstance(request, market.Market):
        request = {"market": request}
    elif isinstance(request, BaseModel):
        request = {"model": getattr(request, "model", None), **given_fields(request)}
    if not isinstance(request, Mapping):
        raise InvalidInput.at("", f"A request is a request object or a dict, not a {type(request).__name__}")
    if request.keys() & market.Market.model_fields and not request.keys() & {"market", "model"}:
        request = {"market": request}
    study = study_named(model_of(request))
    return study, {**plain(request), "model": study.model}
