"""A user's own scheme with state, and the channels on which one can be trained."""

import pickle
import threading

import numpy as np
import pytest
from scipy import special

from limfb_core import Analysis, InputError, draw_channels, evaluate, simulate
from tests.memory.test_tracking import assert_alike

LINK = "nr=1&fdt=0.005&k=4&d=2&precision=0.04"
CODEWORDS = Analysis(codebook="lte").codewords[:, None, :, None]


def best_index(channels):
    return np.abs(channels[:, 0, 0] @ CODEWORDS[:, 0, :, 0].T).argmax(axis=1)


class Differences:
    """Sends LTE's index less the one before, so that one lost report spoils all later ones."""

    bits, last = 4, 0

    def encode(self, channels):
        index = best_index(channels)
        difference, self.last = (index - self.last) % 16, index
        return difference

    def decode(self, reports, lost):
        self.last = (self.last + reports) % 16
        return CODEWORDS[self.last]


class InBits:
    """Sends LTE's index as bits, and keeps the last one when a report is lost."""

    bits, last = 4, 0

    def encode(self, channels):
        return best_index(channels)[:, None] >> np.arange(4) & 1

    def decode(self, reports, lost):
        self.last = np.where(lost, self.last, reports @ 2 ** np.arange(4))
        return CODEWORDS[self.last]


class Cheat:
    bits, seen = 1, None

    def encode(self, channels):
        self.seen = channels
        return np.zeros(len(channels), int)

    def decode(self, reports, lost):
        beams = np.ones((len(reports), 1, 1, 4)) if self.seen is None else self.seen
        return beams.conj().swapaxes(-1, -2)


@pytest.mark.parametrize(("scheme", "loss"), [(Differences, 0), (InBits, 0.4)])
def test_a_scheme_that_comes_to_ltes_precoders_gets_ltes_figures(scheme, loss):
    lte = evaluate(LINK, codebook="lte", report_loss=loss)
    found = evaluate(LINK, codebook=scheme(), report_loss=loss)
    for name in ("throughput", "goodput"):
        assert_alike(found, name, lte[name], lte.standard_errors[name])


def test_only_bits_pass_between_the_ends_and_they_can_be_lost():
    for scheme, loss in ((Cheat(), 0), (Differences(), 0.3)):
        assert abs(evaluate(LINK, codebook=scheme, report_loss=loss)["gain_exact"]) < 0.15
    assert scheme.last == 0


@pytest.mark.slow
def test_it_runs_in_the_simulator_and_on_a_recording():
    channels, link = draw_channels(LINK, drops=40, samples=500), {"k": 4, "d": 2}
    for ask, given in ((simulate, {"nr": 1, "fdt": 0.005}), (evaluate, {"trace": channels})):
        lte = ask(codebook="lte", **link, **given)
        found = ask(codebook=Differences(), **link, **given)
        assert_alike(found, "throughput", lte["throughput"], lte.standard_errors["throughput"])
    assert pickle.loads(pickle.dumps(Analysis(LINK, codebook=InBits()))).gains([2])["exact"] > 0.6


def test_a_plain_scheme_that_remembers_is_warned_of(tiny_samples):
    class Smoothed:
        bits, last = 4, 0

        def precoders(self, channels):
            beams = channels.conj().swapaxes(-1, -2)
            self.last = np.mean(beams) + self.last / 2
            return beams + self.last

    class Plain:
        bits = 4

        def precoders(self, channels):
            return channels.conj().swapaxes(-1, -2) * np.exp(1j * np.random.default_rng().random())

    for ask in (evaluate, simulate):
        for scheme, is_warned in ((Smoothed(), True), (Plain(), False)):
            warnings = " ".join(ask(LINK, codebook=scheme).warnings)
            assert ("different precoders for the same channels" in warnings) == is_warned


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"encode": lambda _, h: np.full(len(h), 16)},
            "gave 16, which does not fit in the scheme's 4",
        ),
        ({"encode": lambda _, h: np.full(len(h), -1)}, "gave -1"),
        ({"encode": lambda _, h: np.zeros((len(h), 5), int)}, "5 bits a report, but bits is 4"),
        ({"encode": lambda _, h: np.full((len(h), 4), 2)}, "does not fit in a bit"),
        ({"encode": lambda _, h: np.zeros(len(h))}, "whole numbers of shape .* not float64"),
        ({"encode": lambda _, h: 3}, r"not int64 of shape \(\)"),
        ({"decode": lambda _, r, lost: CODEWORDS[r, 0]}, r"\(drop, subband or 1, nt, rank\)"),
        ({"decode": None}, "needs both encode"),
        ({"settling": 0}, "settling must be"),
        ({"__init__": lambda self: setattr(self, "lock", threading.Lock())}, "its own copy"),
    ],
)
def test_a_faulty_scheme_is_refused_with_its_cause(changes, words, tiny_samples):
    with pytest.raises(InputError, match=words):
        evaluate(LINK, codebook=type("Faulty", (Differences,), changes)())


def test_drawn_channels_have_the_links_correlation_and_come_back_as_a_trace():
    channels = draw_channels(nr=2, fdt=0.02, drops=400, samples=40)
    assert (channels.shape, channels.dtype) == ((400, 40, 1, 2, 4), np.complex64)
    measured = np.mean(channels * channels[:, :1].conj(), axis=(0, 2, 3, 4))
    expected = special.j0(2 * np.pi * 0.02 * np.arange(40))
    assert measured == pytest.approx(expected, abs=4 / np.sqrt(400 * 8))
    assert not np.array_equal(
        channels, draw_channels(nr=2, fdt=0.02, drops=400, samples=40, seed=1)
    )
    model = evaluate(codebook="lte", nr=2, fdt=0.02, k=4, d=2)
    assert_alike(
        evaluate(codebook="lte", k=4, d=2, trace=channels), "gain_exact", model["gain_exact"], 0.002
    )


@pytest.mark.slow
def test_a_codebook_trained_on_drawn_channels_beats_a_general_one():
    link = "channel=cdl-c&nt=8&nr=2&subbands=4&n=16&fdt=0.01&k=2&d=1&precision=0.03"
    channels = draw_channels(link, drops=300, samples=6)
    assert channels.shape == (300, 6, 4, 2, 8)
    rows = channels[:, 0].reshape(300, -1, 8)
    grams, codewords = rows.conj().swapaxes(1, 2) @ rows, Analysis(link).codewords
    for _ in range(10):  # Lloyd's algorithm.
        nearest = np.einsum("ci,dij,cj->dc", codewords.conj(), grams, codewords).real.argmax(axis=1)
        sums = np.array(
            [grams[nearest == each].sum(axis=0) + 1e-6 * grams[each] for each in range(16)]
        )
        codewords = np.linalg.eigh(sums).eigenvectors[..., -1]
    assert evaluate(link, codebook=codewords)["throughput"] > evaluate(link)["throughput"] + 0.2
    assert evaluate(trace=channels, n=16, k=1, d=1).parameters["nt"] == 8


@pytest.mark.parametrize(
    ("values", "words"),
    [({"drops": 10**5, "samples": 10**4}, "the limit is 1"), ({"drops": 0}, "drops must be")],
)
def test_channels_that_cannot_be_drawn_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        draw_channels(**values)


def test_a_keyword_that_changes_no_channel_is_named():
    with pytest.warns(UserWarning, match="^pilot_snr_db does not change"):
        draw_channels("mcs=lte", nt=4, nr=1, pilot_snr_db=0, drops=2, samples=3)
