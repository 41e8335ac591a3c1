"""Where a report or the antennas limit the rank, nothing offers more and every answer says so."""

import pytest

from limfb_core import InputError, design, evaluate, simulate, sweep
from limfb_core.analysis import cautions
from limfb_core.analysis.design.search import at_other_ranks
from limfb_core.analysis.design.survey import report_options
from limfb_core.parameters.catalogue import combinations_of
from pages.shared import phrases

ENHANCED = "codebook=nr-etype2&panel=8x2&nr=4"


@pytest.mark.parametrize(
    ("link", "highest", "cause"),
    [
        (ENHANCED, 4, None),
        ("codebook=nr-etype2&nr=3", 3, None),
        ("codebook=nr-doppler&panel=8x2&nr=8&combination=7", 4, None),
        ("codebook=nr-etype2&panel=8x2&nr=2&combination=7", 2, None),
        (f"{ENHANCED}&combination=7", 2, "NR eType II combination 7"),
        ("codebook=nr-doppler&panel=8x2&nr=4&combination=8", 2, "Doppler combination 8"),
        (f"{ENHANCED}&combination=1&subbands=4", 2, "combination 1 in 4 subbands"),
        (f"{ENHANCED}&combination=1&subbands=5", 4, None),
        ("codebook=grassmannian&n=16&nr=4", 2, "the report Grassmannian"),
        ("codebook=dft&nr=2", 1, "the report DFT"),
        ("codebook=selection&nr=4", 3, "the report Selection"),
        ("codebook=ideal&nt=2&nr=4", 2, "With 2 transmit antennas"),
    ],
)
def test_auto_says_where_it_stops(setting, link, highest, cause):
    auto = setting(f"{link}&rank=auto")
    capped = [each for each in cautions.about_setting(auto) if each.code == "rank-capped"]
    assert auto.link.report.rank == highest
    assert len(capped) == bool(cause)
    assert all(cause in text and f"stops at {highest} layer" in text for text in capped)
    named = f"a rank of up to {highest} chosen at each report" if highest > 1 else "1 layer"
    assert named in phrases.describe_link(auto)
    assert not list(cautions.about_rank(setting(link)))


@pytest.mark.usefixtures("tiny_samples")
@pytest.mark.parametrize(
    ("ask", "more"), [(evaluate, ""), (design, ""), (simulate, ""), (sweep, "&x=d:1,2&y=bits")]
)
def test_every_question_gives_the_warning(ask, more):
    answer = ask(f"codebook=ideal&nt=2&nr=3&rank=auto&fdt=0.01&k=4{more}")
    assert sum("rank=auto stops at 2 layers" in text for text in answer.warnings) == 1


def test_a_caption_tells_apart_lines_whose_auto_stops_at_different_ranks(setting):
    lines = {name: [setting(f"{ENHANCED}&rank=auto&combination={name}")] for name in "47"}
    (four,), (seven,) = lines.values()
    assert "up to" not in " ".join(phrases.in_common([four, seven]))
    first, second = phrases.describe_lines(lines, in_labels=["combination"])
    assert "a rank of up to 4" in first
    assert "a rank of up to 2" in second
    assert "a rank of up to 2" in phrases.differences(seven, four)


@pytest.mark.parametrize(
    ("link", "legal"),
    [
        ("rank=2", range(1, 9)),
        ("rank=auto", range(1, 9)),
        ("rank=3", range(1, 7)),
        ("rank=4&subbands=4", range(2, 7)),
        ("rank=4&codebook=nr-doppler", range(1, 8)),
    ],
)
def test_menus_and_design_offer_only_the_combinations_of_the_rank(setting, link, legal):
    codebook = "" if "codebook" in link else "&codebook=nr-etype2"
    given = setting(f"panel=8x2&nr=4&{link}{codebook}")
    assert combinations_of(given.parameters) == tuple(legal)
    rivals = (option.parameters for option in report_options(given))
    assert [p.combination for p in rivals if p.codebook != "nr-type1"] == list(legal)


def test_six_beams_are_refused_above_rank_two(setting):
    others = at_other_ranks(setting(f"{ENHANCED}&combination=8"))
    assert [other.parameters.rank for other in others] == [2, "auto"]
    with pytest.raises(InputError, match="rank must be 1 or 2 for NR eType II combination 8"):
        evaluate(f"{ENHANCED}&combination=8&rank=3")
