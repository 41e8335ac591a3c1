"""A pin, a case and a caption name whatever differs, and a page says what it has changed itself."""

import pytest

from limfb_core import sweep, upload_series
from limfb_core.analysis.sweeps.request import Request
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.table import SPECS
from pages.compare import page as compare
from pages.shared import phrases
from pages.shared.page import View
from pages.shared.presets import PRESETS, QUESTIONS
from pages.shared.state import read_state
from pages.shared.wording import in_plain_words
from tests.pages.test_replies import COMPARE, EXPLORE, final_reply, texts_in
from tests.recordings import clarke

MCS, CDL, NR = "mcs=lte", "channel=cdl-a", "numerology=nr-30&mcs=nr-64qam"
CHANGES = {
    # A link that reads the parameter, another value for it, and the words that must then appear.
    "fdt": ("", "2e-4", "86.3 km/h"),
    "speed_kmh": ("speed_kmh=30", "30.01", "30.01 km/h"),
    "doppler_hz": ("", "50", "21.6 km/h"),
    "carrier_ghz": ("speed_kmh=3", "3.5", "3.5 GHz"),
    "rate_hz": ("speed_kmh=3&interval_ms=1&delay_ms=1&bandwidth_mhz=5", "28000", "28 kHz"),
    "bandwidth_mhz": ("", "20", "20 MHz"),
    "subchannels": ("bandwidth_mhz=5", "2", "2 subchannels"),
    "numerology": ("interval_ms=5&delay_ms=4", "lte", "LTE FDD"),
    "n": ("", "4", "4 Grassmannian"),
    "k": ("", "400", "every 0.4 ms"),
    "interval_ms": ("", "2", "every 2 ms"),
    "d": ("", "20", "delay of 0.02 ms"),
    "delay_ms": ("", "3", "delay of 3 ms"),
    "eps": ("", "0.2", "ε = 0.2"),
    "w": ("", "2", "W = 2"),
    "nt": ("n=4", "2", "2 Tx"),
    "nr": ("", "2", "2 Rx"),
    "snr_db": ("", "-3", "−3 dB"),
    "codebook": ("", "dft", "DFT"),
    "panel": ("codebook=nr-type1&nt=8", "2x2", "2x2 panel"),
    "rank": ("n=4", "auto", "rank of up to 2 chosen at each report"),
    "users": ("", "2", "2 users"),
    "pmi": (f"{CDL}&n=4", "subband", "subband PMI"),
    "combination": ("codebook=nr-etype2", "1", "combination 1"),
    "n4": ("codebook=nr-doppler", "2", "2 parts"),
    "angle_bits": ("codebook=wifi", "4-2", "4 and 2 bits"),
    "channel": ("", "tdl-a30", "TDL-A30"),
    "spectrum": ("", "bell", "bell Doppler"),
    "rician_k_db": ("", "3", "Rician factor of 3 dB"),
    "delay_spread_ns": (CDL, "30", "30 ns"),
    "subbands": (CDL, "3", "3 subbands"),
    "correlation": ("", "high", "transmit correlation of 0.9"),
    "corr_tx": ("", "0.3", "transmit correlation of 0.3"),
    "corr_rx": ("", "0.3", "receive correlation of 0.3"),
    "corr_pol": ("channel=cross-polar", "0.2", "γ = 0.2"),
    "pilot_snr_db": ("", "9", "9 dB pilots"),
    "taps": ("", "2", "2-tap"),
    "predictor": ("", "perfect", "perfect prediction"),
    "history": ("predictor=fitted&taps=2", "9", "last 9"),
    "pilot_interval_ms": ("taps=2", "0.1", "pilots every 0.1 ms"),
    "report_loss": ("", "0.1", "10% of the reports lost"),
    "index_code": ("", "huffman", "Huffman"),
    "step": ("codebook=tracking", "0.3", "step of 0.3"),
    "restart": ("codebook=tracking", "8", "restart every 8 reports"),
    "trigger_bps_hz": ("", "0.5", "trigger of 0.5 b/s/Hz"),
    "journey": ("", "0:3,5:30", "journey 0:3,5:30"),
    "mcs": (MCS, "nr-64qam", "NR 64QAM"),
    "bler_target": (MCS, "0.2", "BLER target of 20%"),
    "receiver_loss_db": (MCS, "1", "receiver loss of 1 dB"),
    "overhead": (MCS, "0.1", "10% of control overhead"),
    "downlink_share": (f"{MCS}&numerology=lte-tdd", "0.5", "50% of the time in downlink"),
    "sounding_us": ("", "9", "9 µs"),
    "uplink_mbps": ("", "9", "9 Mbit/s"),
    "precision": ("", "0.02", "precision of 2%"),
    "seed": ("", "1", "seed 1"),
    "outage": ("", "0.1", "limit of 10%"),
    "outage_binds": ("", "no", "no feedback outage limit"),
    "aim": ("", "goodput", "by the Mbit/s"),
    "tolerance": (MCS, "0.1", "tolerance of 10%"),
    "target_mbps": (MCS, "7", "target of 7 Mbit/s"),
    "gain": ("", "0.7", "70% of the gain"),
    "gain_bps_hz": ("", "0.7", "0.7 b/s/Hz"),
    "throughput_bps_hz": ("", "5", "5 b/s/Hz"),
    "neighbours": ("", "filled", "all possible beams"),
    "fallback": ("", "hold", "the last beam"),
    "tdd": (f"{NR}&downlink_share=0.7", "DDDSU", "frame DDDSU"),
    "srs_offset_db": (f"{NR}&tdd=DDDSU&codebook=srs", "4", "4 dB"),
    "cqi": (MCS, "averaged", "averaged CQI"),
    "terminals": (NR, "9", "9 terminals"),
    "uplink_limit": (NR, "0.2", "uplink limit of 20%"),
    "snr_mix": (NR, "3", "the SNRs 3"),
    "speed_mix": (NR, "3", "the speeds 3"),
    "trace": ("n=4&nr=2&k=2&d=1", "RECORDING", "the recording “"),
    "playback": ("n=4&k=2&d=1&trace=RECORDING", "2", "playback of 2×"),
}


