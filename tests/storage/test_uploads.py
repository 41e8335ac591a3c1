import errno
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from limfb_core.errors import InputError, StorageError
from limfb_core.io.uploads import LaterVersionError, UploadStore, upload_id
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook

# Written by format version 1. These files never change, and must open in every later release.
VERSION_1 = Path(__file__).parent / "fixtures" / "uploads_v1"
CODEBOOK_ID, SERIES_ID = "e274ef044ede8fdd", "cef2cebbcd01b8b6"
CODEBOOK = Codebook(np.array([[1, 0], [0, 1j], [0.6, 0.8j]]))
SERIES = ChannelSeries(np.arange(6).reshape(3, 1, 2) * (1 + 2j), np.array([0, 0.5, 2]))


@pytest.fixture
def store(tmp_path):
    return UploadStore(tmp_path / "data" / "uploads", 10**6)


def files(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir() if each.name != ".lock"}


def test_version_1_files_open_whole():
    store = UploadStore(VERSION_1, 0)
    codebook, series = store.codebook(CODEBOOK_ID), store.series(SERIES_ID)
    assert (codebook.id, codebook.name) == (CODEBOOK_ID, "Zoë’s beams.csv")
    assert codebook.notes == ("A first note.", "A second note.")
    assert (series.id, series.name, series.notes) == (SERIES_ID, "walk.npz", ("A note.",))
    np.testing.assert_array_equal(codebook.content.vectors, CODEBOOK.vectors)
    np.testing.assert_array_equal(series.content.channels, SERIES.channels)
    np.testing.assert_array_equal(series.content.times, SERIES.times)


def test_uploads_outlive_the_store(store):
    untimed = ChannelSeries(SERIES.channels)
    ids = [store.add(each, "<b>\udc80", ["Note."]) for each in (CODEBOOK, SERIES, untimed)]
    assert ids == [CODEBOOK_ID, SERIES_ID, upload_id(untimed)]
    assert re.fullmatch("[0-9a-f]{16}", ids[2])
    reopened = UploadStore(store.folder, 0).series(ids[2])
    assert (reopened.content.times, reopened.name, reopened.notes) == (
        None,
        "<b>\udc80",
        ("Note.",),
    )


def test_reading_and_adding_again_write_nothing(tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "copy")
    folder.chmod(0o555)
    store = UploadStore(folder, 0)
    assert store.add(SERIES, "another name", []) == SERIES_ID
    assert store.series(SERIES_ID).name == "walk.npz"
    assert sorted(each.stem for each in folder.iterdir()) == sorted([CODEBOOK_ID, SERIES_ID])


@pytest.mark.parametrize("id", ["0" * 16, "", "../uploads", "0" * 16 + "\n", "\0"])
def test_an_unknown_id_says_so(store, id):
    with pytest.raises(InputError, match="No upload has the id"):
        store.codebook(id)
    assert not store.folder.exists()


def test_an_id_of_the_other_kind_says_so():
    with pytest.raises(InputError, match="is a channel series, not a codebook"):
        UploadStore(VERSION_1, 0).codebook(SERIES_ID)
    with pytest.raises(InputError, match="is a codebook, not a channel series"):
        UploadStore(VERSION_1, 0).series(CODEBOOK_ID)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-30],
        lambda data: data.replace(b"walk", b"talk"),
        lambda data: (VERSION_1 / f"{CODEBOOK_ID}.npz").read_bytes(),
    ],
)
def test_damage_is_reported_and_mended_by_uploading_again(store, damage):
    path = store.folder / f"{store.add(SERIES, 'walk', [])}.npz"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(StorageError, match="damaged"):
        store.series(SERIES_ID)
    assert store.series(store.add(SERIES, "again", [])).name == "again"


def test_a_planted_pickle_is_never_loaded(store, tmp_path):
    class Planted:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.savez(store.folder / store.add(CODEBOOK, "", []), meta=np.array([Planted()]))
    with pytest.raises(StorageError, match="damaged"):
        store.codebook(CODEBOOK_ID)
    assert not (tmp_path / "loaded").exists()


