"""A channel series: the matrix H at each of a run of samples, measured or generated."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Flags, Floats
from ..errors import InputError
from ..lazy import cached_property

# Beyond this magnitude, or below its inverse, sums of powers leave the floating-point range.
_LARGEST_ENTRY = 1e100
_NULL = 1e-5  # A subcarrier below this share of the strongest one's magnitude is null.


@dataclass(frozen=True, eq=False)
class ChannelSeries:
    """The unscaled ``channels`` (time, Nr, Nt) or (time, subcarrier, Nr, Nt) of one link.

    ``times`` holds their time stamps in seconds, if those are known.
    """

    channels: Complexes
    times: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", _frozen(self.channels, np.complex128))
        _check_channels(self.channels)
        if self.times is not None:
            object.__setattr__(self, "times", _frozen(self.times, np.float64))
            _check_times(self.times, self.length)

    @property
    def length(self) -> int:
        """The number of samples."""
        return len(self.channels)

    @property
    def is_wideband(self) -> bool:
        return self.channels.ndim == 4

    @property
    def transmit_antennas(self) -> int:
        """Nt, the number of transmit antennas."""
        return int(self.channels.shape[-1])

    @property
    def sample_rate(self) -> float | None:
        """The mean rate of the time stamps, in Hz."""
        if self.times is None or self.length < 2:
            return None
        return (self.length - 1) / float(self.times[-1] - self.times[0])

    @property
    def unevenness(self) -> float:
        """The standard deviation of the time stamps' spacing over its mean, or NaN without them."""
        if self.times is None or not (rate := self.sample_rate):
            return np.nan
        return float(np.std(np.diff(self.times) * rate))

    @cached_property
    def digest(self) -> str:
        """A hash of the contents, time stamps included."""
        digest = hashlib.sha256(f"series{self.channels.shape}".encode())
        digest.update(self.channels.data)
        if self.times is not None:
            digest.update(self.times.data)
        return digest.hexdigest()


def is_plausible_rate(hertz: float) -> bool:
    """Says whether a sample rate suits a fading channel. A wrong time unit is 1000 times out."""
    return 5 <= hertz <= 5e8


def live_subcarriers(channels: NDArray[Any]) -> Flags:
    """Flags the subcarriers (axis 1) that are neither null nor, unless all are, constant."""
    if channels.shape[1] == 1:
        return np.ones(1, bool)
    carriers = channels.swapaxes(0, 1)
    sizes = np.array([np.abs(own).max() for own in carriers])
    heard = (channels != 0).any(axis=tuple(range(1, channels.ndim)))
    moves = np.array([(own[heard] != own[heard.argmax()]).any() for own in carriers])
    present = sizes > _NULL * np.nan_to_num(sizes).max()
    return np.asarray(present & moves if (present & moves).any() else present)


def _frozen(values: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    # A series can be hundreds of megabytes, so one that is already read-only is not copied.
    values = np.asarray(values)
    with np.errstate(over="ignore", invalid="ignore"):
        frozen = np.array(values, dtype, order="C", copy=values.flags.writeable or None)
    frozen.flags.writeable = False
    return frozen


def _check_channels(channels: Complexes) -> None:
    if channels.ndim not in (3, 4) or channels.size == 0:
        raise InputError(f"A channel series has shape (time, Nr, Nt), not {channels.shape}.")
    parts = channels.view(np.float64)
    peak = np.maximum(parts.max(), -parts.min())
    if not np.isfinite(peak):
        sample = np.isfinite(channels).reshape(len(channels), -1).all(axis=1).argmin() + 1
        raise InputError(f"Sample {sample} of the series holds NaN or an infinite value.")
    if peak == 0:
        raise InputError("The series is zero throughout.")
    if not 1 / _LARGEST_ENTRY <= peak <= _LARGEST_ENTRY:
        raise InputError(
            f"The largest value of the series is {peak:.3g}, "
            f"but it must lie between {1 / _LARGEST_ENTRY:g} and {_LARGEST_ENTRY:g}."
        )


def _check_times(times: Floats, length: int) -> None:
    if times.shape != (length,):
        raise InputError(f"The series has {length} samples but {times.size} time stamps.")
    if not (np.abs(times) <= _LARGEST_ENTRY).all():
        raise InputError("The time stamps hold NaN or an infinite value.")
    backwards = times[1:] < times[:-1]
    if backwards.any():
        raise InputError(f"The time stamps run backwards at sample {backwards.argmax() + 2}.")
    if length > 1 and times[0] == times[-1]:
        raise InputError("The time stamps are all the same.")
