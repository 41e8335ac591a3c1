import json
import math
from dataclasses import replace

import numpy as np
import pytest

import limfb_core
from limfb_core.analysis.replay import measure
from limfb_core.io.uploads import UploadStore
from limfb_core.link.channel.recording import EXAMPLE_DOPPLER_HZ, EXAMPLE_RATE_HZ, example_series
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook
from limfb_core.parameters.library import Library, ParsedFile
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.usage import ASKED
from tests.recordings import clarke

SUITED = {"k": 8, "d": 10}


@pytest.fixture(scope="module")
def series():
    return example_series()


def run(given, series):
    library = Library()
    trace = library.lend(ParsedFile(series, "series", ()))
    if not isinstance(given.get("codebook", ""), str):
        given = given | {"codebook": library.lend(ParsedFile(given["codebook"], "codebook", ()))}
    simulation = measure(resolve(given | {"trace": trace}, library, ASKED["simulate"]))
    report = json.loads(simulation.result.report("simulate").to_json())
    return simulation, report["results"], " ".join(report["warnings"])


def test_the_example_has_its_doppler_and_the_gain_of_clarkes_channel(model, series):
    simulation, _, warnings = run(SUITED, series)
    figures = simulation.result.figures
    clarke = model(fdt=EXAMPLE_DOPPLER_HZ / EXAMPLE_RATE_HZ)
    assert warnings == "The recording is scaled to unit mean power, so snr_db is its mean."
    for name, expected in (
        ("doppler_hz", EXAMPLE_DOPPLER_HZ),
        ("gain", clarke.ageing.gain(SUITED["k"], SUITED["d"])[0]),
        ("change_probability", clarke.chain.markov.change_probability),
    ):
        assert abs(figures[name].value - expected) < 4 * figures[name].error < 0.15 * expected


