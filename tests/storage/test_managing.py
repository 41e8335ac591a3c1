"""Listing, renaming, downloading and deleting uploads, through the routes and the command."""

import io
import json
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest

from limfb_core import InputError, __version__, evaluate, sweep, upload_codebook, upload_series
from limfb_core.cli.main import main
from limfb_core.runtime import environment
from tests.deployment.visitor import fetch
from tests.harness import running_server
from tests.recordings import clarke, wideband

LINK = "codebook=dft&n=4&k=4&d=2"
AS_JSON = {"Content-Type": "application/json"}


@pytest.fixture
def empty_store(monkeypatch, tmp_path):
    monkeypatch.setenv("LIMFB_DATA_DIR", str(tmp_path / "uploads"))
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "uploads"


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def uploaded(site, scale):
    """Uploads a series, which the scale sets apart from those of the other tests."""
    reply = fetch(f"{site}/api/uploads/trace?name=walk.npy", npy(scale * clarke(300, 1, 2))).json()
    return reply["id"], reply.get("key")


def test_an_id_is_not_enough_to_change_an_upload_and_no_other_site_can(site):
    id, key = uploaded(site, 11)
    address = f"{site}/api/uploads/{id}"
    copied = fetch(f"{site}/api/uploads/trace", fetch(address).body).json()
    assert (copied["id"], copied.get("key")) == (id, None)
    for headers in (
        {},
        {"X-Upload-Key": id},
        {"X-Upload-Key": uploaded(site, 12)[1]},
        {"X-Upload-Key": key, "Sec-Fetch-Site": "cross-site"},
        {"X-Upload-Key": key, "Sec-Fetch-Site": "same-site"},
    ):
        assert fetch(address, None, headers, "DELETE").status == 403
        assert fetch(address, b'{"name": "x"}', headers | AS_JSON, "PATCH").status == 403
    assert "Access-Control-Allow-Origin" not in fetch(address, method="OPTIONS").headers

    owner = {"X-Upload-Key": key} | AS_JSON
    for bad in (b'{"name": ""}', b'{"name": "a\\nb"}', b'{"owner": "x"}', b"[]", b"{"):
        assert fetch(address, bad, owner, "PATCH").status == 400
    assert fetch(address, b'{"note": "Hall"}', owner, "PATCH").json()["note"] == "Hall"
    assert fetch(address, None, owner, "DELETE").status == 200


def test_the_list_has_only_the_ids_that_are_asked_for(site):
    (id, _), _ = uploaded(site, 13), uploaded(site, 14)
    empty = {"uploads": [], "is_whole": False, "version": __version__}
    assert fetch(f"{site}/api/uploads").json() == empty
    (entry,) = fetch(f"{site}/api/uploads?ids={id},{'0' * 16},..").json()["uploads"]
    assert entry.keys() == {"id", "kind", "name", "date", "bytes", "shape", "note"}


@pytest.mark.slow
def test_a_setting_opens_the_whole_list_to_the_team(empty_store, tmp_path):
    id = upload_series(clarke(300, 1, 2))
    with running_server(tmp_path / "log", LIMFB_LIST_ALL_UPLOADS="yes") as server:
        assert [each["id"] for each in fetch(f"{server.url}/api/uploads").json()["uploads"]] == [id]


def test_deleting_ends_access_in_every_worker(site):
    id, key = uploaded(site, 15)
    asked = [f"evaluate?{LINK}&trace={id}", f"sweep?{LINK}&trace={id}&x=snr_db:0,9"] * 6
    assert {fetch(f"{site}/api/{question}").status for question in asked} == {200}
    fetch(f"{site}/api/uploads/{id}", None, {"X-Upload-Key": key}, "DELETE")
    for question in (*asked, f"uploads/{id}"):
        assert "was deleted on" in fetch(f"{site}/api/{question}").json()["error"]


