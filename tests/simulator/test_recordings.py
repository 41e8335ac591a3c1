import json
import math
from dataclasses import replace

import numpy as np
import pytest

from limfb_core.channel.series import ChannelSeries
from limfb_core.feedback.codebook import Codebook
from limfb_core.feedback.listed import Listed
from limfb_core.measured import example
from limfb_core.studies.measurement import measure

SUITED = {"k": 8, "d": 10}


@pytest.fixture(scope="module")
def series():
    return example.example_series()


def run(setting, series):
    setting = replace(setting, series_rate=series.sample_rate)
    simulation = measure(setting, series.digest, lambda: series)
    report = json.loads(simulation.findings.report("simulate").to_json())
    return simulation, report["results"], " ".join(report["warnings"])


def test_the_example_has_its_doppler_and_the_gain_of_clarkes_channel(setting, model, series):
    simulation, _, warnings = run(setting(**SUITED), series)
    figures = simulation.findings.figures
    clarke = model(fdt=example.EXAMPLE_DOPPLER_HZ / example.EXAMPLE_RATE_HZ)
    assert not warnings
    for name, expected in (
        ("doppler_hz", example.EXAMPLE_DOPPLER_HZ),
        ("gain", clarke.ageing.gain(SUITED["k"], SUITED["d"])[0]),
        ("change_probability", clarke.chain.markov.change_probability),
    ):
        assert abs(figures[name].value - expected) < 4 * figures[name].error < 0.15 * expected


def test_the_analysis_is_the_plain_loop(setting, series):
    chosen = setting(n=16, k=7, d=12, w=2, eps=0.3, fallback="hold")
    channels = 37 * series.channels[:1500]
    simulation, results, _ = run(chosen, ChannelSeries(channels))
    curves, vectors = simulation.curves, chosen.codebook.vectors

    gains = np.linalg.norm(channels @ vectors.T, axis=1) ** 2 / np.mean(np.abs(channels) ** 2)
    rates, path = np.log2(1 + 10 * gains), gains.argmax(axis=1)
    blind = rates @ np.bincount(path, minlength=16) / 1500

    def gain(k, d, beams=None):
        beams = path[::k] if beams is None else beams
        kept = sum(rates[n, beams[(n - d) // k]] - blind[n] for n in range(d, 1500))
        return kept / np.sum(rates.max(axis=1)[d:] - blind[d:])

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
        "throughput_no_feedback": blind.mean(),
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


def test_the_markov_fit_is_right_for_a_markov_series(setting):
    random = np.random.default_rng(0)
    path = np.cumsum(random.integers(1, 4, 40_000) * (random.random(40_000) < 0.05)) % 4
    channels = (0.1 + np.eye(4))[path][:, None, :]
    chosen = setting(codebook="selection", k=6, d=4, eps=0.4, w=3)
    simulation, results, _ = run(chosen, ChannelSeries(channels))
    for name in ("outage", "gain", "gain_compressed", "truncation_probability"):
        value, error = simulation.findings.figures[name]
        assert abs(value - results["predicted"][name]) < 4 * error


@pytest.mark.parametrize(
    ("name", "counts", "rates"),
    [
        ("intel5300_walk_2x2", (793, 0, 1), (5.1663, 5.1663)),
        ("atheros_home_2x2", (1048, 519, 7), (5.0267, 4.2696)),
    ],
)
def test_public_series(setting, public_data, name, counts, rates):
    real, imaginary = np.loadtxt(public_data("packings/2x8_njas.txt")).reshape(2, 8, 2)
    chosen = replace(setting(nt=2, n=8), scheme=Listed(Codebook(real + 1j * imaginary)))
    with np.load(public_data(f"channels/{name}.npz")) as file:
        _, results, warnings = run(chosen, ChannelSeries(file["H"], file["t"]))
    assert (results["samples"], results["state_changes"], results["states_seen"]) == counts
    found = results["throughput_no_delay"], results["throughput_no_feedback"]
    assert found == pytest.approx(rates, abs=5e-5)
    assert (results["gain"] is None) == (counts[1] == 0) == ("never changes" in warnings)
    assert results["fdt_estimate"] is None
    assert "Clarke's model" in warnings
    assert "uneven" in warnings


def test_a_series_that_never_changes_state_is_an_answer(setting, series):
    steady = series.channels[:1] * (2 + np.sin(np.arange(900) / 9))[:, None, None]
    _, results, warnings = run(setting(), ChannelSeries(steady))
    assert (results["state_changes"], results["states_seen"], results["outage"]) == (0, 1, 0)
    assert results["gain"] is results["gain_compressed"] is results["predicted"]["gain"] is None
    assert results["throughput_no_delay"] == pytest.approx(results["throughput_no_feedback"])
    assert "never changes" in warnings


def test_an_interval_and_a_delay_longer_than_the_series_leave_the_rest(setting, series):
    simulation, results, warnings = run(setting(k=10**7, d=10**7), series)
    assert results["gain"] is results["outage"] is None
    assert results["change_probability"] > 0
    assert results["doppler_hz"] > 0
    assert "no report takes effect" in warnings
    assert "no whole interval" in warnings
    assert np.isnan(simulation.timeline["used"]).all()
    assert simulation.curves["gain"]["measured_every_sample"][0] == 1
    for curve in simulation.curves.values():
        assert all(np.isfinite(column).all() for column in curve.values())


def test_a_few_reports_give_figures_without_standard_errors(setting, series):
    simulation, results, warnings = run(setting(k=1000, d=10), series)
    figures = simulation.findings.figures
    assert results["gain"] is not None
    assert math.isnan(figures["gain"].error)
    assert figures["change_probability"].error > 0
    assert "too few reports" in warnings


@pytest.mark.parametrize("length", [1, 2, 3, 17, 130])
@pytest.mark.parametrize("given", [{}, {"k": 1, "d": 0, "w": 64, "fallback": "hold"}], ids=str)
def test_tiny_series(setting, series, length, given):
    tiny = ChannelSeries(series.channels[::50][:length], series.times[:length])
    _, results, warnings = run(setting(n=16, **given), tiny)
    assert results["samples"] == length
    assert results["throughput_no_delay"] > 0
    assert "No Doppler" in warnings


@pytest.mark.parametrize(
    ("stamp", "said"), [(lambda t: None, "no time stamps"), (lambda t: t**2, "uneven")]
)
def test_a_doppler_in_hertz_needs_even_time_stamps(setting, series, stamp, said):
    _, results, warnings = run(setting(**SUITED), replace(series, times=stamp(series.times)))
    assert results["fdt_estimate"] > 0
    assert results["doppler_hz"] is None
    assert said in warnings


def test_the_series_is_loaded_only_when_the_answer_is_not_cached(setting, series):
    first, _, _ = run(setting(**SUITED), series)
    other = replace(setting(**SUITED, fdt=0.1, taps=4), series_rate=series.sample_rate)
    again = measure(other, series.digest, load_series=None)
    assert again.findings.figures == first.findings.figures
    assert "unused" in again.findings.warnings[0]
