"""Under a URL prefix, and behind the nginx set-up that the docs give."""

import base64
import gzip
import hashlib
import json
import os
import re
import shutil
import socket
import subprocess
import urllib.request
from urllib.parse import urlsplit

import numpy as np
import pytest

from limfb_core import __version__
from limfb_core.io.readers.limits import MAX_FILE_BYTES
from tests.deployment.support import (
    SMALL,
    check_every_page,
    check_the_longest_addresses,
    estimates,
    eventually,
    wait_until_drawn,
    watched_page,
)
from tests.deployment.visitor import fetch
from tests.harness import ROOT

pytestmark = pytest.mark.slow

LOCATION = (ROOT / "deploy/nginx.conf").read_text()
USER = {"username": "ada", "password": "beams"}
SIGNED_IN = {"Authorization": "Basic " + base64.b64encode(b"ada:beams").decode()}
DEBUG_SWITCHES = (
    "DASH_DEBUG DASH_UI DASH_PROPS_CHECK DASH_HOT_RELOAD DASH_SERVE_DEV_BUNDLES DASH_MCP_ENABLED "
    "FLASK_DEBUG"
)


@pytest.fixture(scope="module")
def server(serve):
    switches = dict.fromkeys(DEBUG_SWITCHES.split(), "true")
    shared_cache = os.environ["LIMFB_CACHE_DIR"]
    with serve(LIMFB_URL_PREFIX="limfb", LIMFB_CACHE_DIR=shared_cache, **switches) as running:
        yield running


@pytest.fixture(scope="module")
def proxy(server, tmp_path_factory):
    """The site's address through nginx."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not nginx:
        pytest.skip("nginx is not installed")
    folder = tmp_path_factory.mktemp("nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    digest = base64.b64encode(hashlib.sha1(b"beams").digest()).decode()
    (folder / "users").write_text(f"ada:{{SHA}}{digest}\n")
    location = LOCATION.replace("127.0.0.1:8050", urlsplit(server.url).netloc)
    location = location.replace("/etc/nginx/limfb.htpasswd", str(folder / "users"))
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    user = "user root;" if os.getuid() == 0 else ""
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} {user}"
        f"http {{ access_log off; {''.join(f'{kind}_temp_path {kind};' for kind in kinds)}"
        f"server {{ listen 127.0.0.1:{address[1]};\n{location} }} }}"
    )
    with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            eventually(lambda: process.poll() is not None or (folder / "pid").exists())
            yield f"http://127.0.0.1:{address[1]}/limfb"
        finally:
            process.terminate()


def check_a_link_to_an_upload(page, site):
    """Uploads a codebook, follows a page link, and opens the copied link afresh."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"{site}/?nr=1&k=40")
    wait_until_drawn(page)
    codebook = fetch(f"{site}/api/codebook.csv?{SMALL}", headers=SIGNED_IN).body
    file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": codebook}
    page.set_input_files("#file-codebook", file)
    page.wait_for_url(re.compile("codebook=[0-9a-f]{16}"))
    page.click("[data-page-link=design]")
    page.wait_for_selector("#region-design-table td")
    wait_until_drawn(page)
    page.click("[data-action=copyLink]")
    page.wait_for_selector("text=Copied")
    link = page.evaluate("navigator.clipboard.readText()")
    assert re.fullmatch(rf"{site}/design\?.*codebook=[0-9a-f]{{16}}.*", link)

    table = page.inner_text("#region-design-table")
    page.goto("about:blank")
    page.goto(link)
    wait_until_drawn(page)
    assert page.inner_text("#region-design-table") == table
    addresses = page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)")
    assert any("/api/design.csv" in address for address in addresses)
    assert [address for address in addresses if not address.startswith(f"{site}/")] == []


def test_pages_assets_uploads_and_links_stay_under_the_prefix(server, browser):
    assert server.url.endswith("/limfb")
    with watched_page(browser, server.url) as page:
        check_every_page(page, server.url)
        check_a_link_to_an_upload(page, server.url)


def test_only_the_health_check_is_outside_the_prefix(server):
    root = server.url.removesuffix("/limfb")
    assert fetch(f"{root}/healthz").json() == {"status": "ok", "version": __version__}
    for path in ("/", "/api/evaluate", "/assets/state.js"):
        assert fetch(root + path).status == 404
        assert fetch(server.url + path).status == 200
    assert fetch(server.url).status == 200


