"""PyPSA's netCDF file, and what an upload in that format may not do."""

import io
import json
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import Options, read_files, read_market
from gridclear.formats.archive import pack
from gridclear.formats.paths import files_at

GRIDS = Path(__file__).parent / "grids"
DAY = (GRIDS / "pypsa-day.nc").read_bytes()
TEXTS = json.loads((GRIDS / "pypsa-days-solution.json").read_text())["days"]["1"]["files"]
FOLDER = {name: text.encode() for name, text in TEXTS.items()}
ALL = Options(periods="all", max_unpacked_bytes=10**6)


def changed(name, change):
    """The day, with the variable `name` made anew by `change(file, name)`."""
    buffer = io.BytesIO(DAY)
    with h5py.File(buffer, "r+") as file:
        if name in file:
            del file[name]
        change(file, name)
    return buffer.getvalue()


def dataset(*shape_and_type, **options):
    return lambda file, name: file.create_dataset(name, *shape_and_type, **options)


@pytest.mark.parametrize("periods", ["first", "all"])
@pytest.mark.parametrize("format", [None, "pypsa", "netcdf"])
def test_the_market_and_the_warnings_are_the_folders(periods, format):
    options = Options(periods=periods)
    imported, expected = read_market(DAY, format, options), read_files(FOLDER, options=options)
    assert imported["market"] == expected["market"]
    assert sorted(imported["warnings"]) == sorted(expected["warnings"])


def test_it_joins_tables_in_a_zip_or_a_folder(tmp_path):
    files = {"day.nc": DAY, "owners.csv": b"firm,offer\nX,heat"}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    for imported in (read_market(pack(files)), read_files(files_at(tmp_path))):
        assert [offer["id"] for offer in imported["market"]["offers"] if "owner" in offer] == ["heat"]


def test_beside_another_grid_it_is_left_out():
    assert "These files are left out: 'day.nc'." in read_files(FOLDER | {"day.nc": DAY})["warnings"]


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InvalidInput, match=r"pip install 'gridclear\[netcdf\]'"):
        read_market(DAY)


@pytest.mark.parametrize(
    ("name", "words"),
    [("generators_colour", "does not define, which are left out: 'colour'"), ("weather", "variables are left out")],
)
def test_unknown_variables_are_named(name, words):
    assert words in " ".join(read_market(changed(name, dataset(data=np.ones(14))))["warnings"])


def test_packed_numbers_are_scaled_back():
    def packed(file, name):
        values = file.create_dataset(name, data=np.array([[5, 5, 5]] * 4 + [[-1, 5, 5]], "i2"))
        values.attrs.update(scale_factor=0.5, add_offset=10.0, _FillValue=np.int16(-1))

    imported = read_market(changed("loads_t_p_set", packed), options=ALL)
    assert imported["market"]["loads"][0]["series"]["mw"] == [12.5, 12.5, 12.5, 12.5, 0]
    assert "loads_t_p_set has no value in some snapshots" in " ".join(imported["warnings"])


def test_no_other_file_is_read(tmp_path):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["values"] = np.ones(14)
    (raw := tmp_path / "raw").write_bytes(np.ones(14).tobytes())
    layout = h5py.VirtualLayout((14,), float)
    layout[:] = h5py.VirtualSource(other, "values", (14,))
    for change in (
        lambda file, name: file.__setitem__(name, h5py.ExternalLink(other, "values")),
        lambda file, name: file.__setitem__(name, h5py.SoftLink("/generators_sign")),
        lambda file, name: file.create_virtual_dataset(name, layout),
        dataset((14,), float, external=[(raw, 0, 112)]),
    ):
        with pytest.raises(InvalidInput, match=r"'generators_p_nom' (is a link|keeps its values in another file)"):
            read_market(changed("generators_p_nom", change))


def chunk_of(size):
    def change(file, name):
        values = file.create_dataset(name, (14,), float, chunks=(14,), compression="gzip")
        values.id.write_direct_chunk((0,), zlib.compress(bytes(size)))

    return change


def long_names(**options):
    return dataset(data=["x" * 100_000] * 14, dtype=h5py.string_dtype(), **options)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("buses_i", dataset((10**12,), float, chunks=(1000,)), "over the limit of 1 MB"),
        ("generators_bus", dataset((14,), "S1000000"), "over the limit of 1 MB"),
        ("generators_bus", long_names(), "over the limit of 1 MB"),
        ("generators_bus", long_names(chunks=(7,)), "over the limit of 1 MB"),
        ("generators_p_nom", dataset((14,), float, chunks=(10**8,), maxshape=(None,)), "over the limit of 1 MB"),
        ("generators_p_nom", chunk_of(10**7), "does not unpack to the size"),
        ("generators_p_nom", chunk_of(8), "does not unpack to the size"),
        ("generators_p_nom", dataset(data=np.ones(14), compression="lzf"), "packed in an unusual way"),
        ("generators_p_nom", dataset((14,), h5py.vlen_dtype(float)), "neither numbers nor text"),
        ("generators_p_nom", dataset(data=np.ones(13)), "one value for each row"),
        ("generators_p_nom", dataset(data=[b"big"] * 14), "generators_p_nom, entry 1: 'big' is not a number"),
        ("loads_t_p_set", dataset(data=np.ones((4, 3))), "must have 5 snapshots of 3 values"),
        ("loads_t_p_set_i", dataset(data=[b"b0", b"b1", b"b9"]), "'b9', which is not in loads_i"),
        ("scenario_weight", dataset(data=np.ones(2)), "scenarios"),
        ("buses_i", lambda file, name: None, "has no PyPSA buses"),
    ],
)
def test_what_cannot_be_read_is_refused(name, change, words):
    with pytest.raises(InvalidInput, match=words):
        read_market(changed(name, change), options=ALL)


@pytest.mark.parametrize(
    ("data", "words"), [(DAY[:50_000], "damaged or cut off"), (b"CDF\x01\0\0", "netCDF 3")], ids=["cut", "old"]
)
def test_a_broken_or_old_file_is_refused(data, words):
    with pytest.raises(InvalidInput, match=words):
        read_market(data)
