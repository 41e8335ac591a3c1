"""The film of one drop is the link itself: against brute force, and on average `evaluate`."""

import json

import numpy as np
import pytest

from limfb_core import evaluate, upload_series
from limfb_core.analysis.dispatch import film_for
from limfb_core.analysis.film import SHOWN_AZIMUTHS
from limfb_core.link.channel.recording import example_series
from pages.shared.page import View
from pages.simulate.player import draw_player
from tests.recordings import wideband

NR = "codebook=nr-type1&nt=8&nr=2&channel=cdl-c&subbands=2&numerology=nr-30&speed_kmh=30"


def script_of(setting):
    draw_player(setting, view := View())
    return json.loads(view.parts["film"][0]["props"]["film"])


@pytest.mark.parametrize("loss", [0, 0.4])
def test_on_a_recording_it_is_what_a_plain_loop_gives(setting, loss):
    random = np.random.default_rng(5)
    series = np.cumsum(random.normal(size=(400, 2, 4, 2)) @ [1, 1j], axis=0)
    series /= np.sqrt(np.mean(np.abs(series) ** 2))
    link = setting(trace=upload_series(series), codebook="lte", k=7, d=10, report_loss=loss)
    film = film_for(link, 16)
    rates = np.log2(1 + 10 * np.sum(np.abs(series @ link.link.codebook.vectors.T) ** 2, axis=1))
    assert film.lost.any() == bool(loss)
    for frame, sample in enumerate(film.samples):
        arrived = [n for n in range((sample - 10) // 7 + 1) if not film.lost[n]]
        expected = rates[sample, rates[7 * arrived[-1]].argmax()] if arrived else np.nan
        assert film.rate_used[frame] == pytest.approx(expected, rel=1e-4, nan_ok=True)
        assert film.rate_best[frame] == pytest.approx(rates[sample].max(), rel=1e-4)
        assert film.codewords[film.best[frame].argmax()] == rates[sample].argmax()


@pytest.mark.parametrize("more", ["", "&report_loss=0.3", "&taps=2"])
def test_over_many_drops_it_loses_what_evaluate_says(setting, more):
    link = f"codebook=lte&nr=1&fdt=0.01&k=10&d=8{more}"
    films = (film_for(setting(link, seed=seed), 16) for seed in range(60))
    lost = [np.mean(film.rate_best - film.rate_used) for film in films]
    report = evaluate(link)
    error = np.hypot(np.std(lost, ddof=1) / 60**0.5, report.standard_errors["delay_loss"])
    assert np.mean(lost) == pytest.approx(report["delay_loss"], abs=3.5 * error)


@pytest.mark.parametrize("link", ["n=16&k=333", f"{NR}&interval_ms=10"])
def test_another_delay_meets_the_same_drop_with_an_older_beam(setting, link):
    early, late = (film_for(setting(link, d=delay), 16) for delay in (0, 1200))
    assert late.rate_best == pytest.approx(early.rate_best, rel=1e-3)
    assert late.rate_used.mean() < early.rate_used.mean() < early.rate_best.mean()


def test_a_beam_points_where_the_channel_is_strong(setting):
    film = film_for(setting(NR, channel="cdl-b", nt=16), 6)
    beam, channel = (SHOWN_AZIMUTHS[each.argmax(axis=1)] for each in (film.best, film.channel))
    assert np.median(np.abs(beam)) > 8  # Or a mirrored pattern would pass too.
    assert np.median(np.abs(beam - channel)) <= 4  # Type I's beams are about 4° apart.


def test_in_a_frame_a_pilot_lies_in_the_downlink_and_its_report_in_the_uplink(setting):
    script = script_of(setting(f"{NR}&tdd=DDDSU&interval_ms=5"))
    letters, length = script["slots"]["letters"], script["slots"]["length"]
    assert script["pilots"] == pytest.approx([0, 5, 10, 15, 20, 25])
    slots = [int(time / length) % 5 for time in (0, script["reportAfter"], script["delay"])]
    assert [letters[slot] for slot in slots] == ["D", "U", "D"]


@pytest.mark.parametrize(
    "link",
    [
        "codebook=tracking&n=4&nr=1&fdt=5e-3&k=4&d=2&step=0.2&restart=4&report_loss=0.2",
        "n=4&nr=1&trigger_bps_hz=0.3",
        "codebook=wifi&nt=4&nr=1&users=3",
        "n=2&nt=2&nr=1&k=1&d=1e7&speed_kmh=0",
        f"{NR}&rank=auto&pmi=subband",
        "codebook=srs&tdd=DDDSU&numerology=nr-30&nr=2&predictor=fitted",
        "codebook=nr-doppler&nr=2&subbands=4&numerology=nr-30&predictor=fitted&report_loss=0.3",
        "trace=drops&codebook=nr-etype2&subbands=4&k=3&d=2",
        "trace=example&n=16&trigger_bps_hz=0.2&k=5&d=3&predictor=fitted&playback=2",
    ],
)
def test_every_kind_of_link_has_a_film(setting, tiny_samples, link):
    uploads = {
        "drops": lambda: upload_series(wideband(400, 5, 2, 4), axes="time,subcarrier=all,rx,tx"),
        "example": lambda: upload_series(example_series().channels),
    }
    for name, upload in uploads.items():
        link = link.replace(f"trace={name}", f"trace={upload()}") if name in link else link
    script = script_of(setting(link))
    assert len(script["times"]) == len(script["rateUsed"]) > 10
    assert all(rate > 0 for rate in script["rateUsed"])
    assert (False in script["sent"]) == ("trigger" in link)
    assert (True in script["lost"]) == ("report_loss" in link)
