"""A PyPSA network as tables of components, whichever kind of file it came from."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridclear.errors import InvalidInput
from gridclear.formats.pypsa.component import Component, Notes, Numbers
from gridclear.formats.pypsa.schema import (
    HARMLESS_TABLES,
    LEFT_OUT_TABLES,
    STORAGE_TABLES,
    TABLES,
    is_harmless,
    is_series,
    may_have_gaps,
)
from gridclear_schemas.horizon import MAX_ITEM_PERIODS
from gridclear_schemas.periods import MAX_PERIODS

KNOWN_TABLES = (*TABLES, *LEFT_OUT_TABLES, *HARMLESS_TABLES, "scenarios")
_ITEMS = ("buses", "generators", "loads", "lines", "transformers", "links", "processes", *STORAGE_TABLES)


@dataclass
class Network:
    has_periods: bool  # whether all snapshots are read, or only the first
    suffix: str  # of a table's name in messages
    tables: defaultdict[str, list[Component]] = field(default_factory=lambda: defaultdict(list))
    unread: list[str] = field(default_factory=list)  # files, or a file's variables
    notes: Notes = field(default_factory=lambda: Notes(list))

    @property
    def left_out_tables(self) -> tuple[str, ...]:
        return LEFT_OUT_TABLES if self.has_periods else STORAGE_TABLES + LEFT_OUT_TABLES

    @property
    def count(self) -> int:
        """The snapshots that are read."""
        return max(len(self.tables["snapshots"]), 1) if self.has_periods else 1

    @cached_property
    def is_before_v1(self) -> bool:
        return any(each.text("pypsa_version").startswith("0.") for each in self.tables["network"])

    @cached_property
    def years(self) -> Numbers | None:
        """The investment period of each snapshot that is read, if there are any."""
        for rows in (self.tables["snapshots"][: self.count], self.tables["investment_periods"][:1]):
            if rows and rows[0].text("period"):
                return np.array([each.number("period") for each in rows])
        return None

    def wants(self, table: str, series: str, name: str, label: str) -> bool:
        """Whether to read this table, or this series of it. If not, `name` is kept for a warning where one is due."""
        if table in KNOWN_TABLES:
            if table == "scenarios" or series.endswith(("-pw", "piecewise")):
                detail = "scenarios and piecewise data are not read; export a plain network"
                raise InvalidInput.at("", f"{label}: {detail}")
            if table in HARMLESS_TABLES or (series and (table in self.left_out_tables or is_harmless(table, series))):
                return False
            if not series or is_series(table, series):
                return True
        self.unread.append(name[:100])
        return False

    def check_size(self) -> None:
        """Before any series is read or made."""
        items = sum(len(self.tables[table]) for table in _ITEMS)
        if self.count > max(most := min(MAX_PERIODS, MAX_ITEM_PERIODS // max(items, 1)), 1):
            size = f"The network has {self.count:,} snapshots of {items:,} components"
            raise InvalidInput.at("", f"{size}, too many for one market: export at most {most:,} snapshots at a time")

    def add_series(self, table: str, attribute: str, columns: Mapping[str, Numbers], name: str) -> None:
        """`columns` has a value for each snapshot that is read, with NaN for an empty cell."""
        for component in self.tables[table]:
            if (values := columns.get(component.name)) is None:
                continue
            if (gaps := np.isnan(values)).any() and not may_have_gaps(table, attribute):
                when = "some snapshots" if self.has_periods else "the first snapshot"
                self.notes[f"{name} has no value in {when}, so the static one is used"].append(component.name)
                values = np.where(gaps, component.number(attribute, np.nan), values)
            component.series[attribute] = values[:1] if (values == values[0]).all() else values
