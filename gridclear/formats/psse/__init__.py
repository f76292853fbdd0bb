"""A PSS/E RAW file of revision 32 to 35, converted as a MATPOWER case. It has no costs.

The records are read here. powerio finds sections by their optional comments, tells revisions apart by a record's
length, and does not say which fields it passed over.
"""

from typing import Any

from gridclear.formats.coordinates import locate
from gridclear.formats.costless import read_matpower_grid
from gridclear.formats.psse.case import as_matpower
from gridclear.formats.psse.lines import is_raw
from gridclear.formats.psse.sections import read_sections

__all__ = ["is_raw", "read_raw"]


def read_raw(text: str) -> tuple[dict[str, Any], list[str]]:
    """The market, whose offers have no curves yet, and the warnings."""
    raw = read_sections(text)
    market, warnings = read_matpower_grid(as_matpower(raw))
    return market, raw.warnings() + warnings + locate(market["network"]["buses"], raw.points)
