"""Load on a server that this script starts on loopback: ``python -m benchmarks.load [PART…]``.

Every part is bounded in time, and has its own server and an empty cache. Memory is read from
/proc, so this needs Linux.
"""

import argparse
import contextlib
import itertools
import os
import random
import re
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from limfb_core.link.csi.shapes import SIZES
from pages.shared.presets import PRESETS
from tests.deployment.visitor import Visitor, worker_ids
from tests.harness import Server, running_server

_LARGEST = "nt=16&nr=8&corr_tx=0.5&corr_rx=0.5&pilot_snr_db=10&taps=16&fdt=0.1&n=1024"
_MACRO = "channel=cdl-c&panel=4x4&nr=4&subbands=16&mcs=nr-256qam"
_LARGEST_REAL = (
    "channel=cdl-b&codebook=random&n=1024&nt=32&nr=8&subbands=38",
    "channel=cdl-b&codebook=nr-etype2&combination=8&panel=4x4&nr=4&users=8&subbands=16",
    "channel=cdl-b&codebook=nr-type1&panel=4x4&nr=8&rank=auto&subbands=16&taps=16&pilot_snr_db=20",
    "channel=cdl-c&codebook=nr-type1&panel=4x4&nr=8&rank=auto&subbands=38&w=64&report_loss=0.9&"
    "mcs=nr-256qam",
    f"{_MACRO}&codebook=srs&rank=auto&tdd=DDDSU&numerology=nr-30&predictor=fitted",
    f"{_MACRO}&codebook=nr-etype2&combination=6&rank=auto&cqi=averaged",
    f"{_MACRO}&codebook=nr-etype2&rank=auto&trigger_bps_hz=0.2",
    f"{_MACRO}&codebook=tracking&n=16&report_loss=0.1",
    f"{_MACRO}&codebook=nr-type1&rank=auto&journey=0:2,12:2,12:20,16:20",
)
_SWEEP_CACHE_MB = 1024
CDL = PRESETS["NR pedestrian"].query.replace("&delay_ms=4", "")
_BELOW = ("details", "source", "compression", "matrix", "angles", "correlation", "sources")
"""What a moving slider leaves for its next pause, being out of sight."""
_BELOW_DEFAULT = (*_BELOW, "throughput", "similarity")
BELOW_CDL = (*_BELOW, "outage", "autocorrelation")
ROUTES = "evaluate", "design", "simulate"
OTHER_PAGES = "design", "compare", "simulate", "paper"
_DISTURBANCES = {
    "cold codebooks": ("explore", "n=1024"),
    "cold CDL links": ("explore", CDL),
    "cold sweeps": ("compare", "x=speed_kmh:1..120:40&y=gain_markov"),
}


def users(options: argparse.Namespace) -> None:
    """People moving sliders, changing pages and calling routes, some on CDL links or new ones."""
    seeds = itertools.count(1)
    with own_server() if options.cold else prepared_server() as server:
        for count in options.users:
            _crowd(server, count, options.seconds, seeds)


def _crowd(server: Server, count: int, duration: float, seeds: Iterator[int]) -> None:
    deadline = time.monotonic() + duration

    def browse(number: int) -> tuple[Visitor, list[tuple[str, float]]]:
        visitor, dice, waits = Visitor(server.url), random.Random(f"{number} of {count}"), []
        while time.monotonic() < deadline:
            kind, action = next_action(visitor, dice, seeds)
            waits.append((kind, timed(action)))
            if kind == "new CDL link" and "delivered" in visitor.seconds_to_draw:
                waits.append((f"{kind}, rough", visitor.seconds_to_draw["delivered"]))
            time.sleep(dice.uniform(0.1, 0.9))
        return visitor, waits

    with ThreadPoolExecutor(count) as pool:
        visits = list(pool.map(browse, range(count)))
    counts = sum((visitor.counts for visitor, _ in visits), Counter[str]())
    print(
        f"{count} users for {duration} s: {counts['requests']} requests, "
        f"{counts['failed']} failed, {counts['busy']} told busy and retried"
    )
    waits = sorted(wait for _, of_visitor in visits for wait in of_visitor)
    for kind, group in itertools.groupby(waits, key=lambda wait: wait[0]):
        print(f"  {kind}: {_spread([seconds for _, seconds in group])}")
    print(f"  {_peak(server)}")


