"""The lists of a market, as they are filled."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.formats.pypsa.component import Json, Notes, Numbers

_UNITS = ("offers", "bids", "loads", "storage")


class Parts:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.lists: defaultdict[str, list[Json]] = defaultdict(list)
        self._kinds: dict[tuple[str, str], str] = {}
        self._profiles: dict[bytes, str] = {}

    def add(self, name: str, item: Json, kind: str) -> None:
        """Add to the list `name`. A field may be an array with a value for each period, or one for all.

        In PyPSA a name is unique only among its own `kind`, which then tells two apart.
        """
        space = "units" if name in _UNITS else name
        while self._kinds.setdefault((space, item["id"]), kind) != kind:
            item["id"] += f" {kind}"
            self.notes[f"'{kind}' is added to names that are used twice"].append(item["id"])
        if (factors := item.get("profile")) is not None:
            if (key := factors.tobytes()) not in self._profiles:
                self._profiles[key] = item["id"]
                self.lists["profiles"].append({"id": item["id"], "factors": factors.tolist()})
            item["profile"] = self._profiles[key]
        for field in [field for field, values in item.items() if isinstance(values, np.ndarray)]:
            values = item.pop(field)
            if len(values) > 1 and not np.array_equal(values, np.full_like(values, values[0]), equal_nan=True):
                item.setdefault("series", {})[field] = _listed(values)
            else:
                [item[field]] = _listed(values[:1])
        self.lists[name].append(item)


def finite(mw: Numbers) -> Numbers:
    """NaN, which is written as null, stands for no limit."""
    return np.where(mw < UNLIMITED_MW, mw, np.nan)


def _listed(values: NDArray[Any]) -> list[Any]:
    listed: list[Any] = (np.where(gaps, None, values) if (gaps := values != values).any() else values).tolist()  # type: ignore[call-overload]
    return listed
