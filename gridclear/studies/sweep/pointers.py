"""Follows a pointer through a request or the shape of a result, and finds the nearest right one to a wrong one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Self

from gridclear.errors import name_some, pointer_to

EVERY = "*"
_MOST_COMPARED = 5000  # names, since difflib is slow


class WrongPointer(Exception):
    """Its message continues a sentence that starts with the pointer."""


class Place(ABC):
    """Somewhere that a pointer can lead. `keys` is the way there, with no `*`."""

    keys: tuple[str, ...]

    @property
    @abstractmethod
    def is_list(self) -> bool: ...

    @abstractmethod
    def names(self) -> Sequence[str]:
        """The keys that are known to lead on."""

    @abstractmethod
    def child(self, key: str) -> Self | None: ...

    def follow(self, pointer: str) -> list[Self]:
        """The places that the pointer names: one, unless it has a `*`."""
        if not pointer.startswith("/"):
            keys = pointer.split("/" if "/" in pointer else ".")
            raise WrongPointer(f"must start with '/'{self._advice(keys)}")
        keys = [key.replace("~1", "/").replace("~0", "~") for key in pointer.split("/")[1:]]
        try:
            places = list(self._reach(keys))
        except WrongPointer as wrong:
            raise WrongPointer(f"{wrong}{self._advice(keys)}") from None
        if not places:
            raise WrongPointer("names nothing, since the list at '*' is empty")
        return places

    def _reach(self, keys: Sequence[str]) -> Iterator[Self]:
        if not keys:
            yield self
            return
        for key in self.every() if keys[0] == EVERY and self.is_list else keys[:1]:
            if (child := self.child(key)) is None:
                raise WrongPointer(f"leads nowhere: {pointer_to(*self.keys) or 'the top'} {self.lack(key)}")
            yield from child._reach(keys[1:])

    def lack(self, key: str) -> str:
        return f"has no {key!r}" + (f", only {name_some(self.names(), 12)}" if self.names() else "")

    def every(self) -> Sequence[str]:
        """What `*` stands for."""
        return self.names()

    def _advice(self, keys: list[str]) -> str:
        nearest = self._nearest(keys)
        try:
            is_right = bool(nearest and list(self._reach(nearest)))
        except WrongPointer:
            is_right = False
        return f"; did you mean {pointer_to(*nearest)!r}?" if is_right else ""

    def _nearest(self, keys: list[str]) -> list[str]:
        if not keys:
            return []
        if keys[0] == EVERY and self.is_list and self.names():
            name, rest, child = EVERY, keys[1:], self.child(self.names()[0])
        else:
            name, rest = (keys[0], keys[1:]) if self.child(keys[0]) else self._mend(keys)
            child = self.child(name)
        return [name, *child._nearest(rest)] if child else []

    def _mend(self, keys: list[str]) -> tuple[str, list[str]]:
        """The likeliest key in place of a wrong first one, and the keys that are left to follow."""
        key, names = keys[0], self.names()
        for count in range(2, len(keys) + 1):  # an id whose / was not escaped
            if (joined := "/".join(keys[:count])) in names:
                return joined, keys[count:]
        if len(keys) > 1 and keys[1] in names:  # a level too many
            return keys[1], keys[2:]
        if close := _closest(key, names, 0.75):
            return close, keys[1:]
        for name in names[: 1 if self.is_list else None]:  # a level too few
            if self._leads_to(name, key, depth=3):
                return name, keys
        if self.is_list and names and key.isascii() and key.isdecimal():  # a position, or one past the end
            return names[min(int(key), len(names) - 1)], keys[1:]
        return _closest(key, names, 0.0) or "", keys[1:]

    def _leads_to(self, name: str, key: str, depth: int) -> bool:
        if not depth or (child := self.child(name)) is None:
            return False
        below = child.names()
        return key in below or any(
            child._leads_to(each, key, depth - 1) for each in below[: 1 if child.is_list else None]
        )


def _closest(key: str, names: Sequence[str], cutoff: float) -> str | None:
    if len(names) > _MOST_COMPARED:
        names = [name for name in names if name[:2] == key[:2] or name[-2:] == key[-2:]][:_MOST_COMPARED]
    by_lower = {name.lower(): name for name in names}
    return next((by_lower[name] for name in get_close_matches(key.lower(), by_lower, 1, cutoff)), None)