def test_an_upload_that_stops_short_is_refused(site):
    rows = "".join(f"{n}.5+1j,2+{n}j\n" for n in range(400)).encode()
    head = (
        f"POST /api/uploads/trace?axes=time,tx HTTP/1.1\r\nHost: x\r\nContent-Length: {len(rows)}"
    )
    before = set(environment.uploads_folder().glob("*.npz"))
    with socket.create_connection((urlsplit(site).hostname, urlsplit(site).port)) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode() + rows[: rows.index(b"\n200.5") + 1])
        connection.shutdown(socket.SHUT_WR)
        reply = connection.makefile("rb").read().decode()
    assert reply.startswith("HTTP/1.1 400")
    assert f"{len(rows):,} bytes arrived" in reply
    new = set(environment.uploads_folder().glob("*.npz")) - before
    ids = ",".join(path.stem for path in new)  # Another test may have stored something meanwhile.
    assert "200 samples" not in fetch(f"{site}/api/uploads?ids={ids}").body.decode()


@pytest.mark.parametrize("kind", ["trace", "codebook"])
def test_deleting_removes_what_was_cached_from_it_and_nothing_else(empty_store, tiny_samples, kind):
    def cached():
        return set((empty_store.parent / "cache" / "entries").glob("*.npz"))

    evaluate(LINK, trace=upload_series(clarke(300, 1, 2)))
    of_others = cached()
    if kind == "trace":
        id = upload_series(clarke(400, 1, 2))
    else:
        id = upload_codebook(clarke(5, 1, 2, doppler=0.4)[:, 0], axes="rows")
    evaluate("k=4&d=2&nr=1", **{kind: id})
    sweep("k=4&d=2&nr=1&x=snr_db:0,9&y=recommended.k", **{kind: id})
    assert len(cached()) > len(of_others)
    assert main(["uploads", "delete", id, "--yes"]) == 0
    assert cached() == of_others
    with pytest.raises(InputError, match="was deleted on"):
        evaluate("k=4&d=2&nr=1", **{kind: id})


def test_the_command_lists_renames_and_asks_before_it_deletes(empty_store, capsys, monkeypatch):
    def run(*words, status=0):
        assert main(["uploads", *words]) == status
        return "".join(capsys.readouterr())

    assert run() == "There are no uploads.\n"
    id = upload_series(clarke(300, 1, 2))
    run("rename", id, "Walk"), run("note", id, "Second floor")
    assert all(text in run() for text in (id, "Walk", "300 samples × 2 Tx × 1 Rx", "Second floor"))
    assert json.loads(run("--json"))[0]["note"] == "Second floor"
    assert run("download", id) == "Saved Walk.npz.\n"
    assert "exists" in run("download", id, status=2)

    assert "Add --yes" in run("delete", id, status=2)
    for answer, outcome in (("\n", "Nothing was deleted"), ("y\n", "Deleted “Walk”")):
        terminal = io.StringIO(answer)
        terminal.isatty = lambda: True
        monkeypatch.setattr("sys.stdin", terminal)
        assert outcome in run("delete", id)
    assert "was deleted on" in run("rename", id, "x", status=2)


@pytest.mark.parametrize(
    ("array", "axes"),
    [
        (clarke(3, 4, 4), "time,rx,tx"),
        (wideband(40, 5, 2, 4), "time,subcarrier=all,rx,tx"),
        (clarke(20, 3, 2, 4).swapaxes(0, 1).astype(np.complex64), "drop,time,rx,tx"),
        (clarke(20, 3, 1, 4), "time,user=all,rx,tx"),
        (clarke(20, 3, 2, 5, 1, 2), "time,drop,user,subcarrier,rx,tx"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_download_uploads_again_under_its_id(empty_store, array, axes, tmp_path):
    id = upload_series(array, axes=axes)
    assert main(["uploads", "download", id, str(tmp_path / "saved.npz")]) == 0
    assert upload_series(tmp_path / "saved.npz") == id


def test_a_refused_question_stores_nothing(empty_store, tmp_path):
    np.save(tmp_path / "three.npy", clarke(300, 1, 3))
    assert main(["evaluate", "codebook=lte", "--trace-file", "three.npy"]) == 2
    assert not list(empty_store.glob("*"))


def test_a_sweep_calls_uploads_by_their_names(empty_store, tiny_samples):
    ids = [upload_series(clarke(length, 1, 2)) for length in (300, 301, 302)]
    for id, name in zip(ids, ("Hall", "Hall", "Yard"), strict=True):
        main(["uploads", "rename", id, name])
    rows = sweep(LINK, x="snr_db:0", by={"trace": ids})["rows"]
    assert [row["line"] for row in rows] == [f"Hall ({ids[0][:4]})", f"Hall ({ids[1][:4]})", "Yard"]
