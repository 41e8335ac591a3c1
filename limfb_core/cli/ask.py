"""The evaluate, design, simulate and sweep commands, with a progress bar for a terminal."""

import contextlib
import hashlib
import re
import shutil
import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from limfb_core import __version__
from limfb_core.errors import InputError, StorageError, quoted
from limfb_core.io import UPLOAD_ID
from limfb_core.parameters.parsing import Pairs, overridden, pairs_in, read_values
from limfb_core.parameters.values import is_unit
from limfb_core.runtime import environment
from limfb_core.runtime.disk import DiskStore
from limfb_core.runtime.progress import watched_by

_WIDTH = 20  # Of the progress bar, in characters.


def ask(options: Namespace, words: Sequence[str]) -> str:
    """Returns a command's output, as JSON or CSV. Words override a URL, and files override both.

    An answer that needs no file is kept, so that asking again need not even load the estimators.
    """
    pairs = _pairs(words)
    has_file = any((options.trace_file, options.codebook_file, options.variable, options.axes))
    if has_file or getattr(options, "csv", False) or re.search(UPLOAD_ID, repr(pairs).lower()):
        return _answered(options, pairs)
    question = repr((__version__, options.command, pairs))
    key = f"answer-{hashlib.sha256(question.encode()).hexdigest()}"
    disk = DiskStore(environment.cache_folder(), environment.cache_bytes())
    if (kept := disk.load(key)) and "text" in kept:
        return kept["text"].tobytes().decode()
    text = _answered(options, pairs)
    disk.save(key, {"text": np.frombuffer(text.encode(), np.uint8)})
    return text


def _answered(options: Namespace, pairs: Pairs) -> str:
    from limfb_core.analysis.dispatch import answer, answer_sweep
    from limfb_core.analysis.result import Report
    from limfb_core.analysis.sweeps.report import SweepReport
    from limfb_core.analysis.sweeps.request import Request
    from limfb_core.io.readers.layouts import with_all_users
    from limfb_core.parameters.library import Library, read_path

    given: dict[str, Any] = read_values(pairs)
    library = Library()
    files = {"trace": options.trace_file, "codebook": options.codebook_file}
    choices = options.variable, options.axes
    if options.trace_file and given.get("users", 1) > 1:
        choices = options.variable, with_all_users(options.axes)
    if any(choices) and not any(files.values()):
        raise InputError("--variable and --axes describe a file, but no file was given.")
    parsed_files = []
    for kind, path in files.items():
        if path is None:
            continue
        parsed_files.append(read_path(kind, path, *choices, given.get("nt")))
        choices = None, None  # --variable and --axes describe only the first file.
        pairs = overridden(pairs, [(kind, library.lend(parsed_files[-1]))])
    with progress_bar():
        if options.command == "sweep":
            report: Report = answer_sweep(Request.read(pairs), library)
        else:
            report = answer(options.command, pairs, library)
    for parsed in parsed_files:  # Only now, so that a refused question leaves nothing behind.
        try:  # It is stored so that the id in the answer works in a link.
            library.store(parsed)
        except StorageError as error:
            print(f"limfb: {error} Its id will not open in a link.", file=sys.stderr)
    if not (isinstance(report, SweepReport) and options.csv):
        return report.to_json()
    for warning in report.warnings:
        print(f"limfb: {warning}", file=sys.stderr)
    return report.to_csv().removesuffix("\n")


def _pairs(words: Sequence[str]) -> Sequence[tuple[str, object]]:
    from_links: list[tuple[str, str]] = []
    from_words: list[tuple[str, str]] = []
    # "k = 40", typed with spaces, arrives as three words.
    for word in "\0".join(words).replace("\0=\0", "=").split("\0"):
        name, equals, value = word.partition("=")
        if re.match(r"\s*<?(https?:|/)", word) or "?" in name or ("&" in word and name != "case"):
            from_links += pairs_in(word)
        elif equals:
            from_words.append((name, value))
        elif from_words and is_unit(word):  # "delay_ms=4 ms", typed without quotes.
            last_name, number = from_words.pop()
            from_words.append((last_name, f"{number} {word}"))
        elif word:
            raise InputError(f"{quoted(word)} is neither NAME=VALUE nor a link.")
    return overridden(from_links, from_words)


@contextlib.contextmanager
def progress_bar() -> Iterator[None]:
    """Shows the block's progress on a terminal and then erases it. A file or pipe gets nothing."""
    if not sys.stderr.isatty():
        yield
        return
    started, columns, shown = time.monotonic(), shutil.get_terminal_size().columns - 1, ""

    def write(text: str) -> None:
        nonlocal shown
        if text != shown:
            # Spaces, because an old Windows console has no escape codes.
            print(f"\r{text[:columns]:<{columns}}\r", end="", file=sys.stderr, flush=True)
        shown = text

    def show(label: str, share: float) -> None:
        bar = "#" * round(share * _WIDTH)
        write(f"[{bar:-<{_WIDTH}}] {share:4.0%} {time.monotonic() - started:3.0f} s  {label}")

    try:
        with watched_by(show):
            yield
    finally:
        write("")
