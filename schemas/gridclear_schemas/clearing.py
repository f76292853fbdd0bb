"""The clearing study."""

from typing import Literal

from pydantic import Field

from gridclear_schemas.base import StrictModel
from gridclear_schemas.market import Market


class ClearRequest(StrictModel):
    model: Literal["clear"] = Field(default="clear", description="The kind of study.")
    market: Market = Field(description="The market to clear.")
