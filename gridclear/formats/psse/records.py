"""A RAW file's records, whose fields are found by name, and the warnings about them."""

from collections import defaultdict
from dataclasses import dataclass, field

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.coordinates import Point
from gridclear.formats.psse.layouts import TEXTS, Layout
from gridclear.formats.psse.lines import QUOTES, Line, to_number, unquoted

Table = list[tuple[float, complex]]  # an impedance correction table: ratios or angles, and their factors

_KEYS = ("I", "J", "K", "IP", "ARFROM", "ARTO")


class Record:
    def __init__(self, layout: Layout, line: Line, revision: int, name: str = "") -> None:
        self.layout, self.line, self._name = layout, line, name
        self._positions = layout.positions(revision)
        for key, value in zip(self._positions, line.values, strict=False):
            if value.startswith(QUOTES) and key not in TEXTS and unquoted(value):
                self.number(key, 0)  # Text in a number's place, even an unused one, means that fields have shifted.

    def text(self, key: str) -> str:
        return unquoted(self.line.at(self._positions[key])) if key in self._positions else ""

    def __getitem__(self, key: str) -> float:
        return self.number(key, self.layout.read[key])

    def number(self, key: str, default: float | None) -> float:
        if not (text := self.text(key)):
            if default is None:
                raise self.error(f"has no {key}" + " (reactance)" * key.startswith("X"))
            return default
        if (number := to_number(text)) is None:
            raise self.error(f"has {text[:30]!a} for {key}, which is not a finite number")
        return number

    def code(self, key: str, least: int = 0, most: int = 1) -> int:
        number = self[key]
        if number != int(number) or not least <= number <= most:
            raise self.error(f"has {number:g} for {key}, which must be a whole number from {least} to {most}")
        return int(number)

    @property
    def name(self) -> str:
        """As an engineer would look for it: its buses, and its id or circuit."""
        ends = "-".join(end for key in _KEYS if (end := self.text(key).lstrip("-")) not in ("", "0"))
        name = f"{ends or self.text('NAME')} {self.text('ID') or self.text('CKT')}".strip()
        return self._name or ascii(name[:40])[1:-1]

    def error(self, detail: str) -> InvalidInput:
        return self.line.error(f"the {self.layout.label} record {detail}")

    def left_out(self) -> list[str]:
        """The fields that are neither read nor harmless, and are not at their default."""
        keys = [key for key in self._positions if key not in self.layout.accounted_for]
        return [key for key in keys if self.number(key, 0) not in (0, self.layout.others.get(key, 0))]

    def has_unknown_fields(self) -> bool:
        return any(unquoted(value) and to_number(value) != 0 for value in self.line.values[len(self._positions) :])


@dataclass
class Raw:
    """The records of a file. Those of a transformer or a DC line are in one list, as they take several lines."""

    case: Record
    records: defaultdict[str, list[list[Record]]] = field(default_factory=lambda: defaultdict(list))
    tables: dict[float, Table] = field(default_factory=dict)
    points: dict[str, Point] = field(default_factory=dict)  # of the buses that are in a substation
    notes: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # the items of each warning

    def firsts(self, section: str) -> list[Record]:
        return [records[0] for records in self.records[section]]

    def note(self, warning: str, name: str = "") -> None:
        self.notes[warning] += [name] if name else []

    def note_left_out(self, record: Record) -> None:
        for key in record.left_out():
            effect = f" ({record.layout.effects[key]})" if key in record.layout.effects else ""
            self.note(f"The {record.layout.label} field {key} is left out{effect}", record.name)
        if record.has_unknown_fields():
            warning = f"Values after the last field of a {record.layout.label} record are left out"
            self.note(warning, f"line {record.line.number}")

    def warnings(self) -> list[str]:
        return [f"{note}: {name_some(names)}." if names else f"{note}." for note, names in self.notes.items()]
