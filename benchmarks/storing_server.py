"""The real server, except that a request that it has seen before gets the stored answer."""

from dataclasses import replace
from typing import Any

from limfb_core.commands.serve import serve
from pages.parts.page import Page
from pages.site import wiring

_compute = wiring.reply_to
_stored: dict[str, dict[str, Any]] = {}


def _reply_to(page: Page, request: wiring.Request) -> dict[str, Any]:
    key = repr(replace(request, serial=0))
    if key not in _stored:
        _stored[key] = _compute(page, request)
    return _stored[key] | {"reply": _stored[key]["reply"] | {"serial": request.serial}}


wiring.reply_to = _reply_to
serve("127.0.0.1", 0)
