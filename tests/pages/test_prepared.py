"""The views that are ready before anyone asks."""

import json
import re
import shutil

import pytest

from limfb_core.runtime import jobs
from pages.server import prepared
from pages.server.wiring import Request, reply_to
from pages.shared.blocks import encoded
from pages.shared.presets import PRESETS
from pages.site import PAGES
from tests.deployment.support import eventually

EXPLORE, SIMULATE = PAGES[0], PAGES[4]
VIEWS = (EXPLORE, ""), (EXPLORE, PRESETS["LTE"].query), (SIMULATE, "")


@pytest.fixture(autouse=True)
def _few_presets(monkeypatch, tmp_path, tiny_samples):
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "first"))
    monkeypatch.setattr(prepared, "PRESETS", {"LTE": PRESETS["LTE"]})


def reply(page, query, edits=None):
    return json.loads(encoded(reply_to(page, Request(1, query, edits or {}, {}, []))))


@pytest.mark.slow
def test_a_prepared_view_needs_no_job_and_is_what_would_be_drawn(monkeypatch, tmp_path):
    prepared.prepare_for_image([EXPLORE, SIMULATE])
    shutil.copytree(tmp_path / "first", tmp_path / "copied")
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "copied"))
    with jobs.only_what_is_ready():
        stored = [reply(*view) for view in VIEWS]
        moved = reply(*VIEWS[1], {"d": "9 ms"})
    assert not any(each["failed"] or "waiting" in each for each in (*stored, moved))
    assert moved["plots"]["losses"] != stored[1]["plots"]["losses"]

    monkeypatch.setattr(prepared, "recall", lambda *_: None)
    for view, prepared_reply in zip(VIEWS, stored, strict=True):
        assert eventually(lambda view=view: "waiting" not in reply(*view))
        assert reply(*view) == prepared_reply


def test_a_server_prepares_them_in_the_background(caplog):
    caplog.set_level("INFO", prepared.__name__)
    prepared.prepare_in_background([EXPLORE])
    eventually(lambda: "are ready" in caplog.text)
    assert re.search(r" (\d+) of \1 prepared views", caplog.text)
    with jobs.only_what_is_ready():
        assert reply(*VIEWS[1])["plots"]["losses"]["data"]