def next_action(
    visitor: Visitor, dice: random.Random, seeds: Iterator[int], kinds: Sequence[str] = ()
) -> tuple[str, Callable[[], object]]:
    slider = dice.choice(["k", "d"]) + f"={dice.randint(20, 2000)}"
    doppler = f"fdt={10 ** dice.uniform(-5, -2):.3g}"
    codebook = f"n={dice.choice([16, 64, 128, 256])}"
    route = f"/api/{dice.choice(ROUTES)}"
    page = dice.choice(OTHER_PAGES)
    on_cdl = f"{CDL}&delay_ms={dice.randint(1, 400) / 20}"
    result = dice.choice(["gain_exact", "goodput"])
    sweep = f"{CDL}&x=speed_kmh:1..{dice.randint(30, 120)}:40&y={result}"
    actions: dict[tuple[str, Callable[[], object]], int] = {
        ("K or D", lambda: visitor.show("explore", slider, _BELOW_DEFAULT)): 48,
        ("D on CDL", lambda: visitor.show("explore", on_cdl, BELOW_CDL)): 18,
        ("sweep", lambda: visitor.show("compare", sweep)): 3,
        ("new CDL link", lambda: visitor.show("explore", f"{on_cdl}&seed={next(seeds)}")): 1,
        ("Doppler", lambda: visitor.show("explore", doppler, _BELOW_DEFAULT)): 12,
        ("route", lambda: visitor.get(route)): 10,
        ("other page", lambda: visitor.open(page)): 6,
        ("new codebook", lambda: visitor.show("explore", f"{codebook}&seed={next(seeds)}")): 2,
    }
    wanted = [action for action in actions if action[0] in kinds or not kinds]
    return dice.choices(wanted, [actions[action] for action in wanted])[0]


def slider(_: argparse.Namespace) -> None:
    """A warm move of K, idle and while four others keep starting cold estimates or sweeps."""
    intervals, seeds = itertools.count(334), itertools.count(1)
    with own_server() as server:
        visitor = Visitor(server.url)

        def moves(seconds: float, skip: Sequence[str] = _BELOW_DEFAULT) -> list[float]:
            deadline, waits = time.monotonic() + seconds, []
            while time.monotonic() < deadline:
                waits.append(timed(lambda: visitor.show("explore", f"k={next(intervals)}", skip)))
                time.sleep(0.05)
            return waits

        def keep_asking(page: str, query: str, stop: threading.Event) -> None:
            other = Visitor(server.url)
            while not stop.is_set():
                other.show(page, f"{query}&seed={next(seeds)}")

        moves(2)
        print("Warm slider move")
        for name, skip in (("the whole page", ()), ("idle", _BELOW_DEFAULT)):
            before, idle = _processor_time(server), moves(6, skip)
            spent = 1e3 * (_processor_time(server) - before) / len(idle)
            print(f"  {name}: {_spread(idle)}; {spent:.0f} ms of processor time each")
        for name, asked in _DISTURBANCES.items():
            stop = threading.Event()
            with ThreadPoolExecutor(4) as pool:
                others = [pool.submit(keep_asking, *asked, stop) for _ in range(4)]
                try:
                    loaded = moves(12)
                finally:
                    stop.set()
            for other in others:
                other.result()
            ratio = statistics.median(loaded) / statistics.median(idle)
            print(f"  beside {name}: {_spread(loaded)}; {ratio:.1f} × the idle median")


def memory(_: argparse.Namespace) -> None:
    """Four users at once on a single worker, each sweeping every N."""
    with own_server(LIMFB_WORKERS="1", LIMFB_CACHE_MB=str(_SWEEP_CACHE_MB)) as server:

        def sweep(antennas: str) -> Counter[str]:
            visitor = Visitor(server.url)
            for size, doppler in itertools.product(SIZES, (1e-4, 1e-2, 0.1)):
                visitor.show("explore", f"{antennas}&n={size}&fdt={doppler}")
            visitor.get(f"/api/design?{antennas}&n=1024")
            visitor.get(f"/api/simulate?{antennas}&n=1024")
            return visitor.counts

        started = time.perf_counter()
        with ThreadPoolExecutor(4) as pool:
            sweeps = pool.map(sweep, ["nt=4", "nt=8", "nt=16", "nt=16&nr=8"])
            failed = sum(counts["failed"] for counts in sweeps)
        files = (server.log.parent / "cache").rglob("*")
        stored = sum(path.stat().st_blocks * 512 for path in files) / 2**20
        print(
            f"Four sweeps of every N (Nt 4 to 16, fdt to 0.1) on one worker: {_peak(server)}, "
            f"{stored:.0f} of {_SWEEP_CACHE_MB} MiB on disk, {failed} failed, "
            f"{time.perf_counter() - started:.0f} s"
        )


