"""The files at a path. Only the library and the command line read paths; the service never does."""

from pathlib import Path

from gridclear.formats.archive import MAX_UNPACKED_BYTES, Files, is_clutter
from gridclear.formats.reading import is_netcdf, is_wanted


def files_at(path: Path) -> Files:
    """A file, or those directly in a folder. What cannot hold a market is named but not opened."""
    if not path.is_dir():
        return {file_name(path): path.read_bytes()}
    paths = [each for each in sorted(path.iterdir()) if not is_clutter(each.name)]
    return {file_name(each): each.read_bytes() if each.is_file() and _is_opened(each) else b"" for each in paths}


def _is_opened(path: Path) -> bool:
    return is_wanted(path.name) or (is_netcdf(path.name) and path.stat().st_size <= MAX_UNPACKED_BYTES)


def file_name(path: Path) -> str:
    return path.name.encode(errors="replace").decode()
