"""A standard's defaults are ones that it allows, and a given value that it forbids is named."""

import pytest

from limfb_core import evaluate, sweep
from limfb_core.analysis import cautions
from limfb_core.analysis.design.survey import report_options
from limfb_core.parameters.catalogue import NUMEROLOGIES
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve, single_user
from pages.shared.presets import PRESETS

SUBBAND = "codebook=nr-type1&nt=8&pmi=subband&numerology=nr-30"


def setting_of(link):
    return resolve(read_values(pairs_in(link)))


def warnings_of(link):
    setting = setting_of(link)
    found = *cautions.about_setting(setting), *cautions.about_period(setting)
    # A band that needs a frame has tests of its own, and a preset must bring its frame.
    unasked = () if link in [preset.query for preset in PRESETS.values()] else ("tdd-carrier",)
    return [*setting.notes, *(caution for caution in found if caution.code not in unasked)]


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        ("codebook=nr-etype2&channel=cross-polar&nt=8", {"subbands": 13}),
        ("codebook=nr-etype2&numerology=nr-30&bandwidth_mhz=100", {"subbands": 18}),
        (f"{SUBBAND}&channel=cdl-c", {"subbands": 6}),
        (f"{SUBBAND}&bandwidth_mhz=40", {"subbands": 14}),
        (f"{SUBBAND}&bandwidth_mhz=100&subbands=9", {"subbands": 9}),
        ("codebook=lte&pmi=subband&numerology=lte&bandwidth_mhz=10", {"subbands": 9}),
        ("codebook=wifi&bandwidth_mhz=80&users=4", {"subbands": 250, "angle_bits": "9-7"}),
        ("codebook=wifi&mcs=wifi", {"bandwidth_mhz": 20, "subbands": 64, "angle_bits": "6-4"}),
        ("codebook=wifi&bandwidth_mhz=160&channel=tdl-a30", {"subbands": 500}),
        ("numerology=nr-30", {"k": 5000, "d": 4000}),
        ("numerology=nr-120", {"carrier_ghz": 28}),
        ("codebook=nr-etype2&numerology=nr-60&channel=cdl-c", {"bandwidth_mhz": 20, "subbands": 6}),
        ("numerology=nr-120&channel=cdl-d&mcs=nr-64qam", {"bandwidth_mhz": 100, "carrier_ghz": 28}),
        ("numerology=nr-60&carrier_ghz=28&channel=cdl-d&mcs=nr-64qam", {"bandwidth_mhz": 100}),
        ("numerology=lte-tdd&mcs=lte", {"downlink_share": 0.743, "bandwidth_mhz": 20}),
        ("correlation=medium", {"corr_tx": 0.3, "corr_rx": 0.9}),
        ("channel=tdl-a30&correlation=high&corr_rx=0.5", {"corr_pol": 0.3, "corr_rx": 0.5}),
        ("", {"subbands": 1, "k": 333, "d": 431, "bandwidth_mhz": None, "subchannels": 8}),
    ],
)
def test_the_defaults_follow_the_standard_and_bring_no_warning(link, expected):
    parameters = setting_of(link).parameters
    assert {name: getattr(parameters, name) for name in expected} == expected
    assert warnings_of(link) == []


@pytest.mark.parametrize("numerology", NUMEROLOGIES)
@pytest.mark.parametrize("channel", ["rayleigh", "cdl-c", "tdl-a30"])
def test_every_numerologys_defaults_are_legal(numerology, channel):
    mcs, codebook = ("lte", "lte") if "lte" in numerology else ("nr-64qam", "nr-type1")
    link = f"numerology={numerology}&channel={channel}&mcs={mcs}&codebook={codebook}"
    assert warnings_of(link) == []


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_legal(name):
    assert warnings_of(PRESETS[name].query) == []


@pytest.mark.parametrize(
    ("link", "said"),
    [
        (f"{SUBBAND}&bandwidth_mhz=40&subbands=13", "in 40 MHz allows 7 or 14 subbands, not 13"),
        (f"{SUBBAND}&bandwidth_mhz=5", "allows only wideband reports"),
        ("codebook=wifi&bandwidth_mhz=80&subbands=1", "or 250 subbands, not 1"),
        ("codebook=wifi&mcs=wifi&users=2&angle_bits=6-4", "users the angle_bits 7-5 or 9-7"),
        ("codebook=wifi", "those of one subcarrier"),
        ("numerology=nr-30&interval_ms=3", "has no period of 3 ms"),
        ("numerology=lte&delay_ms=1", "a delay of 1 ms is too short"),
        ("numerology=nr-30&carrier_ghz=28", "has no band at 28 GHz"),
        ("numerology=nr-15&bandwidth_mhz=60", "has no channel of 60 MHz"),
        ("numerology=nr-60&carrier_ghz=28&bandwidth_mhz=20", "It allows 50, 100 or 200 MHz"),
        ("numerology=nr-60&carrier_ghz=15", "has no band at 15 GHz"),
        (
            "codebook=wifi&users=2&bandwidth_mhz=20&subbands=20&angle_bits=7-5",
            "the angle_bits 9-7 with every 16th tone (subbands=20), not 7-5",
        ),
    ],
)
def test_a_forbidden_value_wins_but_is_named(link, said):
    (warning,) = warnings_of(link)
    assert said in warning


@pytest.mark.parametrize(("mhz", "subbands"), [(5, 3), (37, 12), (200, 19)])
def test_a_band_that_has_no_subbands_in_the_standard_gets_those_of_the_nearest_size(mhz, subbands):
    assert setting_of(f"{SUBBAND}&bandwidth_mhz={mhz}").parameters.subbands == subbands


