"""Splits a RAW file into its sections and their records, and names the devices that a market has no place for."""

import re
from math import ceil

from gridclear.errors import InvalidInput
from gridclear.formats.psse import layouts
from gridclear.formats.psse.corrections import read_table
from gridclear.formats.psse.lines import QUOTES, Line, Lines, cut_off, to_number, unquoted
from gridclear.formats.psse.records import Raw, Record

# In their order, with the ways in which comments name them.
_SECTIONS = {
    "SYSTEM-WIDE": "SYSTEM.WIDE",
    "BUS": "BUS",
    "LOAD": "LOAD",
    "FIXED SHUNT": "FIXED (BUS )?SHUNT",
    "GENERATOR": "GENERATOR",
    "BRANCH": "(NON.?TRANSFORMER )?BRANCH",
    "SYSTEM SWITCHING DEVICE": "(SYSTEM )?SWITCHING DEVICE",
    "TRANSFORMER": "TRANSFORMER(?! IMP)",
    "AREA": "AREA",
    "TWO-TERMINAL DC": "(TWO|2).TERMINAL",
    "VSC DC LINE": "VSC|VOLTAGE SOURCE",
    "IMPEDANCE CORRECTION": "(TRANSFORMER )?IMPEDANCE",
    "MULTI-TERMINAL DC": "MULTI.?TERMINAL",
    "MULTI-SECTION LINE": "MULTI.?SECTION",
    "ZONE": "ZONE",
    "INTER-AREA TRANSFER": "INTER.?AREA",
    "OWNER": "OWNER",
    "FACTS DEVICE": "FACTS",
    "SWITCHED SHUNT": "SWITCHED SHUNT",
    "GNE DEVICE": "GNE",
    "INDUCTION MACHINE": "INDUCTION",
    "SUBSTATION": "SUBSTATION",
}
_SINCE = {"SYSTEM-WIDE": 34, "SYSTEM SWITCHING DEVICE": 34, "INDUCTION MACHINE": 33, "SUBSTATION": 34}
_HARMLESS = ("SYSTEM-WIDE", "MULTI-SECTION LINE", "ZONE", "OWNER")
_ONE_LINE = {
    "BUS": layouts.BUS,
    "LOAD": layouts.LOAD,
    "FIXED SHUNT": layouts.FIXED_SHUNT,
    "GENERATOR": layouts.GENERATOR,
    "BRANCH": layouts.BRANCH,
    "SYSTEM SWITCHING DEVICE": layouts.SWITCH,
    "AREA": layouts.AREA,
    "INTER-AREA TRANSFER": layouts.TRANSFER,
    "SWITCHED SHUNT": layouts.SWITCHED_SHUNT,
}
# Devices that are left out: the place of their status, and its default.
_STATUS = {"VSC DC LINE": (1, 1), "MULTI-TERMINAL DC": (4, 0), "FACTS DEVICE": (3, 1), "INDUCTION MACHINE": (2, 1)}
_NODE_STATUS, _SWITCH_STATUS = 3, 5  # their places in a substation's records


def read_sections(text: str) -> Raw:
    lines = Lines(text)
    case = Record(layouts.CASE, lines.case, 32)
    if case["IC"]:
        raise InvalidInput.at("", "The PSS/E file holds changes to another case (IC is 1): save the whole case")
    if case["REV"] not in (32, 33, 34, 35):
        raise InvalidInput.at("", "Only revisions 32 to 35 of PSS/E RAW are read: save the case as one of them")
    reader = _Reader(lines, Raw(case), int(case["REV"]))
    reader.read()
    return reader.raw


def _named(line: Line, word: str) -> str | None:
    """The section that a comment names after `word`."""
    comment = " ".join(line.comment[:200].upper().split())
    return next((name for name, ways in _SECTIONS.items() if re.search(f"{word} ({ways})", comment)), None)


