"""Design chooses the pilots with the period, and each remedy is what its own link delivers."""

import numpy as np
import pytest

from limfb_core import design, evaluate, simulate, sweep
from limfb_core.analysis.design.pilots import an_octave_apart
from limfb_core.analysis.design.recommendation import for_design, recommended_interval
from limfb_core.analysis.design.remedies import Remedy, remedies
from limfb_core.analysis.model import Model, Stage
from limfb_core.numerics.uncertainty import UNDEFINED
from pages.design.remedies import query_of, remedy_csv
from pages.shared.state import read_state
from tests.brute_force import assert_agrees

pytestmark = pytest.mark.usefixtures("few_drops", "few_episodes")

CELL = "numerology=nr-30&carrier_ghz=3.5&mcs=nr-64qam&codebook=nr-type1&nr=1&pilot_snr_db=25"


def remedies_of(link):
    state = read_state("design", link, {})
    model = for_design(Model(state.setting, Stage.WITHOUT_CHAIN))
    return state, remedies(model.changed(k=recommended_interval(model)))


@pytest.mark.parametrize(
    "predictor", ["taps=4", pytest.param("predictor=fitted", marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_design_chooses_the_pilots_that_deliver_most_after_their_cost(predictor):
    link = f"{CELL}&speed_kmh=15&{predictor}"
    plan = design(link)
    best, row = plan["recommended"], next(r for r in plan["periods"] if r["period_ms"] == 20)
    chosen = {name: best[name] for name in ("interval_ms", "pilot_interval_ms")}
    assert evaluate(link, **chosen)["goodput_mbps"] == pytest.approx(best["goodput_mbps"])
    error = plan.standard_errors["recommended"]["goodput_mbps"]
    assert_agrees(simulate(link, **chosen), "goodput_mbps", best["goodput_mbps"], error)

    tried = sweep(link, interval_ms=20, x="pilot_interval_ms:2.5,4,5,10,20", y="goodput_mbps")
    errors = [each["goodput_mbps"] for each in tried.standard_errors["rows"]]
    assert max(tried.columns["goodput_mbps"]) - row["goodput_mbps"] < 4 * np.hypot(
        *sorted(errors)[-2:]
    )
    assert row["pilot_interval_ms"] < 20
    assert row["pilot_overhead"] == pytest.approx(4 / 336 / row["pilot_interval_ms"])


def test_pilots_that_cannot_help_are_not_paid_for_and_given_ones_are_kept():
    still = sweep(f"{CELL}&taps=2&x=speed_kmh:0&y=recommended.pilot_overhead", pilot_snr_db=80)
    (row,) = still["rows"]
    assert row["recommended.pilot_interval_ms"] == row["recommended.interval_ms"] == 160
    assert still.columns["link"][0].endswith("&interval_ms=160&pilot_interval_ms=160")
    given = design(f"{CELL}&taps=2&speed_kmh=3&pilot_interval_ms=4 slots")
    assert given["recommended"]["pilot_interval_ms"] == 2


@pytest.mark.slow
def test_each_remedy_is_a_link_that_delivers_what_its_row_says():
    link = f"{CELL}&speed_kmh=5"
    before, (state, found) = design(link)["recommended"], remedies_of(link)
    kinds = [remedy.kind for remedy in found]
    assert {"predict", "doppler codebook", "huffman", "on-change", "report more often"} < set(kinds)
    assert kinds[-1] == "bound"
    changes = [remedy.clear_change for remedy in found[:-1]]
    assert changes == sorted(changes, reverse=True)
    for remedy in found:
        after = evaluate(query_of(remedy, state))
        more = [after[name] - before[name] for name in ("goodput_mbps", "report_rate_bps")]
        assert more == pytest.approx([remedy.more_mbps.value, remedy.more_uplink_bps], abs=1e-6)
        assert not [text for text in after.warnings if "unused" in text or " allows " in text]


@pytest.mark.slow
def test_on_a_large_link_the_brief_samples_agree_with_the_whole_ones():
    state, found = remedies_of(
        "codebook=nr-type1&nt=8&nr=2&channel=cdl-c&mcs=nr-64qam&speed_kmh=5&numerology=nr-30"
    )
    by_kind = {remedy.kind: remedy for remedy in found}
    for remedy in (by_kind[kind] for kind in ("rank", "predict")):
        whole = evaluate(query_of(remedy, state))
        error = whole.standard_errors["goodput_mbps"]
        assert 0.999 * error < remedy.mbps.error < 0.02 * remedy.mbps.value
        assert remedy.mbps.value == pytest.approx(
            whole["goodput_mbps"], abs=3.5 * remedy.mbps.error
        )


def test_a_row_says_what_its_extra_pilots_cost():
    state, changes = read_state("design", CELL, {}), {"k": 5000, "pilot_interval_ms": 2.5}
    denser = state.setting.changed(**changes)
    remedy = Remedy(
        "measure more often", changes, denser, UNDEFINED, UNDEFINED, 0, reaches_bler=True
    )
    # Each pilot takes 4 elements of a resource block, which has 336 in a millisecond.
    taken = 1 - (1 - 4 / 336 / 2.5) / (1 - 4 / 336 / 5)
    row = remedy_csv([remedy], state.setting, state, "")
    assert f"a pilot every 2.5 ms, which takes {taken:.2%} more of the downlink" in row


@pytest.mark.slow
def test_on_a_channel_that_stands_still_no_predictor_helps():
    _, found = remedies_of("n=4&nr=1&fdt=0&k=100")
    assert {remedy.kind for remedy in found} >= {"predict", "bound"}
    assert [remedy.kind for remedy in found if remedy.clear_change > 0] == ["tracking"]


def test_a_large_link_tries_a_predictor_at_periods_an_octave_apart_and_at_the_shortest():
    slots = 4, 5, 8, 10, 16, 20, 40
    pairs = [(k, spacing) for k in slots for spacing in slots if k % spacing == 0]
    kept = an_octave_apart(pairs)
    assert [k for k, spacing in kept if k == spacing] == [4, 5, 10, 20, 40]
    assert [spacing for k, spacing in kept if k == 40] == [4, 5, 10, 20, 40]
