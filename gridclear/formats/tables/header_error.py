"""The refusals that a user can answer by saying what a header means."""

from gridclear.errors import InvalidInput


class HeaderError(InvalidInput):
    """A column is missing, unknown or in doubt."""

    column: str | None = None  # the one that is wanted, if that is known

    @classmethod
    def of(cls, error: InvalidInput, column: str | None = None) -> "HeaderError":
        marked = cls(error.detail, error.faults, error.extensions)
        marked.column = column
        return marked
