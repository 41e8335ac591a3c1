"""Two ways to the same fact give the same answer: a page and the API, a model and a recording."""

import csv
import io

import pytest

from limfb_core import design, evaluate, simulate, sweep, upload_series
from limfb_core.analysis.design.survey import report_options
from tests.deployment.visitor import fetch
from tests.recordings import clarke, wideband

pytestmark = pytest.mark.usefixtures("tiny_samples")

LTE = "codebook=lte&nr=2&speed_kmh=3"


@pytest.mark.parametrize(
    "band",
    [
        "numerology=lte&bandwidth_mhz=20",
        "numerology=nr-30&bandwidth_mhz=40&downlink_share=0.5",
        "overhead=0.3&sounding_us=100",
    ],
)
def test_designs_table_has_the_goodput_of_the_api(band, site):
    link = f"{LTE}&{band}"
    table = csv.reader(io.StringIO(fetch(f"{site}/api/design.csv?{link}").body.decode("utf-8-sig")))
    shown = next(float(row[1]) for row in table if row[0] == "Achieved: Goodput (Mbit/s)")
    answer = fetch(f"{site}/api/design?{link}").json()["results"]
    assert shown == pytest.approx(answer["recommended"]["goodput_mbps"], rel=1e-6)


@pytest.mark.parametrize(
    "of_a_model",
    [
        {"speed_kmh": 30},
        {"doppler_hz": 4000},
        {"channel": "cdl-a", "delay_spread_ns": 3000},
        {"channel": "cross-polar", "corr_pol": 0.5},
        {"correlation": "high"},
    ],
    ids=lambda values: next(iter(values)),
)
def test_what_describes_a_model_can_neither_change_nor_refuse_a_recording(of_a_model):
    link = f"codebook=dft&n=4&rate_hz=100&k=4&d=2&trace={upload_series(clarke(600, 2, 3))}"
    plain, described = evaluate(link), evaluate(link, **of_a_model)
    assert described.results == plain.results
    (note,) = set(described.warnings) - set(plain.warnings)
    assert all(name in note for name in of_a_model)


@pytest.mark.parametrize("codebook", ["nr-type1", "nr-etype2"])
def test_the_search_tries_on_a_wideband_recording_what_it_does_on_a_model(codebook, setting):
    def tried(**channel):
        options = report_options(setting(f"codebook={codebook}&nr=2&subbands=4&k=4&d=2", **channel))
        return [(p.codebook, p.pmi, p.combination) for p in (each.parameters for each in options)]

    trace = upload_series(wideband(400, 8, 2, 4), axes="time,subcarrier=all,rx,tx")
    assert tried(trace=trace) == tried(channel="cdl-c", nt=4)
    assert {(name, pmi) for name, pmi, _ in tried(trace=trace)} == {
        *(("nr-type1", "wideband"), ("nr-type1", "subband"), ("nr-etype2", "wideband"))
    }


def _rates(link, **values):
    return sweep(link, x="k:10,20", y="feedback_rate_bps", **values)


@pytest.mark.parametrize(
    ("ask", "link", "name", "value"),
    [
        (_rates, "codebook=wifi&nr=1&bandwidth_mhz=20", "bandwidth_mhz", 80),
        (_rates, "codebook=nr-etype2&nr=1&numerology=nr-30", "bandwidth_mhz", 40),
        (_rates, "codebook=wifi&nr=1", "users", 2),
        (simulate, "codebook=lte&nr=1&numerology=nr-60&mcs=nr-64qam", "carrier_ghz", 28),
    ],
    ids=["Wi-Fi's tones", "NR's subbands", "Wi-Fi's angles", "FR2's grid"],
)
def test_a_value_that_acts_through_another_is_not_said_to_change_nothing(ask, link, name, value):
    changed = ask(link, **{name: value})
    assert changed.results != ask(link).results
    assert not [text for text in changed.warnings if name in text and "not change" in text]


def test_a_value_that_does_not_act_is_still_said_to_change_nothing():
    found = simulate("codebook=lte&nr=1&numerology=nr-30&mcs=nr-64qam&carrier_ghz=3.5")
    assert "carrier_ghz does not change these results." in found.warnings


def test_the_best_interval_is_by_the_users_aim_wherever_it_stands():
    plan = design("codebook=lte&nr=2&speed_kmh=30&numerology=nr-30&mcs=lte&sounding_us=100")
    assert plan["best_interval_ms"] == plan["recommended"]["best_interval_ms"]