def test_a_trailing_slash_leads_to_the_page_itself(server):
    with urllib.request.urlopen(f"{server.url}/design/?n=16") as reply:
        assert reply.url == f"{server.url}/design?n=16"


@pytest.mark.parametrize(
    "path", ["/", "/assets/state.js", "/api/evaluate", "/api/evaluate?n=3", "/missing"]
)
def test_every_answer_has_the_security_headers(server, path):
    headers = fetch(server.url + path).headers
    policy = dict(rule.split(" ", 1) for rule in headers["Content-Security-Policy"].split("; "))
    assert policy["default-src"] == "'self'"
    assert policy["frame-ancestors"] == "'none'"
    assert "unsafe" not in policy["script-src"]
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert headers["X-Frame-Options"] == "DENY"
    assert headers["Referrer-Policy"] == "no-referrer"


def test_debug_mode_stays_off_whatever_the_environment_says(server):
    index = fetch(f"{server.url}/").body.decode()
    config = json.loads(re.search(r'id="_dash-config"[^>]*>(.*?)</script>', index)[1])
    assert not any(config.get(tool) for tool in ("ui", "props_check", "hot_reload"))
    assert ".dev.js" not in index
    assert fetch(f"{server.url}/_mcp", b"{}").status == 405
    # Flask indents its JSON in debug mode.
    assert fetch(f"{server.url}/healthz").body.startswith(b'{"status":"ok",')


def test_an_estimate_and_an_error_each_log_one_line(server):
    before = server.log.read_text()
    for _ in range(2):
        assert fetch(f"{server.url}/api/evaluate?n=4&nt=2&nr=1&seed=8050").status == 200
    assert fetch(f"{server.url}/api/evaluate?k=soon%0A").status == 400
    estimate, *others, error = server.log.read_text().removeprefix(before).splitlines()
    assert estimate == estimates(server)[-1]
    assert re.search(r"codebook with N = 4 on 2 Tx × 1 Rx took [\d.]+ s", estimate)
    kinds = [re.search(r"INFO (\S+): .* took", line)[1] for line in others]
    assert "GaussianPaths.sample" in kinds
    assert len(set(kinds)) == len(kinds)
    assert re.search(r"WARNING GET '/limfb/api/evaluate\?k=soon%0A': 400 k must be", error)


def test_the_docs_show_the_set_up_that_is_tested():
    assert LOCATION in (ROOT / "docs/deployment.md").read_text()


@pytest.mark.parametrize("path", ["/", "/assets/state.js", "/api/evaluate"])
def test_nginx_asks_for_a_password_and_compresses(proxy, server, path):
    wrong = {"Authorization": "Basic " + base64.b64encode(b"ada:guess").decode()}
    assert fetch(proxy + path).status == fetch(proxy + path, headers=wrong).status == 401
    reply = fetch(proxy + path, headers=SIGNED_IN | {"Accept-Encoding": "gzip"})
    assert reply.headers["Content-Encoding"] == "gzip"
    assert reply.headers["X-Frame-Options"] == "DENY"
    assert gzip.decompress(reply.body)[:200] == fetch(server.url + path).body[:200]


def test_nginx_passes_a_file_just_under_the_limit(proxy, tmp_path):
    """Padding after the array makes the file large without making it slow to read."""
    path = tmp_path / "series.npy"
    np.save(path, np.random.default_rng(0).normal(size=(500, 2, 8)).view(complex))
    os.truncate(path, MAX_FILE_BYTES)
    with path.open("rb") as file:
        headers = SIGNED_IN | {"Content-Length": str(path.stat().st_size)}
        reply = fetch(f"{proxy}/api/uploads/trace?name=series.npy", file, headers)
    assert reply.status == 200
    assert re.fullmatch("[0-9a-f]{16}", reply.json()["id"])


def test_the_longest_addresses_pass_gunicorn_and_nginx(server, proxy):
    check_the_longest_addresses(server.url)
    check_the_longest_addresses(proxy, SIGNED_IN)


def test_the_dashboard_works_through_nginx(proxy, browser):
    with watched_page(browser, proxy, http_credentials=USER) as page:
        check_a_link_to_an_upload(page, proxy)
