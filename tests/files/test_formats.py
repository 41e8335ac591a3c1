"""Files that are damaged, too large, or not what they seem."""

import io
import pickle
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest

from limfb_core.errors import InputError
from limfb_core.io.readers.limits import MAX_FILE_BYTES
from limfb_core.io.readers.series import read_series
from tests.files.conftest import hdf5

BOMB_BYTES = 2**25


def refuse_cheaply(file, cause, **options):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_series(file, "file", **options)
        assert tracemalloc.get_traced_memory()[1] < BOMB_BYTES / 8
    finally:
        tracemalloc.stop()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def test_a_file_cut_anywhere_says_so(saved, any_format, gaussian):
    data = saved(any_format, H=gaussian(40, 2, 2)).getvalue()
    for length in (20, 100, 200, len(data) // 2, len(data) - 9):
        with pytest.raises(InputError, match="cut off or damaged"):
            read_series(io.BytesIO(data[:length]), "")


def test_a_changed_byte_gives_a_series_or_a_message(saved, any_format, gaussian):
    data = saved(any_format, H=gaussian(8, 2, 2)).getvalue()
    random, outcomes = np.random.default_rng(0), set()
    for position in random.integers(len(data), size=100):
        damaged = bytearray(data)
        damaged[position] ^= int(random.integers(1, 256))
        try:
            outcomes.add(type(read_series(io.BytesIO(damaged), "")[0]))
        except InputError:
            outcomes.add(InputError)
    assert InputError in outcomes


def test_pickles_are_never_loaded(saved, tmp_path):
    class Planted:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    planted = np.full((8, 2, 2), Planted())
    for file in (
        saved("npy", H=planted),
        saved("npz", H=planted),
        io.BytesIO(pickle.dumps(planted)),
    ):
        refuse_cheaply(file, "pickle.*never loaded")
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (io.BytesIO(), "is empty"),
        (io.BytesIO(b"\1\0\xbb\xe8"), "no format that limfb reads"),
        (io.BytesIO(b"\xd4\xc3\xb2\xa1"), "raw packet capture"),
        (zipped({"xl/workbook.xml": ""}), "save it as CSV"),
        (zipped({"data.txt": ""}), "no NumPy array"),
        (zipped({"H.npy": ""}, zipfile.ZIP_BZIP2), "compressed in a way"),
        (zipped({f"{number}.npy": "" for number in range(10001)}), "10000 variables"),
        (zipped({"H.npy": npy_header((10**9, 4, 4))}), "at most 16777216 entries"),
        (io.BytesIO(npy_header((-40, 4, 4))), "damaged"),
    ],
)
def test_other_files_are_named(file, cause):
    refuse_cheaply(file, cause)


def test_an_oversized_file(tmp_path):
    with (tmp_path / "large").open("w+b") as file:
        file.truncate(MAX_FILE_BYTES + 1)
        refuse_cheaply(file, "limit of 256 MiB")


def test_npz_bombs():
    refuse_cheaply(zipped({"H.npy": npy_header((40, 10**8, 4, 4))}), "unpacks to", axes="matlab")
    long_header = b"\x93NUMPY\2\0" + struct.pack("<I", BOMB_BYTES) + bytes(BOMB_BYTES)
    refuse_cheaply(zipped({"H.npy": long_header}), "damaged")


@pytest.mark.parametrize(
    ("offset", "words", "cause"),
    [
        pytest.param(32, (10**9,), "at most 16777216 entries", id="shape"),
        pytest.param(48, (1, BOMB_BYTES), "damaged", id="length of the name"),
        pytest.param(56, (9, BOMB_BYTES), "damaged", id="length of the data"),
        pytest.param(56, (200,), "damaged", id="type of the data"),
    ],
)
def test_mat_bombs_and_false_tags(saved, offset, words, cause):
    data = saved("mat5", H=np.ones((40, 2, 2))).getvalue()
    element = bytearray(data[128:] + bytes(BOMB_BYTES))
    struct.pack_into(f"<{len(words)}I", element, offset, *words)
    packed = zlib.compress(element, 1)
    refuse_cheaply(io.BytesIO(data[:128] + struct.pack("<II", 15, len(packed)) + packed), cause)


def test_a_struct_that_claims_too_much_is_refused_before_it_is_unpacked(saved):
    data = saved("mat5", s={"H": np.ones((7, 9))}).getvalue()
    claimed = data.replace(struct.pack("<ii", 7, 9), struct.pack("<ii", 70_000, 90_000))
    refuse_cheaply(io.BytesIO(claimed), "may hold .* 256 MiB")


def test_hdf5_bombs():
    def overfull_chunk(root):
        dataset = root.create_dataset("H", (4096, 4, 4), "f8", chunks=(4096, 4, 4), compression=1)
        dataset.id.write_direct_chunk((0, 0, 0), zlib.compress(bytes(BOMB_BYTES), 1))

    def empty(shape, **options):
        return hdf5(lambda root: root.create_dataset("H", shape, "c16", **options))

    refuse_cheaply(hdf5(overfull_chunk), "damaged")
    refuse_cheaply(empty((40, 10**8, 2, 2)), "unpacks to", axes="matlab")
    refuse_cheaply(empty((10**6, 2, 2), chunks=(1, 1, 1)), "4000000 chunks")
    refuse_cheaply(empty((40, 2, 2), chunks=(10**7, 2, 2), maxshape=(None, 2, 2)), "64 MiB each")
    refuse_cheaply(empty((40, 2, 2), compression="lzf"), "other than gzip")


@pytest.mark.parametrize(
    ("intact", "damaged"),
    [
        pytest.param("340b0034ff03", "340b00347e03", id="exponent bias of the real part"),
        pytest.param("0b0020000100", "000020000100", id="record of the compression"),
    ],
)
def test_damaged_hdf5_headers_are_refused(saved, intact, damaged):
    data = saved("mat7.3", H=np.full((40, 2, 2), 1j)).getvalue()
    file = io.BytesIO(data.replace(bytes.fromhex(intact), bytes.fromhex(damaged), 1))
    refuse_cheaply(file, "damaged")


def test_hdf5_never_reads_another_file(saved, tmp_path):
    other, shape = tmp_path / "other.h5", (40, 2, 2)
    other.write_bytes(saved("hdf5", H=np.ones(shape)).getvalue())
    layout = h5py.VirtualLayout(shape, "f8")
    layout[:] = h5py.VirtualSource(other, "H", shape)
    external = [(other, 0, h5py.h5f.UNLIMITED)]
    refuse_cheaply(hdf5(lambda root: root.update(H=h5py.ExternalLink(other, "H"))), "a link")
    refuse_cheaply(hdf5(lambda root: root.update(H=h5py.SoftLink("/H"))), "a link")
    refuse_cheaply(
        hdf5(lambda root: root.create_dataset("H", shape, "f8", external=external)), "other files"
    )
    with h5py.File(tmp_path / "virtual.h5", "w") as root:
        root.create_virtual_dataset("H", layout)
    refuse_cheaply(io.BytesIO((tmp_path / "virtual.h5").read_bytes()), "other files")


def test_hdf5_groups_cycles_and_checksums(gaussian):
    def fill(root):
        root.create_dataset(
            "run/H",
            data=gaussian(50, 2, 2),
            chunks=(16, 2, 1),
            compression=1,
            shuffle=True,
            fletcher32=True,
        )
        root["run/again"] = root["run"]

    np.testing.assert_array_equal(read_series(hdf5(fill), "")[0].channels, gaussian(50, 2, 2))
