"""What every study returns."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

from typing_extensions import is_typeddict

from gridclear.results.encoding import as_plain, to_json
from gridclear.results.findings import FINDING, finding_in
from gridclear.results.flattening import table_named, tables_of
from gridclear.results.origin import Origin
from gridclear.results.report import outline_of
from gridclear.results.report.outline import Outline
from gridclear.results.summary import Line, as_html, as_text, summary
from gridclear.results.table import Table
from gridclear_schemas.finding import StudyFinding

if TYPE_CHECKING:
    import pandas


class Result(Mapping[str, Any]):
    """A study's answer. `result["status"]` is a field as the API returns it, and `result.table(name)` a data frame."""

    def __init__(
        self,
        model: str,
        fields: Mapping[str, Any],
        schema: type,
        origin: Callable[[], Origin],
        finding: Callable[[], StudyFinding] | None = None,
    ) -> None:
        """`fields` follow the TypedDict `schema`. A list of objects in them may be a `Table`.

        The request's hash, and the `finding` if the fields lack it, wait until they are asked for. A loop over small
        clearings needs neither.
        """
        self._model, self._given, self._schema, self._origin, self._finding = model, fields, schema, origin, finding
        self._plain: dict[str, Any] = {}

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes, which are those that `/jobs/{id}/tables` lists."""
        return list(self._tables)

    def table(self, name: str) -> "pandas.DataFrame":
        """A new data frame, indexed by id if the rows have one. Raises `NotFound` for a name that is no table."""
        found = table_named(self._tables, name)
        if not found:  # JSON does not tell an empty list's columns
            rows = [row for row in get_args(get_type_hints(self._schema).get(name)) if is_typeddict(row)]
            columns = [column for row in rows for column in row.__annotations__ if column in row.__required_keys__]
            found = Table(dict.fromkeys(columns, ())) if columns else found
        return found.to_frame()

    def to_dict(self) -> dict[str, Any]:
        """A new copy of what the API returns."""
        plain: dict[str, Any] = as_plain(self._fields)
        return plain

    def to_json(self) -> bytes:
        """The same as UTF-8 JSON."""
        return to_json(self._fields)

    def report(self, path: str | PathLike[str] | None = None, *, notes: Iterable[object] = ()) -> str:
        """The report: one HTML file that needs no network. It is also written to `path`, if that is given.

        `notes` say how the files were read, as the warnings of `read` do.
        """
        from gridclear.results.report.page import report_page  # Jinja and openpyxl are slow to import

        page = report_page(self._outline(notes), self._origin())
        if path is not None:
            Path(path).expanduser().write_bytes(page.encode())
        return page

    def workbook(self, path: str | PathLike[str] | None = None, *, notes: Iterable[object] = ()) -> bytes:
        """The readable Excel workbook: a summary and the main tables. It is also written to `path`, if given."""
        from gridclear.results.report.workbook import readable_workbook

        book = readable_workbook(self._outline(notes), self._origin())
        if path is not None:
            Path(path).expanduser().write_bytes(book)
        return book

    def _outline(self, notes: Iterable[object] = ()) -> Outline:
        return outline_of(self._model, self._fields, [notes] if isinstance(notes, str) else [*map(str, notes)])

    def __getstate__(self) -> dict[str, Any]:
        """A copy needs only the hash, and a sweep's request cannot be pickled."""
        return vars(self) | {"_given": self._fields, "_finding": None, "_origin": partial(Origin, *self._origin())}

    def _summary(self) -> Iterator[Line]:
        return summary(finding_in(self._model, self._fields), self.tables)

    @cached_property
    def _fields(self) -> Mapping[str, Any]:
        return {**self._given, FINDING: self._finding()} if self._finding else self._given

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return tables_of(self._fields)

    def __getitem__(self, field: str) -> Any:
        if field not in self._plain:
            self._plain[field] = as_plain((self._given if field in self._given else self._fields)[field])
        return self._plain[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return as_text(f"Result of {self._model}", self._summary())

    def _repr_html_(self) -> str:
        return as_html(f"Result of {self._model}", self._summary())
