"""Release 18's Doppler report: its bits, its precoders by the standard's formula, and its worth."""

import numpy as np
import pytest

from limfb_core import InputError, evaluate, simulate, sweep
from limfb_core.link.csi.doppler import DopplerType2
from limfb_core.link.csi.etype2 import EnhancedType2
from tests.brute_force import apart, rayleigh

BITS = {
    1: (35, 61, 60, 111), 2: (91, 169, 166, 319), 3: (111, 207, 202, 389),
    4: (111, 207, 202, 389), 5: (168, 319, 315, 613), 6: (225, 431, 428, 837),
    7: (279, 539, 534, 1049), 8: (243, 467, 462, 905), 9: (328, 635, 631, 1241),
}  # fmt: skip
"""On a 4 × 4 panel in 13 subbands: at ranks 1 and 2 with N₄ = 1, and then with N₄ = 4."""
CELL = "panel=4x2&nr=2&channel=cdl-c&bandwidth_mhz=20&carrier_ghz=3.5&delay_ms=4&interval_ms=10"


@pytest.mark.parametrize("combination", BITS)
def test_the_bits_are_the_standards(setting, combination):
    def bits(n4):
        link = {"codebook": "nr-doppler", "panel": "4x4", "combination": combination, "n4": n4}
        return np.array([setting(**link, rank=rank).bits for rank in (1, 2)])

    assert (*bits(1), *bits(4)) == BITS[combination]
    assert [*bits(4) - bits(2), *bits(8) - bits(4)] == [2, 4, 1, 2]


def test_a_whole_report_has_two_cqis(setting):
    # Part 1 has a CQI and the count of 32 coefficients, and is too short for a CRC. Part 2 has the
    # PMI, the second CQI and a CRC.
    assert setting(codebook="nr-doppler", panel="4x4").report_bits == (4 + 5) + (315 + 4 + 11)


@pytest.mark.parametrize(("n4", "subbands", "rank"), [(2, 13, 1), (4, 5, 2), (8, 26, 2)])
def test_the_precoders_follow_from_the_indices_by_the_standards_formula(n4, subbands, rank):
    report = DopplerType2(8, rank, (4, 1), 5, subbands, n4)
    predicted = rayleigh(np.random.default_rng(0), n4, 6, subbands, 2, 8).astype(np.complex64)
    said, shifts = report.choose_in_time(predicted)
    found = np.array([each.matrices for each in report.precoders_by_part(predicted, 10)])
    beams, taps, most = report.sizes
    assert shifts.min() >= 1
    assert said.sent.sum(axis=(2, 3)).max() <= most
    for drop, layer, part, subband in np.ndindex(6, rank, n4, 2):
        column = np.zeros((2, 4), complex)
        for side, beam, doppler, tap in np.ndindex(2, beams, 2, taps):
            at = drop, layer, (side * beams + beam) * 2 + doppler, tap
            size = 2 ** (
                (said.references[drop, layer, side] - 15) / 4 + (said.amplitudes[at] - 7) / 2
            )
            turns = said.phases[at] / 16 + subband * said.taps[drop, layer, tap] / subbands
            turns += part * doppler * shifts[drop, layer] / n4
            direction = (4 * said.positions[drop, beam] + said.rotation[drop, 0]) / 16
            phases = np.exp(2j * np.pi * (turns + direction * np.arange(4)))
            column[side] += said.sent[at] * size * phases
        wanted = column.ravel() / np.linalg.norm(column) / rank**0.5
        assert found[part, drop, subband, :, layer] == pytest.approx(wanted, abs=1e-5)


def test_with_one_part_it_is_the_report_of_release_16():
    channels = rayleigh(np.random.default_rng(1), 20, 13, 2, 16).astype(np.complex64)
    new, old = DopplerType2(16, 2, (4, 2), 7, 13, 1), EnhancedType2(16, 2, (4, 2), 6, 13)
    assert np.array_equal(*(each.precoders(channels, 10).matrices for each in (new, old)))


@pytest.mark.slow
def test_with_a_perfect_predictor_it_does_as_well_as_an_open_implementation():
    link = f"{CELL}&codebook=nr-doppler&combination=5&predictor=perfect&x=speed_kmh:30&y=sgcs"
    found = sweep(link)
    (row,), (error,) = found["rows"], found.standard_errors["rows"]
    assert row["sgcs"] > max(0.84, 0.860 - 2 * np.hypot(error["sgcs"], 0.009))


@pytest.mark.usefixtures("few_drops", "few_episodes")
@pytest.mark.parametrize("more", ["rank=auto&mcs=nr-64qam", "report_loss=0.3&n4=2"])
def test_the_simulator_measures_what_is_estimated(more):
    link = "codebook=nr-doppler&subbands=4&nr=2&fdt=0.01&k=32&d=4&predictor=fitted&pilot_snr_db=25"
    estimated, simulated = evaluate(f"{link}&{more}"), simulate(f"{link}&{more}")
    for name in ("throughput", "goodput", "sgcs"):
        assert abs(apart(estimated, simulated, name)) < 4, name


@pytest.mark.parametrize(
    ("link", "said"),
    [
        ("n4=3", "n4 must be 1, 2, 4 or 8"),
        ("combination=4", "must be 1, 2 or 3 on 4 ports"),
        ("panel=4x2&combination=8", "6 or 7 on 16 ports"),
    ],
)
def test_what_the_standard_lacks_is_refused(link, said):
    with pytest.raises(InputError, match=said):
        evaluate(f"codebook=nr-doppler&{link}")


def test_its_default_period_and_those_of_design_have_a_csi_rs_for_each_part(setting):
    cell = setting(codebook="nr-doppler", numerology="nr-30")
    assert (cell.parameters.k, cell.pilot_interval_ms(cell.parameters.k)) == (10_000, 2.5)
    assert [*cell.periods] == [2, 4, 8, 10, 20, 40, 80, 160]
