"""Each table's rows as the blocks and fields of its items, however the table lays them out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gridclear.formats.tables.bands import blocks_of, cap_by_bands, without_notes
from gridclear.formats.tables.conversions import with_couplings
from gridclear.formats.tables.curve_headers import REFERENCE
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import DEMAND
from gridclear.formats.tables.records import Reader, Record
from gridclear.formats.tables.totals import Sided, as_steps, is_aggregate, sides_of, warn_of_totals


class Kept(NamedTuple):
    """A row with a technology or a reference. Those are set once the items are built, and change none of them."""

    kind: str
    record: Record
    period: int | None
    reference: float | None


@dataclass
class Rows:
    reader: Reader
    tables: list[Found]
    warnings: list[str]
    kept: list[Kept] = field(default_factory=list)

    def of(self, table: Found, periods: dict[int, int | None]) -> list[Sided]:
        """`periods` has that of each row, if the table has times."""
        records: Iterable[Record] = self.reader.records(table)
        if table.bands:
            records = blocks_of(table, without_notes(table, records, self.warnings), periods)
        rows = list(sides_of(table, records)) if is_aggregate(table) else [(_kind_of(each), each) for each in records]
        if table.volumes is None:
            warn_of_totals(table, rows, periods, self.warnings)
        elif table.has_totals:
            is_alone = all(other is table or other.index_of("price") is None for other in self.tables)
            rows = as_steps(table, rows, periods, is_alone, self.warnings)
        records = list(with_couplings(table, [record for _, record in rows], self.warnings))
        if table.bands:
            cap_by_bands(records)
        if table.technology is not None or table.has_references():
            self.kept += [
                Kept(kind, record, periods.get(record.row), record.values.pop(REFERENCE, None))
                for kind, record in rows
                if not table.times or periods[record.row] is not None
            ]
        return rows


def _kind_of(record: Record) -> str:
    kind = record.table.kind
    if sides := record.table.sides:
        text = record.values.pop("side", "")
        if not (kind := sides.side(text) or ""):
            raise record.table.error(f"the side must be offer, bid or load, not {text[:40]!r}", record.row, "side")
    if kind == DEMAND:
        return "bids" if record.values.keys() & {"price", "intercept", "slope"} else "loads"
    return kind
