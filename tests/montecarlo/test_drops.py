import json
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from limfb_core import evaluate
from limfb_core.analysis.evaluation import evaluate as study
from limfb_core.analysis.model import Model, Stage
from limfb_core.link.receiver.estimation import WienerEstimator
from limfb_core.montecarlo.drops.experiment import Experiment
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime import cache
from tests.brute_force import assert_agrees

CDL = "codebook=nr-type1&panel=4x1&nr=2&channel=cdl-c"
# Each link's results as [value, standard error], by a brute force that shares no code with limfb.
REFERENCE_LINKS = json.loads(Path(__file__).with_name("reference_links.json").read_text())


def exact(link):
    """Without the chain, which these figures do not need."""
    setting = resolve(read_values(pairs_in(link)))
    return study(Model(setting, Stage.WITHOUT_CHAIN)).report("evaluate")


@pytest.mark.parametrize(
    "row", [n if n in (0, 1, 5) else pytest.param(n, marks=pytest.mark.slow) for n in range(12)]
)
def test_the_brute_force_reference_links(row):
    link, results = list(REFERENCE_LINKS.items())[row]
    report = exact(link)
    for name, (value, error) in results.items():
        assert_agrees(report, name, value, error)
    assert 0 < report.standard_errors["gain_exact"] <= 0.005


@pytest.mark.parametrize(
    ("report", "bits", "published"),
    [
        ("codebook=nr-type1&pmi=subband", 24, (0.787, 0.551, 0.623, 0.891, 0.861)),
        ("codebook=nr-etype2&combination=2", 49, (0.916, 0.740, 0.845, 0.913, 0.809)),
        ("codebook=nr-etype2&combination=4", 90, (0.951, 0.832, 0.897, 0.914, 0.820)),
        ("codebook=nr-etype2&combination=6", 166, (0.956, 0.900, 0.932, 0.962, 0.917)),
    ],
)
def test_the_published_sgcs_is_reached(report, bits, published):
    """Figures of the z3rd3n/codebooks project, whose channel is averaged over each subband."""
    for letter, figure in zip("abcde", published, strict=True):
        link = f"{report}&channel=cdl-{letter}&panel=4x4&nr=2&subbands=8&bandwidth_mhz=7.68"
        setting = resolve(read_values(pairs_in(link)))
        drops = setting.link.channel.draw(np.random.default_rng(0), 800, np.zeros(1))
        channels = drops.channels(slice(1))[0]
        beams = setting.link.report.precoders(channels, 10).matrices
        leading = np.linalg.svd(channels, full_matrices=False).Vh[..., :1, :]
        sgcs = np.mean(np.abs(leading @ beams) ** 2)
        assert figure - 0.03 < sgcs < (figure + 0.03 if "type1" in report else 1), letter
    assert setting.link.report.bits == bits


@pytest.mark.parametrize("d", [0, 100, 300])
def test_an_unquantised_beam_has_its_closed_form_sgcs(d):
    kept = special.j0(2 * np.pi * 1e-3 * d) ** 2
    expected = 1 / 4 + kept * 3 / 5 * special.hyp2f1(1, 1, 6, kept)
    report = evaluate(codebook="ideal", nr=1, fdt=1e-3, k=1, d=d)
    assert_agrees(report, "sgcs", expected, rounding=1e-5)


def test_zero_forcing_with_no_delay_has_its_closed_form():
    report = evaluate("codebook=ideal&nt=4&nr=1&users=4&snr_db=20")
    assert_agrees(report, "throughput_no_delay", 4 * np.exp(0.04) * special.exp1(0.04) / np.log(2))


@pytest.mark.parametrize(("name", "rate"), [("lte", 7.21), ("nr-type1", 7.16), ("ideal", 8.06)])
def test_two_layers_on_independent_antennas(name, rate, few_drops):
    assert_agrees(exact(f"codebook={name}&nr=2&rank=2"), "throughput_no_delay", rate, 0.01)