@pytest.mark.parametrize(("ghz", "blocks", "overhead"), [(3.5, 135, 0.14), (28, 132, 0.18)])
def test_the_carrier_decides_the_grid_at_60_khz(ghz, blocks, overhead):
    """The peak is TS 38.306's: bits an element, times the elements a second, less the overhead."""
    setting = setting_of(f"numerology=nr-60&mcs=nr-256qam&bandwidth_mhz=100&carrier_ghz={ghz}")
    elements = blocks * 12 * 14 * 4000
    assert setting.peak_mbps == pytest.approx(8 * 948 / 1024 * elements * (1 - overhead) / 1e6)


@pytest.mark.parametrize(
    ("spacing", "mhz", "blocks"),
    [
        *[(15, 3, 15), (15, 7, 35), (15, 35, 188), (15, 45, 242)],
        *[(30, 35, 92), (30, 45, 119), (60, 35, 44), (60, 45, 58)],
    ],
)
def test_the_later_channel_widths_have_the_blocks_of_ts_38_101(spacing, mhz, blocks):
    link = f"numerology=nr-{spacing}&mcs=nr-64qam&bandwidth_mhz={mhz}"
    assert setting_of(link).grid.blocks == blocks
    assert warnings_of(link) == []


@pytest.mark.parametrize(
    ("link", "bits"),
    [
        # The PMI, the CQI and a second codeword's fit in 11 bits, and the rank is sent apart.
        ("codebook=lte&rank=auto&nr=2", 12),
        ("codebook=lte&rank=auto&nr=4", 13),
        ("codebook=nr-doppler&nt=8&nr=2&combination=5&subbands=13&predictor=fitted", 326),
        # 802.11ac: 52 tones of 16 bits, a mean SNR of 8, and 4 bits for each of 30 tones.
        ("codebook=wifi&nt=2&nr=1&users=2&bandwidth_mhz=20&subbands=52", 52 * 16 + 8 + 30 * 4),
        ("codebook=wifi&nt=2&nr=1&users=2&bandwidth_mhz=80&subbands=234", 234 * 16 + 8 + 122 * 4),
        # 802.11ax has an SNR for every tone that it reports.
        ("codebook=wifi&nt=2&nr=1&users=2&bandwidth_mhz=20", 64 * 16 + 8 + 64 * 4),
    ],
)
def test_a_whole_report_has_the_fields_of_its_standard(link, bits):
    assert setting_of(link).report_bits == bits


@pytest.mark.parametrize(("ports", "is_warned"), [(4, True), (8, False)])
def test_the_doppler_combination_with_four_beams_needs_more_than_four_ports(ports, is_warned):
    warnings = warnings_of(f"codebook=nr-doppler&nt={ports}&combination=3&predictor=fitted")
    assert any("Combination 3 has four beams" in text for text in warnings) == is_warned


def test_enhanced_type_two_may_have_two_precoders_to_a_subband():
    link = "codebook=nr-etype2&nt=8&numerology=nr-30&bandwidth_mhz=10&combination=4&subbands=12"
    assert warnings_of(link) == []
    assert setting_of(link).link.report.sizes.taps == 2  # M = ⌈p·N₃/R⌉, with p = 1/4 and R = 2.


def test_rivals_and_the_lone_user_get_their_own_legal_defaults():
    cell = setting_of("codebook=nr-type1&nt=8&channel=cdl-c&numerology=nr-30&bandwidth_mhz=40")
    bands = [
        (each.parameters.subbands, each.link.channel.subbands) for each in report_options(cell)
    ]
    assert bands == [(13, 13), *[(14, 28)] * 7]
    assert single_user(setting_of("codebook=wifi&users=2")).parameters.angle_bits == "6-4"


def test_the_corrected_reports_have_their_bits_and_throughput():
    assert setting_of("codebook=wifi&nt=8&nr=1&users=4&bandwidth_mhz=80").bits == 250 * 7 * 16
    link = "codebook=nr-etype2&channel=cross-polar&nt=8&nr=1&users=4&snr_db=20&k=1&d=0"
    assert evaluate(link)["throughput"] == pytest.approx(23.9, abs=0.1)


@pytest.mark.parametrize(
    "motion", ["speed_kmh=0.089&carrier_ghz=5.25", "speed_kmh=27000&carrier_ghz=30"]
)
def test_a_physical_speed_is_never_refused_for_the_sample_rate(motion):
    found = evaluate(f"n=4&nr=1&{motion}&interval_ms=100")
    assert found["speed_kmh"] == pytest.approx(float(motion[10:].partition("&")[0]))
    assert evaluate(**found.parameters)["gain_exact"] == pytest.approx(found["gain_exact"])


def test_a_raised_sample_rate_leaves_the_default_band_and_times_alone():
    slow, fast = (setting_of(f"carrier_ghz=30&speed_kmh={speed}") for speed in (3, 27000))
    assert fast.sample_rate == 10 * slow.sample_rate
    assert (fast.bandwidth_hz, fast.milliseconds(fast.parameters.k)) == (8e6, 0.333)


def test_a_sweep_raises_the_sample_rate_only_at_the_speeds_that_need_it():
    link = "n=4&nr=1&carrier_ghz=30&interval_ms=0.01"
    for row in sweep(f"{link}&x=speed_kmh:3,27000&x2=d:0,5&y=gain_exact")["rows"]:
        alone = evaluate(link, speed_kmh=row["speed_kmh"], d=row["d"])
        assert row["gain_exact"] == pytest.approx(alone["gain_exact"])
