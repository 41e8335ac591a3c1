"""What the pages send to the browser, without one."""

import contextlib
import json
import math
import re

import plotly.graph_objects as go
import pytest

from limfb_core import InputError, evaluate, upload_series
from limfb_core.analysis.model import Model
from limfb_core.numerics.uncertainty import Estimate
from limfb_core.runtime import jobs
from limfb_core.runtime.threads import serial_blas
from pages.server.wiring import Request, reply_to
from pages.shared import numbers
from pages.shared.blocks import encoded
from pages.shared.control_state import control_state
from pages.shared.page import View
from pages.shared.presets import PRESETS, QUESTIONS
from pages.shared.state import read_state
from pages.shared.sweep import USUAL_VALUES
from pages.shared.wording import TERM
from pages.site import PAGES
from tests.recordings import clarke

EXPLORE, DESIGN, CELL, COMPARE, SIMULATE, PAPER, REVIEW = PAGES
OF_ONE_LINK = EXPLORE, DESIGN, SIMULATE


def final_reply(page, query, edits=None, drawn=None):
    # A server draws a page anew after each of its jobs. Drawing it once beforehand is far quicker.
    with contextlib.suppress(InputError), serial_blas():
        page.draw(read_state(page.command, query, edits or {}), View())
    while True:
        reply = json.loads(encoded(reply_to(page, Request(1, query, edits or {}, drawn or {}, []))))
        if "waiting" not in reply:
            return {"reply": reply, **reply["plots"], **reply["regions"]}


