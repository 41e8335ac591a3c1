from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate, special, stats

from limfb_core import Analysis, evaluate
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.csi.families import built_in
from limfb_core.montecarlo.circles.scores import estimate_throughputs
from limfb_core.montecarlo.circles.tracing import sample_arcs
from limfb_core.montecarlo.circles.transitions import estimate_transitions
from tests.brute_force import assert_agrees, beam_gains, channel_pairs, mean_and_error, rayleigh


@pytest.mark.parametrize("fdt", [1e-6, 1e-3, 0.1, 0.3827, 0.5])
def test_selecting_between_two_antennas_has_its_closed_form(fdt):
    report = evaluate(codebook="selection", nt=2, nr=1, fdt=fdt)
    phase = 2 * np.pi * fdt
    spread = np.sqrt(1 - special.j0(phase) ** 2) if fdt > 1e-5 else phase / np.sqrt(2)
    # At small angles every circle gives the same answer, so only rounding is left.
    assert_agrees(report, "change_probability", spread / 2, rounding=1e-6 * spread)


@pytest.mark.parametrize(("nr", "snr_db"), [(1, -20), (2, 0), (4, 10), (8, 40)])
def test_throughput_without_feedback_is_that_of_a_gamma_gain(nr, snr_db):
    snr = 10 ** (snr_db / 10)
    exact = integrate.quad(lambda x: np.log2(1 + snr * x) * stats.gamma.pdf(x, nr), 0, 80)[0]
    assert_agrees(evaluate(n=8, nt=3, nr=nr, snr_db=snr_db), "throughput_no_feedback", exact)


def test_the_joint_law_and_lemma_2_match_sampled_pairs():
    rng, count, fdt = np.random.default_rng(5), 400_000, 0.04
    setting = {"codebook": "random", "n": 8, "nt": 3, "nr": 2, "fdt": fdt, "k": 1, "d": 3}
    analysis = Analysis(**setting)
    pairs = channel_pairs(rng, count, 2, 3, special.j0(2 * np.pi * fdt))
    gains, later = (beam_gains(channels, analysis.codewords) for channels in pairs)
    now, then = gains.argmax(axis=1), later.argmax(axis=1)

    sampled = np.histogram2d(now, then, bins=np.arange(9))[0] / count
    joint = analysis.stationary[:, None] * analysis.transition_matrix()
    # A whole circle is worth at least one pair, and there are more circles than pairs.
    assert np.all(np.abs(joint - sampled) < 4 * np.sqrt(2 * joint / count) + 1 / count)

    def lemma_2(part):
        rates = np.log2(1 + 10 * gains[part])
        by_cell = np.array([rates[now[part] == cell].mean(axis=0) for cell in range(8)])
        counts = np.histogram2d(now[part], then[part], bins=np.arange(9))[0]
        law, step = counts.sum(axis=1) / counts.sum(), counts / counts.sum(axis=1, keepdims=True)
        zero_delay, late, never = (
            np.sum(law[:, None] * np.linalg.matrix_power(step, lag) * by_cell.T)
            for lag in (0, 3, 1000)
        )
        return (late - never) / (zero_delay - never)

    batches = [lemma_2(part) for part in np.arange(count).reshape(20, -1)]
    assert_agrees(evaluate(**setting), "gain_markov", *mean_and_error(batches))


def test_the_true_autocorrelation_matches_sampled_pairs_and_tends_to_its_limit():
    analysis = Analysis(n=16, nt=4, nr=2, fdt=0.01)
    codewords = analysis.codewords
    similarity = np.abs(codewords.conj() @ codewords.T) ** 2
    for lag in (3, 20, 60):
        pairs = channel_pairs(
            np.random.default_rng(lag), 60_000, 2, 4, special.j0(0.02 * np.pi * lag)
        )
        now, then = (beam_gains(channels, codewords).argmax(axis=1) for channels in pairs)
        mean, error = mean_and_error(similarity[now, then])
        assert analysis.autocorrelation([lag])["true"][0] == pytest.approx(
            mean, abs=4 * np.sqrt(2) * error
        )
    limit = analysis.stationary @ similarity @ analysis.stationary
    far = analysis.autocorrelation([10**7])
    assert far["chain"][0] == pytest.approx(limit)
    assert far["true"][0] == pytest.approx(limit, abs=4 * error)


def test_the_thread_count_changes_nothing(monkeypatch):
    codebook, outcomes = built_in("grassmannian", 3, 8), []
    for threads in ("1", "3"):
        monkeypatch.setenv("LIMFB_THREADS", threads)
        arcs = sample_arcs(codebook, Antennas(3, 2), seed=7)
        throughputs, cells = estimate_throughputs(arcs, codebook, 10)
        transitions = astuple(estimate_transitions(arcs, 0.01))
        outcomes.append([*astuple(arcs), *transitions, *astuple(throughputs), *cells])
    for one, other in zip(*outcomes, strict=True):
        np.testing.assert_array_equal(one, other)


