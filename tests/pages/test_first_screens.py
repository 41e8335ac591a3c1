"""The pages lead with what matters: Design with its best answer, and Compare with a few choices."""

import re

import pytest

from limfb_core import design, evaluate, simulate

ENHANCED = (
    "codebook=nr-etype2&nt=8&nr=2&channel=cdl-c&numerology=nr-30&tdd=DDDSU"
    "&mcs=nr-256qam&speed_kmh=30&carrier_ghz=3.5&precision=0.01"
)
WORDS_IN_SIGHT = """() => {
    const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    let words = 0;
    while (texts.nextNode()) {
        const { parentElement: parent, data } = texts.currentNode;
        const isSeen = parent.checkVisibility() && parent.getBoundingClientRect().top < innerHeight;
        if (!isSeen || parent.closest(".plot, button")) continue;
        words += data.split(" ").filter((word) => /[a-z0-9]/i.test(word)).length;
    }
    return words;
}"""


@pytest.mark.slow
def test_design_leads_with_the_cheaper_report_in_few_words_and_prints_its_remedies(visit):
    visitor = visit(f"/design?{ENHANCED}")
    page, lead = visitor.page, visitor.text(".lead")
    assert lead.startswith("Use NR Type I wideband reports, every ")
    assert 60 < page.evaluate(WORDS_IN_SIGHT) <= 150
    page.emulate_media(media="print")
    assert page.locator("#region-remedies td").first.is_visible()
    assert "perfect pilots" in visitor.text("#region-requirements")
    page.emulate_media(media="screen")

    visitor.until_designed(page.get_by_text("Switch to it").click)
    period, mbps, _, cost = visitor.headline()
    assert lead.endswith(
        f"every {period}: that is enough to deliver {mbps}, for {cost}. Switch to it"
    )
    assert visitor.text(".lead").startswith(f"Report every {period}")


@pytest.mark.slow
def test_compares_menus_lead_with_a_few_choices_and_keep_the_rest_a_step_away(visit):
    visitor = visit("/compare?n=4&nr=1&x=k:9,99&y=sqrt_lambda")
    menus = [visitor.page.locator(name) for name in ("#menu-y", "#menu-x_name", "#new-case-name")]
    assert all(9 <= menu.locator("option").count() <= 14 for menu in menus)
    assert [menu.input_value() for menu in menus] == ["sqrt_lambda", "k", "codebook"]
    menus[0].select_option("…")
    assert (menus[0].input_value(), menus[0].locator("option").count() > 100) == (
        "sqrt_lambda",
        True,
    )
    assert visitor.choose("y", "bits").query()["y"] == "bits"


@pytest.mark.usefixtures("tiny_samples")
@pytest.mark.parametrize(
    "link",
    [
        "codebook=nr-type1&nr=1&numerology=nr-30&mcs=nr-64qam&speed_kmh=500&rate_hz=14e3",
        "codebook=nr-etype2&nr=1&subbands=4&numerology=nr-30",
        "codebook=wifi&nr=1&mcs=wifi&speed_kmh=0",
    ],
)
def test_a_standards_link_is_not_warned_about_the_paper(link):
    answers = evaluate(link), design(link), simulate(link)
    said = " ".join(warning for answer in answers for warning in answer.warnings)
    assert not re.search("Markov|chain|paper|source rate", said)