@pytest.mark.parametrize(
    ("page", "query"),
    [
        *((page, PRESETS["LTE"].query) for page in OF_ONE_LINK),
        (PAPER, ""),
        (COMPARE, PRESETS["LTE"].query),
        (COMPARE, "codebook=lte&x=pilot_snr_db:perfect,0&by=rank:1,auto&nr=1&y=outage_exact"),
        (COMPARE, "codebook=lte&x=speed_kmh:0&x2=nr:1,2&y=recommended.interval_ms"),
        (COMPARE, "codebook=lte&x=nonsense&y=&by=n:9..&case=<b>&mix=1&target=x"),
        *((page, "codebook=lte&speed_kmh=0&outage=none&gain_axis=bps_hz") for page in OF_ONE_LINK),
        (DESIGN, "codebook=lte&numerology=lte-tdd&outage=1e-6&k=7"),
        (EXPLORE, "n=2&nt=2&nr=1&fdt=0.5&k=1&d=0&eps=0&pin=k:1e7,d:1e7,fdt:1e-6"),
        (EXPLORE, "codebook=dft&n=2&nt=2&nr=8&corr_tx=0.99"),
        (SIMULATE, "codebook=dft&n=2&nt=2&nr=8&corr_tx=0.99"),
        (DESIGN, "codebook=selection&nt=2&nr=1&fdt=0.5&k=9&gain=1&numerology=lte&rate_hz=1"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_plot_is_valid_plotly_and_nothing_fails(page, query, caplog):
    assert_draws_all_that_it_shows(page, query, caplog)


@pytest.mark.parametrize(
    ("page", "query"),
    [
        *((EXPLORE, preset.query) for name, preset in PRESETS.items() if name.startswith("NR")),
        (EXPLORE, "n=2&nt=2&nr=1&fdt=0.5&k=1e7&d=1e7&taps=16&pilot_snr_db=-20&corr_tx=0.5"),
        *((COMPARE, question.query) for question in QUESTIONS.values()),
        *((page, PRESETS["Wi-Fi 6 multiuser"].query) for page in OF_ONE_LINK),
        *((page, "codebook=ideal&channel=cdl-e&subbands=2&speed_kmh=0") for page in OF_ONE_LINK),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.slow
def test_every_plot_of_a_real_link_is_valid_plotly(page, query, tiny_samples, caplog):
    assert_draws_all_that_it_shows(page, query, caplog)


def assert_draws_all_that_it_shows(page, query, caplog):
    parts = final_reply(page, query)
    assert not parts["reply"]["failed"]
    assert "Traceback" not in caplog.text
    state = read_state(page.command, query, {})
    for stage in Model(state.setting).early_stages if page.draws_in_stages else ():
        page.draw(state, early := View(stage=stage))
        assert encoded(early.parts)
    for name in set(page.plots) - set(parts["reply"]["hidden"]):
        assert go.Figure(parts[name]).layout.xaxis.title.text, name


def texts_in(part):
    """All that a reader of a region or a layout could see."""
    if isinstance(part, dict) or hasattr(part, "to_plotly_json"):
        props = (part if isinstance(part, dict) else part.to_plotly_json())["props"]
        return texts_in(props.get("children"))
    return " ".join(map(texts_in, part)) if isinstance(part, list) else str(part or "")


@pytest.mark.parametrize("page", OF_ONE_LINK, ids=lambda page: page.name)
@pytest.mark.parametrize(
    ("query", "held"),
    [
        ("", {"speed_kmh": "43.17", "k": "333"}),
        ("fdt=1e-3&d=40", {"fdt": "1e-3", "d": "40"}),
        ("speed_kmh=30&delay_ms=4", {"speed_kmh": "30", "delay_ms": "4", "d": "112"}),
        ("doppler_hz=9&numerology=lte&k=5000", {"doppler_hz": "9", "interval_ms": "5"}),
    ],
)
def test_a_new_carrier_or_sample_rate_holds_what_the_user_gave(page, query, held):
    edits = {"carrier_ghz": "5", "rate_hz": "28k"}
    state = read_state(page.command, query, edits)
    values = control_state(state, View())["values"]
    assert not state.problems
    assert {name: values[name] for name in held} == held


def test_design_holds_the_delay_that_it_shows_as_a_time_and_leaves_the_interval_free():
    given = read_state("design", "", {"rate_hz": "56k", "speed_kmh": "97 Hz"}).setting.given
    assert given == {"rate_hz": 56_000, "doppler_hz": 97, "delay_ms": 0.431}


def test_a_pinned_setting_with_another_sample_rate_shares_the_time_axis():
    link = "n=16&speed_kmh=30&interval_ms=2&delay_ms=1"
    pin = link.replace("=", ":").replace("&", ",")
    traces = final_reply(EXPLORE, f"{link}&rate_hz=1e5&pin={pin}")["gain"]["data"]
    current, ghost = (next(t for t in traces if t["name"] == n) for n in ("Exact", "Pinned: Exact"))
    assert ghost["x"] == pytest.approx(current["x"])
    assert ghost["y"] == pytest.approx(current["y"], abs=0.005)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_shows_a_raw_name(page, tiny_samples):
    query = "codebook=lte&n=8&numerology=lte&speed_kmh=1e-5&delay_ms=4dB&snr_db=x&outage=none&k=0"
    if page is CELL:  # It would otherwise start from a large cell.
        query = query.replace("numerology=lte", "numerology=nr-15&nt=2&nr=1")
    parts = final_reply(page, query, {"corr_tx": "2"})
    regions = list(parts["reply"]["regions"].values())
    assert re.findall(r"\w*_\w*|\b(?:fdt|eps|nt|nr)\b", texts_in([page.layout(), *regions])) == []


@pytest.mark.parametrize("query", ["codebook=lte&sounding_us=20", PRESETS["LTE"].query])
@pytest.mark.parametrize("page", OF_ONE_LINK, ids=lambda page: page.name)
@pytest.mark.slow
def test_no_term_is_left_in_its_brackets(page, query, tiny_samples):
    layout = json.dumps(page.layout(), default=lambda part: part.to_plotly_json())
    assert TERM.findall(layout + json.dumps(final_reply(page, query))) == []


def test_wifi_has_a_sounding_interval():
    answer = final_reply(EXPLORE, "codebook=wifi&nt=2&nr=1&sounding_us=100&interval_ms=4")
    assert answer["reply"]["terms"]["Interval K"] == "Sounding interval"
    assert "bits over the sounding interval" in texts_in(answer["headline"])


@pytest.mark.parametrize("query", ["", PRESETS["NR multiuser eType II"].query, "fdt=0&rate_hz=9"])
def test_every_parameter_in_the_sweeps_menus_comes_with_values_that_are_accepted(query):
    for option in ("x", "by", "x2"):
        for name in USUAL_VALUES:
            state = read_state(
                "sweep", f"{query}&x={'w:1' if name != 'w' else 'eps:0'}", {f"{option}_name": name}
            )
            assert not state.problems, (option, name)
            assert read_state("sweep", state.query(), {}).sweep == state.sweep


def test_only_what_changed_is_sent():
    drawn = final_reply(EXPLORE, "n=16")["reply"]["drawn"]
    changed = final_reply(EXPLORE, "n=16", {"d": "9"}, drawn)
    assert changed.keys() & set(EXPLORE.plots) == {
        "gain",
        "compression",
        "throughput",
        "similarity",
    }


@pytest.mark.parametrize("text", ["", "nan", "-1", "1e999", "0.5.1", "<b>", 7, ["1"], {"a": 1}])
def test_a_bad_edit_is_refused_by_name(text):
    reply = final_reply(EXPLORE, "n=16", {"eps": text, "nonsense": text, "k": "5"})["reply"]
    assert (reply["rejected"], reply["query"]) == (["eps", "nonsense"], "n=16&k=5")


@pytest.mark.parametrize(
    ("show", "number", "text"),
    [
        (numbers.plain, Estimate(6.3906, 0.02), "6.39"),
        (numbers.plain, Estimate(6.3906, 0.2), "6.4"),
        (numbers.plain, Estimate(7535.2, 1016), "8000"),
        (numbers.plain, Estimate(-0.0004, 0.003), "0.000"),
        (numbers.plain, Estimate(1.234e-9, 2e-10), "1.2e−9"),
        (numbers.plain, 2.50, "2.5"),
        (lambda change: numbers.plain(change, sign="+"), Estimate(0.02, 0.1), "0.0"),
        (numbers.megabits, Estimate(1033.4, 1.1), "1033 Mbit/s"),
        (numbers.megabits, Estimate(1033.4, 12), "1030 Mbit/s"),
        (numbers.decibels, -0.04, "0.0 dB"),
        (numbers.decibels, 0.06, "+0.1 dB"),
        (numbers.percent, Estimate(0.9476, 0.0001), "94.8%"),
        (numbers.percent, Estimate(math.nan, math.nan), "–"),
        (numbers.whole, Estimate(180_321, 140), "180300"),
        (lambda rate: numbers.with_unit(rate, "bit/s"), 999.9, "1 kbit/s"),
    ],
)
def test_numbers_show_the_digits_that_their_error_supports(show, number, text):
    assert show(number) == text


def test_designs_headline_does_not_wait_for_the_table_of_periods(monkeypatch):
    def pending(_):
        raise jobs.Pending(jobs.Job("Predicting"))

    monkeypatch.setattr("pages.design.page.period_figures", pending)
    view = View()
    with pytest.raises(jobs.Pending):
        DESIGN.draw(read_state("design", PRESETS["LTE"].query, {}), view)
    assert "CSI report period" in texts_in(view.parts["design-headline"])
    assert not view.parts.keys() & {"requirements", "periods", "remedies", "front"}


@pytest.mark.parametrize(
    ("edits", "options"),
    [
        ({"x_values": "3, 30"}, {"x": "speed_kmh:3, 30", "by": "n:4,16,64"}),
        ({"by_values": "2,8"}, {"by": "n:2,8"}),
        ({"by_name": "speed_kmh", "by_values": "3,30"}, {"by": "speed_kmh:3,30"}),
        ({"by_name": ""}, {"by": None}),
        ({"x_name": "n"}, {"x": "n:4,16,64", "by": None}),
    ],
)
def test_the_first_edit_on_compare_changes_the_sweep_that_is_on_show(edits, options):
    state = read_state("sweep", "", edits)
    assert not state.problems
    assert {name: dict(state.sweep.options).get(name) for name in options} == options


def test_a_map_says_how_far_its_target_is_met():
    link = "codebook=lte&nr=2&interval_ms=1"
    words = texts_in(
        final_reply(COMPARE, f"{link}&x=speed_kmh:1,10,100&x2=delay_ms:0,4,9000&y=gain_exact")[
            "compared"
        ]
    )
    assert "throughout (0 ms late), up to 10 km/h (4 ms late) and nowhere (9000 ms late)" in words
    gains = [evaluate(link, delay_ms=4, speed_kmh=speed)["gain_exact"] for speed in (10, 100)]
    assert gains[0] > 0.5 > gains[1]


@pytest.mark.slow
def test_design_offers_a_predictor_only_for_what_it_can_mend():
    def offers(query):
        answer = final_reply(DESIGN, f"codebook=lte&nr=2&numerology=lte&{query}")["requirements"]
        return "Try prediction" in texts_in(answer)

    assert offers("speed_kmh=30&delay_ms=4&gain=0.8")
    assert not offers("speed_kmh=30&delay_ms=4&gain=0.8&outage=1e-6")
    assert not offers("speed_kmh=3&delay_ms=4&outage=1e-6")


def test_a_link_over_the_size_limit_has_one_problem():
    link = "codebook=nr-etype2&channel=cdl-c&nt=32&nr=8&users=8&subbands=38&taps=2"
    (problem,) = read_state("evaluate", link, {}).problems
    assert " and " in problem.partition("had not given")[2]


def test_a_pictures_caption_has_each_lines_rank_and_combination():
    link = "codebook=nr-etype2&nr=2&x=k:1,2&y=bits&case=rank:2|A&case=combination:1|B"
    caption = final_reply(COMPARE, link)["reply"]["caption"]
    assert re.search("“A” has 2 layers and .* combination 2. “B” has 1 layer and .* 1.$", caption)


@pytest.fixture(scope="module")
def eight_ports():
    return upload_series(clarke(60, 12, 2, 8, doppler=0.02).swapaxes(0, 1), axes="drop,time,rx,tx")


def test_a_recording_offers_the_panels_that_have_its_ports(eight_ports):
    state = read_state("evaluate", f"codebook=nr-type1&trace={eight_ports}", {"panel": "2x2"})
    controls = control_state(state, View())
    assert not state.problems
    assert "panel" not in controls["fixed"]
    assert controls["offered"]["panel"] == ["4x1", "2x2"]
    assert state.setting.link.codebook.size == 256


def test_the_model_beside_a_recording_is_named(eight_ports, tiny_samples):
    link = f"codebook=nr-type1&channel=cdl-c&speed_kmh=3&k=2&x=d:0,4&y=sgcs&trace={eight_ports}"
    caption = final_reply(COMPARE, link, {"beside_model": "yes"})["reply"]["caption"]
    assert re.search(r"“The model” has 3 km/h, .*CDL-C \(clustered\) at 100 ns", caption)


def test_the_losses_on_a_few_drops_are_rounded_as_what_is_delivered_is(eight_ports):
    link = f"codebook=nr-etype2&rank=2&mcs=nr-256qam&k=8&d=2&trace={eight_ports}"
    plot = final_reply(EXPLORE, link)["losses"]
    *steps, delivered = (label["text"] for label in plot["layout"]["annotations"])
    assert len({len(text.partition(".")[2]) for text in (*steps[1:], delivered)}) == 1
    shown = [float(text.replace("−", "-")) for text in (*steps, delivered)]
    assert shown == pytest.approx(plot["data"][0]["x"], abs=0.5)


def test_an_outer_loop_with_no_higher_mcs_to_choose_stays_at_zero(tiny_samples):
    words = texts_in(final_reply(SIMULATE, "codebook=lte&mcs=lte&snr_db=40")["measured"])
    assert "0.0 dB" in words


@pytest.mark.usefixtures("tiny_samples")
def test_a_standards_link_is_warned_about_the_chain_once_its_figures_are_unfolded():
    link = "codebook=nr-type1&nr=1&numerology=nr-30&mcs=nr-64qam&speed_kmh=500&rate_hz=14e3"
    folded, unfolded = (str(final_reply(EXPLORE, link + more)) for more in ("", "&chain=shown"))
    assert "too fast for this sample rate" in unfolded
    assert "too fast for this sample rate" not in folded