def largest(_: argparse.Namespace) -> None:
    """The costliest parameters, cold. The search covers every codebook size."""
    print(f"Largest requests ({_LARGEST})")
    with own_server() as server:
        requests = ["evaluate?", "simulate?", "design?", "design?gain_bps_hz=0.01&d=0&"]
        for seed, request in enumerate(requests, 1):
            visitor, started = Visitor(server.url), time.perf_counter()
            visitor.get(f"/api/{request}{_LARGEST}&seed={seed}")
            print(
                f"  {request.rstrip('?&')}: {time.perf_counter() - started:.1f} s, "
                f"{visitor.counts['busy']} retries, {visitor.counts['failed']} failed"
            )
        print(f"  {_peak(server)}")


def real(_: argparse.Namespace) -> None:
    """Cold simulations at the limit on one request, one after another on a single worker."""
    with own_server(LIMFB_WORKERS="1") as server:
        for link in _LARGEST_REAL:
            visitor, started = Visitor(server.url), time.perf_counter()
            reply = visitor.get(f"/api/simulate?{link}")
            outcome = f"status {reply and reply.status} in {time.perf_counter() - started:.0f} s"
            print(f"{link}: {outcome}, {_peak(server)}", flush=True)


@contextlib.contextmanager
def own_server(**environment: str) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folders = {
            "LIMFB_CACHE_DIR": str(folder / "cache"),
            "LIMFB_DATA_DIR": str(folder / "uploads"),
        }
        with running_server(
            folder / "log", **{"LIMFB_PREPARE": "no", **folders, **environment}
        ) as server:
            yield server
            for line in server.log.read_text().splitlines():
                if re.search("ERROR|CRITICAL|could not be", line):
                    print(f"  the server logged: {line}")


@contextlib.contextmanager
def prepared_server() -> Iterator[Server]:
    with own_server(LIMFB_PREPARE="yes") as server:
        started = time.monotonic()
        while "are ready" not in server.log.read_text():
            if time.monotonic() > started + 1200:
                sys.exit(f"The views were not prepared:\n{server.log.read_text()}")
            time.sleep(1)
        print(f"The views took {time.monotonic() - started:.0f} s to prepare: {_peak(server)}")
        yield server


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def _spread(seconds: Sequence[float]) -> str:
    ranked = sorted(1000 * each for each in seconds)
    median, high = statistics.median(ranked), ranked[int(0.95 * len(ranked))]
    return f"median {median:.0f} ms, 95% {high:.0f} ms, of {len(ranked)}"


def _processor_time(server: Server) -> float:
    """Of all workers, in seconds."""
    fields = (Path(f"/proc/{id}/stat").read_text().split()[13:15] for id in worker_ids(server))
    return sum(int(ticks) for of_worker in fields for ticks in of_worker) / os.sysconf("SC_CLK_TCK")


def _peak(server: Server) -> str:
    statuses = "".join(Path(f"/proc/{id}/status").read_text() for id in worker_ids(server))
    kibibytes = max(map(int, re.findall(r"VmHWM:\s*(\d+)", statuses)))
    return f"peak memory of a worker {kibibytes / 1024:.0f} MiB"


def main() -> None:
    parts = {part.__name__: part for part in (users, slider, memory, largest, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument(
        "--users", type=int, nargs="+", default=[20, 100], choices=range(1, 101), metavar="1…100"
    )
    parser.add_argument("--seconds", type=int, default=45, choices=range(1, 601), metavar="1…600")
    parser.add_argument("--cold", action="store_true", help="users come to unprepared views")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in options.parts or parts:
        parts[name](options)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
