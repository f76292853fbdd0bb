"""How a command fails."""

from collections.abc import Mapping
from typing import Any


class CommandError(Exception):
    """Shown as its message, with no traceback."""


class RemoteProblem(Exception):
    """A problem document that a service sent."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem["detail"])
        self.problem = problem
