"""Bytes as text."""

import codecs
import json
import re
from typing import NamedTuple

from gridclear.errors import InvalidInput
from gridclear.formats.options import option

# What other code pages look like when read as Windows-1252: runs of accents, or signs inside words.
_NOT_WESTERN = re.compile(r"[\ufffd]|[^\x00-\x7f\xa0]{3}|[^\W\d_][¹³¿£¥¯¼¾][^\W\d_]|[£¥¯][À-ÿ]|Ã[\xa0-¿]")
_ACCENTED = re.compile(r"[^\x00-\x7f€£¥¢°\xa0]")


class Text(NamedTuple):
    text: str
    is_guess: bool  # it is not Unicode, and was read as Windows-1252

    def checked(self, name: str, warnings: list[str]) -> str:
        """The text, for a format whose words become ids."""
        if not self.is_guess:
            return self.text
        fix = f"save it as UTF-8, or name its code page, as in {option('encoding', 'cp1250')}"
        if odd := _NOT_WESTERN.search(self.text):
            detail = f"{name} is not UTF-8, and as Windows-1252 {self._around(odd)}: {fix}"
            raise InvalidInput.at("", detail)
        if accent := _ACCENTED.search(self.text):
            sample = self._around(accent)
            warnings.append(f"{name} is not UTF-8 and was read as Windows-1252, so {sample}. If that is wrong, {fix}.")
        return self.text

    def _around(self, match: re.Match[str]) -> str:
        line = self.text.count("\n", 0, match.start()) + 1
        before = self.text[max(0, match.start() - 15) : match.start()].rpartition("\n")[2]
        return f"line {line} has {before + self.text[match.start() : match.end() + 15].splitlines()[0]!r}"


def decode(data: bytes, encoding: str | None = None, name: str = "The file") -> Text:
    """A byte-order mark wins over `encoding`, so that one archive may mix marked files with a code page."""
    detected = json.detect_encoding(data)
    chosen = encoding if encoding and detected == "utf-8" else detected
    try:
        return Text(data.decode(chosen).lstrip("\ufeff"), False)
    except UnicodeError:
        if not encoding and chosen.startswith("utf-8"):
            return Text(data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True)
        raise InvalidInput.at("", f"{name} is not text, or is damaged {chosen.upper()} text") from None
