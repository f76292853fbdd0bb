"""What a reader is shown of a result. One outline serves the report, the readable workbook and the terminal."""

from collections.abc import Callable, Sequence

from gridclear.results.findings import finding_in
from gridclear.results.reading import Fields, Horizon
from gridclear.results.report import auction, clearing, games, market_power, mitigation, sweep
from gridclear.results.report.outline import Outline

_CONTENTS: dict[str, tuple[str, Callable[[Fields, Outline], None]]] = {
    "clear": ("Market clearing", clearing.add_contents),
    "supply_function": ("Equilibrium in bids", games.add_equilibrium),
    "cournot": ("Cournot equilibrium", games.add_equilibrium),
    "best_response": ("Best response", games.add_response),
    "market_power": ("Market power", market_power.add_contents),
    "mitigation": ("Mitigation by interruptible load", mitigation.add_contents),
    "auction": ("Auction with private costs", auction.add_contents),
    "sweep": ("Sweep", sweep.add_contents),
}


def outline_of(model: str, result: Fields, notes: Sequence[str] = ()) -> Outline:
    title, add_contents = _CONTENTS[model]
    outline = Outline("Merger" if result.get("merger") else title, finding_in(model, result), Horizon(result), notes)
    add_contents(result, outline)
    return outline
