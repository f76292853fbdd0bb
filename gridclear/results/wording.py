"""Numbers and names, as people read them."""

import math
from collections.abc import Sequence

NO_VALUE = "-"
CENT = 0.005  # what rounds to nothing in a sum of money


def _trimmed(value: float, places: int) -> str:
    text = f"{value:z,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def price(value: float | None) -> str:
    return "unknown" if value is None else f"{value:z,.2f}"


def amount(value: float) -> str:
    return _trimmed(value, 0 if abs(value) >= 100 else 2)


def number(value: float) -> str:
    """Of any kind, to about four digits."""
    if 0 < abs(value) < 0.001:
        return f"{value:.2g}" if abs(value) > 1e-9 else "0"
    return _trimmed(value, 0 if abs(value) >= 1000 else 2 if abs(value) >= 10 else 4)


def percent(share: float) -> str:
    return f"{_trimmed(100 * share, 1)}%"


def ceiling(value: float, places: int = 2) -> str:
    """Rounded up, so that what is shown is still a ceiling."""
    return _trimmed(max(math.ceil(value * 10**places), 1) / 10**places, places)


def gap_text(gap: float) -> str:
    """A gap is a ceiling too. One that is only the solver's rounding is 0."""
    if gap < 1e-9:
        return "0%"
    return f"{ceiling(100 * gap * (1 - 1e-9), min(max(1 - math.floor(math.log10(100 * gap)), 0), 4))}%"


def duration(hours: float) -> str:
    text = _trimmed(hours, 2 if hours >= 10 else 4)
    return f"{text} hour{'s' * (text != '1')}"


def count(many: int, one: str, plural: str = "") -> str:
    return f"{many:,} {one if many == 1 else plural or one + 's'}"


def span(low: float | None, high: float | None, form: str = "{} to {}") -> str:
    """Of prices; one figure if both ends read the same."""
    return price(low) if price(low) == price(high) else form.format(price(low), price(high))


def listed(names: Sequence[str], most: int = 3) -> str:
    """As in "A, B and 4 others"."""
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} others"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def sentence(clause: str) -> str:
    """Only for a clause that starts with our own word, since a user's name keeps its case."""
    return f"{clause[:1].upper()}{clause[1:]}."


def printable(text: str) -> str:
    """Escape what a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