def test_the_sample_grows_with_the_codebook():
    changes = [
        sample_arcs(built_in("grassmannian", 2, n), Antennas(2, 2), 0).changes for n in (64, 1024)
    ]
    assert changes[1] > 2 * changes[0]
    assert changes[1] / 1024 > 4000


@pytest.mark.parametrize(
    "setting", ["", "n=2&nt=4&nr=8", "codebook=selection&nt=3&fdt=0.38", "codebook=lte&corr_tx=0.3"]
)
def test_the_change_probability_is_known_to_a_thousandth(setting):
    report = evaluate(setting)
    assert 0 < report.standard_errors["change_probability"] < 1e-3 * report["change_probability"]


def test_changes_too_rare_for_that_are_pointed_out():
    report = evaluate("codebook=lte&corr_tx=0.9&eps=0.2")
    relative = report.standard_errors["change_probability"] / report["change_probability"]
    assert f"standard error of {relative:.2%}" in report.warnings[-1]


@pytest.mark.slow
def test_standard_errors_match_the_spread_between_seeds():
    reports = [
        evaluate(n=8, nt=3, nr=1, codebook="dft", fdt=0.01, k=5, d=8, seed=s) for s in range(24)
    ]
    # The ratio of variances is F-distributed. √λ is left out: this codebook's symmetry makes it a
    # repeated eigenvalue, where the first-order error is only an upper estimate.
    low, high = stats.f.ppf([1e-4, 1 - 1e-4], len(reports) - 1, 15 * len(reports))
    for name in (
        "change_probability",
        "outage_markov",
        "gain_exact",
        "gain_markov",
        "throughput_ideal",
        "throughput_no_delay",
        "throughput_no_feedback",
        "alpha",
    ):
        spread = np.var([report[name] for report in reports], ddof=1)
        claimed = np.mean([report.standard_errors[name] ** 2 for report in reports])
        assert low < spread / claimed < high, name


def test_repeated_codewords_change_nothing_but_the_bits():
    codewords = built_in("grassmannian", 2, 4).vectors
    repeated = np.concatenate([codewords, 1j * codewords])
    once, twice = evaluate(codebook=codewords, nr=2), evaluate(codebook=repeated, nr=2)
    for name in ("change_probability", "gain_exact", "gain_markov"):
        assert_agrees(twice, name, once[name], once.standard_errors[name])
    assert (once["bits"], twice["bits"]) == (2, 3)
    assert not Analysis(codebook=repeated, nr=2).stationary[4:].any()


def test_a_beam_that_always_wins_is_an_answer():
    report = evaluate(codebook="dft", n=2, nt=2, nr=8, corr_tx=0.99)
    assert report["change_probability"] == 0
    assert report["gain_exact"] is report["gain_markov"] is report["sqrt_lambda"] is None
    assert "always the best" in report.warnings[0]
    assert "NaN" not in report.to_json()


@pytest.mark.parametrize(("taps", "pilot_snr_db"), [(1, 5), (3, 15)])
@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.slow
def test_noisy_prediction_matches_sampled_channels(taps, pilot_snr_db, correlation):
    """Draws the estimates and the later channel jointly, and runs the Wiener predictor on them."""
    rng, count, fdt, k, d = np.random.default_rng(6), 160_000, 0.01, 20, 15
    codewords, noise = built_in("lte", 4, 16).vectors, 10 ** (-pilot_snr_db / 10)
    spacing = np.subtract.outer(range(4), range(4)) / 3
    colour = np.linalg.cholesky(correlation ** (spacing**2)).T
    ages = k * np.arange(taps)
    rho = lambda lags: special.j0(2 * np.pi * fdt * lags)  # noqa: E731
    weights = np.linalg.solve(
        rho(ages[:, None] - ages) + noise * np.eye(taps), rho(d + (k - 1) / 2 + ages)
    )

    batches = []
    for _ in range(16):
        kept = zero_delay = 0
        for lag in range(d, d + k):
            times = np.r_[-ages, lag]
            root = np.linalg.cholesky(rho(times[:, None] - times))
            size = count // (16 * k)
            *past, now = np.tensordot(root, rayleigh(rng, taps + 1, size, 2, 4) @ colour, 1)
            estimates = past + np.sqrt(noise) * rayleigh(rng, taps, size, 2, 4)
            used = beam_gains(np.tensordot(weights, estimates, 1), codewords).argmax(axis=1)
            unrelated = beam_gains(rayleigh(rng, size, 2, 4) @ colour, codewords).argmax(axis=1)
            rates, rows = np.log2(1 + 10 * beam_gains(now, codewords)), np.arange(size)
            kept += np.sum(rates[rows, used] - rates[rows, unrelated])
            zero_delay += np.sum(rates.max(axis=1) - rates[rows, unrelated])
        batches.append(kept / zero_delay)
    report = evaluate(
        codebook="lte",
        nr=2,
        fdt=fdt,
        k=k,
        d=d,
        taps=taps,
        pilot_snr_db=pilot_snr_db,
        corr_tx=correlation,
    )
    assert_agrees(report, "gain_exact", *mean_and_error(batches))
