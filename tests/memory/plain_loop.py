"""Feedback with memory as a plain NumPy loop. It shares no code with the product.

Its channel is a sum of many rays from random directions, on which every sample is drawn and scored.
"""

import numpy as np

RAYS = 64


def clarke(runs, samples, nr, nt, doppler, random):
    """Returns (sample, run, Nr, Nt)."""
    frequencies = doppler * np.cos(random.uniform(0, 2 * np.pi, (runs, RAYS)))
    gains = random.normal(size=(runs, RAYS, 2 * nr * nt)).view(complex) / np.sqrt(2 * RAYS)
    turns = np.exp(2j * np.pi * np.arange(samples)[:, None] * frequencies[:, None])
    return (turns @ gains).swapaxes(0, 1).reshape(samples, runs, nr, nt)


def rate(channels, precoders, snr):
    received = channels @ precoders
    gram = received.conj().swapaxes(-1, -2) @ received
    return np.log2(np.linalg.det(np.eye(gram.shape[-1]) + snr * gram).real)


def best_of(candidates, channels, snr):
    """Returns each run's best index among candidates (run or 1, candidate, Nt, rank)."""
    return rate(channels[:, None], candidates, snr).argmax(axis=1)


def moved(precoders, directions, step):
    """Returns the candidates (run, 1 + direction, Nt, rank) around precoders (run, Nt, rank)."""
    held, rank = precoders[:, None], precoders.shape[-1]
    across = directions - rank * held @ (held.conj().swapaxes(-1, -2) @ directions)
    across /= np.linalg.norm(across, axis=(-2, -1), keepdims=True)
    basis, triangle = np.linalg.qr(np.sqrt(1 - step**2) * held + step * across)
    basis = basis * np.sign(np.diagonal(triangle, 0, -2, -1).real)[..., None, :]
    return np.concatenate([held, basis / np.sqrt(rank)], axis=1)


def track(seen, codewords, snr, step, lost, random, restart=0):
    """Returns the transmitter's precoders after each look at ``seen`` (look, run, Nr, Nt)."""
    runs, held = np.arange(seen.shape[1]), []
    for look, channels in enumerate(seen):
        if look == 0 or (restart and look % restart == 0):
            believed = offered = codewords[best_of(codewords[None], channels, snr)]
        else:
            drawn = random.normal(size=(len(codewords) // 4, *codewords.shape[1:], 2)) @ [1, 1j]
            directions = np.concatenate([drawn, -drawn, 1j * drawn, -1j * drawn])[:-1]
            candidates = moved(believed, directions, step)
            index = best_of(candidates, channels, snr)
            believed = candidates[runs, index]
            offered = moved(held[-1], directions, step)[runs, index]
        held.append(np.where(lost[look, :, None, None], held[-1], offered) if look else offered)
    return np.array(held)


def on_trigger(seen, codewords, snr, trigger, lost):
    """Returns the transmitter's precoders after each look, and whether each look sent one."""
    held, sent = [], []
    for look, channels in enumerate(seen):
        best = codewords[best_of(codewords[None], channels, snr)]
        if look == 0:
            believed = in_use = best
        is_sent = rate(channels, best, snr) > rate(channels, believed, snr) + trigger + 1e-9
        believed = np.where(is_sent[:, None, None], best, believed)
        in_use = np.where((is_sent & ~lost[look])[:, None, None], best, in_use)
        held.append(in_use)
        sent.append(is_sent)
    return np.array(held), np.array(sent)


def throughput(channels, held, interval, delay, snr, warm_up):
    """Returns the mean rate after so many looks, and its standard error."""
    samples = np.arange(delay + warm_up * interval, len(channels))
    return mean_of(rate(channels[samples], held[(samples - delay) // interval], snr))


def mean_of(values):
    by_run = values.mean(axis=0)
    return by_run.mean(), by_run.std(ddof=1) / np.sqrt(len(by_run))
