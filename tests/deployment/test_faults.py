"""Faults under a running gunicorn. After each, the answers are those from before."""

import contextlib
import errno
import io
import json
import os
import pickle
import re
import shutil
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import diskcache
import numpy as np
import pytest

from limfb_core import __version__, evaluate
from tests.deployment.support import (
    SMALL,
    estimates,
    eventually,
    in_own_mounts,
    paused,
    renew_workers,
)
from tests.deployment.visitor import Visitor, fetch, worker_ids
from tests.harness import SERVE

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not Path("/proc/locks").exists(), reason="needs Linux's /proc"),
]


def answers(server, query=SMALL):
    """What two routes say, and digests of what the Explore page draws."""
    replies = [fetch(f"{server.url}/api/{route}?{query}") for route in ("evaluate", "design")]
    assert [reply.status for reply in replies] == [200, 200]
    page = Visitor(server.url).show("explore", query)
    assert not page["failed"]
    return [*(reply.json() for reply in replies), page["drawn"]]


@pytest.fixture(scope="module")
def server(serve):
    with serve() as running:
        yield running


@pytest.fixture(scope="module")
def before(server):
    return answers(server)


@pytest.fixture
def entries(server, before):
    """The cache's folder, holding what `answers` needs, while no worker has that in memory."""
    assert answers(server) == before
    renew_workers(server)
    return server.log.parent / "cache/entries"


def check_it_is_rebuilt(server, before):
    count = len(estimates(server))
    assert answers(server) == before
    assert len(estimates(server)) == count + 1
    renew_workers(server)
    assert answers(server) == before
    assert len(estimates(server)) == count + 1


def lock_holder(server):
    holders = re.findall(r"FLOCK +ADVISORY +WRITE +(\d+)", Path("/proc/locks").read_text())
    return next((pid for pid in worker_ids(server) if str(pid) in holders), None)


def test_a_worker_killed_in_mid_estimate_leaves_no_lock_and_no_entry(server):
    expected = json.loads(evaluate(n=64, seed=5).to_json())
    address, count = f"{server.url}/api/evaluate?n=64&seed=5", len(estimates(server))
    with ThreadPoolExecutor(2) as pool:
        doomed = pool.submit(fetch, address)
        victim = eventually(lambda: lock_holder(server))
        with paused(victim):
            waiting = pool.submit(fetch, address)
            assert len(estimates(server)) == count
            os.kill(victim, signal.SIGKILL)
        assert isinstance(doomed.exception(), OSError)
        assert waiting.result().json() == expected
    eventually(lambda: victim not in worker_ids(server))
    renew_workers(server)
    assert fetch(address).json() == expected
    assert len(estimates(server)) == count + 1
    assert "could not be locked" not in server.log.read_text()


