"""Reports on a trigger, against the trial of the notes, a plain loop and reports on a change."""

import numpy as np
import pytest

from limfb_core import Analysis, design, draw_channels, evaluate, simulate
from tests.memory import plain_loop
from tests.memory.test_tracking import assert_alike

TRIAL = "nt=4&nr=1&snr_db=10&fdt=0.005&d=2&codebook=lte&k=4&precision=0.02"


@pytest.mark.parametrize(
    ("trigger", "gain", "share"),
    [(0, 0.995, 0.124), (0.25, 0.967, 0.100), (0.5, 0.925, 0.085), (1, 0.825, 0.063)],
)
def test_it_has_the_values_of_the_trial(trigger, gain, share):
    found = evaluate(TRIAL, trigger_bps_hz=trigger)
    assert_alike(found, "gain_exact", gain, 0.0005)
    assert_alike(found, "report_share", share, 0.0003)
    assert found["feedback_rate_bps"] == pytest.approx(found["report_share"] * 1e6)
    assert any("request to send" in warning for warning in found.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "link", ["mcs=lte", "channel=cdl-c&subbands=2&nr=2&pilot_snr_db=15", "fdt=1e-4"]
)
def test_a_trigger_of_zero_is_a_report_on_a_change(link):
    values = dict(pair.split("=") for pair in link.split("&"))
    on_change = evaluate(TRIAL, index_code="on-change", **values)
    found = evaluate(TRIAL, trigger_bps_hz=0, precision=0.005, **values)
    for name in ("throughput", "goodput_mbps", "feedback_rate_bps", "report_rate_bps"):
        assert_alike(found, name, on_change[name], on_change.standard_errors[name])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("doppler", "samples", "loss", "noise"), [(0.02, 500, 0.3, 0), (0.002, 3000, 0, 0.03)]
)
def test_it_agrees_with_a_plain_loop_that_makes_every_look(doppler, samples, loss, noise):
    random, codewords = np.random.default_rng(2), Analysis(codebook="lte").codewords[..., None]
    channels = plain_loop.clarke(200, samples, 1, 4, doppler, random)
    seen = channels + random.normal(size=(*channels.shape, 2)) @ [1, 1j] * (noise / 2) ** 0.5
    lost, warm_up = random.random(seen.shape[:2]) < loss, samples // 3
    held, sent = plain_loop.on_trigger(seen / (1 + noise) ** 0.5, codewords, 10, 0.8, lost)
    pilots = -10 * np.log10(noise) if noise else None
    link = {"fdt": doppler, "k": 1, "d": 2, "report_loss": loss, "pilot_snr_db": pilots}
    found = evaluate(codebook="lte", nr=1, trigger_bps_hz=0.8, **link)
    assert_alike(found, "throughput", *plain_loop.throughput(channels, held, 1, 2, 10, warm_up))
    assert_alike(found, "report_share", *plain_loop.mean_of(sent[warm_up:]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "link",
    [
        "codebook=nr-etype2&rank=auto",
        "codebook=lte&rank=auto&mcs=lte",
        "codebook=nr-doppler&n4=2&predictor=fitted&pilot_snr_db=25&report_loss=0.1",
        "codebook=wifi&users=2",
        "codebook=nr-type1&pmi=subband&mcs=nr-64qam",
        "codebook=ideal",
        "codebook=tracking&n=16&step=0.3",
    ],
)
def test_any_report_sends_fewer_precoders_and_keeps_less_as_its_trigger_rises(link):
    link += "&channel=cdl-c&nt=4&nr=2&subbands=3&fdt=0.01&k=4&d=2&precision=0.04"
    always, low, high = (evaluate(link, trigger_bps_hz=each) for each in (None, 0, 0.4))
    assert_alike(
        low, "throughput", always["throughput"], always.standard_errors["throughput"], 0.02
    )
    assert high["report_share"] < 0.9 * low["report_share"]
    assert high["gain_exact"] < low["gain_exact"]
    measured = simulate(link, trigger_bps_hz=0.4)
    assert_alike(
        measured, "report_share", high["report_share"], high.standard_errors["report_share"]
    )


@pytest.mark.parametrize("k", [19, 20, 38])
def test_every_period_that_fits_into_a_drop_has_an_answer(k):
    channels = draw_channels(nr=1, fdt=0.005, drops=16, samples=40)
    found = evaluate(trace=channels, codebook="lte", k=k, d=2, trigger_bps_hz=0.5)
    assert 0 < found["report_share"] <= 1
    assert found["throughput"] > found["throughput_no_feedback"]


@pytest.mark.slow
def test_a_recording_of_the_models_channel_gives_the_models_answer():
    channels = draw_channels(nr=1, fdt=0.005, drops=64, samples=1500)
    for ask, name in ((evaluate, "gain_exact"), (simulate, "gain")):
        found = ask(trace=channels, codebook="lte", k=4, d=2, trigger_bps_hz=0.5)
        assert_alike(found, name, 0.925, 0.001)
        assert_alike(found, "report_share", 0.085, 0.0005)
    plan = design(trace=channels[:16, :400], codebook="lte", d=2, trigger_bps_hz=0.5)
    assert plan["recommended"]["meets"]
    assert plan["recommended"]["max_playback"] >= 0.9


@pytest.mark.slow
def test_the_search_counts_only_the_precoders_that_are_sent():
    link = "codebook=lte&nr=1&fdt=1e-3&d=5&trigger_bps_hz=0.25&precision=0.03"
    cheapest = design(link, gain_bps_hz=1.5)["cheapest"]
    assert cheapest["rate_bps"] == pytest.approx(
        evaluate(link, k=cheapest["k"])["feedback_rate_bps"]
    )


def test_a_link_that_sends_no_precoder_names_its_trigger_as_unused():
    found = evaluate(codebook="open-loop", nr=1, trigger_bps_hz=0.5, precision=0.1)
    assert "On this link trigger_bps_hz is unused." in found.warnings
