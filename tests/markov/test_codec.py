import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limfb_core import simulate
from limfb_core.link.link import BlockCoding
from limfb_core.markov.chain import Chain
from limfb_core.markov.codec import Codec
from limfb_core.markov.compression import Successors
from limfb_core.markov.fit import Forecast
from limfb_core.numerics.uncertainty import ratio, resample, summarise
from tests.recordings import clarke


def sticky_chain(size, random):
    return Chain.from_joint(random.random((size, size)) ** 40 + np.eye(size))


def codec_of(chain, threshold, block, filled=False, hold=False):
    coding = BlockCoding(threshold, block, filled, hold)
    return Codec.of(Successors.of(chain, 1), (chain.size - 1).bit_length(), coding)


def walk(chain, streams, reports, random):
    cumulative = np.cumsum(chain.transition_matrix(), axis=1)
    states = [random.choice(chain.size, streams, p=chain.stationary)]
    for _ in range(reports - 1):
        states.append(np.argmax(cumulative[states[-1]] > random.random((streams, 1)), axis=1))
    return np.column_stack(states)


@st.composite
def streams_of_states(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    chain = sticky_chain(draw(st.sampled_from([2, 3, 8, 12, 33, 96])), random)
    options = (
        draw(st.floats(0, 0.5)),
        draw(st.integers(1, 9)),
        *draw(st.tuples(*[st.booleans()] * 2)),
    )
    return codec_of(chain, *options), walk(chain, 3, draw(st.integers(1, 40)), random), random


@given(streams_of_states())
def test_every_untruncated_report_decodes_to_the_state_sent(case):
    codec, states, random = case
    beams, truncated = codec.decode(codec.encode(states), random)
    assert beams.shape == states.shape
    assert np.array_equal(beams[~truncated], states[~truncated])
    assert np.all((beams >= 0) & (beams < codec.size))


@given(streams_of_states())
def test_a_truncation_starts_outside_the_neighbours_and_lasts_to_the_end_of_its_block(case):
    codec, states, random = case
    beams, truncated = codec.decode(codec.encode(states), random)
    for stream, report in np.ndindex(states.shape):
        before = stream, report - 1
        expected = report % (codec.block + 1) > 0 and (
            truncated[before] or states[stream, report] not in codec.neighbours[states[before]]
        )
        assert truncated[stream, report] == expected
        if expected and codec.hold:
            assert beams[stream, report] == beams[before]


@given(streams_of_states())
def test_words_have_fixed_lengths(case):
    codec, states, _ = case
    reports = states.shape[1]
    full = len(range(0, reports, codec.block + 1))
    streams = codec.encode(states)
    assert streams.shape == (3, full * codec.bits + (reports - full) * codec.short_bits)
    assert set(np.unique(streams)) <= {0, 1}


@given(streams_of_states())
def test_damaged_short_words_do_not_outlive_their_block(case):
    codec, states, random = case
    streams = codec.encode(states)
    short_words = streams[:, codec.bits : codec.bits + codec.block * codec.short_bits]
    short_words[:] = random.integers(2, size=short_words.shape)
    beams, truncated = codec.decode(streams, random)
    later = np.arange(states.shape[1]) > codec.block
    assert np.array_equal(beams[later & ~truncated], states[later & ~truncated])
    assert np.all((beams >= 0) & (beams < codec.size))


def test_the_bits_of_a_worked_example():
    ring = (np.arange(8)[:, None] + [0, 1, -1]) % 8
    codec = Codec(bits=3, short_bits=2, block=2, neighbours=ring, hold=True)
    streams = codec.encode(np.array([[6, 7, 6, 1, 5, 5, 2]]))
    assert "".join(map(str, streams[0])) == "110 01 10 001 11 11 010".replace(" ", "")
    assert codec.decode(streams, None)[0].tolist() == [[6, 7, 6, 1, 1, 1, 2]]


def test_the_fallback_beam_is_uniform():
    codec = Codec(bits=3, short_bits=1, block=1, neighbours=np.arange(6)[:, None])
    beams, _ = codec.decode(codec.encode(np.tile([0, 1], (6000, 1))), np.random.default_rng(0))
    assert np.abs(np.bincount(beams[:, 1]) - 1000).max() < 4 * np.sqrt(1000)


def test_filling_keeps_the_neighbourhood_and_uses_every_word():
    chain = sticky_chain(96, np.random.default_rng(0))
    plain, filled = (codec_of(chain, 0.1, 1, filled) for filled in (False, True))
    named = plain.neighbours >= 0
    assert not named.all()
    assert filled.neighbours.shape[1] == 2**filled.short_bits - 1
    assert filled.neighbours.min() >= 0
    assert np.array_equal(filled.neighbours[named], plain.neighbours[named])


@pytest.mark.slow
@pytest.mark.parametrize("is_recorded", [False, True], ids=["model", "recording"])
def test_each_way_of_coding_gives_the_same_after_the_others_as_alone(
    is_recorded, tiny_samples, monkeypatch, tmp_path
):
    # Its neighbourhoods leave words unused, so that filling them changes the result.
    link = {"codebook": "random", "n": 32, "nt": 4, "nr": 1, "k": 4, "d": 0, "eps": 0.2}
    link |= {"trace": clarke(3000, 1, 4)} if is_recorded else {"fdt": 0.01}
    codings = [{}, {"neighbours": "filled"}, {"fallback": "hold"}]

    def answer(coding, cache_folder):
        monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / cache_folder))
        return simulate(**link, **coding).results

    in_turn = [answer(coding, "shared") for coding in codings]
    alone = [answer(coding, f"alone{number}") for number, coding in enumerate(codings)]
    assert in_turn == alone
    assert len({results["gain_compressed"] for results in alone}) == 3


@pytest.mark.parametrize(("block", "filled", "hold"), [(1, 0, 0), (1, 0, 1), (5, 1, 0), (5, 0, 0)])
def test_the_forecast_is_what_a_markov_source_gets(block, filled, hold):
    random = np.random.default_rng(3)
    chain = sticky_chain(33, random)
    codec = codec_of(chain, 0.3, block, filled, hold)
    by_cell = np.eye(33) + 0.5 * random.random((33, 33)) * (1 - np.eye(33))
    forecast = Forecast.of(codec, chain.stationary, chain.transition_matrix(), by_cell)
    states = walk(chain, 32_000, block + 1, random)
    beams, truncated = codec.decode(codec.encode(states), random)

    long_stale = chain.stationary @ by_cell @ chain.stationary
    gains = ratio(by_cell[states, beams] - long_stale, 1 - long_stale)
    expected = forecast.truncation_probability, forecast.gain(1.0, lambda ages: np.ones(len(ages)))
    for values, prediction in zip((truncated[:, 1:], gains), expected, strict=True):
        value, error = summarise(resample(values.reshape(32, -1).mean(axis=1)))
        assert abs(value - prediction) < 4 * error
