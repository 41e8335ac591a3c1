import numpy as np
import pytest

from limfb_core import InputError, sweep
from limfb_core.analysis.sweeps.cases import Case
from limfb_core.analysis.sweeps.request import Axis, Request
from limfb_core.parameters.parsing import pairs_in, read_values


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        (" Speed_kmh : 3, 30,90 ", "speed_kmh", [3, 30, 90]),
        ("speed_kmh:1..100:3:log", "speed_kmh", [1, 10, 100]),
        ("snr_db:-0.3..0.6:4", "snr_db", [-0.3, 0, 0.3, 0.6]),
        ("d:0..2ms:3", "delay_ms", [0, 1, 2]),
        ("k:500us,4 slots", "interval_ms", [0.5, 2]),
        ("fdt:10,20 m/s", "speed_kmh", [36, 72]),
        ("n:4..64", "n", [4, 8, 16, 32, 64]),
        ("users:1..3", "users", [1, 2, 3]),
        ("gain:50%..90%:3", "gain", [0.5, 0.7, 0.9]),
        ("pilot_snr_db:perfect,10dB,10", "pilot_snr_db", ["perfect", 10]),
        ("panel:2x2,4x1", "panel", ["2x2", "4x1"]),
    ],
)
def test_an_axis_is_a_list_or_a_range_in_any_unit(text, name, values):
    axis = Axis.read("x", text, "nr-30")
    assert (axis.name, axis.shown) == (name, values)


def test_a_narrow_range_keeps_its_spacing():
    values = Axis.read("x", "carrier_ghz:3.5..3.5001:11").shown
    assert values == pytest.approx(np.linspace(3.5, 3.5001, 11), abs=1e-7)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("n=4", "needs x"),
        ("x=speed_kmh", "a list such as"),
        ("x=speed_kmh:3:30:90", "a list such as"),
        ("x=speed:3,30", "did you mean speed_kmh"),
        ("x=snr_db:0,99", r"axis \(x\): snr_db must be"),
        ("x=speed_kmh:0..9:5:log", "above zero"),
        ("x=fdt:0..1e-5", "fdt must be a number from 1e-6"),
        ("channel=cdl-c&taps=2&x=speed_kmh:1..99:30&x2=pilot_snr_db:0..29:30", "900"),
        ("x=channel:cdl-a..cdl-e", "list the values"),
        ("x=fdt:3km/h,9hz", "one kind of unit"),
        ("x=fallback:hold", "changes no result"),
        ("x=k:1,2&x=d:1", "more than once"),
        ("x=k:1,2&by=interval_ms:1", "x and by sweep the same"),
        ("x=k:1,2&y=gain_exakt", "did you mean gain_exact"),
        ("x=delay_ms:1,2&y=delay_ms", "cannot be the result"),
        ("x=k:1,2&by=seed:1..9:9", "at most 8 lines, not 9"),
        ("x=k:1,2&case=rank:9", "In the case 'rank:9': rank must be"),
        ("x=k:1,2&case=Type I", "Write a case as"),
        ("x=k:1,2&y=gain_exact&target=80", "target must be"),
        ("x=speed_kmh:1,2&mix=1:1", "A mix needs a curve"),
        ("x=speed_kmh:1,2&y=recommended.k&mix=1:0.5,2:0.2", "sum to 100%"),
        ("x=k:1..9:1000000", "at most 1,000 values, not 1,000,000"),
        ("x=speed_kmh:1..9:200&x2=delay_ms:1..9:200", r"40,000 points \(1 × 200 × 200\).* 30,000"),
        ("x=speed_kmh:1..9:70&x2=delay_ms:1..9:70&y=sgcs", "4,900 points.* 4,000"),
        ("x=snr_db:1..9:30&x2=corr_tx:0..0.9:30", "900 links estimated, and the limit is 400"),
        ("channel=cdl-a&taps=2&x=speed_kmh:1..9:401", "401 links estimated"),
        ("nt=5&x=k:1,2", "nt must be one of"),
    ],
)
def test_a_bad_or_oversized_sweep_is_refused_before_anything_is_computed(query, words, monkeypatch):
    monkeypatch.delattr("limfb_core.analysis.sweeps.grid.compute")
    with pytest.raises(InputError, match=words):
        sweep(query)


def test_a_case_holds_the_difference_between_two_links():
    queries = "rank=2&nr=2&k=9&gain=0.5,0.7", "users=2&nr=2&interval_ms=3&pilot_snr_db=perfect", ""
    links = [read_values(pairs_in(query)) for query in queries]
    for link in links:
        for other in links:
            assert Case.read(Case.between(link, other).text).applied_to(link) == other


def test_lines_are_named_for_what_sets_them_apart():
    query = (
        "codebook=nr-type1&x=k:1,2&case=rank:2&case=codebook:nr-etype2,users:4&case=k:1|A&case=|A"
    )
    assert [line.label for line in Request.read(pairs_in(query)).lines] == [
        "NR Type I, 1 user, rank 2",
        "NR eType II, 4 users, rank 1",
        "A",
        "A (2)",
    ]