def test_a_reload_replaces_the_workers_and_keeps_the_address(server, before):
    renew_workers(server, lambda _: server.process.send_signal(signal.SIGHUP))
    assert answers(server) == before


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def cut_short(content):
    return content[: len(content) // 2]


def scramble(content):
    return np.random.default_rng(0).bytes(len(content))


@pytest.mark.parametrize("damage", [flip_a_bit, cut_short])
def test_a_corrupt_entry_is_rebuilt(server, entries, before, damage):
    logged = server.log.read_text()
    for path in entries.glob("*.npz"):
        path.write_bytes(damage(path.read_bytes()))
    check_it_is_rebuilt(server, before)
    assert "could not be read" in server.log.read_text().removeprefix(logged)


@pytest.mark.parametrize("damage", [scramble, cut_short])
def test_a_corrupt_database_is_rebuilt(server, entries, before, damage):
    logged, database = server.log.read_text(), entries / "cache.db"
    database.write_bytes(damage(database.read_bytes()))
    check_it_is_rebuilt(server, before)
    assert "could not be read: DatabaseError" in server.log.read_text().removeprefix(logged)


def test_the_cache_can_be_deleted(server, entries, before):
    assert answers(server, "n=4&nt=2&nr=1")  # The workers have used the folder that goes.
    shutil.rmtree(entries.parent)
    check_it_is_rebuilt(server, before)


def test_the_cache_can_be_deleted_in_mid_estimate(server):
    expected = json.loads(evaluate(n=64, seed=6).to_json())
    with ThreadPoolExecutor(1) as pool:
        asked = pool.submit(fetch, f"{server.url}/api/evaluate?n=64&seed=6")
        with paused(eventually(lambda: lock_holder(server))):
            shutil.rmtree(server.log.parent / "cache")
        assert asked.result().json() == expected
    renew_workers(server)  # Later tests need on disk whatever the workers have in memory.


class Tripwire:
    """Unpickling this makes a folder."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def plant_in_the_database(entries, tripwire):
    with contextlib.closing(sqlite3.connect(entries / "cache.db")) as database, database:
        planted = diskcache.core.MODE_PICKLE, pickle.dumps(tripwire)
        database.execute("UPDATE Cache SET mode = ?, value = ?", planted)


def plant_as_the_file(entries, tripwire):
    for path in entries.glob("*.npz"):
        path.write_bytes(pickle.dumps(tripwire))


def plant_in_the_archive(entries, tripwire):
    for path in entries.glob("*.npz"):
        np.savez(path, states=np.array([tripwire]))


@pytest.mark.parametrize("plant", [plant_in_the_database, plant_as_the_file, plant_in_the_archive])
def test_a_planted_pickle_is_never_loaded(server, entries, before, tmp_path, plant):
    tripwire = Tripwire(tmp_path / "loaded")
    plant(entries, tripwire)
    check_it_is_rebuilt(server, before)
    assert not tripwire.path.exists()
    pickle.loads(pickle.dumps(tripwire))
    assert tripwire.path.exists()


def test_a_read_only_cache_still_answers_and_says_so(serve, warm_cache, before):
    read_only = in_own_mounts('mount --bind -o ro "$1" "$1"', warm_cache)
    with serve((*read_only, *SERVE), LIMFB_CACHE_DIR=str(warm_cache)) as server:
        assert answers(server) == before
        assert re.search(r"WARNING the cache in .* could not be written", server.log.read_text())
    assert any((warm_cache / "entries").glob("*.npz"))


@pytest.fixture(scope="module")
def small_disk(serve, tmp_path_factory):
    """A server whose cache and uploads lie on 128 MiB, and that folder as the server sees it."""
    folder = tmp_path_factory.mktemp("small-disk")
    mounted = in_own_mounts('mount -t tmpfs -o size=128m none "$1"', folder)
    places = {"LIMFB_CACHE_DIR": str(folder / "cache"), "LIMFB_DATA_DIR": str(folder / "uploads")}
    with serve((*mounted, *SERVE), **places) as server:
        yield server, Path(f"/proc/{server.process.pid}/root{folder}")


@contextlib.contextmanager
def filled(folder, spare=0):
    filler = folder / "filler"
    with filler.open("wb", buffering=0) as file:
        with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
            list(map(file.write, [bytes(2**20)] * 130))
        file.truncate(file.tell() - spare)
    try:
        yield
    finally:
        filler.unlink()


def test_a_full_cache_disk_still_answers_says_so_and_recovers(small_disk, before):
    server, folder = small_disk
    stored = set((folder / "cache/entries").glob("*.npz"))
    with filled(folder):
        assert answers(server) == before
        assert re.search(r"not be written: .*(No space left|disk is full)", server.log.read_text())
        assert set((folder / "cache/entries").glob("*.npz")) == stored
    renew_workers(server)
    check_it_is_rebuilt(server, before)


def upload(server, kind, shape):
    file = io.BytesIO()
    np.save(file, np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0])
    return fetch(f"{server.url}/api/uploads/{kind}?name=mine.npy", file.getvalue())


@pytest.mark.parametrize("samples", [5_000, 50_000], ids=["while storing", "while receiving"])
def test_a_failed_upload_is_explained_and_spares_earlier_ones(small_disk, samples):
    server, folder = small_disk
    query = f"nr=1&codebook={upload(server, 'codebook', (8, 2)).json()['id']}"
    earlier, stored = answers(server, query), set((folder / "uploads").iterdir())
    with filled(folder, spare=2**16):
        refusal = upload(server, "trace", (samples, 2, 2))
        assert refusal.status == 507
        assert refusal.json() == {
            "error": "The upload could not be stored: no space left on device.",
            "version": __version__,
        }
        assert set((folder / "uploads").iterdir()) == stored
    renew_workers(server)
    assert answers(server, query) == earlier
    assert upload(server, "trace", (samples, 2, 2)).status == 200
