"""A new CDL link on a server whose other users keep moving sliders, against an idle server."""

import itertools
import random
import statistics
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.deployment.visitor import Visitor

from .load import BELOW_CDL, CDL, next_action, own_server, timed
from .timing import show

_USERS, _LINKS = 20, 7
_SLIDERS = ("K or D", "D on CDL", "Doppler")


def main() -> None:
    seeds, stop = itertools.count(1), threading.Event()
    with own_server() as server, ThreadPoolExecutor(_USERS) as pool:

        def new_links() -> float:
            links = (f"{CDL}&seed={next(seeds)}" for _ in range(_LINKS))
            visitor = Visitor(server.url)
            waits = [timed(lambda: visitor.show("explore", next(links))) for _ in range(_LINKS)]
            return statistics.median(waits)

        def move_sliders(number: int) -> None:
            visitor, dice = Visitor(server.url), random.Random(number)
            while not stop.wait(dice.uniform(0.1, 0.9)):
                next_action(visitor, dice, seeds, _SLIDERS)[1]()

        for _ in range(8):  # Each worker loads the links that the sliders move on.
            Visitor(server.url).show("explore", CDL, BELOW_CDL)
        idle, users = new_links(), [pool.submit(move_sliders, n) for n in range(_USERS)]
        try:
            busy = new_links()
        finally:
            stop.set()
        for user in users:
            user.result()
    what = f"A new CDL link beside {_USERS} users' sliders, over an idle server"
    show(what, busy / idle, f"{busy:.1f} s against {idle:.1f} s")
