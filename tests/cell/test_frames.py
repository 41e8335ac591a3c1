"""The TDD frame and the uplink's load, against counts made by hand."""

import pytest

from limfb_core import InputError, design, evaluate, sweep

NR = "codebook=nr-type1&nt=4&nr=1&numerology=nr-30&carrier_ghz=3.5&mcs=nr-256qam&speed_kmh=3"

pytestmark = pytest.mark.usefixtures("tiny_samples")


@pytest.mark.parametrize(
    ("pattern", "downlink", "uplink", "short_periods"),
    [
        ("DDDSU", 52 / 70, 16 / 70, [5, 10]),
        ("DDDDDDDSUU:6:4:4", 104 / 140, 32 / 140, [10]),
        ("DDDSUDDSUU", 90 / 140, 46 / 140, [5, 10]),
        ("DDSU", 38 / 56, 16 / 56, [4, 8, 16]),
    ],
)
def test_a_frame_sets_the_shares_and_the_periods(setting, pattern, downlink, uplink, short_periods):
    framed, paired = setting(NR, tdd=pattern), setting(NR)
    assert framed.parameters.downlink_share == pytest.approx(downlink)
    assert [2 * ms for ms in framed.allowed_periods if ms < 10] == short_periods
    k = framed.parameters.k
    assert paired.uplink_use(k) / framed.uplink_use(k) == pytest.approx(uplink)


def test_the_frame_sets_the_delay_unless_it_is_given():
    def delay(**values):
        return evaluate(NR, tdd="DDDSU", **values)["delay_ms"]

    assert [delay(), delay(codebook="srs"), delay(delay_ms=7)] == pytest.approx([5, 2, 7])


def test_srs_also_fits_in_the_special_slot(setting):
    assert min(setting(NR, tdd="DDDDDDDSUU:6:4:4", codebook="srs").allowed_periods) == 5
    assert 1 not in setting(NR, tdd="DDSU").allowed_periods
    assert 2.5 in setting(NR, tdd="DDDSUDDSUU", codebook="srs").allowed_periods


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"tdd": "DDDU"}, "a U cannot follow a D"),
        ({"tdd": "DDDDS"}, "no U slot"),
        ({"tdd": "DDDSU:10:2:4"}, "add up to 16"),
        ({"tdd": "DDDSU:12:0:2"}, "a guard"),
        ({"tdd": "DSU"}, "must divide 20 ms"),
        ({"tdd": "DDXSU"}, "each slot is D, S or U"),
        ({"tdd": "DDDSU", "numerology": "lte"}, "needs an NR numerology"),
        ({"codebook": "srs"}, "only in TDD"),
    ],
)
def test_a_frame_that_cannot_exist_is_refused_with_its_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(NR, **values)


@pytest.mark.parametrize(
    ("values", "is_warned"),
    [
        ({}, True),
        ({"numerology": "nr-120", "carrier_ghz": 28}, True),
        ({"tdd": "DDDSU"}, False),
        ({"downlink_share": 0.7}, False),
        ({"carrier_ghz": 2.1}, False),
    ],
)
def test_a_band_that_is_only_ever_tdd_is_warned_of(values, is_warned):
    assert any("TDD" in warning for warning in evaluate(NR, **values).warnings) == is_warned


def test_design_recommends_only_periods_that_fit_the_frame():
    for speed in (1, 3, 6, 12):
        plan = design(NR, tdd="DDDSU", speed_kmh=speed)
        assert all(row["period_ms"] % 2.5 == 0 for row in plan["periods"])
        assert plan["recommended"]["interval_ms"] % 2.5 == 0


@pytest.mark.parametrize(
    ("values", "channel", "elements"),
    [
        ({"rank": "auto"}, "PUCCH", lambda bits: 12 * -(-bits // 4)),
        ({"codebook": "open-loop"}, "PUCCH", lambda bits: 12 * -(-bits // 4)),
        ({"pmi": "subband"}, "PUSCH", lambda bits: 168 * -(-bits // 78)),
        ({"codebook": "nr-etype2"}, "PUSCH", lambda bits: 168 * -(-bits // 78)),
        ({"codebook": "srs"}, "PUCCH", lambda bits: 12 * -(-bits // 4) + 3 * 273 * 2 / 4),
    ],
)
def test_the_uplinks_use_is_the_reports_elements_over_all(values, channel, elements):
    cell = {"tdd": "DDDSU", "bandwidth_mhz": 100, "interval_ms": 20, "terminals": 200, "nr": 2}
    report = evaluate(NR, **cell, **values)
    in_one_period = 273 * 12 * 14 * 40 * 16 / 70
    assert report["uplink_channel"] == channel
    assert report["uplink_use"] == pytest.approx(
        200 * elements(report["report_bits"]) / in_one_period
    )


def test_design_and_its_sweeps_keep_to_the_uplink_limit():
    cell = f"{NR}&tdd=DDDSU&terminals=200"
    free = design(cell)["recommended"]
    limit = free["uplink_use"] / 3
    held = design(cell, uplink_limit=limit)["recommended"]
    assert held["uplink_use"] <= limit
    assert held["interval_ms"] >= 4 * free["interval_ms"]
    swept = sweep(cell, uplink_limit=limit, x="snr_db:10", y="recommended.interval_ms")
    assert swept.columns["recommended.interval_ms"] == [held["interval_ms"]]


def test_a_limit_that_no_period_keeps_is_said():
    plan = design(NR, tdd="DDDSU", terminals=1000, uplink_limit=1e-3)
    assert not plan["recommended"]["meets"]
    assert any("uplink" in warning for warning in plan.warnings)


def test_design_never_takes_more_than_the_whole_uplink():
    plan = design(NR, tdd="DDDSU", codebook="srs", terminals=2000, bandwidth_mhz=20)
    assert 0.5 < plan["recommended"]["uplink_use"] <= 1
