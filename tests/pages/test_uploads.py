import io

import numpy as np
import pytest

from limfb_core import design, evaluate, simulate
from limfb_core.link.channel.recording import example_series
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
    assert [parameters[name] for name in ("nt", "nr", "k", "d")] == [8, 2, 560, 112]


def test_an_unclear_series_is_asked_about(visit):
    file = io.BytesIO()
    channels = example_series().channels[:900, :2].reshape(3, 300, 2, 4).transpose(2, 3, 0, 1)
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
