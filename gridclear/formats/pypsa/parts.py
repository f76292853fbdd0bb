"""The lists of a market, as they are filled."""

from collections import defaultdict

from gridclear.formats.pypsa.component import Json, Notes

_UNITS = ("offers", "bids", "loads")


class Parts:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.lists: defaultdict[str, list[Json]] = defaultdict(list)
        self._kinds: dict[tuple[str, str], str] = {}

    def add(self, name: str, item: Json, kind: str) -> None:
        """Add to the list `name`. In PyPSA a name is unique only among its own `kind`, which then tells two apart."""
        if self._kinds.setdefault(("units" if name in _UNITS else name, item["id"]), kind) != kind:
            item["id"] += f" {kind}"
            self.notes[f"'{kind}' is added to names that are used twice"].append(item["id"])
        self.lists[name].append(item)