class _Reader:
    def __init__(self, lines: Lines, raw: Raw, revision: int) -> None:
        self.lines, self.raw, self.revision = lines, raw, revision
        self.unread = [name for name in _SECTIONS if revision >= _SINCE.get(name, 0)]
        self.section = ""

    def read(self) -> None:
        first = self.lines.ahead
        if self.revision >= 34 and first and first.at(0).isdecimal() and not first.ends_section():
            self.unread.remove("SYSTEM-WIDE")
        self.section = self.unread.pop(0)
        has_records = False
        while (line := self.lines.ahead) and not line.ends_file():
            self._take()
            if not line.ends_section():
                self._read_item(line)
                has_records = True
                continue
            if has_records and (ended := _named(line, "END OF")) in self.unread:
                raise line.error(f"the {ended} data end here, but no 0 has ended the {self.section} data")
            self._begin(_named(line, "BEGIN"))
            has_records = False
        if line is None:
            self._check_end(has_records)
        elif self.lines.has_data_after_q():
            self.raw.note(f"The records after the Q in line {line.number} are left out")

    def _begin(self, named: str | None) -> None:
        """Sections come in their order, unless a comment shows that a writer skipped or moved one."""
        order = list(_SECTIONS)
        passed = order.index(self.section) if self.section else len(order)
        if named not in self.unread and named not in _SINCE:
            named = None
        self.section = named or next((name for name in self.unread if order.index(name) > passed), "")
        if self.section in self.unread:
            self.unread.remove(self.section)

    def _check_end(self, has_records: bool) -> None:
        """With no Q, only the sections that were ended are known to be whole."""
        if not self.section:
            return
        order = list(_SECTIONS)
        if has_records or order.index(self.section) <= order.index("TWO-TERMINAL DC"):
            raise cut_off(self.section)
        if self.section != "SUBSTATION":
            self.raw.note(f"The file ends with no Q before its {self.section} data: check that it is not cut off")

    def _take(self) -> Line:
        return self.lines.take(self.section)

    def _read_item(self, line: Line) -> None:
        section = self.section
        if layout := _ONE_LINE.get(section):
            self.raw.records[section].append([Record(layout, line, self._revision_of(layout, line))])
        elif section == "TRANSFORMER":
            self.raw.records[section].append(self._transformer(line))
        elif section == "TWO-TERMINAL DC":
            head = Record(layouts.DC_LINE, line, self.revision)
            ends = [self._take(), self._take()]
            known = len(layouts.CONVERTER.positions(self.revision))
            converters = [Record(layouts.CONVERTER, end._replace(values=end.values[:known]), 32) for end in ends]
            self.raw.records[section].append([head, *converters])
        elif section == "IMPEDANCE CORRECTION":
            read_table(line, self.lines, self.revision, self.raw.tables)
        elif section == "SUBSTATION":
            self._substation(line)
        elif not section:
            self.raw.note("Records after the last section are left out", f"line {line.number}")
        elif section not in _HARMLESS:
            self._device(line)

    def _revision_of(self, layout: layouts.Layout, line: Line) -> int:
        """Some writers put the records of one revision in a file of another. Length alone shows only a later one."""
        if self.revision < 34:
            return self.revision
        if layout is layouts.BRANCH and to_number(line.at(6)) is not None and len(line.values) <= 24:
            self.raw.note("Branch records with a number in place of NAME are read as in revision 33")
            return 33
        if layout is layouts.GENERATOR and len(line.values) >= len(layout.positions(35)):
            return 35
        if layout is layouts.SWITCHED_SHUNT and line.at(1).startswith(QUOTES):
            return 35
        if layout is layouts.SWITCHED_SHUNT and line.at(8).startswith(QUOTES):
            return 34
        if layout is layouts.WINDING and len(line.values) == len(layout.positions(35)):
            # NODE and NTP are whole numbers, and the same places hold RMA and VMI in the other order.
            return 35 if line.at(17).isdecimal() and "." in line.at(21) else self.revision
        if layout is layouts.WINDING and len(line.values) in (16, 17) and _has_tap_limits(line):
            self.raw.note("Winding records with tap limits in place of RATE6 and RATE7 are read as in revision 33")
            return 33
        return self.revision

    def _transformer(self, line: Line) -> list[Record]:
        head = Record(layouts.TRANSFORMER, line, self.revision)
        records = [head, Record(layouts.IMPEDANCES, self._take(), self.revision, head.name)]
        for layout in [layouts.WINDING] * 3 if head["K"] else [layouts.WINDING, layouts.SECOND_WINDING]:
            ahead = self.lines.ahead
            if ahead and ahead.is_after_blank and (ahead.ends_section() or ahead.at(3).startswith(QUOTES)):
                winding = Line(ahead.number - 1, [])  # A blank line is a winding with every field at its default.
            else:
                winding = self._take()
            records.append(Record(layout, winding, self._revision_of(layout, winding), head.name))
        return records

    def _device(self, line: Line) -> None:
        """Pass over a device that is left out, and name it unless it is out of service."""
        if self.section == "GNE DEVICE":
            status = self._gne_status(line)
        else:
            at, default = _STATUS[self.section]
            status = _count(line, at, default)
        if self.section == "VSC DC LINE":
            self._skip(2)
        elif self.section == "MULTI-TERMINAL DC":
            self._skip(sum(_count(line, at) for at in (1, 2, 3)))
        if status:
            self.raw.note(f"The {self.section} data are left out", _label(line, 0))

    def _gne_status(self, line: Line) -> int:
        """Its buses are followed by three counts, a line with the status, and values in lines of ten."""
        counts_at = 3 + _count(line, 2, 1)
        if len(line.values) > counts_at + 3:  # all on one line
            return _count(line, counts_at + 3, 1)
        status = _count(self._take(), 0, 1)
        self._skip(sum(ceil(_count(line, counts_at + at) / 10) for at in range(3)))
        return status

    def _substation(self, line: Line) -> None:
        """Nodes, switching devices and terminals. While all are in service and closed, they only place a bus."""
        latitude, longitude = (_degrees(line.at(at)) for at in (2, 3))
        is_open = False
        for status_at in (_NODE_STATUS, _SWITCH_STATUS, None):
            while not (part := self._take()).ends_section():
                is_open |= status_at is not None and part.at(status_at) == "0"
                if status_at == _NODE_STATUS and (longitude or latitude):  # 0, 0 is the default
                    self.raw.points[part.at(2).lstrip("0")] = longitude, latitude
        if is_open:
            warning = "The SUBSTATION data are left out, so open switches and nodes out of service split no bus"
            self.raw.note(warning, _label(line, 1) or _label(line, 0))

    def _skip(self, count: int) -> None:
        for _ in range(count):
            if _named(line := self._take(), "END OF"):
                raise line.error(f"the {self.section} data end in the middle of a record")


def _has_tap_limits(line: Line) -> bool:
    """Whether a winding has ratios and a number of taps where revision 33 has them."""
    most, least, taps = (to_number(line.at(at)) or 0 for at in (8, 9, 12))
    return 0 < least < most < 2 <= taps


def _count(line: Line, index: int, default: int = 0) -> int:
    number = to_number(text) if (text := line.at(index)) else default
    if number is None or number < 0 or number != int(number):
        raise line.error(f"value {index + 1} is {text[:30]!a}, where a status or a count belongs")
    return int(number)


def _degrees(text: str) -> float | str:
    number = to_number(text or "0")
    return text if number is None else number


def _label(line: Line, index: int) -> str:
    return ascii(unquoted(line.at(index))[:40])[1:-1]