@pytest.fixture(scope="module")
def recording():
    return upload_series(clarke(300, 2, 4))


@pytest.fixture(params=SPECS)
def change(request, recording):
    link, value, words = (text.replace("RECORDING", recording) for text in CHANGES[request.param])
    return request.param, link, value, words


def test_a_pin_and_a_caption_name_every_parameter_that_differs(change):
    name, link, value, words = change
    given = read_values(pairs_in(link))
    usual, changed = resolve(given), resolve(given | read_values([(name, value)]))
    assert words in phrases.differences(changed, usual)
    assert phrases.differences(usual, changed) not in ("", phrases.differences(changed, usual))
    assert phrases.differences(changed, changed) == ""
    assert words in phrases.describe_link(changed)
    assert words in phrases.about_axes(usual, changed)[-1].partition("The pinned link has")[2]


def test_two_cases_that_differ_in_any_parameter_are_told_apart(change):
    name, link, value, words = change
    axis = "w:1,3" if name != "w" else "seed:1,2"
    request = Request.read(
        pairs_in(f"{link}&x={axis}&y=max_delay_exact&case=base&case={name}:{value}")
    )
    usual, changed = (line.label for line in request.lines)
    assert usual != changed != f"{usual} (2)"
    if SPECS[name].is_for("design"):
        compare._describe(request, view := View())
        assert words in view.caption.partition(f"“{changed}” has")[2]


@pytest.mark.parametrize(
    ("link", "cases", "labels"),
    [
        (
            "numerology=lte-tdd",
            ["base", "downlink_share:1"],
            ["The link as it is", "Downlink share 1"],
        ),
        (
            "",
            [f"n:4,nt:2,nr:1,snr_db:{snr}" for snr in (1, 2)] + ["n:8,nt:3,nr:2,snr_db:3"],
            ["N = 4, 2 Tx, 1 Rx, SNR 1 dB", "N = 4, 2 Tx, 1 Rx, SNR 2 dB", "N = 8, 3 Tx, 2 Rx"],
        ),
    ],
)  # fmt: skip
def test_a_label_goes_on_until_it_sets_its_case_apart(link, cases, labels):
    request = Request.read([*pairs_in(f"{link}&x=w:1,2"), *(("case", case) for case in cases)])
    assert [line.label for line in request.lines] == labels


