import pytest
from hypothesis import given
from hypothesis import strategies as st

from limfb_core import InputError
from limfb_core.parameters.parsing import pairs_in, query_string, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.table import SPECS, SYNONYMS, Parameters
from limfb_core.parameters.values import Count, Real


def read(link):
    return read_values(pairs_in(link))


def numbers_of(kind):
    return (
        st.integers(kind.least, kind.most)
        if isinstance(kind, Count)
        else st.floats(kind.least, kind.most)
    )


VALUES = st.fixed_dictionaries(
    {},
    optional={
        name: numbers_of(spec.kind)
        for name, spec in SPECS.items()
        if isinstance(spec.kind, Real) and name not in ("fdt", "doppler_hz", "k", "delay_ms")
    }
    | {
        "gain": st.lists(st.floats(0.001, 1), min_size=1, max_size=6).map(tuple),
        "codebook": st.sampled_from(["nr-type1", "0123456789abcdef"]),
    },
)


@given(VALUES)
def test_a_link_gives_back_exactly_what_went_in(values):
    query = query_string(values)
    assert read(f"https://limfb.example/design?{query}#top") == values
    assert "%" not in query


def test_the_defaults_that_links_rely_on():
    link = (
        "fdt=1e-4&carrier_ghz=2.5&rate_hz=1e6&n=128&k=333&d=431&eps=0.1&w=1&nt=4&nr=4&snr_db=10&"
        "codebook=grassmannian&corr_tx=0&corr_rx=0&pilot_snr_db=perfect&taps=1&seed=0&outage=0.06&"
        "gain=0.5&subchannels=8&neighbours=epsilon&fallback=random&predictor=known&mcs=shannon"
    )
    assert Parameters(**read(link)) == Parameters()


@pytest.mark.parametrize(
    "typed",
    [
        "fdt=1E-3&N=64&snr_db=-3&rate_hz=1e+6",
        "/?FDT=0.001&n=64.0&snr_db=%E2%88%923&rate_hz=1000000&",
        " <http://host/?+fdt+=+.001+&amp;n=6.4e1&amp;snr_db=-3&amp;rate_hz=1e%2B06> ",
        "?utm_source=mail&fdt=1e-3&n=64&snr_db=-3&rate_hz=1e6&utm_medium=&fbclid=x",
    ],
)
def test_values_as_people_type_them(typed):
    assert read(typed) == {"fdt": 1e-3, "n": 64, "snr_db": -3, "rate_hz": 1e6}


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("d", "4 ms", "delay_ms=4"),
        ("delay_ms", "500us", "delay_ms=0.5"),
        ("delay_ms", "500\u00a0µs", "delay_ms=0.5"),
        ("delay_ms", "1,5", "delay_ms=1.5"),
        ("delay_ms", "112 samples", "d=112"),
        ("k", "8 slots", "interval_ms=4"),
        ("interval_ms", "28 symbols", "interval_ms=1"),
        ("k", "0.02 s", "interval_ms=20"),
        ("k", "10k", "k=10000"),
        ("fdt", "30km/h", "speed_kmh=30"),
        ("fdt", "97 Hz", "doppler_hz=97"),
        ("speed_kmh", "8 m/s", "speed_kmh=28.8"),
        ("carrier_ghz", "3500 MHz", "carrier_ghz=3.5"),
        ("rate_hz", "28k", "rate_hz=28000"),
        ("rate_hz", "1,920,000", "rate_hz=1.92e6"),
        ("bandwidth_mhz", "180 kHz", "bandwidth_mhz=0.18"),
        ("snr_db", "−10 dB", "snr_db=-10"),
        ("outage", "6%", "outage=0.06"),
        ("outage", "None", "outage=none"),
        ("gain", "50 %, 70%", "gain=0.5,0.7"),
    ],
)
def test_a_value_may_carry_its_unit(name, typed, meant):
    assert query_string(read_values([(name, typed)], "nr-30")) == meant


@pytest.mark.parametrize(
    "link", ["delay_ms=3.5GHz", "snr_db=10%25", "carrier_ghz=4ms", "k=10dB", "fdt=2slots", "n=4ms"]
)
def test_a_unit_of_the_wrong_kind_is_refused(link):
    with pytest.raises(InputError, match=rf"{link.partition('=')[0]} must be .*: that is a"):
        read(link)


def test_times_round_to_samples_and_say_so_past_one_per_cent():
    setting = resolve(read("rate_hz=28k&delay_ms=0.1&interval_ms=10.01&doppler_hz=28"))
    assert (setting.parameters.d, setting.parameters.k, setting.parameters.fdt) == (3, 280, 1e-3)
    assert setting.notes == ("The delay of 0.1 ms is rounded to 3 samples, which is 0.1071 ms.",)


@given(st.sampled_from(list(SPECS)), st.text(max_size=12) | st.floats().map(str))
def test_any_text_is_read_or_refused_by_name(name, text):
    try:
        setting = resolve(read_values([(name, text)]))
    except InputError as error:
        message = str(error)
    else:
        message = None
        assert setting.given.keys() & SYNONYMS.get(name, [name])
    assert message is None or (name in message and "\n" not in message)


def test_speed_is_another_way_to_give_the_doppler():
    setting = resolve(read("speed_kmh=45"))
    assert setting.parameters.fdt == pytest.approx(12.5 * 2.5e9 / 299_792_458 / 1e6)
    assert setting.speed_kmh == pytest.approx(45)


@pytest.mark.parametrize(
    ("link", "n", "nt", "bits"),
    [("codebook=nr-type1&panel=3x2", 384, 12, 9), ("codebook=selection&nt=3", 3, 3, 2)],
)
def test_a_family_may_fix_the_size(link, n, nt, bits):
    setting = resolve(read(link))
    assert (setting.parameters.n, setting.parameters.nt, setting.link.codebook.bits) == (
        n,
        nt,
        bits,
    )


def test_a_size_that_is_not_used_is_mentioned():
    assert "n=64 is unused" in resolve(read("codebook=lte&n=64")).notes[0]
