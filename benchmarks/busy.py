"""A new CDL link on a server with twenty other users, against its whole answer on an idle one."""

import contextlib
import itertools
import random
import statistics
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from tests.deployment.visitor import Visitor
from tests.harness import Server

from .load import BELOW_CDL, CDL, OTHER_PAGES, ROUTES, next_action, own_server, timed
from .timing import show

_USERS, _LINKS = 20, 7
_SLIDERS = ("K or D", "D on CDL", "Doppler")
_FILLING_THE_QUEUE = 10  # Seconds.
_seeds = itertools.count(1)


def main() -> None:
    with own_server() as server:
        _visit_all_once(server)
        idle, _ = _new_links(server)
        with _crowd(server, _SLIDERS):
            whole, _ = _new_links(server)
        what = f"A new CDL link beside {_USERS} users' sliders, over an idle server"
        show(what, whole / idle, f"{whole:.1f} s against {idle:.1f} s")
        with _crowd(server, kinds=()):
            time.sleep(_FILLING_THE_QUEUE)
            whole, rough = _new_links(server)
        what = f"Its rough picture in the mixed load of {_USERS}, over that whole"
        show(what, rough / idle, f"{rough:.1f} s against {idle:.1f} s; the whole in {whole:.0f} s")


def _visit_all_once(server: Server) -> None:
    """Computes what a server that has run for a while would have, in a fraction of its time."""
    visitor = Visitor(server.url)
    for page in OTHER_PAGES:
        visitor.open(page)
    for route in ROUTES:
        visitor.get(f"/api/{route}")
    for _ in range(8):  # Each worker loads the links that the sliders move on.
        visitor.show("explore", CDL, BELOW_CDL)


def _new_links(server: Server) -> tuple[float, float]:
    """Returns the median seconds to a new link's whole page, and to its first tiles and plot."""
    visitor, whole, rough = Visitor(server.url), [], []
    for _ in range(_LINKS):
        whole.append(timed(lambda: visitor.show("explore", f"{CDL}&seed={next(_seeds)}")))
        rough.append(visitor.seconds_to_draw["delivered"])
    return statistics.median(whole), statistics.median(rough)


@contextlib.contextmanager
def _crowd(server: Server, kinds: Sequence[str]) -> Iterator[None]:
    """Keeps users at these kinds of action, or else at all of the mixed load's."""
    stop = threading.Event()

    def browse(number: int) -> None:
        visitor, dice = Visitor(server.url), random.Random(number)
        while not stop.wait(dice.uniform(0.1, 0.9)):
            next_action(visitor, dice, _seeds, kinds)[1]()

    with ThreadPoolExecutor(_USERS) as pool:
        users = [pool.submit(browse, number) for number in range(_USERS)]
        try:
            yield
        finally:
            stop.set()
    for user in users:
        user.result()
