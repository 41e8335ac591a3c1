"""The uploads command, which lists, renames, downloads and deletes what anyone has stored."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from limfb_core import __version__
from limfb_core.errors import InputError, StorageError, quoted
from limfb_core.io.downloads import download_name, write_download
from limfb_core.io.uploads import Entry, UploadStore
from limfb_core.parameters.library import delete_upload, upload_store


def manage_uploads(options: Namespace) -> str:
    """Does what the command line asks, and returns what to print."""
    store = upload_store()
    match options.action:
        case "rename":
            store.relabel(options.id, name=options.name)
        case "note":
            store.relabel(options.id, note=options.text)
        case "download":
            return _download(store, options.id, options.file)
        case "delete":
            return _delete(store, options.id, is_confirmed=options.yes)
        case _ if options.json:
            entries = (entry._asdict() | {"version": __version__} for entry in store.entries())
            return json.dumps(list(entries), indent=2)
        case _:
            return _table(store.entries())
    return _table([store.entry(options.id)])


def _table(entries: Sequence[Entry]) -> str:
    if not entries:
        return "There are no uploads."
    rows = [("Id", "Name", "Date (UTC)", "Size", "Shape", "Note")]
    for entry in entries:
        date = entry.date[:16].replace("T", " ")
        size = f"{entry.bytes / 2**20:.1f} MiB" if entry.bytes >= 2**20 else ""
        size = size or f"{max(entry.bytes / 2**10, 1):.0f} KiB"
        rows.append((entry.id, _shown(entry.name), date, size, entry.shape, _shown(entry.note)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _shown(text: str) -> str:
    """Returns a user's text without the characters that would steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _download(store: UploadStore, id: str, path: Path | None) -> str:
    upload = store.read(id)
    path = path or Path(download_name(upload))
    try:
        with path.open("xb") as file:
            write_download(upload.content, file)
    except FileExistsError:
        raise InputError(f"The file {quoted(path, 200)} exists, so name another.") from None
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise StorageError(f"The file {quoted(path, 200)} cannot be written: {cause}.") from None
    return f"Saved {path}."


def _delete(store: UploadStore, id: str, *, is_confirmed: bool) -> str:
    entries = store.entries([id]) or [store.entry(id)]  # A damaged upload can be deleted too.
    name = f"“{_shown(entries[0].name)}”"
    if not is_confirmed:
        if not sys.stdin.isatty():
            raise InputError(f"Add --yes to delete {name}, as there is no terminal to ask on.")
        print(f"Delete {name} for good? Links to it stop working. [y/N] ", end="", file=sys.stderr)
        sys.stderr.flush()
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            return "Nothing was deleted."
    delete_upload(id)
    return f"Deleted {name}."