def test_no_label_has_a_period_that_design_replaces(tiny_samples):
    link = "codebook=lte&numerology=lte&x=speed_kmh:3&case=nr:1,interval_ms:20&case=interval_ms:5"
    assert sweep(link).columns["line"] == ["every 20 ms, 1 Rx", "every 5 ms"]
    chosen = sweep(link, y="recommended.gain_exact")
    assert chosen.columns["line"] == ["1 Rx", "The link as it is"]
    assert any("periods that the lines give are unused" in text for text in chosen.warnings)
    for question in QUESTIONS.values():
        request = read_state("sweep", question.query, {"y": "recommended.goodput_mbps"}).sweep
        assert not [line.label for line in request.lines if "every" in line.label.split("CSI")[0]]


def test_a_pin_beside_a_change_in_mbps_says_what_changed(tiny_samples):
    link = PRESETS["LTE"].query
    pinned = final_reply(EXPLORE, link, {"pin": "this"})["reply"]["query"]
    answer = final_reply(EXPLORE, pinned, {"downlink_share": "50%"})
    assert texts_in(answer["pin"]) == "Unpin Open in Compare Pinned:  100% of the time in downlink"
    assert answer["reply"]["caption"].endswith("pinned link has 100% of the time in downlink.")


@pytest.mark.parametrize(
    ("query", "edits", "new", "old"),
    [
        ("", {"numerology": "nr-120"}, "3.85 km/h, a carrier of 28", "43.2 km/h, a carrier"),
        ("codebook=lte&rank=2", {"users": "2"}, "1 layer", "2 layers"),
        ("n=8&nt=3", {"codebook": "lte"}, "4 Tx × 4 Rx", "3 Tx × 4 Rx"),
        ("", {"mcs": "lte"}, "20 MHz", "8 MHz"),
    ],
)  # fmt: skip
def test_an_edit_announces_what_else_it_changed(query, edits, new, old):
    after, _, before = read_state("evaluate", query, edits).note.partition("in place of")
    assert new in after
    assert old in before


@pytest.mark.parametrize("query", ["", *(preset.query for preset in PRESETS.values())])
def test_a_slider_changes_nothing_else(query):
    for edits in ({"fdt": "7 km/h"}, {"k": "8 ms"}, {"d": "5 ms"}):
        assert read_state("evaluate", query, edits).note == ""


def test_a_predictor_that_the_user_chose_outlasts_the_doppler_report():
    def predictor_after(query, *edits):
        set_by_page = ()
        for edit in edits:
            state = read_state("evaluate", query, edit, set_by_page)
            query, set_by_page = state.query(), state.set_by_page
        return state.setting.given.get("predictor")

    doppler, back = {"codebook": "nr-doppler"}, {"codebook": "nr-type1"}
    assert predictor_after("", doppler, {"snr_db": "3"}, back) is None
    assert predictor_after("predictor=fitted", doppler, back) == "fitted"
    assert predictor_after("", doppler, {"history": "12"}, back) == "fitted"


@pytest.mark.parametrize("label", ["snr_db", "nr-type1", "it's k", "[interval]"])
def test_a_users_label_stays_as_typed_in_a_warning(label, tiny_samples):
    answer = final_reply(COMPARE, f"n=4&x=k:1,2&y=bits&case=base|{label}&case=k:9|cdl-a")
    assert f"“{label}” and “cdl-a” differ in nothing" in texts_in(answer["notices"])


def test_an_apostrophe_opens_no_quotation():
    message = "The codebook's nt is not 'nt', and the series' nr isn't 'it's nr'."
    assert in_plain_words(message) == (
        "The codebook's transmit antennas is not 'nt', and the series' receive antennas isn't "
        "'it's nr'."
    )