def test_the_analysis_is_the_plain_loop(series):
    chosen = {"n": 16, "k": 7, "d": 12, "w": 2, "eps": 0.3, "fallback": "hold"}
    channels = 37 * series.channels[:1500]
    simulation, results, _ = run(chosen, ChannelSeries(channels))
    curves, vectors = simulation.curves, simulation.result.setting.link.codebook.vectors

    gains = np.linalg.norm(channels @ vectors.T, axis=1) ** 2 / np.mean(np.abs(channels) ** 2)
    rates, path = np.log2(1 + 10 * gains), gains.argmax(axis=1)
    unrelated = rates @ np.bincount(path, minlength=16) / 1500

    def gain(k, d, beams=None):
        beams = path[::k] if beams is None else beams
        kept = sum(rates[n, beams[(n - d) // k]] - unrelated[n] for n in range(d, 1500))
        return kept / np.sum(rates.max(axis=1)[d:] - unrelated[d:])

    def outage(k):
        return np.mean(
            [np.count_nonzero(np.diff(path[n : n + k + 1])) > 1 for n in range(1500 - k)]
        )

    moves = np.zeros((16, 16))
    np.add.at(moves, (path[:-1], path[1:]), 1)
    seen = curves["chain"]["states"]
    assert seen.tolist() == sorted(set(path))
    among = moves[np.ix_(seen, seen)]
    assert curves["chain"]["matrix"] == pytest.approx(among / among.sum(axis=1, keepdims=True))

    both_ways = moves + moves.T + np.diag(moves.sum(axis=1) == 0)
    ahead = np.linalg.matrix_power(both_ways / both_ways.sum(axis=1, keepdims=True), 7)
    used, lost, truncations = [], False, 0
    for report, state in enumerate(path[::7]):
        row = ahead[used[-1]] if report % 3 else None
        lost = row is not None and (lost or row[row > row[state]].sum() >= 0.7)
        used.append(used[-1] if lost else state)
        truncations += lost
    assert truncations > 0
    expected = {
        "state_changes": np.count_nonzero(np.diff(path)),
        "throughput_no_delay": rates.max(axis=1).mean(),
        "throughput_no_feedback": unrelated.mean(),
        "gain": gain(7, 12),
        "gain_compressed": gain(7, 12, used),
        "outage": outage(7),
        "truncation_probability": truncations / sum(n % 3 > 0 for n in range(len(used))),
    }
    assert {name: results[name] for name in expected} == pytest.approx(expected, abs=1e-5)

    for name, k in (("measured", 7), ("measured_every_sample", 1)):
        expected = [gain(k, d) for d in curves["gain"]["delay"]]
        assert curves["gain"][name] == pytest.approx(expected, abs=1e-5)
    expected = [outage(k) for k in curves["outage"]["interval"]]
    assert curves["outage"]["measured"] == pytest.approx(expected)
    overlaps = np.abs(vectors[path].conj() @ vectors[path].T) ** 2
    expected = [np.diagonal(overlaps, lag).mean() for lag in curves["autocorrelation"]["lag"]]
    assert curves["autocorrelation"]["measured"] == pytest.approx(expected)
    line = simulation.timeline
    assert line["used"].tolist() == [used[(n - 12) // 7] for n in line["sample"]]
    assert line["best"].tolist() == path[line["sample"]].tolist()


def test_the_markov_fit_is_right_for_a_markov_series():
    random = np.random.default_rng(0)
    path = np.cumsum(random.integers(1, 4, 40_000) * (random.random(40_000) < 0.05)) % 4
    channels = (0.1 + np.eye(4))[path][:, None, :]
    chosen = {"codebook": "selection", "k": 6, "d": 4, "eps": 0.4, "w": 3}
    simulation, results, _ = run(chosen, ChannelSeries(channels))
    for name in ("outage", "gain", "gain_compressed", "truncation_probability"):
        value, error = simulation.result.figures[name]
        assert abs(value - results["predicted"][name]) < 4 * error


@pytest.mark.parametrize(
    ("name", "counts", "rates"),
    [
        ("intel5300_walk_2x2", (793, 0, 1), (5.1663, 5.1663)),
        ("atheros_home_2x2", (1048, 519, 7), (5.0267, 4.2696)),
    ],
)
def test_public_series(public_data, name, counts, rates):
    real, imaginary = np.loadtxt(public_data("packings/2x8_njas.txt")).reshape(2, 8, 2)
    chosen = {"codebook": Codebook(real + 1j * imaginary)}
    with np.load(public_data(f"channels/{name}.npz")) as file:
        _, results, warnings = run(chosen, ChannelSeries(file["H"], file["t"]))
    assert (results["samples"], results["state_changes"], results["states_seen"]) == counts
    found = results["throughput_no_delay"], results["throughput_no_feedback"]
    assert found == pytest.approx(rates, abs=5e-5)
    assert (results["gain"] is None) == (counts[1] == 0) == ("never changes" in warnings)
    assert results["fdt_estimate"] is None
    assert "Clarke's model" in warnings
    assert "uneven" in warnings


def test_a_series_that_never_changes_state_is_an_answer(series):
    steady = series.channels[:1] * (2 + np.sin(np.arange(900) / 9))[:, None, None]
    _, results, warnings = run({}, ChannelSeries(steady))
    assert (results["state_changes"], results["states_seen"], results["outage"]) == (0, 1, 0)
    assert results["gain"] is results["gain_compressed"] is results["predicted"]["gain"] is None
    assert results["throughput_no_delay"] == pytest.approx(results["throughput_no_feedback"])
    assert "never changes" in warnings


def test_an_interval_and_a_delay_longer_than_the_series_leave_the_rest(series):
    simulation, results, warnings = run({"k": 10**7, "d": 10**7}, series)
    assert results["gain"] is results["outage"] is None
    assert results["change_probability"] > 0
    assert results["doppler_hz"] > 0
    assert "no report takes effect" in warnings
    assert "no whole interval" in warnings
    assert np.isnan(simulation.timeline["used"]).all()
    assert simulation.curves["gain"]["measured_every_sample"][0] == 1
    for curve in simulation.curves.values():
        assert all(np.isfinite(column).all() for column in curve.values())


def test_a_few_reports_give_figures_without_standard_errors(series):
    simulation, results, warnings = run({"k": 1000, "d": 10}, series)
    figures = simulation.result.figures
    assert results["gain"] is not None
    assert math.isnan(figures["gain"].error)
    assert figures["change_probability"].error > 0
    assert "too few reports" in warnings


@pytest.mark.parametrize("length", [1, 2, 3, 17, 130])
@pytest.mark.parametrize("given", [{}, {"k": 1, "d": 0, "w": 64, "fallback": "hold"}], ids=str)
def test_tiny_series(series, length, given):
    tiny = ChannelSeries(series.channels[::50][:length], series.times[:length])
    _, results, warnings = run(dict(n=16, **given), tiny)
    assert results["samples"] == length
    assert results["throughput_no_delay"] > 0
    assert "No Doppler" in warnings


@pytest.mark.parametrize(
    ("stamp", "said"), [(lambda t: None, "no time stamps"), (lambda t: t**2, "uneven")]
)
def test_a_doppler_in_hertz_needs_even_time_stamps(series, stamp, said):
    _, results, warnings = run(SUITED, replace(series, times=stamp(series.times)))
    assert results["fdt_estimate"] > 0
    assert results["doppler_hz"] is None
    assert said in warnings


def test_the_series_is_loaded_only_when_the_answer_is_not_cached(series, monkeypatch):
    trace = Library().store(ParsedFile(series, "series", ())).id
    first = limfb_core.simulate(trace=trace, **SUITED)
    monkeypatch.delattr(UploadStore, "series")
    again = limfb_core.simulate(trace=trace, **SUITED, fdt=0.1, taps=4)
    assert again.results == first.results
    assert "On a recording fdt and taps are unused." in again.warnings


@pytest.mark.parametrize("report", ["codebook=grassmannian&n=16", "codebook=wifi"])
def test_a_report_that_is_due_in_a_gap_repeats_the_last(report):
    channels = clarke(12_000, 2, 4, doppler=0.02)
    whole = limfb_core.simulate(report, k=6, d=0, trace=channels)
    channels[6::6] = 0
    gapped = limfb_core.simulate(report, k=6, d=0, trace=channels)
    # Only the first report is ever made, and one fixed beam gains nothing on this channel.
    assert abs(gapped["gain"]) < 4 * gapped.standard_errors["gain"] < 0.2
    assert whole["gain"] > 0.9


def test_gaps_are_the_plain_loop():
    channels, (k, d) = clarke(900, 2, 4, doppler=0.02), (5, 3)
    heard = np.random.default_rng(0).random(900) > 0.3
    heard[:7] = False  # The first two reports cannot be made.
    simulation, results, _ = run(
        {"n": 8, "k": k, "d": d}, ChannelSeries(channels * heard[:, None, None])
    )
    vectors = simulation.result.setting.link.codebook.vectors
    gains = np.linalg.norm(channels @ vectors.T, axis=1) ** 2 / np.mean(
        np.abs(channels[heard]) ** 2
    )
    rates = np.log2(1 + 10 * gains)
    unrelated = rates @ np.bincount(gains.argmax(axis=1)[heard], minlength=8) / heard.sum()
    beam, kept, offered = None, 0, 0
    for n in range(d, 900):
        if (n - d) % k == 0 and heard[n - d]:
            beam = gains[n - d].argmax()
        if heard[n] and beam is not None:
            kept, offered = (
                kept + rates[n, beam] - unrelated[n],
                offered + rates[n].max() - unrelated[n],
            )
    assert results["gain"] == pytest.approx(kept / offered, abs=1e-5)
    at_delay = simulation.curves["gain"]["delay"] == d
    assert simulation.curves["gain"]["measured"][at_delay] == pytest.approx(results["gain"])


def test_no_gain_is_given_if_every_report_is_due_in_a_gap():
    channels = clarke(600, 2, 4)
    channels[::6] = 0
    found = limfb_core.simulate(k=6, d=0, trace=channels)
    assert found["gain"] is found["goodput"] is None
    assert any("Every report is due in a gap" in warning for warning in found.warnings)
