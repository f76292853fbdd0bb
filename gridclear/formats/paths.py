"""The files at a path. Only the library and the command line read paths; the service never does."""

from pathlib import Path

from gridclear.formats.archive import Files, is_clutter
from gridclear.formats.reading import is_wanted


def files_at(path: Path) -> Files:
    """A file, or those directly in a folder. What cannot hold a market is named but not opened."""
    if not path.is_dir():
        return {file_name(path): path.read_bytes()}
    paths = [each for each in sorted(path.iterdir()) if not is_clutter(each.name)]
    return {file_name(each): each.read_bytes() if each.is_file() and is_wanted(each.name) else b"" for each in paths}


def file_name(path: Path) -> str:
    return path.name.encode(errors="replace").decode()
