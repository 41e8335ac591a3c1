"""Memory in front of disk in front of the computation."""

import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import diskcache
import numpy as np
import pytest

from limfb_core.runtime import cache, environment
from limfb_core.runtime.cache import Key
from limfb_core.runtime.disk import DiskStore

pytestmark = pytest.mark.usefixtures("empty_cache")

MIB = 2**20


@dataclass
class Numbers:
    values: np.ndarray


class Builder:
    def __init__(self, length=10):
        self.length = length
        self.calls = 0

    def __call__(self):
        self.calls += 1
        return Numbers(np.arange(float(self.length)))

    def stored(self, *key):
        return cache.remember(Key("numbers", repr(key)), self, stored_as=Numbers).values

    def unstored(self, *key):
        return cache.remember(Key("numbers", repr(key)), self).values


def forget_memory():
    cache._open_tiers.cache_clear()


def megabyte():
    return {"values": np.zeros(MIB, np.uint8)}


def bytes_in(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_a_value_is_built_once_for_each_key():
    build = Builder()
    assert build.unstored(1) is build.unstored(1)
    assert build.unstored(2) is not build.unstored(1)
    assert build.calls == 2


def test_only_a_stored_value_outlives_the_process():
    build = Builder()
    first = build.stored(1)
    build.unstored(2)
    forget_memory()
    np.testing.assert_array_equal(build.stored(1), first, strict=True)
    assert build.calls == 2
    build.unstored(2)
    assert build.calls == 3


def test_new_code_finds_no_old_entry(monkeypatch):
    build = Builder()
    build.stored()
    monkeypatch.setattr(cache, "algorithm_version", lambda: "later")
    build.stored()
    assert build.calls == 2


def test_memory_only_neither_reads_nor_writes_the_disk():
    build = Builder()
    build.stored("on disk")
    forget_memory()
    with cache.memory_only():
        build.stored("on disk")
        build.stored("not on disk")
    forget_memory()
    build.stored("not on disk")
    assert build.calls == 4


def test_threads_that_want_one_value_build_it_once():
    calls, together = [], threading.Barrier(8)

    def ask(_):
        together.wait()
        return cache.remember(Key("shared", ""), lambda: calls.append(time.sleep(0.05)))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(ask, range(8)))
    assert len(calls) == 1


def test_memory_drops_the_least_recently_used(monkeypatch):
    monkeypatch.setattr(environment, "memory_bytes", lambda: 20_000)
    build = Builder(1000)
    for key in "abaca":
        build.unstored(key)
    assert build.calls == 3
    build.unstored("b")
    assert build.calls == 4


def test_a_view_too_large_for_memory_is_answered_but_not_kept(monkeypatch):
    monkeypatch.setattr(environment, "memory_bytes", lambda: 20_000)
    first, second = (cache.remember(Key("view", ""), lambda: np.ones(10_000)[:2]) for _ in range(2))
    assert first.tolist() == second.tolist() == [1, 1]
    assert first is not second


def test_an_entry_with_other_arrays_is_built_again(tmp_path, caplog):
    build = Builder()
    build.stored()
    np.savez(next(tmp_path.rglob("*.npz")), other=np.ones(3))
    forget_memory()
    assert len(build.stored()) == 10
    assert "holds the wrong arrays" in caplog.text


def test_the_setting_bounds_the_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("LIMFB_CACHE_MB", "2")
    for key, length in enumerate(np.random.default_rng(0).integers(1, 300_000, 40)):
        Builder(length).stored(key)
        assert bytes_in(tmp_path) <= 2 * MIB
    assert bytes_in(tmp_path) > MIB / 10


def test_the_disk_drops_only_the_least_recently_used(tmp_path):
    store = DiskStore(tmp_path, int(3.5 * MIB))
    for key in "abc":
        store.save(key, megabyte())
    store.load("a")
    store.save("d", megabyte())
    assert [key for key in "abcd" if store.load(key)] == ["a", "c", "d"]


def test_an_entry_larger_than_the_disk_limit_evicts_nothing(tmp_path):
    store = DiskStore(tmp_path, MIB // 2)
    store.save("small", {"values": np.ones(3)})
    store.save("large", megabyte())
    assert store.load("large") is None
    assert store.load("small")["values"].tolist() == [1, 1, 1]


def test_two_stores_share_a_folder_that_was_deleted_under_them(tmp_path):
    one, other = (DiskStore(tmp_path / "shared", 8 * MIB) for _ in range(2))
    one.save("old", megabyte())
    assert other.load("old")
    shutil.rmtree(tmp_path / "shared")
    one.save("new", megabyte())
    assert other.load("old") is None
    assert other.load("new")


def test_damage_anywhere_in_the_database_heals(tmp_path):
    random = np.random.default_rng(0)
    for trial in range(60):
        folder = tmp_path / str(trial)
        DiskStore(folder, MIB).save("key", {"values": np.arange(3)})
        database = folder / "entries/cache.db"
        content = np.fromfile(database, np.uint8)
        content[random.choice(np.flatnonzero(content), 3)] = random.integers(256, size=3)
        content.tofile(database)

        store = DiskStore(folder, MIB)
        store.remove_leftovers()
        for _ in range(2):
            store.save("key", {"values": np.arange(3)})
        assert store.load("key")["values"].tolist() == [0, 1, 2], trial


KILLED_IN_MID_WRITE = """
import pathlib, resource, signal, sys, numpy
from limfb_core.runtime.disk import DiskStore
store = DiskStore(pathlib.Path(sys.argv[1]), 2**30)
store.save("whole", {"values": numpy.ones(3)})
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))
with store.exclusive("writing"):
    store.save("half", {"values": numpy.ones(2**20)})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_writer_killed_half_way_leaves_no_entry_and_no_lock(tmp_path, caplog):
    writer = subprocess.run([sys.executable, "-c", KILLED_IN_MID_WRITE, tmp_path])
    assert writer.returncode == -signal.SIGXFSZ
    assert bytes_in(tmp_path) > MIB
    store = DiskStore(tmp_path, 2**30)
    with store.exclusive("writing"):
        assert store.load("half") is None
    store.remove_leftovers()
    assert bytes_in(tmp_path) < MIB
    assert store.load("whole")
    assert caplog.text == ""


def test_nothing_is_pickled_or_unpickled(tmp_path, monkeypatch, caplog):
    with diskcache.Cache(tmp_path / "entries") as trusting:
        trusting["planted"] = trusting["a", "pickled", "key"] = {"values": np.ones(3)}
    loaded = []
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, loaded.append)
    store = DiskStore(tmp_path, MIB)
    store.remove_leftovers()
    assert store.load("planted") is None
    assert loaded == []
    assert "a pickled value is never loaded" in caplog.text
    store.save("objects", {"values": np.array([{}])})
    assert store.load("objects") is None


def test_a_folder_that_cannot_exist_is_logged_once(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "file/cache"))
    for key in range(3):
        assert len(Builder().stored(key)) == 10
    assert caplog.text.count("could not be written") == 1
