"""Clusters send errors between processes, so each must survive pickling whole."""

import errno
import io
import pickle

import numpy as np
import pytest

from limfb_core.errors import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import codebook_from_array, read_codebook
from limfb_core.io.readers.series import read_series, series_from_array
from limfb_core.io.readers.text import NotTextError


def pickled_error(kind, read):
    """The error that ``read`` raises, after a round trip that is checked to change nothing."""
    with pytest.raises(kind) as caught:
        read()
    error = caught.value
    error.add_note("A worker added this.")
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), copy.args, vars(copy)) == (kind, error.args, vars(error))
    return copy


def test_a_question_about_a_series_keeps_its_previews(gaussian):
    copy = pickled_error(AmbiguousFile, lambda: series_from_array(gaussian(4, 4, 4)))
    assert copy.option == "axes"
    assert len(copy.readings) == len(copy.choices) > 1


def test_a_question_about_a_codebook_keeps_its_choices(gaussian):
    copy = pickled_error(AmbiguousFile, lambda: codebook_from_array(gaussian(4, 4)))
    assert [axes for axes, _ in copy.choices] == ["rows", "columns"]


def test_a_question_about_variables_keeps_its_choices(saved):
    file = saved("npz", A=np.eye(2), B=np.eye(3))
    copy = pickled_error(AmbiguousFile, lambda: read_codebook(file, "two.npz"))
    assert (copy.option, copy.choices) == ("variable", (("A", "shape 2×2"), ("B", "shape 3×3")))


@pytest.mark.parametrize(("kind", "data"), [(NotTextError, b"\1\2\3"), (InputError, b"\x93NUMPY")])
def test_a_refusal_keeps_its_message(kind, data):
    copy = pickled_error(kind, lambda: read_codebook(io.BytesIO(data), "file"))
    assert str(copy).startswith("The file is")


@pytest.mark.parametrize("read", [read_series, read_codebook])
@pytest.mark.parametrize(
    ("kind", "reader", "error"),
    [
        ("npz", "numpy.lib.format.read_array", MemoryError()),
        ("npy", "numpy.lib.format.read_array", OSError(errno.ENOMEM, "Cannot map")),
        ("mat7", "zlib.decompressobj", MemoryError()),
        ("hdf5", "h5py.File", OSError("Can't read data (memory allocation failed for chunk)")),
        ("npy", "numpy.isfinite", MemoryError()),
    ],
)
def test_a_lack_of_memory_is_not_called_damage(
    saved, gaussian, monkeypatch, read, kind, reader, error
):
    def fail(*_, **__):
        raise error

    file = saved(kind, H=gaussian(40, 2, 4))
    monkeypatch.setattr(reader, fail)
    with pytest.raises(InputError, match="not enough free memory"):
        read(file, "")
