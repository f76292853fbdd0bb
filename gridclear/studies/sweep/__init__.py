"""Any other study at each point of a grid."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, Union

from pydantic import Field, create_model, model_validator
from pydantic_core import to_json

from gridclear.engine import deadline
from gridclear.errors import GridclearError
from gridclear.results.findings import FINDING
from gridclear.studies.study import Conclusion, Study
from gridclear.studies.sweep.axes import Axes, varied
from gridclear.studies.sweep.clearing import ClearingSeries, stays_one_hour
from gridclear.studies.sweep.report import Keys, read_cells, report_columns
from gridclear_schemas.base import FieldFaults
from gridclear_schemas.clearing import ClearRequest
from gridclear_schemas.sweep import Row, SweepRequest, SweepResult

MODEL = "sweep"
MAX_POINTS = 1_000_000


logger = logging.getLogger(__name__)


class SweepBase(SweepRequest):
    """`sweep_study` narrows `study` to the requests of the studies that there are."""

    studies: ClassVar[Mapping[str, Study[Any]]]

    def columns(self) -> dict[str, Keys]:
        return report_columns(self.study, self.studies[self.study.model].result, self.axes, self.report)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (count := self.point_count()) > MAX_POINTS:
            size = f"{count:,}" if count < 10**15 else "too many"
            raise FieldFaults.at("/axes", f"the axes make {size} points, and a sweep may have {MAX_POINTS:,}")
        Axes(self.study, self.axes)
        self.columns()
        return self


class Point(NamedTuple):
    row: Row
    is_repeatable: bool = True  # False if the clock or a fault had a part in it


class Sweep:
    """Computes points, in any order. Neighbours in turn are fastest."""

    def __init__(self, request: SweepBase) -> None:
        self._base, self._study = request.study, request.studies[request.study.model]
        self._axes = Axes(request.study, request.axes)
        columns = request.columns()
        self._names, self._columns = list(columns), list(columns.values())
        is_worded = any(keys[0] == FINDING for keys in self._columns)
        self._fields = self._study.fields if is_worded else self._study.figures
        self._series = None
        if (
            isinstance(self._base, ClearRequest)
            and not is_worded
            and stays_one_hour(self._base, self._axes.fields, request.axes)
        ):
            self._series = ClearingSeries(self._base, self._axes.fields, self._columns)

    def compute(self, point: int) -> Point:
        deadline.check()
        values = self._axes.settings(point)
        try:
            if self._series:
                return Point(self._row(point, self._series.cells(values)))
            with deadline.unreported():  # a point's own progress is not the sweep's
                result = self._fields(varied(self._base, self._axes.fields, values))
            return Point(self._row(point, read_cells(result, self._columns)), not result.get("timed_out"))
        except deadline.Cancelled:
            raise
        except GridclearError as error:
            return Point(self.failed(point, error.detail))
        except Exception as error:
            logger.exception("Point %d of a sweep failed", point)
            detail = f"gridclear has a fault: the point stopped with {type(error).__name__}. The log has more."
            return Point(self.failed(point, detail), is_repeatable=False)

    def failed(self, point: int, detail: str) -> Row:
        return self._row(point, [None] * len(self._names), detail)

    def _row(self, point: int, cells: Sequence[Any], error: str | None = None) -> Row:
        row = {
            name: to_json(level).decode() if isinstance(level, dict | list) else level
            for name, level in self._axes.labels(point).items()
        }
        row.update(zip(self._names, cells, strict=True), error=error)
        return row


def _run(request: SweepBase) -> SweepResult:
    """All points in this process. The queue runs them in chunks instead."""
    sweep, total, rows = Sweep(request), request.point_count(), []
    for point in range(total):
        deadline.report({"done": point, "total": total})
        rows.append(sweep.compute(point).row)
    deadline.report({"done": total, "total": total})
    return {"rows": rows}


def _conclusion(request: SweepBase) -> Conclusion:
    names = request.varied_names()
    return lambda result: result.update(axes=names)


def sweep_study(studies: Sequence[Study[Any]]) -> Study[SweepBase]:
    requests: Any = Union[tuple(study.request for study in studies)]  # noqa: UP007
    request = create_model(
        "SweepRequest",
        __base__=SweepBase,
        __doc__="A study, the fields of it to vary, and the figures to report.",
        study=(requests, Field(discriminator="model", description="Any other request, with its `model`.")),
    )
    request.studies = {study.model: study for study in studies}
    return Study(
        model=MODEL,
        route="/sweep",
        summary="Run any study at each point of a load profile or a grid of parameters",
        request=request,
        result=SweepResult,
        compute=_run,
        conclusion=_conclusion,
    )
