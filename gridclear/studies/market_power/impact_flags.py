"""`fails_impact`, which is null where the test could not be made, in one period and over many."""

from typing import Any

import numpy as np

from gridclear.engine.arrays import Bools
from gridclear.results.periods.rules import RULES


def impact_flags(fails: Bools, is_undecided: Bools) -> np.ndarray:
    """One offer or period that fails settles it, whatever the others would have done."""
    return RULES["fails_impact"].decoded(np.where(is_undecided & ~fails, np.nan, fails))


def restate_impact_flags(observed: dict[str, Any]) -> None:
    """Joining periods takes a flag's known values alone, and would count an unknown hour as one that passed."""
    if None not in observed["series"]["mitigated_demand_mw"]:
        return
    for name in ("owners", "offers"):
        if not (table := observed[name]):
            continue
        # A large result keeps no such series of its offers, so any that ever fails conduct may be undecided.
        series = table.series.get("fails_impact")
        is_undecided = table.columns["fails_conduct"] if series is None else np.isnan(series.astype(float)).any(axis=1)
        observed[name] = table.with_columns(
            fails_impact=impact_flags(np.array(table.columns["fails_impact"], float) == 1, is_undecided),
            fails_impact_hours=np.where(is_undecided, np.nan, table.columns["fails_impact_hours"]),
        )
