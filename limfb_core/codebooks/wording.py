"""How the codebooks' error messages list what exists."""

from collections.abc import Iterable


def choices(options: Iterable[object]) -> str:
    """The options as a sentence lists them: ``2, 4 or 8``."""
    *others, last = map(str, options)
    return f"{', '.join(others)} or {last}" if others else last
