"""Finds what the ids in a URL stand for: the user's own codebooks, recordings and schemes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ..channel.recording import Usable
from ..channel.series import ChannelSeries, is_plausible_rate
from ..errors import InputError, StorageError, quoted
from ..feedback.codebook import Codebook
from ..feedback.own import UsersCode
from ..files.codebooks import read_codebook
from ..files.series import read_series, series_from_array
from ..runtime import environment
from ..serving.cache import step
from ..storage.uploads import Upload, UploadStore, upload_id


class ParsedFile(NamedTuple):
    """The content of a user's file, with notes on how it was read."""

    content: Codebook | ChannelSeries
    name: str
    notes: tuple[str, ...]
    reading: dict[str, Any] | None = None


class SeriesFacts(NamedTuple):
    """What `resolve` needs to know of a recorded series. The sizes leave out its padding."""

    name: str
    notes: tuple[str, ...]
    length: int
    subcarriers: int
    receive_antennas: int
    transmit_antennas: int
    stamped_rate: float | None
    unevenness: float
    stored_antennas: int

    @classmethod
    def of(cls, upload: Upload[ChannelSeries]) -> "SeriesFacts":
        stored, usable = upload.content, Usable.of(upload.content)
        notes, clock = (*usable.notes, *upload.notes), (stored.sample_rate, stored.unevenness)
        length, carriers, receive, transmit = usable.channels.shape
        sizes = length, carriers, receive, transmit
        return cls(upload.name, notes, *sizes, *clock, stored.transmit_antennas)

    def rate_for(self, given: Mapping[str, object]) -> float | None:
        """Returns the time stamps' rate, unless it is unlikely and the user has given another."""
        is_overruled = "rate_hz" in given and not is_plausible_rate(self.stamped_rate or 0)
        return None if is_overruled else self.stamped_rate


class Library:
    """The stored uploads, and the arrays and schemes that a caller lends without storing them.

    It can be pickled, and so carries what is lent to another process.
    """

    def __init__(self) -> None:
        self._lent: dict[str, Any] = {}

    def store(self, parsed: ParsedFile) -> str:
        """Stores a file's content for good, and returns its id."""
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
        return id in self._lent

    def with_reports(self, ids: Iterable[str]) -> "Library":
        """Returns a library that holds these reports itself, for a machine without the uploads."""
        portable = Library()
        portable._lent = {id: self.report(id) for id in ids}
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

    def series_facts(self, id: str) -> SeriesFacts:
        if self.is_lent(id):
            return SeriesFacts.of(self.series(id))
        return _series_facts(self._store.folder, id)

    @property
    def _store(self) -> UploadStore:
        return UploadStore(environment.uploads_folder(), environment.uploads_bytes())


def read_file(
    kind: str,
    file: BinaryIO,
    name: str,
    variable: str | None = None,
    axes: str | None = None,
    antennas: int | None = None,
) -> ParsedFile:
    """Reads a file for the parameter ``kind``, which is "codebook" or "trace"."""
    if kind == "codebook":
        codebook, notes = read_codebook(file, name, variable=variable, axes=axes, antennas=antennas)
        return ParsedFile(codebook, name, notes)
    series, notes, reading = read_series(file, name, variable=variable, axes=axes)
    return ParsedFile(series, name, notes, reading)


def read_path(kind: str, path: Path, *options: Any) -> ParsedFile:
    try:
        with path.open("rb") as file:
            return read_file(kind, file, path.name, *options)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"The file {quoted(path, 200)} cannot be read: {cause}.") from None


def with_antennas_swapped(upload: Upload[ChannelSeries]) -> ParsedFile:
    """Returns a stored series with its transmit and receive antennas exchanged."""
    axes = "time," + "subcarrier=all," * upload.content.is_wideband + "tx,rx"
    series, _, _ = series_from_array(upload.content.channels, axes=axes)
    swapped = ChannelSeries(series.channels, upload.content.times)
    return ParsedFile(swapped, upload.name, (*upload.notes, "Then Tx and Rx were swapped."))


@step
def _series_facts(folder: Path, id: str) -> SeriesFacts:
    return SeriesFacts.of(UploadStore(folder, 0).series(id))


@step
def _shared_codebook(codebook: Codebook) -> Codebook:
    """Returns one object for all requests, so that its N × N table is found and held only once."""
    codebook.similarity  # noqa: B018  (found now, so that the cache counts its size)
    return codebook
