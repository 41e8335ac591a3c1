import io

import numpy as np
import pytest

from limfb_core import design, evaluate, simulate
from tests.deployment.visitor import fetch
from tests.recordings import clarke

pytestmark = pytest.mark.slow

MARKUP = "<i>mine</i>.csv"


def choose_file(visitor, kind, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    visitor.page.set_input_files(f"#file-{kind}", file)


def test_a_codebook_file_is_described_shared_and_its_name_stays_text(visit):
    visitor = visit("/?n=16&nr=2")
    visitor.unfold("Your own codebook")
    choose_file(visitor, "codebook", MARKUP, b"1,0\n0,0\n1,1\n")
    assert "zero" in visitor.text("[data-upload=codebook] .problem")
    visitor.expect_refusals()

    visitor.after(lambda: choose_file(visitor, "codebook", MARKUP, b"1;0\r\n0;1\r\n0,5;0,5i\r\n"))
    colleague = visit(visitor.page.url)
    assert colleague.text("[data-caption=codebook]") == (
        f"In use: {MARKUP}, 3 codewords for 2 antennas, with coherence 0.7071 against the Welch "
        "bound of 0.5000."
    )
    assert "normalised" in colleague.text(".notices")
    assert len(colleague.download_rows("[data-route='codebook.csv']")) == 4
    assert "No upload has the id" in visit("/?codebook=00000000000000ff").problems()[0]


def test_the_example_series_gives_its_doppler_and_can_be_left(visit):
    visitor = visit("/simulate?n=16").click("Try an example")
    assert "Clarke’s model fits" in visitor.text("#region-simulated")
    assert {"Measured", "Markov fit"} <= set(visitor.traces("series-gain"))
    assert visit(visitor.page.url).row("Gain kept") == visitor.row("Gain kept")
    assert "trace" not in visitor.click("Back to the model’s channel").query()


def test_a_series_keeps_the_users_times_and_gives_back_their_antennas(visit):
    link = "/simulate?codebook=nr-type1&panel=4x1&nr=2&rate_hz=28000&speed_kmh=3&k=560&d=112"
    visitor = visit(link).click("Try an example")
    assert "a report every 20 ms, 4 ms late" in visitor.text("#region-simulated")
    assert visitor.row("Feedback rate")[0] == "250 bit/s"
    assert simulate(visitor.page.url).parameters["k"] == 40
    parameters = simulate(visitor.click("Back to the model’s channel").page.url).parameters
    assert [parameters[name] for name in ("nt", "nr", "k", "d")] == [8, 2, 20_000, 4000]


def test_an_unclear_series_is_asked_about(visit):
    file = io.BytesIO()
    channels = (clarke(300, 1, 2, 4) * np.exp(-0.3j * np.arange(3))[:, None, None]).transpose(
        2, 3, 1, 0
    )
    np.savez(file, first=channels, second=channels)
    visitor = visit("/simulate?n=16&k=4&d=2&fdt=0.01")
    choose_file(visitor, "trace", "walk.npz", file.getvalue())
    visitor.page.locator(".choice", has_text="second").click()
    layout = visitor.page.locator(".choice", has_text="rx 2, tx 4, subcarrier 3, time 300")
    layout.locator(".preview").wait_for()
    assert "2×4×3×300" in visitor.text("[data-upload=trace]")
    visitor.after(layout.click)
    assert "300 samples of 4 Tx × 2 Rx on 3 subcarriers" in visitor.text("[data-caption=trace]")
    visitor.expect_refusals()

    visitor.unfold("Change it")
    visitor.page.get_by_label("Index on axis 3").fill("1")
    assert "Only subcarrier 1 " in visitor.click("Read it so").page.text_content(".notices")
    assert visitor.choose("codebook", "nr-etype2").plots() == ["timeline", "series-gain"]
    assert float(visitor.row("SGCS")[0]) > 0.5
    visitor.choose("codebook", "dft").click("Swap Tx and Rx")
    assert "300 samples of 2 Tx × 4 Rx." in visitor.text("[data-caption=trace]")
    visitor.open(visitor.page.url).click("Swap Tx and Rx")  # Now without the file.
    assert "300 samples of 4 Tx × 2 Rx." in visitor.text("[data-caption=trace]")


def test_a_series_that_never_changes_is_an_answer(visit):
    file = io.BytesIO()
    np.save(file, np.tile([[1, 0.5j], [0.2, 1]], (500, 1, 1)))
    visitor = visit("/simulate?n=8&fdt=0.01&k=4&d=2")
    visitor.after(lambda: choose_file(visitor, "trace", "still.npy", file.getvalue()))
    assert not visitor.problems()
    assert "never changes" in visitor.text(".notices")


def test_many_drops_go_from_one_box_to_every_page(visit):
    file = io.BytesIO()
    np.save(file, clarke(60, 100, 2, 4, doppler=0.03).swapaxes(0, 1))
    visitor = visit("/?codebook=lte")
    choose_file(visitor, "trace", "drops.npy", file.getvalue())
    visitor.after(visitor.page.locator(".choice", has_text="drop,time,rx,tx").click)
    visitor.expect_refusals()
    assert "100 drops of 60 samples" in visitor.text("[data-caption=trace]")
    assert visitor.text("#region-meaning").startswith("On drops.npy,")
    kept = float(visitor.headline()[-1].rstrip("%"))
    assert kept == pytest.approx(100 * evaluate(visitor.page.url)["gain_exact"], abs=0.5)
    assert "supports is 59 samples" in visitor.type("d", "70").text(".notices")

    query = visitor.type("d", "2").type("playback", "2").page.url.partition("?")[2]
    recommended = design(query)["recommended"]["gain_exact"]
    kept = float(visitor.open(f"/design?{query}").headline()[1].rstrip("%"))
    assert kept == pytest.approx(100 * recommended, abs=0.5)
    visitor.open(f"/compare?{query}").click("Put the model beside your recording")
    recorded, model = (
        visitor.traces("compare")[name]["y"][2] for name in ("Your recording", "The model")
    )
    # Both are Clarke's, and it has found the Doppler.
    assert recorded == pytest.approx(model, abs=0.1)
    assert not visitor.problems()


def series_file(seed, shape=(2, 4)):
    """An unstamped series that no other test has stored."""
    file = io.BytesIO()
    np.save(file, (1 + seed) * clarke(1500, *shape, doppler=0.01))
    return file.getvalue()


def send(visitor, name, content, kind="trace"):
    return visitor.after(lambda: choose_file(visitor, kind, name, content))


def listed(visitor):
    """Opens the list of uploads, and gives its rows."""
    visitor.page.get_by_text("Your uploads", exact=True).filter(visible=True).first.click()
    visitor.page.locator("dialog").wait_for()
    return visitor.page.locator("dialog li")


def is_stored(visitor, id):
    return bool(fetch(f"{visitor.site}/api/uploads?ids={id}").json()["uploads"])


def test_a_browser_manages_its_own_uploads_and_only_uses_those_of_others(visit):
    visitor = visit("/?codebook=lte")
    first = send(visitor, MARKUP, series_file(1)).query()["trace"]
    second = send(visitor, MARKUP, series_file(2)).query()["trace"]
    colleague = visit(visitor.page.url)
    (row,) = listed(colleague).all()
    assert second in row.inner_text()
    assert row.locator(".chip").all_inner_texts() == ["Choose", "Download", "Remove from this list"]

    rows = listed(visitor)
    assert rows.locator("strong").all_inner_texts() == [MARKUP, MARKUP]
    assert not visitor.serious_violations()
    older = rows.filter(has_text=first)
    assert "1500 samples × 4 Tx × 2 Rx" in older.inner_text()
    older.get_by_text("Rename").click()
    older.get_by_label("Name").fill("Corridor")
    older.get_by_label("Note").fill("<b>2 m/s</b>")
    visitor.after(older.get_by_text("Save").click)
    rows.get_by_text("<b>2 m/s</b>").wait_for()
    saved = np.load(io.BytesIO(visitor.download(f"dialog a[href$='{first}']")))
    assert np.array_equal(saved["H_time_rx_tx"], np.load(io.BytesIO(series_file(1))))

    newer = rows.filter(has_text=second)
    newer.get_by_text("Delete", exact=True).dblclick()
    assert is_stored(visitor, second)
    if not newer.get_by_text("Delete for good").count():
        newer.get_by_text("Delete", exact=True).click()
    visitor.after(newer.get_by_text("Delete for good").click)
    assert "was deleted on" in visitor.problems()[0]
    assert "was deleted on" in colleague.open(colleague.page.url).problems()[0]
    visitor.after(older.get_by_text("Choose").click)
    assert visitor.text("[data-caption=trace]").startswith("In use: Corridor,")


def test_a_typed_sample_rate_goes_with_its_recording(visit):
    visitor = visit("/?codebook=lte")
    first = send(visitor, "a.npy", series_file(3)).query()["trace"]
    assert "type its sample rate below" in visitor.text("[data-caption=trace]")
    assert visitor.page.locator("#beside-recording input[name=rate_hz]").is_visible()
    assert visitor.type("rate_hz", "1000").click("Swap Tx and Rx").query()["rate_hz"] == "1000"
    assert "rate_hz" not in send(visitor, "b.npy", series_file(4)).query()
    assert "no time stamps" in visitor.page.text_content(".notices")

    visitor.after(listed(visitor).filter(has_text="2 Tx × 4 Rx").get_by_text("Choose").click)
    assert visitor.query()["rate_hz"] == "1000"
    assert is_stored(visitor, first)  # It had been put to use, so its link may have been shared.
    assert visitor.click("Back to the model’s channel").query() == {"codebook": "lte"}
    assert not visitor.page.locator("#beside-recording input").count()


def test_a_reading_that_was_only_tried_is_not_kept(visit):
    visitor = visit("/?codebook=lte")
    first = send(visitor, "a.npy", series_file(8)).query()["trace"]
    second = visitor.click("Swap Tx and Rx").query()["trace"]
    visitor.page.wait_for_timeout(300)
    assert (is_stored(visitor, first), is_stored(visitor, second)) == (False, True)


def test_a_missing_recording_takes_its_sample_rate_with_it(visit):
    visitor = visit("/?codebook=lte&rate_hz=1000&trace=0123456789abcdef")
    assert "had not given the recording" in visitor.problems()[0]
    assert visitor.type("snr_db", "9").query() == {"codebook": "lte", "snr_db": "9"}


def test_the_page_never_speaks_of_a_file_that_is_not_in_use(visit):
    visitor = visit("/compare?codebook=lte")
    first = send(visitor, "first.npy", series_file(5)).query()["trace"]
    visitor.page.wait_for_timeout(800)  # Or the two would be one step for Back.
    send(visitor, "second.npy", series_file(6, (4, 4)))
    assert "rx 4" in visitor.text("[data-upload=trace]")
    assert visitor.after(visitor.page.go_back).query()["trace"] == first
    assert visitor.text("[data-upload=trace] .dialogue") == ""
    caption = visitor.click("Swap Tx and Rx").text("[data-caption=trace]")
    assert "first.npy, Tx and Rx swapped, 1500 samples of 2 Tx × 4 Rx" in caption

    assert "Your recording" in visitor.click("Put the model beside your recording").traces(
        "compare"
    )
    visitor.click("Back to the model’s channel")
    assert "Your recording" not in visitor.traces("compare")
    assert not visitor.query().keys() & {"k", "d", "interval_ms", "delay_ms"}
    assert not visitor.problems()

    visitor.open(f"/?codebook=lte&trace={first}").preset("Stale beam")
    assert "The preset does not use “first.npy”" in visitor.page.text_content(".notices")


def test_a_codebook_that_the_link_refuses_is_neither_kept_nor_applied_later(visit):
    file = io.BytesIO()
    np.save(file, np.linalg.qr(clarke(5, 4, 2, doppler=0.4)).Q)
    visitor = visit("/?n=4&nr=1")
    visitor.unfold("Your own codebook")
    with visitor.page.expect_response(lambda reply: reply.request.method == "DELETE") as deleted:
        send(visitor, "layers.npy", file.getvalue(), "codebook")
    assert "is not used, and not kept" in visitor.text("[data-upload=codebook] .problem")
    assert not is_stored(visitor, deleted.value.json()["id"])
    assert visitor.choose("nr", "2").query() == {"n": "4", "nr": "2"}
