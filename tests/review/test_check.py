"""A saved review is read as data, and `limfb review` says which of its figures have moved."""

import json
from pathlib import Path

import pytest

from limfb_core import __version__, evaluate
from limfb_core.cli.main import main
from pages.review.check import Check
from pages.review.file import read_review

SAVED = Path(__file__).with_name("format_1.html")
LINK = "n=4&nr=1"


def html_with(fields):
    return f'<p>Any page</p><script type="application/json" id="limfb-review">{fields}</script>'


def review_with(figures, **changes):
    item = {"page": "explore", "card": "answer", "query": LINK, "title": "It", "note": ""}
    fields = {"format": 1, "version": "0", "title": "\x1b[2JMine", "notes": ""}
    return html_with(json.dumps(fields | {"items": [item | {"figures": figures}]} | changes))


@pytest.fixture
def review(tmp_path, capsys):
    def run(text, *flags):
        (tmp_path / "review.html").write_text(text, "utf-8")
        return main(["review", str(tmp_path / "review.html"), *flags]), capsys.readouterr()

    return run


def test_a_review_saved_in_format_1_opens_whole_and_its_figures_hold(review):
    saved = read_review(SAVED.read_bytes())
    assert (saved.title, saved.notes) == ("Four beams <b>", "One\n</script><i>two")
    assert [(item.card, item.note) for item in saved.items] == [
        ("gain", "Äh & ‘so’"),
        ("answer", ""),
    ]
    status, printed = review(SAVED.read_text("utf-8"))
    assert (status, printed.out.splitlines()[-1]) == (0, "Every figure holds, within its errors.")


def test_it_names_the_figures_that_have_moved_and_no_others(review):
    now = evaluate(LINK)
    gain, error = now["gain_exact"], now.standard_errors["gain_exact"]
    figures = {
        "gain_exact": [gain + 5 * error, error],  # 3.5 combined standard errors.
        "throughput": [now["throughput"] + 0.29, 0.1],
        "feedback_rate_bps": [now["feedback_rate_bps"] * 1.004, None],
        "bits": [3, None],
        "gone": [1, None],
    }
    status, printed = review(review_with(figures), "--json")
    answer = json.loads(printed.out)
    assert (status, answer["holds"], answer["version"]) == (3, False, __version__)
    moved = {move["name"]: move["now"] for move in answer["items"][0]["moved"]}
    assert moved == {"gain_exact": [gain, error], "bits": [2, None], "gone": None}
    text = review(review_with(figures))[1].out
    assert "3 of its 5 figures have moved" in text
    assert "'bits' was 3, and is now 2." in text
    assert "\x1b" not in text


def test_a_figure_of_zero_does_not_move_by_rounding():
    assert Check.of({"loss": [0, None]}, {"loss": [1e-9, None]}).holds


def test_an_item_that_cannot_be_computed_says_why_and_fails_the_check(review):
    status, printed = review(review_with({}).replace(LINK, "trace=0123456789abcdef"))
    assert status == 3
    assert "cannot be computed" in printed.out
    assert "0123456789abcdef" in printed.out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a review"),
        ("<html><script>alert(1)</script>", "not a review"),
        (review_with({})[:-12], "ends too soon"),
        (html_with("{"), "not valid JSON"),
        (html_with("[" * 100_000), "not valid JSON"),
        (html_with("[]"), "“format” is missing"),
        (review_with({}, format=2), "format 2"),
        (review_with({}, notes=None), "“notes” is missing"),
        (review_with({}, items=[3]), "“page” is missing"),
        (review_with({"gain": [float("nan"), None]}), "a figure is not"),
        (review_with({"gain": ["1", None]}), "a figure is not"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_with_its_cause(review, text, cause):
    status, printed = review(text)
    assert (status, printed.out) == (2, "")
    assert cause in printed.err


def test_a_missing_file_is_named(capsys):
    assert main(["review", "no-such-review.html"]) == 2
    assert "no-such-review.html" in capsys.readouterr().err
