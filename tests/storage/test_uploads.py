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
from limfb_core.io.upload_format import LaterVersionError, upload_id
from limfb_core.io.uploads import UploadStore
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
    ids = [store.add(each, "<b>\udc80", ["Note."]).id for each in (CODEBOOK, SERIES, untimed)]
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
    assert store.add(SERIES, "walk.npz", []) == (SERIES_ID, None)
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
    path = store.folder / f"{store.add(SERIES, 'walk', []).id}.npz"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(StorageError, match="damaged"):
        store.series(SERIES_ID)
    assert store.series(store.add(SERIES, "again", []).id).name == "again"


def test_a_planted_pickle_is_never_loaded(store, tmp_path):
    class Planted:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.savez(store.folder / store.add(CODEBOOK, "", []).id, meta=np.array([Planted()]))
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
    stored = store.folder / f"{store.add(found, '', []).id}.npz"
    stored.write_bytes(stored.read_bytes().replace(found.channels.tobytes()[:16], bytes(16)))
    assert store.series(store.add(found, "", []).id).content.digest == found.digest


def test_a_later_format_is_neither_read_nor_overwritten(store):
    meta = np.frombuffer(json.dumps({"version": 5}).encode(), np.uint8)
    np.savez(store.folder / store.add(CODEBOOK, "", []).id, meta=meta)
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
    assert store.series(store.add(SERIES, "", []).id).content.digest == SERIES.digest
    assert set(files(store.folder)) == {
        f"{id}.{ending}" for id in (CODEBOOK_ID, SERIES_ID) for ending in ("npz", "json")
    }


WRITER = """
import sys, pathlib, numpy
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.errors import StorageError
from limfb_core.io.uploads import UploadStore
store = UploadStore(pathlib.Path(sys.argv[1]), 10**6)
sys.stdin.read()
for value in range(1, 40):
    try:
        series = ChannelSeries(numpy.full((1000, 2, 2), value * int(sys.argv[2])))
        print(store.add(series, "", []).id)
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
    assert {store.series(id).id for id in ids} == {Path(name).stem for name in files(store.folder)}
    assert 0.9 * 10**6 < sum(map(len, files(store.folder).values())) <= 10**6


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_uploads_of_every_version_are_listed_and_keep_their_bytes_when_renamed(version, tmp_path):
    folder = shutil.copytree(VERSION_1.with_name(f"uploads_v{version}"), tmp_path / "copy")
    store, before = UploadStore(folder, 0), files(folder)
    entries = store.entries()
    assert {f"{entry.id}.npz": entry.bytes for entry in entries} == {
        name: len(content) for name, content in before.items()
    }
    for entry in entries:
        upload = store.read(entry.id)
        assert entry.name == upload.name
        assert not store.is_key_of(entry.id, "")
        store.relabel(entry.id, name="Renamed", note="Kept")
        assert (store.read(entry.id).name, store.read(entry.id).notes) == ("Renamed", upload.notes)
    assert before.items() < files(folder).items()


@pytest.mark.parametrize(
    ("content", "shape"),
    [
        (CODEBOOK, "3 codewords for 2 Tx"),
        (SERIES, "3 samples × 2 Tx × 1 Rx"),
        (
            ChannelSeries(np.ones((30, 7, 2, 4)), None, 3, 2),
            "3 drops × 2 users × 5 samples × 7 subcarriers × 4 Tx × 2 Rx",
        ),
    ],
)
def test_the_list_gives_the_shape(store, content, shape):
    assert store.entry(store.add(content, "x", []).id).shape == shape


def test_a_copy_gives_its_name_but_undoes_no_renaming(store):
    id = store.add(SERIES, "secret project.npz", []).id
    store.add(SERIES, "copy.npz", [])
    assert store.name_of(id) == store.series(id).name == store.entry(id).name == "copy.npz"
    store.relabel(id, name="Walk")
    store.add(SERIES, "a colleague’s.npz", [])
    assert store.name_of(id) == "Walk"


def test_only_the_first_uploader_has_the_key_even_after_damage(store):
    first, second = (store.add(SERIES, "walk", []) for _ in range(2))
    (store.folder / f"{first.id}.npz").write_bytes(b"damaged")
    assert store.entries()[0].shape == "cannot be read"
    assert (second.key, store.add(SERIES, "walk", []).key) == (None, None)
    assert store.is_key_of(first.id, first.key)
    assert not store.is_key_of(first.id, first.id)
    assert first.key.encode() not in b"".join(files(store.folder).values())


def test_a_deleted_upload_leaves_only_its_date_and_can_come_again(store):
    id, key = store.add(SERIES, "secret project.npz", [])
    store.delete(id)
    assert json.loads(files(store.folder).pop(f"{id}.json")).keys() == {"deleted"}
    assert (store.entries(), store.deleted_ids()) == ([], [id])
    with pytest.raises(InputError, match=r"was deleted on \d{4}-\d\d-\d\d\.$"):
        store.name_of(id)
    again = store.add(SERIES, "walk", [])
    assert store.is_key_of(id, again.key)
    assert not store.is_key_of(id, key)
    store.delete(id, leaves_word=False)
    assert files(store.folder) == {}


@pytest.mark.parametrize("label", [b"", b"{", b"[1]", b'{"name": 5}', b"\xff"])
def test_a_damaged_label_does_not_keep_an_upload_from_opening(store, label):
    id = store.add(SERIES, "walk", []).id
    (store.folder / f"{id}.json").write_bytes(label)
    assert store.series(id).content.digest == SERIES.digest
    assert not store.is_key_of(id, "")
