"""A server with tiny samples, whose jobs cannot finish while a test holds them.

Run it as a module, with the path of a file. While that file exists, it holds a regular expression,
and the value of any step whose name matches is kept from the cache.
"""

import contextlib
import re
import sys
import time
from pathlib import Path

from limfb_core.cli.serve import serve
from limfb_core.link import budgets
from limfb_core.runtime import cache
from limfb_core.runtime.threads import in_background
from tests.samples import TINY


def is_held(gate, name):
    with contextlib.suppress(FileNotFoundError):
        return re.match(gate.read_text(), name) is not None
    return False


def main(gate):
    keep = cache._Tiers.keep

    def keep_once_released(tiers, name, value):
        while in_background() and is_held(gate, name):
            time.sleep(0.02)
        keep(tiers, name, value)

    cache._Tiers.keep = keep_once_released
    vars(budgets).update(TINY)
    serve("127.0.0.1", 0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
