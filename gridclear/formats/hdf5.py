"""The arrays of an HDF5 file, such as netCDF 4, read from memory and within limits.

The format lets a file point to other files, ask for plug-ins, and declare arrays far larger than itself.
So everything is checked before the library reads a value.
"""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridclear.errors import InvalidInput
from gridclear.formats.archive import MAX_MEMBERS, Allowance

_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3  # HDF5's own filters
_CHECKSUM_BYTES = 4
_CHUNK_BYTES = 100  # charged for each chunk, so that their number is bounded too


def is_hdf5(data: bytes) -> bool:
    return data.startswith(b"\x89HDF")


@contextmanager
def open_arrays(data: bytes, label: str, allowance: Allowance) -> Iterator["Arrays"]:
    try:
        import h5py
    except ImportError as missing:
        detail = f"{label} is netCDF, which needs h5py ({missing}). Install it with: pip install 'gridclear[netcdf]'"
        raise InvalidInput.at("", f"{detail}, or write the network with export_to_csv_folder") from None
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            yield Arrays(h5py, file, data, label, allowance)
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, OverflowError, MemoryError, zlib.error) as error:
        raise InvalidInput.at("", f"{label} is damaged or cut off: {str(error)[:100]!r}") from None


class Arrays:
    """Those at the top of a file."""

    def __init__(self, h5py: Any, file: Any, data: bytes, label: str, allowance: Allowance) -> None:
        self._h5py, self._file, self._data, self._label, self._allowance = h5py, file, data, label, allowance
        if len(file) > MAX_MEMBERS:
            raise InvalidInput.at("", f"{label} has {len(file):,} variables, over the limit of {MAX_MEMBERS:,}")
        self._arrays: dict[str, Any] = {}
        for name in map(str, file):
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                raise self.error(name, "is a link, and links are not followed")
            if isinstance(array := file[name], h5py.Dataset):
                if array.is_virtual or array.external:
                    raise self.error(name, "keeps its values in another file, which is not opened")
                self._arrays[name] = array
        self.shapes: dict[str, tuple[int, ...]] = {name: each.shape or () for name, each in self._arrays.items()}

    def error(self, name: str, complaint: str) -> InvalidInput:
        return InvalidInput.at("", f"{self._label}: the variable {name[:100]!r} {complaint}")

    def attribute(self, name: str, key: str) -> str | None:
        """A single value, as text. The name of the file itself is empty."""
        attributes = (self._arrays[name] if name else self._file).attrs
        if key not in attributes or attributes.get_id(key).shape not in ((), (1,)):
            return None
        if not self._is_plain(attributes.get_id(key).dtype):
            return None
        value = np.asarray(attributes[key]).item()
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    def read(self, name: str, rows: int | None = None) -> NDArray[Any]:
        """The first `rows`, or all, of an array of one dimension or more. Text comes as bytes."""
        array, shape = self._arrays[name], self.shapes[name]
        if not self._is_plain(array.dtype):
            raise self.error(name, "holds neither numbers nor text")
        rows = shape[0] if rows is None else min(rows, shape[0])
        size = rows * prod(shape[1:]) * max(array.dtype.itemsize, 8)
        self._allowance.spend(size)
        if not size:
            return np.zeros((rows, *shape[1:]))
        if array.chunks:
            self._check_chunks(name, rows, size)
        return self._texts(name, rows) if array.dtype.kind == "O" else np.asarray(array[:rows])

    def _is_plain(self, dtype: np.dtype[Any]) -> bool:
        return dtype.kind in "biufS" or self._h5py.check_string_dtype(dtype) is not None

    def _check_chunks(self, name: str, rows: int, paid: int) -> None:
        """The library unpacks a whole chunk for any value in it, and to the end of its stream, whatever its shape."""
        array = self._arrays[name]
        properties = array.id.get_create_plist()
        filters = [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]
        # Anything but a checksum after deflate would hide the stream from the check below.
        after = filters[filters.index(_DEFLATE) + 1 :] if _DEFLATE in filters else []
        if set(filters) - {_DEFLATE, _SHUFFLE, _CHECKSUM} or set(after) - {_CHECKSUM}:
            raise self.error(name, "is packed in an unusual way: export it with zlib, or with no compression")
        size = prod(array.chunks) * (16 if array.dtype.kind == "O" else array.dtype.itemsize)
        sides = (rows, *array.shape[1:])
        count = prod(-(-side // step) for side, step in zip(sides, array.chunks, strict=True))
        self._allowance.spend(max(count * (size + _CHUNK_BYTES) - paid, 0))

        def check(chunk: Any) -> None:
            if any(start >= side for start, side in zip(chunk.chunk_offset, sides, strict=True)):
                return
            stream = memoryview(self._data)[chunk.byte_offset : chunk.byte_offset + chunk.size]
            length, most = len(stream), size + _CHECKSUM_BYTES * len(filters)
            if _DEFLATE in filters and not chunk.filter_mask >> filters.index(_DEFLATE) & 1:
                length = len(zlib.decompressobj().decompress(stream, most + 1))
            if len(stream) < chunk.size or not size <= length <= most:
                raise self.error(name, "is damaged: it does not unpack to the size that it declares")

        array.id.chunk_iter(check)

    def _texts(self, name: str, rows: int) -> NDArray[Any]:
        """Each entry only points to its text, so many of them may point to one that is very long."""
        array = self._arrays[name]
        if array.ndim != 1:
            raise self.error(name, "is a table of text")
        if (start := array.id.get_offset()) is not None:
            stride = array.id.get_storage_size() // len(array)
            lengths = np.ndarray(rows, "<u4", self._data, start, (stride,))  # an entry begins with its length
            self._allowance.spend(int(lengths.sum(dtype=np.uint64)))
            return np.asarray(array[:rows])
        texts = np.empty(rows, dtype=object)
        for row in range(rows):
            texts[row] = array[row]
            self._allowance.spend(len(texts[row]) + _CHUNK_BYTES)
        return texts
