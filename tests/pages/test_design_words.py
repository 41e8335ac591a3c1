"""Design's words agree with its numbers, and its links open what they promise."""

import csv
import io
import re

import pytest

from limfb_core import design, evaluate, simulate
from limfb_core.numerics.uncertainty import Estimate
from pages.shared import numbers
from pages.shared.presets import PRESETS
from pages.shared.state import read_state
from tests.analysis.test_remedies import remedies_of
from tests.brute_force import assert_agrees
from tests.deployment.visitor import fetch
from tests.pages.test_replies import DESIGN, EXPLORE, final_reply, texts_in

LTE = (
    "interval_ms=10&delay_ms=4&carrier_ghz=2&numerology=lte&bandwidth_mhz=5&nt=2&nr=1&"
    "codebook=lte&mcs=lte&receiver_loss_db=2"
)


def links_in(part):
    if isinstance(part, list):
        return [link for child in part for link in links_in(child)]
    if not isinstance(part, dict):
        return []
    props = part["props"]
    return [props["href"]] if "href" in props else links_in(props.get("children"))


def test_a_period_whose_bler_is_too_high_is_no_design(tiny_samples):
    link = f"{LTE}&speed_kmh=60&snr_db=0&target_mbps=0.3"
    plan = design(link)
    assert all(row["block_error_rate"] > 0.1 for row in plan["periods"])
    assert max(row["goodput_mbps"] for row in plan["periods"]) > 0.3
    assert (plan["cheapest"], plan["front"]) == (None, [])
    answer = final_reply(DESIGN, link)
    assert texts_in(answer["periods"]).count("BLER too high") == len(plan["periods"])
    assert "No design meets the BLER target of 10%" in texts_in(answer["requirements"])
    assert "BLER too high" in texts_in(answer["remedies"])


@pytest.mark.slow
def test_the_best_achievable_is_the_best_that_the_page_shows(few_drops):
    plan = design(f"{LTE}&speed_kmh=20&snr_db=15&predictor=fitted&pilot_snr_db=25&target_mbps=9.5")
    (best,) = re.findall(r"best achievable is ([\d.]+) Mbit", " ".join(plan.warnings))
    by_period = {row["k"]: row["goodput_mbps"] for row in plan["periods"]}
    assert best == f"{plan['recommended']['goodput_mbps']:.3g}" == f"{max(by_period.values()):.3g}"
    assert plan["front"]
    for point in plan["front"]:
        assert point["goodput_mbps"] == pytest.approx(by_period[point["k"]])


@pytest.mark.slow
def test_a_target_that_needs_two_layers_is_offered_with_them(few_drops, few_episodes):
    link = "codebook=lte&nr=2&numerology=lte&mcs=lte&speed_kmh=1&snr_db=20&target_mbps=80"
    plan = design(link)
    other = plan["cheapest_other_rank"]
    assert (plan["cheapest"], other["rank"]) == (None, 2)
    assert other["goodput_mbps"] >= 80
    error = plan.standard_errors["cheapest_other_rank"]["goodput_mbps"]
    assert_agrees(
        simulate(link, rank=2, k=other["k"]), "goodput_mbps", other["goodput_mbps"], error
    )

    answer = final_reply(DESIGN, link)
    lead = texts_in(answer["requirements"][0])
    assert re.match(r"Use .*, with 2 layers : that is enough to deliver", lead)
    words = texts_in(answer["cheapest"])
    assert "No design reaches 80 Mbit/s at rank 1" in words
    assert "A design with 2 layers reaches it" in words
    assert re.search("holds fixed .*4 Tx × 2 Rx, 1 layer", texts_in(answer["cheapest"]))
    assert texts_in(answer["remedies"]).index("Send 2 layers") < 200
    assert evaluate(links_in(answer["cheapest"])[0])["goodput_mbps"] == pytest.approx(
        other["goodput_mbps"]
    )


@pytest.mark.slow
def test_a_fixed_rank_that_beats_auto_is_offered(few_drops):
    link = "codebook=lte&nr=2&numerology=lte&mcs=lte&speed_kmh=60&snr_db=12&rank=auto"
    period = design(link)["recommended"]["k"]
    fixed, auto = (evaluate(link, k=period, rank=rank)["goodput_mbps"] for rank in (1, "auto"))
    assert fixed > 1.03 * auto
    answer = final_reply(DESIGN, link)
    assert f"A fixed rank of 1 would deliver {fixed:.1f}" in texts_in(answer["requirements"])
    assert "best rank" not in str(answer).lower() + str(final_reply(EXPLORE, link)).lower()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("receiver", "history"), [("", 32), ("predictor=fitted", 32), ("predictor=fitted&history=6", 6)]
)
def test_the_remedies_that_predict_have_the_same_history(receiver, history, tiny_samples):
    link = f"codebook=nr-type1&nr=1&numerology=nr-30&mcs=nr-64qam&speed_kmh=20&{receiver}"
    _, found = remedies_of(link)
    histories = {remedy.kind: remedy.setting.parameters.history for remedy in found}
    rivals = {"predict", "predict from more pilots", "measure more often", "doppler codebook"}
    assert "doppler codebook" in histories
    assert {histories[kind] for kind in rivals & histories.keys()} == {history}
    assert histories.get("longer history") == (32 if receiver else None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "link", ["n=4&nr=1", PRESETS["NR pedestrian"].query, PRESETS["Wi-Fi 6 multiuser"].query]
)
def test_every_link_that_design_offers_opens_without_an_unused_value(link, tiny_samples):
    answer = final_reply(DESIGN, link)
    regions = [answer[name] for name in ("requirements", "periods", "remedies", "cheapest")]
    front = next(trace for trace in answer["front"]["data"] if trace["name"] == "Pareto front")
    for offered in {*links_in(regions), *front["customdata"]}:
        path, _, query = offered.partition("?")
        setting = read_state("design" if path == "./design" else "evaluate", query, {}).setting
        assert (setting.notes, setting.unasked) == ((), ()), offered


@pytest.mark.slow
def test_a_remedys_link_in_the_csv_opens_a_page_that_shows_its_mbps(site):
    text = fetch(f"{site}/api/remedies.csv?n=4&nr=1&precision=0.1").body.decode("utf-8-sig")
    rows = [row for row in csv.DictReader(io.StringIO(text)) if row["Link"]]
    assert len(rows) > 3
    for row in rows:
        address, _, query = row["Link"].partition("?")
        assert address == f"{site}/"
        (shown,) = re.findall(
            r"delivers ([\d.]+) Mbit", texts_in(final_reply(EXPLORE, query)["meaning"])
        )
        last_place = 10.0 ** -len(shown.partition(".")[2])
        assert float(shown) == pytest.approx(float(row["Delivered (Mbit/s)"]), abs=last_place / 2)


@pytest.mark.parametrize(
    ("share", "text"), [(0.94996, "94.996%"), (0.9496, "94.96%"), (0.95, "95.0%"), (0.944, "94.4%")]
)
def test_a_figure_is_never_rounded_across_its_threshold(share, text):
    assert numbers.percent_beside(Estimate(share, 0.001), 0.95) == text
