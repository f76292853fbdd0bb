"""Snapshots as periods. PyPSA weights a snapshot in three ways, where a period has one length."""

import math

import numpy as np

from gridclear.formats.pypsa.component import Component, Json, Numbers
from gridclear.formats.pypsa.network import Network

_WEIGHTINGS = ("objective", "stores", "generators")
_LEAST_HOURS, _MOST_HOURS = 1e-4, 1e6


def snapshot_name(snapshot: Component) -> str:
    in_period = f"{snapshot.text('period')} {snapshot.text('timestep')}".strip()
    return snapshot.text("snapshot") or in_period or snapshot.name


class Horizon:
    """A period's hours are its weight in the objective, so that costs and prices are PyPSA's."""

    def __init__(self, network: Network) -> None:
        self._snapshots = snapshots = network.tables["snapshots"]
        for kind in (*_WEIGHTINGS, "weightings"):
            gaps = [each for each in snapshots if math.isnan(each.number(kind, math.nan))]
            if 0 < len(gaps) < len(snapshots):
                raise gaps[0].error(f"its {kind} weighting is missing")
        self._weights = {
            kind: np.array([each.number(kind, each.number("weightings", 1)) for each in snapshots] or [1.0])
            for kind in _WEIGHTINGS
        }
        self.hours: Numbers = self._weights["objective"] * _period_weights(network)
        for snapshot, hours in zip(snapshots, self.hours.tolist(), strict=False):
            if not _LEAST_HOURS <= hours <= _MOST_HOURS:
                limits = f"{_LEAST_HOURS:g} to {_MOST_HOURS:,.0f}"
                raise snapshot.error(f"its objective weighting is {hours:g}, but a period lasts from {limits} hours")
        years = np.broadcast_to(0.0 if network.years is None else network.years, self.hours.shape)
        self.starts = np.flatnonzero(np.diff(years)) + 1  # of the investment periods after the first

    def periods(self) -> list[Json]:
        names = [snapshot_name(each) for each in self._snapshots] or ["now"]
        return [{"id": name, "hours": hours} for name, hours in zip(names, self.hours.tolist(), strict=True)]

    def hours_of(self, snapshots: int) -> float | None:
        """A time that takes this many periods to pass, whichever it starts with. Unequal periods may allow none."""
        if not 0 < snapshots < len(self.hours) or (self.hours == self.hours[0]).all():
            return snapshots * float(self.hours.max())
        ends = np.concatenate([[0.0], np.cumsum(self.hours)])
        starts = ends[:-snapshots]
        too_short, enough = (ends[snapshots - 1 : -1] - starts).max(), (ends[snapshots:] - starts)[:-1].min()
        return float(enough) if enough > too_short * (1 + 1e-6) else None

    def energy_scale(self, kind: str, component: Component) -> float:
        """Our MWh for each that PyPSA counts with the weighting `kind`. It must be the same in all snapshots."""
        weights = self._weights[kind]
        is_even = (weights > 0) & np.isclose(weights / self.hours, weights[0] / self.hours[0], rtol=1e-9, atol=0)
        if not is_even.all():
            name = snapshot_name(self._snapshots[int(np.argmin(is_even))])[:60]
            advice = "export one investment period at a time" if len(self.starts) else "make the two equal"
            raise component.error(
                f"its energy follows the {kind} weighting, which in snapshot {name!r} is out of proportion to the "
                f"objective weighting. A period has one length: {advice}"
            )
        return float(self.hours[0] / weights[0])


def _period_weights(network: Network) -> Numbers:
    if network.years is None:
        return np.ones(1)
    rows = network.tables["investment_periods"]
    by_year = {each.number("period"): each.number("objective", 1) for each in rows}
    weights = np.array([by_year.get(year, 1.0) for year in network.years.tolist()])
    if (weights != 1).any():
        network.notes["As in PyPSA's objective, the hours are multiplied by their investment period's weighting"] = []
    return weights