@pytest.mark.parametrize("extra", ["", "&corr_tx=0.6&pilot_snr_db=10&taps=3"])
@pytest.mark.slow
def test_drops_and_circles_agree_on_a_link_that_both_serve(extra, monkeypatch, tmp_path):
    link = f"codebook=lte&nr=2&fdt=1e-3&k=60&d=90{extra}"
    circles = evaluate(link)
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("limfb_core.link.link.Link.is_one_gaussian_beam", False)
    drops = exact(link) if extra else evaluate(link)
    names = ["gain_exact", "throughput", "throughput_no_feedback", "throughput_ideal"]
    names += ["throughput_random"]
    if not extra:
        names += ["sgcs", "goodput", "change_probability", "gain_markov", "outage_exact"]
        names += ["gain_compressed"]
    for name in names:
        assert drops[name] != circles[name]
        assert_agrees(drops, name, circles[name], circles.standard_errors[name])


def test_one_run_serves_every_speed_interval_and_delay_and_a_new_process(forbid_drawing):
    first = evaluate(CDL)
    assert first.standard_errors["change_probability"] < 0.02 * first["change_probability"]
    forbid_drawing()
    for move in ({"speed_kmh": 120}, {"fdt": 1e-6}, {"k": 10**4}, {"k": 3}, {"d": 9000}):
        assert evaluate(CDL, **move)["gain_exact"] != first["gain_exact"]
    for move in ("fdt=0.5", "k=1e7", "d=1e7"):  # Here compression alone outlasts the stored paths.
        assert exact(f"{CDL}&{move}")["gain_exact"] < 0.02
    cache._open_tiers.cache_clear()
    assert evaluate(CDL) == first


def test_the_thread_count_changes_nothing(setting, monkeypatch, few_drops):
    link = setting(channel="cdl-d", codebook="nr-etype2", nr=2, users=2, seed=5).link
    outcomes = []
    for threads in "13":
        monkeypatch.setenv("LIMFB_THREADS", threads)
        experiment = Experiment(replace(link, receiver=WienerEstimator(noise=0.1)))
        outcomes.append(astuple(experiment.complete(experiment.first_round())))
    for one, other in zip(*outcomes, strict=True):
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize(
    "link",
    [
        "channel=cdl-c&codebook=nr-type1&nt=4&nr=2&subbands=3&pmi=subband",
        "codebook=wifi&nr=1&users=2&snr_db=20",
    ],
)
@pytest.mark.slow
def test_standard_errors_match_the_spread_over_30_seeds(link, few_drops, monkeypatch):
    monkeypatch.setattr("limfb_core.link.budgets._MOST_DROP_WORK", 0)
    monkeypatch.setattr("limfb_core.link.budgets._CHUNK_WORK", 1e6)
    monkeypatch.setattr("limfb_core.link.budgets._DETAIL_WORK", 0.01e9)
    monkeypatch.setenv("LIMFB_THREADS", "1")  # On such small chunks two only fight over the GIL.
    reports = [evaluate(link, fdt=1e-3, k=100, d=60, seed=seed) for seed in range(30)]
    low, high = stats.f.ppf([1e-4, 1 - 1e-4], 29, 15 * 30)  # The law of a ratio of variances.
    levels = ("throughput_no_delay", "throughput_no_feedback", "throughput_random")
    for name in ("gain_exact", "throughput", "throughput_ideal", "sgcs", "goodput", *levels):
        spread = np.var([report[name] for report in reports], ddof=1)
        claimed = np.mean([report.standard_errors[name] ** 2 for report in reports])
        assert low < spread / claimed < high, name


def test_a_sample_that_is_cut_short_says_so(few_drops):
    report = exact(f"{CDL}&k=1&d=20000")
    assert report.standard_errors["gain_exact"] > 0.005
    assert any("standard error" in warning for warning in report.warnings)


def test_without_a_chain_its_results_are_null_for_one_reason(tiny_samples):
    report = evaluate(CDL, pmi="subband", outage=0.1)
    for name in (
        "change_probability",
        "gain_markov",
        "outage_markov",
        "sqrt_lambda",
        "entropy_bits",
    ):
        assert report[name] is None
    assert sum("no Markov chain" in warning for warning in report.warnings) == 1
    assert report["bits"] == 4 + 13 * 2


def test_a_single_subspace_gains_exactly_nothing(few_drops):
    report = exact("codebook=lte&nt=4&nr=4&rank=4")
    assert report["throughput"] == pytest.approx(report["throughput_no_delay"], abs=1e-5)
    assert report["gain_exact"] is None
