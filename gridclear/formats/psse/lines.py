"""A RAW file's text as lines of values, which are set apart by commas or blanks and end at a slash."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gridclear.errors import InvalidInput

QUOTES = ("'", '"')

_CASE_RECORD = re.compile(
    r"(?:\s*@![^\n]*\n)*+\s*+(?:[01][ ,\t]|,)[ \t]*+(?:,[ \t]*+)?"
    r"(?:\d+(?:\.\d*)?(?:[eE][-+]?\d+)?\s*(?:[ ,\t]\s*\d|/|\n)|,\s*3\d)"
)
_END_OR_BUS = re.compile(r"""^[ \t]*+(?:0[ \t,]*+(?:/|$)|\d++[ \t,]++['"])""", re.MULTILINE)
# A quote closes only before a separator, as names such as 'O'HARE' occur.
_VALUE = re.compile(r"""\s*+('.*?'(?=[\s,/]|$)|".*?"(?=[\s,/]|$)|['"/].*|[^\s,/]++|(?=,))\s*+,?""")
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?", re.ASCII)
_LARGEST = 1e30


class Line(NamedTuple):
    number: int
    values: list[str]  # texts keep their quotes, and an empty value stands for the default
    comment: str = ""
    is_after_blank: bool = False

    def at(self, index: int) -> str:
        return self.values[index] if index < len(self.values) else ""

    def ends_file(self) -> bool:
        return self.values in (["Q"], ["q"])

    def ends_section(self) -> bool:
        """A 0, alone or before a comment that lacks its slash."""
        return self.at(0) == "0" and (self.at(1).upper() == "END" or all(each in ("", "0") for each in self.values))

    def error(self, detail: str) -> InvalidInput:
        return InvalidInput.at("", f"Line {self.number} of the PSS/E file: {detail}")


class Lines:
    """The case record, and then the lines after the two titles, without blank lines and comments."""

    def __init__(self, text: str) -> None:
        text = _with_newlines(text)
        if not _CASE_RECORD.match(text):
            raise InvalidInput.at("", "The PSS/E file does not start with its case record: IC, SBASE, REV")
        rows = enumerate(text.split("\n"), start=1)
        self.case = next(_split(rows))
        next(rows, None)
        next(rows, None)
        self._rest = _split(rows)
        self.ahead = next(self._rest, None)

    def take(self, section: str) -> Line:
        """The next line, which the file must have."""
        if (line := self.ahead) is None or line.ends_file():
            raise cut_off(section)
        self.ahead = next(self._rest, None)
        return line

    def has_data_after_q(self) -> bool:
        return any(len(line.values) > 1 and not line.ends_section() for line in self._rest)


def is_raw(text: str) -> bool:
    return bool(_CASE_RECORD.match(_with_newlines(text[:100_000])) and _END_OR_BUS.search(_with_newlines(text)))


def cut_off(section: str) -> InvalidInput:
    return InvalidInput.at("", f"The PSS/E file is cut off in its {section} data")


def to_number(value: str) -> float | None:
    """None unless it is a finite number. Fortran writes some exponents with a D."""
    if not _NUMBER.fullmatch(value):
        return None
    number = float(value.replace("D", "e").replace("d", "e"))
    return number if abs(number) <= _LARGEST else None


def unquoted(value: str) -> str:
    return value[1:-1].strip() if value.startswith(QUOTES) else value


def _with_newlines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _split(rows: Iterator[tuple[int, str]]) -> Iterator[Line]:
    is_after_blank = False
    for number, row in rows:
        if not (row := row.strip()):
            is_after_blank = True
        elif not row.startswith(("@!", "/")):
            values = _VALUE.findall(row)
            comment = values.pop() if values[-1].startswith("/") else ""
            if "\x1b" in row and any("\x1b" in value for value in values if not value.startswith(QUOTES)):
                raise Line(number, values).error("it has a terminal's colour codes: save the file as plain text")
            last = values[-1]
            if last.startswith(QUOTES) and not last[1:].endswith(last[0]):
                raise Line(number, values).error(f"the quote of {last[:30]!a} is not closed; is the file cut off?")
            while len(values) > 1 and not values[-1]:
                values.pop()
            yield Line(number, values, comment, is_after_blank)
            is_after_blank = False
