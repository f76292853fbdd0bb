"""Zip archives, unpacked in memory and within limits. No name in one is ever used as a path."""

import io
import zipfile
import zlib
from collections.abc import Mapping

from gridclear.errors import InvalidInput

MAX_UNPACKED_BYTES = 100 * 10**6
MAX_MEMBERS = 2000

Files = Mapping[str, bytes]


class Allowance:
    """The bytes that one import may still unpack. Workbooks inside an archive draw on the same allowance."""

    def __init__(self, most_bytes: int | None = None) -> None:
        self.most = self.left = most_bytes or MAX_UNPACKED_BYTES

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            limit = f"{self.most / 1e6:g} MB"
            raise InvalidInput.at("", f"The unpacked size is over the limit of {limit}: leave out what is not needed")


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_clutter(name: str) -> bool:
    """What macOS, Windows and office programs leave in folders."""
    parts = name.replace("\\", "/").split("/")
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) and part not in (".", "..") for part in parts)
    return is_hidden or parts[-1].lower() in ("thumbs.db", "desktop.ini")


def unpack(data: bytes, allowance: Allowance) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            _check(members)
            allowance.spend(sum(member.file_size for member in members))
            # Reading by size stops at what the member declares, however much its stream holds.
            return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError) as error:
        raise InvalidInput.at("", f"The archive or workbook is damaged or cut off: {str(error)[:100]!r}") from None


def _check(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MAX_MEMBERS:
        raise InvalidInput.at("", f"The archive has {len(members):,} files, over the limit of {MAX_MEMBERS:,}")
    seen = set()
    for member in members:
        name = repr(member.filename[:100])
        if member.flag_bits & 0x41:
            raise InvalidInput.at("", f"{name} is encrypted: make the archive again without a password")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without bound
            raise InvalidInput.at("", f"{name} is packed in an unusual way: make a plain (deflate) zip")
        if member.filename in seen:
            raise InvalidInput.at("", f"The archive has {name} twice")
        seen.add(member.filename)


def pack(files: Files, compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, compression)
    return packed.getvalue()
