"""Electricity markets: clearing, equilibria with proof, and market power.

    market = gridclear.read("market.xlsx")
    gridclear.clear(market).table("buses")
    gridclear.run(gridclear.CournotRequest(market=market))

The names in `__all__` are public. Every submodule is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gridclear.errors import GridclearError, Infeasible, InvalidInput, NotFound, ServiceError, SolverFailure
from gridclear.version import __version__ as __version__

__all__ = [
    "AuctionRequest",
    "BestResponseRequest",
    "ClearRequest",
    "Client",
    "CournotRequest",
    "GridclearError",
    "Infeasible",
    "InvalidInput",
    "Market",
    "MarketPowerRequest",
    "MitigationRequest",
    "NotFound",
    "Result",
    "ServiceError",
    "SolverFailure",
    "SupplyFunctionRequest",
    "SweepRequest",
    "clear",
    "read",
    "run",
]

if TYPE_CHECKING:
    from gridclear.client import Client
    from gridclear.library import clear, read, run
    from gridclear.requests import (
        AuctionRequest,
        BestResponseRequest,
        ClearRequest,
        CournotRequest,
        Market,
        MarketPowerRequest,
        MitigationRequest,
        SupplyFunctionRequest,
        SweepRequest,
    )
    from gridclear.results.result import Result
else:
    _MODULES = {"Client": "client", "Result": "results.result", "clear": "library", "read": "library", "run": "library"}

    def __getattr__(name: str) -> object:
        """The solvers take most of a second to load, so they wait for their first use."""
        if name not in __all__:
            raise AttributeError(f"module 'gridclear' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"gridclear.{_MODULES.get(name, 'requests')}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
