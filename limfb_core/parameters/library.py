"""Finds what the ids in a URL stand for: the user's own codebooks, recordings and code."""

import contextlib
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from limfb_core.errors import InputError, ParameterError, StorageError, quoted
from limfb_core.io.readers.codebooks import read_codebook_file
from limfb_core.io.readers.layouts import check_antennas
from limfb_core.io.readers.series import read_series
from limfb_core.io.upload_format import Upload, upload_id
from limfb_core.io.uploads import Receipt, UploadStore
from limfb_core.link.channel.recording import SeriesFacts
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.users_code import UsersCode
from limfb_core.runtime import cache, environment
from limfb_core.runtime.cache import step

UPLOADED = "trace", "codebook"
"""The parameters that take an upload's id."""
_SWAPPED = ", Tx and Rx swapped"

# A data set can take most of the memory, so all links that have it open share one copy.
_open_series: weakref.WeakValueDictionary[tuple[Path, str], ChannelSeries]
_open_series = weakref.WeakValueDictionary()


class ParsedFile(NamedTuple):
    """The content of a user's file, with notes on how it was read."""

    content: Codebook | ChannelSeries
    name: str
    notes: tuple[str, ...]
    reading: dict[str, Any] | None = None


class Library:
    """The stored uploads, and the arrays and schemes that a caller lends without storing them.

    It can be pickled, and so carries what is lent to another process.
    """

    def __init__(self) -> None:
        self._lent: dict[str, Any] = {}
        self._carried: set[str] = set()
        self._facts: dict[str, SeriesFacts] = {}

    def store(self, parsed: ParsedFile) -> Receipt:
        """Stores a file's content until it is deleted."""
        if self._store.folder == environment.NO_HOME:
            raise StorageError("This user has no home folder for uploads, so set LIMFB_DATA_DIR.")
        return self._store.add(*parsed[:3])

    def lend(self, item: ParsedFile | UsersCode) -> str:
        """Returns an id that stands for ``item`` in this library alone."""
        if isinstance(item, UsersCode):
            self._lent[id := item.token.hex[:16]] = item
        else:
            id = upload_id(item.content)
            self._lent[id] = Upload(id, *item[:3])
        return id

    def is_lent(self, id: str) -> bool:
        """Says whether the caller gave this very array or file, and not the id of an upload."""
        return id in self._lent and id not in self._carried

    def name_of(self, id: str) -> str:
        """Returns the name of what this id stands for, or "" if it stands for nothing."""
        if id not in self._lent:
            return upload_name(id)
        return str(getattr(self._lent[id], "name", "")) or id

    def predictor(self, id: str) -> UsersCode:
        if not isinstance(found := self._lent.get(id), UsersCode):
            raise InputError("A predictor of your own can only be passed as an object, in Python.")
        return found

    def carrying(
        self, reports: Iterable[str], series: Iterable[str], predictors: Iterable[str]
    ) -> "Library":
        """Returns a library that holds these itself, for a machine without the uploads."""
        portable = Library()
        portable._lent = {id: self.report(id) for id in reports}
        portable._lent |= {id: self.series(id) for id in series}
        portable._lent |= {id: self.predictor(id) for id in predictors}
        portable._carried = {id for id in portable._lent if not self.is_lent(id)}
        return portable

    def report(self, id: str) -> Upload[Codebook] | UsersCode:
        """Returns the codebook or the user's own scheme with this id, whether lent or stored."""
        found = self._lent.get(id)
        if isinstance(found, UsersCode):
            return found
        upload = (
            found if found and isinstance(found.content, Codebook) else self._store.codebook(id)
        )
        return replace(upload, content=_shared_codebook(upload.content))

    def series(self, id: str) -> Upload[ChannelSeries]:
        found: Upload[ChannelSeries] | None = self._lent.get(id)
        is_series = isinstance(found, Upload) and isinstance(found.content, ChannelSeries)
        return found if found and is_series else self._store.series(id)

    def channels(self, id: str) -> ChannelSeries:
        """Returns the content of `series`, which is not read again while a link still holds it."""
        key = self._store.folder, id
        if (found := _open_series.get(key)) is None:
            found = _open_series[key] = self.series(id).content
        return found

    def series_facts(self, id: str) -> SeriesFacts:
        if id not in self._lent:
            # The name is read anew, which also fails at once if another process has deleted it.
            name = self._store.name_of(id)
            return _series_facts(self._store.folder, id)._replace(name=name)
        if id not in self._facts:
            self._facts[id] = _facts_of(self.series(id))
        return self._facts[id]

    @property
    def _store(self) -> UploadStore:
        return upload_store()


def upload_store() -> UploadStore:
    return UploadStore(environment.uploads_folder(), environment.uploads_bytes())


def upload_name(id: str) -> str:
    """Returns the name of a stored upload, or "" if there is none with this id."""
    try:
        return upload_store().name_of(id)
    except (InputError, StorageError):
        return ""


def delete_upload(id: str, *, leaves_word: bool = True) -> None:
    """Deletes an upload, with all that was cached from it."""
    upload_store().delete(id, leaves_word=leaves_word)
    cache.forget({id, *upload_store().deleted_ids()})


def forget_deleted_uploads() -> None:
    """Removes what a job has cached from an upload that was deleted while the job ran."""
    cache.forget(upload_store().deleted_ids())


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Makes an upload that cannot be opened the fault of the parameter that names it."""
    try:
        yield
    except (InputError, StorageError) as error:
        raise ParameterError(str(error), name) from None


def read_file(
    kind: str,
    file: BinaryIO,
    name: str,
    variable: str | None = None,
    axes: str | None = None,
    antennas: int | None = None,
    *,
    is_local: bool = False,
) -> ParsedFile:
    """Reads a file for the parameter ``kind``, which is "codebook" or "trace".

    A file that ``is_local``, and so was not sent to a server, may hold a far larger series.
    """
    if kind == "codebook":
        found = read_codebook_file(file, name, variable=variable, axes=axes, antennas=antennas)
        return ParsedFile(found.codebook, name, found.notes, found.reading)
    series, notes, reading = read_series(file, name, variable=variable, axes=axes, large=is_local)
    return ParsedFile(series, name, notes, reading)


def read_path(kind: str, path: Path, *options: Any) -> ParsedFile:
    try:
        with path.open("rb") as file:
            return read_file(kind, file, path.name, *options, is_local=True)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"The file {quoted(path, 200)} cannot be read: {cause}.") from None


def with_antennas_swapped(upload: Upload[ChannelSeries]) -> ParsedFile:
    """Returns a stored series with its transmit and receive antennas exchanged."""
    series = upload.content
    check_antennas(*series.channels.shape[:-3:-1])
    swapped = replace(series, channels=series.channels.swapaxes(-1, -2))
    was_swapped = upload.name.endswith(_SWAPPED)
    name = upload.name.removesuffix(_SWAPPED) if was_swapped else upload.name + _SWAPPED
    return ParsedFile(swapped, name, (*upload.notes, "Then Tx and Rx were swapped."))


@step(job=lambda *_: "Opening the series")
def _series_facts(folder: Path, id: str) -> SeriesFacts:
    return _facts_of(UploadStore(folder, 0).series(id))


def _facts_of(upload: Upload[ChannelSeries]) -> SeriesFacts:
    return SeriesFacts.of(upload.content, upload.name, upload.notes)


@step()
def _shared_codebook(codebook: Codebook) -> Codebook:
    """Returns one object for all requests, so that its N × N table is found and held only once."""
    codebook.similarity  # noqa: B018  (found now, so that the cache counts its size)
    return codebook
