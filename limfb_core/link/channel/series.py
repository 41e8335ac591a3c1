"""A channel series: the matrix H at each of a run of samples, measured or generated."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.runtime.lazy import cached_property

# Beyond this magnitude, or below its inverse, sums of powers leave the floating-point range.
_LARGEST_ENTRY = 1e100
_NULL = 1e-5  # A subcarrier below this share of the strongest one's magnitude is null.
_PIECE_ENTRIES = 2**20
DOUBLE_ENTRIES = 2**24
"""One drop of up to so many entries is held in double precision, on which its id depends."""


@dataclass(frozen=True, eq=False)
class ChannelSeries:
    """The unscaled ``channels`` (row, Nr, Nt) or (row, subcarrier, Nr, Nt) of a recording.

    The rows run through the samples of one *track*, which is one user in one drop, and then through
    the ``users`` and the ``drops``. ``times`` holds a track's time stamps in seconds, if known.
    """

    channels: Complexes
    times: Floats | None = None
    drops: int = 1
    users: int = 1

    def __post_init__(self) -> None:
        channels = np.asarray(self.channels)
        precision = precision_of(channels.dtype, self.tracks, channels.size)
        object.__setattr__(self, "channels", _frozen(channels, precision))
        _check_channels(self.channels, self.tracks)
        if self.times is not None:
            object.__setattr__(self, "times", _frozen(self.times, np.float64))
            check_times(self.times, self.length)

    @property
    def tracks(self) -> int:
        return self.drops * self.users

    @property
    def is_data_set(self) -> bool:
        """Whether it has several tracks, or more than `DOUBLE_ENTRIES` entries."""
        return self.tracks > 1 or self.channels.size > DOUBLE_ENTRIES

    @property
    def length(self) -> int:
        """The number of samples in a track."""
        return len(self.channels) // self.tracks

    @property
    def is_wideband(self) -> bool:
        return self.channels.ndim == 4

    @cached_property
    def pauses(self) -> Integers:
        """The samples of a track that follow a step in the time stamps far longer than the rest."""
        if self.times is None or self.length < 3:
            return np.zeros(0, int)
        steps = np.diff(self.times)
        usual, long = np.quantile(steps, [0.5, 0.9])
        # An even clock pauses with one missing sample, and an uneven one far beyond its spread.
        is_pause = steps > long + max(usual / 2, 10 * (long - usual))
        return 1 + np.flatnonzero(is_pause & (usual > 0))

    @property
    def sample_rate(self) -> float | None:
        """The mean rate of the time stamps between any pauses, in Hz."""
        if self.times is None or self.length < 2:
            return None
        paused = np.diff(self.times)[self.pauses - 1]
        return (self.length - 1 - len(paused)) / float(self.times[-1] - self.times[0] - sum(paused))

    @property
    def unevenness(self) -> float:
        """The standard deviation of the time stamps' spacing over its mean, or NaN without them."""
        if self.times is None or not (rate := self.sample_rate):
            return np.nan
        return float(np.std(np.delete(np.diff(self.times), self.pauses - 1) * rate))

    @cached_property
    def digest(self) -> str:
        """A hash of the contents, time stamps included."""
        tracks = f"{self.drops}x{self.users}{self.channels.dtype}" if self.is_data_set else ""
        digest = hashlib.sha256(f"series{self.channels.shape}{tracks}".encode())
        digest.update(self.channels.data)
        if self.times is not None:
            digest.update(self.times.data)
        return digest.hexdigest()


def precision_of(source: np.dtype[Any], tracks: int, entries: int) -> type[np.complexfloating]:
    """Returns the type in which a series is held. A data set keeps single precision, to fit."""
    is_single = np.result_type(source, np.complex64) == np.complex64
    return np.complex64 if is_single and (tracks > 1 or entries > DOUBLE_ENTRIES) else np.complex128


def in_pieces(channels: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Yields a few rows at a time, so that work on a large series makes no large copy."""
    step = max(_PIECE_ENTRIES // channels[0].size, 1)
    return (channels[first : first + step] for first in range(0, len(channels), step))


def is_plausible_rate(hertz: float) -> bool:
    """Says whether a sample rate suits a fading channel. A wrong time unit is 1000 times out."""
    return 5 <= hertz <= 5e8


def live_subcarriers(channels: NDArray[Any]) -> Flags:
    """Flags the subcarriers (axis 1) that are neither null nor, unless all are, constant."""
    if channels.shape[1] == 1:
        return np.ones(1, bool)
    sizes, moves = np.zeros(channels.shape[1]), np.zeros(channels.shape[1], bool)
    first, others = None, (0, *range(2, channels.ndim))
    for piece in in_pieces(channels):
        heard = piece[piece.any(axis=tuple(range(1, piece.ndim)))]
        if len(heard):
            first = heard[0] if first is None else first
            sizes = np.maximum(sizes, np.abs(heard).max(axis=others))
            moves |= (heard != first).any(axis=others)
    present = sizes > _NULL * np.nan_to_num(sizes).max()
    return np.asarray(present & moves if (present & moves).any() else present)


def _frozen(values: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    # A series can be hundreds of megabytes, so one that is already read-only is not copied.
    values = np.asarray(values)
    with np.errstate(over="ignore", invalid="ignore"):
        frozen = np.array(values, dtype, order="C", copy=values.flags.writeable or None)
    frozen.flags.writeable = False
    return frozen


def _check_channels(channels: Complexes, tracks: int) -> None:
    if channels.ndim not in (3, 4) or channels.size == 0 or len(channels) % tracks:
        raise InputError(f"A channel series has shape (time, Nr, Nt), not {channels.shape}.")
    parts = channels.view(channels.real.dtype)
    peak = float(np.maximum(parts.max(), -parts.min()))
    if not np.isfinite(peak):
        row = int(np.isfinite(channels).reshape(len(channels), -1).all(axis=1).argmin())
        track, sample = divmod(row, len(channels) // tracks)
        where = f"drop or user {track + 1}" if tracks > 1 else "the series"
        raise InputError(f"Sample {sample + 1} of {where} holds NaN or an infinite value.")
    if peak == 0:
        raise InputError("The series is zero throughout.")
    if not 1 / _LARGEST_ENTRY <= peak <= _LARGEST_ENTRY:
        raise InputError(
            f"The largest value of the series is {peak:.3g}, "
            f"but it must lie between {1 / _LARGEST_ENTRY:g} and {_LARGEST_ENTRY:g}."
        )


def check_times(times: Floats, length: int) -> None:
    if times.shape != (length,):
        raise InputError(f"The series has {length} samples but {times.size} time stamps.")
    if not (np.abs(times) <= _LARGEST_ENTRY).all():
        raise InputError("The time stamps hold NaN or an infinite value.")
    backwards = times[1:] < times[:-1]
    if backwards.any():
        raise InputError(f"The time stamps run backwards at sample {backwards.argmax() + 2}.")
    if length > 1 and times[0] == times[-1]:
        raise InputError("The time stamps are all the same.")
