"""Against brute-force pair sampling, and against an independent computation of the paper's case.

That computation used another packing of the same coherence, which moves the last digit. So its
figures are allowed one unit in their last place, on top of our own standard error.
"""

import json
from pathlib import Path

import pytest

from limfb_core import Analysis, design, evaluate, upload_codebook
from tests.brute_force import assert_agrees

CASES = json.loads(Path(__file__).with_name("reference_values.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["parameters"]["codebook"])
def test_a_million_sampled_pairs(case, public_data):
    parameters = dict(case["parameters"])
    if parameters["codebook"].endswith(".txt"):
        parameters["codebook"] = upload_codebook(public_data(parameters["codebook"]))
    report = evaluate(**parameters)
    for name, expected in case["results"].items():
        assert_agrees(report, name, expected, case["standard_errors"][name])


@pytest.mark.parametrize(("n", "slope"), [(16, 5.98), (64, 8.53), (128, 9.89), (256, 11.40)])
def test_changes_are_linear_in_doppler(n, slope):
    for fdt in (1e-6, 1e-4):
        assert_agrees(
            evaluate(n=n, fdt=fdt), "change_probability", slope * fdt, rounding=0.01 * fdt
        )


@pytest.mark.parametrize(
    ("setting", "name", "expected", "last_place"),
    [
        ("", "source_rate_bps", 6930, 10),
        ("", "sqrt_lambda", 0.99937, 1e-5),
        ("", "throughput_ideal", 6.569, 1e-3),
        ("", "throughput_no_delay", 6.390, 1e-3),
        ("", "throughput_no_feedback", 5.180, 1e-3),
        ("", "alpha", 72, 1),
        ("", "largest_k", 398, 0),
        ("k=505", "outage_markov", 0.090, 1e-3),
        ("k=337", "outage_markov", 0.045, 1e-3),
        ("k=202", "outage_markov", 0.017, 1e-3),
        ("d=992", "gain_exact", 0.81, 0.01),
        ("d=992", "gain_approx", 0.48, 0.01),
        ("fdt=1e-3&k=1&d=30", "gain_markov", 0.852, 1e-3),
        ("fdt=1e-3&k=1&d=99", "gain_markov", 0.581, 1e-3),
        ("fdt=1e-3&k=1&d=200", "gain_markov", 0.323, 1e-3),
        ("fdt=1e-3&k=1&d=30", "gain_exact", 0.987, 1e-3),
        ("fdt=1e-3&k=1&d=99", "gain_exact", 0.861, 1e-3),
        ("fdt=1e-3&k=1&d=200", "gain_exact", 0.487, 1e-3),
        ("fdt=1e-3&k=1&d=383", "gain_exact", 0, 1e-3),
        ("fdt=1e-3&k=1&d=610", "gain_exact", 0.20, 0.01),
        ("codebook=lte&nr=2&fdt=0.01&k=20&d=15", "gain_exact", 0.306, 1e-3),
        ("codebook=lte&nr=2&fdt=0.01&k=20&d=15&pilot_snr_db=10", "gain_exact", 0.280, 1e-3),
        ("codebook=lte&nr=2&fdt=0.01&k=20&d=15&pilot_snr_db=20&taps=4", "gain_exact", 0.784, 1e-3),
    ],
)
def test_check_values(setting, name, expected, last_place):
    assert_agrees(evaluate(setting), name, expected, rounding=last_place)


@pytest.mark.parametrize(("k", "bits", "ratio"), [(337, 5, 1 / 7), (202, 4, 3 / 14)])
def test_compression_at_three_and_five_times_the_source_rate(k, bits, ratio):
    report = evaluate(k=k, eps=0.1)
    assert report["compressed_bits"] == bits
    assert report["compression_ratio"] == pytest.approx(ratio)
    assert report["compressed_rate_bps"] == pytest.approx((7 + bits) / 2 * 1e6 / k)
    assert report["compression_gain_factor"] == pytest.approx(1 - 0.1 / 2)


def test_autocorrelation():
    curve = Analysis(fdt=0.01).autocorrelation([5, 10, 20, 38])
    assert curve["chain"] == pytest.approx([0.793, 0.643, 0.456, 0.315], abs=0.002)
    # A similarity has a deviation under 0.3, and the true curve rests on 128,000 channels.
    assert curve["true"] == pytest.approx([0.790, 0.632, 0.409, 0.250], abs=0.001 + 4 * 0.3 / 357)


def test_the_design_example():
    report = design(k=333, gain=[0.5, 0.6, 0.7])
    expected = zip((932, 644, 400), (1803, 1565, 1312), (0.57, 0.68, 0.80), strict=True)
    for row, errors, (approx, exact, compressed) in zip(
        report["table"], report.standard_errors["table"], expected, strict=True
    ):
        # √λ is known there to five places, so 1 − √λ to 0.8%, and D + K/2 goes as its inverse.
        assert row["max_delay_approx"] == pytest.approx(approx, abs=0.008 * (approx + 333 / 2))
        assert row["max_delay_exact"] == pytest.approx(exact, abs=1 + 4 * errors["max_delay_exact"])
        assert row["throughput_gain_compressed"] == pytest.approx(compressed, abs=0.01)
    assert report["max_delay_exact"] == report["table"][0]["max_delay_exact"]
    assert report["sum_feedback_rate_bps"] == pytest.approx(8 * 7e6 / 333)
