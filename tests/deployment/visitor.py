"""A user without a browser, who makes the page's own requests and retries as the page does."""

import http.client
import json
import time
import urllib.error
import urllib.request
from collections import Counter
from pathlib import Path
from typing import NamedTuple

_GIVE_UP_SECONDS = 180
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


def fetch(url, data=None, headers=None, method=None):
    request = urllib.request.Request(url, data, headers or {}, method=method)
    try:
        response = _direct.open(request, timeout=120)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return Reply(response.status, response.headers, response.read())


def worker_ids(server):
    pid = server.process.pid
    return [int(id) for id in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


class Visitor:
    """``counts`` has the requests made, those told busy, and those that failed."""

    def __init__(self, url):
        self.counts = Counter()
        self.seconds_to_draw = {}
        self._url = url
        self._drawn = {}

    def get(self, path):
        for _ in self._tries():
            reply = self._send(path)
            if reply is None or reply.status != 503:
                return reply
            self.counts["busy"] += 1
            time.sleep(int(reply.headers["Retry-After"]))
        return None

    def open(self, page):
        """Arrives on a page with nothing drawn."""
        self._drawn = {}
        self.get("/" if page == "explore" else f"/{page}")
        return self.show(page, "")

    def show(self, page, query, skip=()):
        """Asks for the page until all is drawn, and gives its last reply.

        ``seconds_to_draw`` then has how long each part took to be drawn at all, even roughly.
        """
        has_begun, started, self.seconds_to_draw = False, time.monotonic(), {}
        for serial in self._tries():
            data = {
                "serial": serial,
                "query": query,
                "edits": {},
                "drawn": self._drawn,
                "skip": skip,
                "has_begun": has_begun,
            }
            answer = self._send(f"/_draw/{page}", json.dumps(data).encode())
            if answer is None or answer.status != 200:
                return None
            reply = answer.json()
            self._drawn |= reply["drawn"]
            waited = dict.fromkeys(reply["drawn"], time.monotonic() - started)
            self.seconds_to_draw = waited | self.seconds_to_draw
            self.counts["failed"] += reply["failed"]
            if "waiting" not in reply:
                return reply
            busy = reply["waiting"].get("busy", False)
            self.counts["busy"] += busy
            has_begun |= not busy
            time.sleep(reply["waiting"]["pause"])
        return None

    def _send(self, path, body=None):
        self.counts["requests"] += 1
        try:
            reply = fetch(self._url + path, body, {"Content-Type": "application/json"})
        except (OSError, http.client.HTTPException):
            reply = None
        self.counts["failed"] += reply is None or reply.status not in (200, 503)
        return reply

    def _tries(self):
        deadline, serial = time.monotonic() + _GIVE_UP_SECONDS, 0
        while time.monotonic() < deadline:
            yield (serial := serial + 1)
        self.counts["failed"] += 1
