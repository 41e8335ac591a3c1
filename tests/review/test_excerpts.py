"""Every card of every page can stand alone in a review, and says there what the page says."""

import json
import re

import pytest

from limfb_core import InputError, evaluate
from pages.review.excerpt import excerpt_of
from pages.shared.blocks import ANSWER, encoded
from pages.site import PAGES

NR = "codebook=nr-type1&nt=4&nr=1&numerology=nr-30&tdd=DDDSU&mcs=nr-64qam&speed_kmh=10"
pytestmark = pytest.mark.usefixtures("tiny_samples")


def drawn_whole(page, state, view):
    view.can_wait = ()
    page.draw(state, view)


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("explore", "n=4&nr=1&pin=k:40"),
        ("explore", NR),
        ("simulate", f"{NR}&chain=shown"),
        ("compare", "n=4&nr=1&x=k:9,99&x2=d:0,50&by=snr_db:0,9"),
        ("compare", "n=4&nr=1&x=k:9,99&y=gain_exact&case=base|<i>%&case=nr:2"),
        pytest.param("design", NR, marks=pytest.mark.slow),
        pytest.param("cell", "numerology=nr-30&nt=2&nr=1", marks=pytest.mark.slow),
    ],
)
def test_a_card_drawn_alone_is_as_on_the_whole_page(name, query):
    page = next(page for page in PAGES if page.name == name)
    layout = encoded(page.content(None)).decode()
    cards, found = re.findall(r'"data-card":"([\w-]+)"', layout), 0
    assert {*page.plots, ANSWER} <= set(cards)
    for card in cards:
        try:
            alone = excerpt_of(name, card, query)
        except InputError as error:
            assert "for this link" in str(error)  # noqa: PT017
            continue
        whole, found = excerpt_of(name, card, query, drawn_whole), found + 1
        assert alone.figures
        assert (alone.figures, alone.body, alone.plot) == (whole.figures, whole.body, whole.plot)
        body = json.dumps(alone.body)
        assert '"Button"' not in body
        assert card == ANSWER or '"Table"' in body, card
        assert "perfect pilots" in alone.caption
        assert alone.limits
    assert found >= 2


def test_a_card_of_fixed_text_needs_no_estimate(forbid_drawing):
    forbid_drawing()
    assert "Lemma 1" in json.dumps(excerpt_of("paper", "paper-theory", "n=4").body)


def test_its_figures_are_those_of_the_command():
    report, excerpt = evaluate(NR), excerpt_of("explore", ANSWER, NR)
    expected = [report["goodput_mbps"], report.standard_errors["goodput_mbps"]]
    assert excerpt.figures["goodput_mbps"] == expected
    assert any("retransmissions" in limit for limit in excerpt.limits)
    assert not any("Shannon" in limit or "Markov" in limit for limit in excerpt.limits)


def test_a_plots_table_marks_the_link_and_a_users_label_stays_text():
    gain = excerpt_of("explore", "gain", "n=4&nr=1&d=437")
    marked = re.search(r'\{"type": "Tr".{0,400}"437".*?"className": "(\w*)"', json.dumps(gain.body))
    assert marked[1] == "marked"
    sweep = excerpt_of("compare", "compare", "n=4&nr=1&x=k:9,99&case=base|<i>%&case=nr:2")
    assert sweep.rows[1][0] == "<i>%"
    assert '"<i>%"' in json.dumps(sweep.body)


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (("nowhere", ANSWER, ""), "no page 'nowhere'"),
        (("explore", "nothing", ""), "no card 'nothing'"),
        (("explore", "losses", "n=4&nr=1"), "no 'losses' for this link"),
        (("explore", ANSWER, "nr=99"), "must be"),
        (("explore", ANSWER, "trace=0123456789abcdef"), "0123456789abcdef"),
    ],
)
def test_an_item_that_cannot_be_drawn_as_it_was_is_refused(item, cause):
    with pytest.raises(InputError, match=cause):
        excerpt_of(*item)