def test_version_2_opens():
    upload = UploadStore(VERSION_1.with_name("uploads_v2"), 0).codebook("94360597c4700ba8")
    assert (2 * upload.content.vectors).tolist() == [[[1, 1], [1, -1]], [[1, 1], [1j, -1j]]]
    assert (upload.name, upload.notes) == ("planes.mat", ("A note.",))


def test_version_3_opens():
    (path,) = VERSION_1.with_name("uploads_v3").glob("*.npz")
    upload = UploadStore(path.parent, 0).series(path.stem)
    assert upload.content.channels.tolist() == (np.arange(1, 13).reshape(3, 2, 1, 2) * 1j).tolist()
    assert (upload.content.times.tolist(), upload.name) == ([0, 0.5, 1], "wide.npz")


def test_version_4_opens_and_a_damaged_data_set_is_mended(store):
    (path,) = VERSION_1.with_name("uploads_v4").glob("*.npz")
    found = UploadStore(path.parent, 0).series(path.stem).content
    assert found.channels.tolist() == (np.arange(1, 25).reshape(12, 1, 2) * 1j).tolist()
    assert (found.drops, found.users, found.length, found.channels.dtype) == (3, 2, 2, np.complex64)
    stored = store.folder / f"{store.add(found, '', [])}.npz"
    stored.write_bytes(stored.read_bytes().replace(found.channels.tobytes()[:16], bytes(16)))
    assert store.series(store.add(found, "", [])).content.digest == found.digest


def test_a_later_format_is_neither_read_nor_overwritten(store):
    meta = np.frombuffer(json.dumps({"version": 5}).encode(), np.uint8)
    np.savez(store.folder / store.add(CODEBOOK, "", []), meta=meta)
    before = files(store.folder)
    with pytest.raises(StorageError, match="format 5, which needs a later version"):
        store.codebook(CODEBOOK_ID)
    with pytest.raises(StorageError, match="later version"):
        store.add(CODEBOOK, "", [])
    assert files(store.folder) == before


def test_the_error_about_a_later_format_survives_pickling():
    copy = pickle.loads(pickle.dumps(LaterVersionError("It needs a later version.")))
    assert (type(copy), str(copy)) == (LaterVersionError, "It needs a later version.")


def test_a_failed_write_leaves_no_trace(store, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    store.add(CODEBOOK, "", [])
    before = files(store.folder)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(StorageError, match="could not be stored: no space left"):
        store.add(SERIES, "", [])
    assert files(store.folder) == before


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match="could not be stored"):
        UploadStore(tmp_path / "file" / "uploads", 10**6).add(CODEBOOK, "", [])


def test_a_killed_writers_leftover_is_cleared(store):
    store.add(CODEBOOK, "", [])
    (store.folder / ".partial").write_bytes(bytes(10**4))
    assert store.series(store.add(SERIES, "", [])).content.digest == SERIES.digest
    assert set(files(store.folder)) == {f"{CODEBOOK_ID}.npz", f"{SERIES_ID}.npz"}


WRITER = """
import sys, pathlib, numpy
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.errors import StorageError
from limfb_core.io.uploads import UploadStore
store = UploadStore(pathlib.Path(sys.argv[1]), 10**6)
sys.stdin.read()
for value in range(1, 40):
    try:
        print(store.add(ChannelSeries(numpy.full((1000, 2, 2), value * int(sys.argv[2]))), "", []))
    except StorageError as error:
        assert "storage limit" in str(error)
"""


def test_processes_together_keep_within_the_limit(store):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    writers = [
        subprocess.Popen([sys.executable, "-c", WRITER, store.folder, step], **pipes)
        for step in "12"
    ]
    ids = set()
    for writer in writers:
        writer.stdin.close()
    for writer in writers:
        with writer:
            ids |= set(writer.stdout.read().split())
        assert writer.returncode == 0
    assert {f"{store.series(id).id}.npz" for id in ids} == set(files(store.folder))
    assert 0.9 * 10**6 < sum(map(len, files(store.folder).values())) <= 10**6
