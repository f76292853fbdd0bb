"""How a command fails."""


class CommandError(Exception):
    """Shown as its message, with no traceback."""
