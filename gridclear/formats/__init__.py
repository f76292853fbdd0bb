"""Readers of the files that hold a market."""

from gridclear.formats.options import Options
from gridclear.formats.reading import FORMATS, ImportResult, read_files, read_market

__all__ = ["FORMATS", "ImportResult", "Options", "read_files", "read_market"]
