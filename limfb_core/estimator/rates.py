"""The rates that precoders give on drops: equal power on layers, and MMSE against other users."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats
from ..channel.protocol import Drops, Looks, Planar
from ..feedback.capacity import Strides, log_determinants, planar_rates
from ..feedback.scheme import Precoders


def rates_along(
    users: Sequence[Drops], looks: Looks, options: Sequence[Precoders], snr: float
) -> Floats:
    """Averaged over the band: (option, user, look, drop)."""
    bases = [option.basis for option in options if option.basis is not None]
    joined = np.concatenate(bases, axis=2) if len(bases) == len(options) else None
    if joined is None or joined.shape[2] > joined.shape[1]:  # The ports themselves are fewer.
        joined, options = None, [Precoders(None, option.matrices) for option in options]
    rates = []
    for user, drops in enumerate(users):
        projected = drops.projected(looks, joined)
        parts = [projected] * len(options) if joined is None else np.split(projected, len(options))
        own = user if len(users) > 1 else None
        rates.append(
            [_rates(p, option.mix, own, snr) for p, option in zip(parts, options, strict=True)]
        )
    return np.swapaxes(rates, 0, 1)


def rates_on(channels: Complexes, options: Sequence[Precoders], snr: float) -> Floats:
    """The same for channels (user, drop, subband, Nr, Nt) in hand: (option, user, drop)."""
    rates = []
    for user, matrices in enumerate(np.ascontiguousarray(channels, np.complex64)):
        turned = np.ascontiguousarray(matrices.T)[..., None, :]
        planar, own = np.stack([turned.real, turned.imag], 2), user if len(channels) > 1 else None
        rates.append([_rates(planar, option.matrices, own, snr)[0] for option in options])
    return np.swapaxes(rates, 0, 1)


def _rates(planar: Planar, mix: Complexes | None, user: int | None, snr: float) -> Floats:
    if mix is not None:
        parts = np.ascontiguousarray(mix, np.complex64)[..., None].view(np.float32)
        planar = _mixed(planar, np.ascontiguousarray(parts.transpose(3, 2, 4, 1, 0)))
    if user is None:
        return np.asarray(planar_rates(planar, snr).mean(axis=0))
    # What all the layers carry to this receiver, less what the others' do.
    (layers, receive, _), lanes = planar.shape[:3], planar[0, 0, 0].size
    strides, picks = Strides(2 * lanes, 2 * receive * lanes, lanes), np.arange(receive)[None]
    rates = log_determinants(planar, strides, picks, layers, lanes, snr)
    rates -= log_determinants(
        np.delete(planar, user, axis=0), strides, picks, layers - 1, lanes, snr
    )
    return np.asarray(rates.reshape(planar.shape[3:]).mean(axis=0))


@njit(nogil=True, cache=True, fastmath={"contract", "nsz"})
def _mixed(planar: Planar, mix: Floats) -> Planar:
    """``mix`` is (layer, column, 2, subband or 1, drop)."""
    columns, receive, _, subbands, looks, count = planar.shape
    mixed = np.zeros((len(mix), receive, 2, subbands, looks, count), np.float32)
    for row in range(receive):
        for subband in range(subbands):
            band = min(subband, mix.shape[3] - 1)
            for layer in range(len(mix)):
                for column in range(columns):
                    for look in range(looks):
                        for n in range(count):
                            a, b = mix[layer, column, 0, band, n], mix[layer, column, 1, band, n]
                            c = planar[column, row, 0, subband, look, n]
                            d = planar[column, row, 1, subband, look, n]
                            mixed[layer, row, 0, subband, look, n] += a * c - b * d
                            mixed[layer, row, 1, subband, look, n] += a * d + b * c
    return mixed
