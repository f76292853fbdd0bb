"""Reads tables whose headers the user may have given a meaning."""

from gridclear.errors import Fault, InvalidInput
from gridclear.formats.options import Options, option
from gridclear.formats.tables.assembly import Draft, add_tables
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.mapping.renaming import MappedSheet, Renaming
from gridclear.formats.tables.mapping.survey import Survey
from gridclear.formats.tables.sheet import Sheet


def add_mapped_tables(draft: Draft, sheets: list[Sheet], options: Options) -> None:
    """An error carries the `tables` and `targets` of a survey."""
    mapped: list[MappedSheet] = []
    try:
        if options.columns:
            renaming = Renaming(options.columns)
            found = [renaming.applied_to(sheet, draft.warnings) for sheet in sheets]
            renaming.refuse_unused()
            mapped = found
    except InvalidInput as error:
        raise InvalidInput(error.detail, error.faults, _surveyed(sheets, options).columns()) from None
    sheets = [*mapped] or sheets
    survey = _surveyed(sheets, options)

    def in_own_words(message: str) -> str:
        for sheet in mapped:
            message = sheet.in_own_words(message)
        return message

    try:
        add_tables(draft, sheets, options)
    except InvalidInput as error:
        advice = _advice(error) if isinstance(error, HeaderError) else ""
        faults = [Fault(fault.pointer, in_own_words(fault.detail) + advice) for fault in error.faults]
        detail = in_own_words(error.detail) + advice
        raise InvalidInput(detail, faults, {**survey.columns(), **error.extensions}) from None
    draft.warnings[:] = map(in_own_words, draft.warnings)


def _surveyed(sheets: list[Sheet], options: Options) -> Survey:
    survey = Survey(sheets)
    if options.on_tables:
        options.on_tables(survey)
    return survey


def _advice(error: HeaderError) -> str:
    return f". To say what a header means, give {option('column', 'HEADER=' + (error.column or 'COLUMN'))}"
