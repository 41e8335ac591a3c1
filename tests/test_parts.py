"""A rate model, a predictor, a report or a channel is one class and one row of a table.

Each toy here goes through `evaluate`, `simulate` and `sweep`. docs/architecture.md points to them.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from limfb_core import InputError, design, evaluate, simulate, sweep
from limfb_core.link.channel.base import ArrayDrops, Channel
from limfb_core.link.csi.base import CsiReport, IdealReport
from limfb_core.link.phy.precoding import Precoders
from limfb_core.link.phy.rate_models import RateModel, shannon
from limfb_core.link.receiver.estimation import ChannelEstimator
from limfb_core.numerics.arrays import white_noise
from limfb_core.parameters import catalogue
from limfb_core.parameters.catalogue import ChannelKind, PredictorKind, RateModelKind, ReportKind
from pages.explore import page as explore
from pages.server.wiring import Request, reply_to
from tests.brute_force import apart
from tests.recordings import clarke

pytestmark = pytest.mark.usefixtures("few_drops", "few_episodes")

LINK = "codebook=lte&nr=2&fdt=0.005&k=12&d=10"


@dataclass(frozen=True)
class Capped(RateModel):
    """Each layer has its own code, and a modulation that carries at most ``cap`` bits."""

    cap: float

    def rate(self, sinr):
        return np.minimum(shannon(sinr), self.cap).sum(axis=0).mean(axis=0)


@dataclass(frozen=True)
class StraightLine(ChannelEstimator):
    """Extends the line through the last two pilots."""

    def predict(self, pilots, horizon):
        ahead = np.float32(horizon.leads) / horizon.spacing
        return pilots[-1] + np.multiply.outer(ahead, pilots[-1] - pilots[-2])


@dataclass(frozen=True)
class Quadrants(CsiReport):
    """Two bits for the phase of each antenna, as the first receive antenna sees it."""

    @property
    def bits(self):
        return 2 * self.antennas

    def precoders(self, channels, snr):
        row = channels[:, 0, 0, :, None].conj()
        phases = np.sign(row.real) + 1j * np.sign(row.imag)
        return Precoders((phases / math.sqrt(2 * self.antennas)).astype(np.complex64), None)


@dataclass(frozen=True)
class FourParts(IdealReport):
    """An unquantised precoder for each quarter of the time of use."""

    parts = 4


@dataclass(frozen=True)
class GaussMarkov(Channel):
    """Flat fading whose correlation after x wavelengths is exp(−2πx/3), as under the bell."""

    def draw(self, random, count, positions, *, pairwise=False):
        shape = count, 1, self.antennas.receive, self.antennas.transmit
        order, matrices = np.argsort(positions), white_noise(random, len(positions), *shape)
        kept = np.exp(-2 * np.pi * np.diff(positions[order]) / 3).tolist()
        for before, now, rho in zip(order, order[1:], kept, strict=False):
            matrices[now] = rho * matrices[before] + math.sqrt(1 - rho**2) * matrices[now]
        return ArrayDrops(matrices)


ROWS = (
    (catalogue.RATE_MODELS, "capped", RateModelKind("Capped", lambda p: Capped(4))),
    (
        catalogue.PREDICTORS,
        "line",
        PredictorKind("Line", lambda p, noise: StraightLine(noise, p.taps)),
    ),
    (catalogue.REPORTS, "quadrants", ReportKind("Quadrants", lambda p, *_: Quadrants(p.nt, 1))),
    (catalogue.REPORTS, "parts", ReportKind("Four parts", lambda p, *_: FourParts(p.nt, 1))),
    (
        catalogue.CHANNELS,
        "markov",
        ChannelKind("Markov", "", lambda p, antennas: GaussMarkov(antennas)),
    ),
)


@pytest.fixture(autouse=True)
def _toys(monkeypatch):
    for table, name, row in ROWS:
        monkeypatch.setitem(table, name, row)


TOYS = {
    "rate model": {"mcs": "capped"},
    "rate model with layers": {"mcs": "capped", "rank": 2},
    "predictor": {"predictor": "line", "taps": 2, "pilot_snr_db": 30},
    "report": {"codebook": "quadrants"},
    "report in parts": {"codebook": "parts", "taps": 3, "pilot_snr_db": 30, "k": 40},
    "channel": {"channel": "markov"},
}


@pytest.mark.parametrize("toy", TOYS.values(), ids=TOYS)
@pytest.mark.slow
def test_every_question_tells_the_same_story_of_a_toy(toy):
    estimated, simulated = evaluate(LINK, **toy), simulate(LINK, **toy)
    for name in ("throughput", "goodput", "sgcs"):
        assert abs(apart(estimated, simulated, name)) < 4, name
    assert abs(apart(estimated, simulated, "gain_exact", "gain")) < 4

    sooner, later = sweep(LINK, x="d:10,40", y="throughput,goodput", **toy)["rows"]
    assert (sooner["throughput"], sooner["goodput"]) == pytest.approx(
        (estimated["throughput"], estimated["goodput"])
    )
    assert later["throughput"] < sooner["throughput"]


@pytest.mark.slow
@pytest.mark.parametrize("toy", TOYS.values(), ids=TOYS)
def test_a_toy_works_in_design_and_on_a_page(toy, tiny_samples):
    assert design(LINK, **toy)["recommended"]["throughput"] > 0
    query = "&".join(f"{n}={v}" for n, v in (evaluate(LINK, **toy).parameters | toy).items())
    request = Request(serial=1, query=query, edits={}, drawn={}, skip=[], has_begun=True)
    while "waiting" in (reply := reply_to(explore.PAGE, request)):
        pass
    assert not reply["failed"]
    assert "gain" in reply["plots"]


def test_a_rate_model_decides_the_goodput_and_leaves_shannons_throughput():
    instant = "codebook=lte&nr=2&k=1&d=0&snr_db=40"
    capped = evaluate(instant, mcs="capped")
    assert capped["goodput"] == pytest.approx(4)  # At this SNR every block reaches the cap.
    assert capped["throughput"] == evaluate(instant)["throughput"]


def test_a_predictor_beats_the_newest_pilot_on_a_model_and_on_a_recording():
    line = {"predictor": "line", "taps": 2}
    assert apart(evaluate(LINK, **line), evaluate(LINK), "gain_exact") > 4
    trace = clarke(6000, 2, 4, doppler=0.005)
    assert apart(simulate(LINK, trace=trace, **line), simulate(LINK, trace=trace), "gain") > 4


def test_a_report_has_its_own_bits_and_its_closed_form():
    found = evaluate(codebook="quadrants", nt=8, nr=1, snr_db=-20, k=1, d=0)
    # Each antenna adds (|Re h| + |Im h|)/√2, of mean √(2/π) and mean square 1/2 + 1/π, in phase,
    # and the rest of its unit power out of phase.
    power = 1 + 7 * 2 / math.pi
    assert found["bits"] == 16
    # At this SNR the rate lies between the first two orders of its series.
    linear, allowed = 0.01 * power / math.log(2), 4 * found.standard_errors["throughput"]
    assert linear * (1 - 0.01 * power) - allowed < found["throughput"] < linear + allowed


def test_a_report_in_parts_follows_the_channel_through_its_interval():
    long = {"taps": 3, "pilot_snr_db": 30, "k": 40, "d": 0}
    parts, whole = (evaluate(LINK, codebook=name, **long) for name in ("parts", "ideal"))
    assert apart(parts, whole, "gain_exact") > 4


@pytest.mark.slow
def test_a_channel_that_only_draws_gives_what_the_built_in_one_does():
    toy, built_in = evaluate(LINK, channel="markov"), evaluate(LINK, spectrum="bell")
    for name in ("gain_exact", "throughput", "goodput"):
        assert abs(apart(toy, built_in, name)) < 4, name
    with pytest.raises(InputError, match="needs Doppler spectra"):
        evaluate(LINK, channel="markov", taps=2)


@pytest.mark.parametrize("toy", [{"mcs": "capped"}, {"codebook": "quadrants"}], ids=str)
def test_a_toy_on_a_recording_gives_what_it_does_on_the_model(toy):
    recorded = simulate(LINK, trace=clarke(20_000, 2, 4, doppler=0.005), **toy)
    assert abs(apart(recorded, evaluate(LINK, **toy), "goodput")) < 4
