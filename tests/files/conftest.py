import io

import h5py
import numpy as np
import pytest
import scipy.io

V73_HEADER = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"


def hdf5(fill, **options):
    file = io.BytesIO()
    with h5py.File(file, "w", **options) as root:
        fill(root)
    return file


def write_v73(file, arrays):
    """As MATLAB does: reversed axes, a compound complex type, and gzip."""
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, array in arrays.items():
            stored = np.atleast_2d(array).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            dataset = root.create_dataset(name, data=stored, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    file.seek(0)
    file.write(V73_HEADER)


def write_hdf5(file, arrays):
    with h5py.File(file, "w") as root:
        root.update(arrays)


WRITERS = {
    "npy": lambda file, arrays: np.save(file, *arrays.values()),
    "npz": lambda file, arrays: np.savez(file, **arrays),
    "npz-compressed": lambda file, arrays: np.savez_compressed(file, **arrays),
    "mat5": scipy.io.savemat,
    "mat7": lambda file, arrays: scipy.io.savemat(file, arrays, do_compression=True),
    "mat7.3": write_v73,
    "hdf5": write_hdf5,
}


@pytest.fixture(scope="session")
def saved():
    """Makes a file in memory, in the named format."""

    def save(kind, **arrays):
        file = io.BytesIO()
        WRITERS[kind](file, arrays)
        return file

    return save


@pytest.fixture(params=WRITERS)
def any_format(request):
    return request.param


@pytest.fixture(params=[kind for kind in WRITERS if kind != "npy"])
def named_format(request):
    """Each format that holds several variables."""
    return request.param


@pytest.fixture(scope="session")
def gaussian():
    """The same complex array for the same shape."""
    return lambda *shape: np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
