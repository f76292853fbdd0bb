"""The files that commands write."""

import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from gridclear_service.errors import CommandError


def check_writable(target: str, arguments: Namespace) -> None:
    """Before the work, which may take long."""
    path = Path(target)
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"cannot write {target}: it must be a file in a folder that you may write to")
    for source in filter(None, (arguments.file, arguments.offers)):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise CommandError(f"writing {target} would overwrite the request")


def write_file(target: str, data: bytes | Iterable[bytes]) -> None:
    try:
        with Path(target).open("wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
    except OSError as error:
        raise CommandError(f"cannot write {target}: {error.strerror}") from None
