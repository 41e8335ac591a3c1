"""No cached step gives one link what it computed for another: warm answers equal cold ones."""

import contextlib
from dataclasses import dataclass, fields, replace

import pytest

import limfb_core
from limfb_core.analysis.evaluation import evaluate
from limfb_core.analysis.model import Model
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import RateModel, shannon
from limfb_core.link.steps import reading
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.table import SPECS
from limfb_core.runtime.cache import step
from tests.parameters.test_usage import OTHER_VALUES


@pytest.mark.parametrize(
    "read",
    [
        lambda link: link.snr + 1,
        lambda link: bool(link.users),
        lambda link: link.precision == 0.1,
        lambda link: link.channel.subbands,
        lambda link: [*range(link.timing.delay)],
    ],
    ids=["arithmetic", "truth", "equality", "attribute", "count"],
)
def test_a_step_cannot_read_what_its_key_leaves_out(read, empty_cache):
    narrow = step(reading("seed", "interval"))(read)
    with pytest.raises(TypeError):
        narrow(resolve({"n": 4}).link)


def test_a_step_is_shared_by_the_links_that_agree_in_what_it_reads(empty_cache):
    fresh_object = step(reading("seed", "interval"))(lambda _: object())
    first, *others = (
        fresh_object(resolve({"n": 4} | change).link)
        for change in ({}, {"d": 9, "snr_db": 0.0}, {"k": 9}, {"seed": 1})
    )
    assert [each is first for each in others] == [True, False, False]


@dataclass(frozen=True)
class WithGap(RateModel):
    def rate(self, sinr):
        return shannon(sinr / 2).sum(axis=0).mean(axis=0)


COMMON = "nr=2&fdt=2e-3&k=4&d=10&eps=0.2"
LINKS = {
    "circles": "n=16&nt=2",
    "circles, with coloured noise": "n=16&nt=2&corr_tx=0.5&pilot_snr_db=12&taps=2",
    "circles, with rough paths": "n=16&nt=2&spectrum=bell",
    "drops, with a chain": "codebook=nr-type1&nt=4&channel=cdl-c&subbands=2",
    "drops, with a predictor": "codebook=wifi&nt=2&rician_k_db=3&taps=2",
    "drops, with two users": "n=16&nt=4&users=2&mcs=lte",
}
# By the field of `Link` that they change. What a link already has, or cannot have, is passed over.
MOVES = {
    "snr": [{"snr_db": 3.0}],
    "seed": [{"seed": 1}],
    "precision": [{"precision": 0.1}],
    "bler_target": [{"bler_target": 0.02}],
    "timing": [{"fdt": 3e-3}, {"k": 6}, {"d": 25}],
    "coding": [{"eps": 0.3}, {"w": 3}, {"neighbours": "filled"}, {"fallback": "hold"}],
    "receiver": [{"pilot_snr_db": 6.0}, {"taps": 3}],
    "pilots": [{"pilot_interval_ms": 0.002}],
    "trigger": [{"trigger_bps_hz": 0.3}],
    "loss": [{"report_loss": 0.3}],
    "users": [{"users": 1}, {"users": 2}],
    "rate_model": [WithGap()],
    "channel": [{"nr": 1}, {"corr_rx": 0.4}, {"spectrum": "flat"}, {"delay_spread_ns": 1000.0}],
    "report": [{"codebook": "dft", "n": 16}, {"pmi": "subband"}, {"angle_bits": "4-2"}],
}


def with_one_part_changed(given, part):
    """Yields settings whose link differs from that of ``given`` in this part and no other."""
    start = resolve(given)
    for move in MOVES[part]:
        setting = start if isinstance(move, RateModel) else resolve(given | move)
        value = move if isinstance(move, RateModel) else getattr(setting.link, part)
        if repr(value) != repr(getattr(start.link, part)):
            yield move, replace(setting, link=replace(start.link, **{part: value}))


def test_the_moves_cover_every_part_of_a_link():
    assert set(MOVES) == {field.name for field in fields(Link)}


def cases():
    for name, link in LINKS.items():
        for part in MOVES:
            if part == "bler_target" and "mcs" not in link:
                continue
            if part == "pilots" and "taps" not in link:
                continue
            if part == "precision" and name == "circles":  # Their sample is always a fine one.
                continue
            is_quick = name == "circles" and part in ("snr", "seed", "rate_model")
            marks = () if is_quick else pytest.mark.slow
            yield pytest.param(link, part, id=f"{part} on {name}", marks=marks)


@pytest.fixture
def small_samples(tiny_samples, monkeypatch):
    """Above the least, so that a part which only changes a sample's size still changes digits."""
    for name, work in {"CHUNK": 1e6, "DETAIL": 1e7, "CHEAP_PATH": 2e7, "MOST_PATH": 2e7}.items():
        monkeypatch.setattr(f"limfb_core.link.budgets._{name}_WORK", work)


@pytest.mark.parametrize(("link", "part"), list(cases()))
def test_a_warm_cache_answers_as_an_empty_one(link, part, small_samples, monkeypatch, tmp_path):
    def answer(setting, folder):
        monkeypatch.setenv("LIMFB_CACHE_DIR", str(folder))  # A new folder empties the memory.
        return evaluate(Model(setting)).report("evaluate")

    given = read_values(pairs_in(f"{COMMON}&{link}"))
    moved = list(with_one_part_changed(given, part))
    assert moved
    shared = tmp_path.parent / "warm"  # What other cases left there must not mislead this one.
    first = answer(resolve(given), shared)
    warm = [answer(setting, shared) for _, setting in moved]
    for number, ((move, setting), found) in enumerate(zip(moved, warm, strict=True)):
        cold = answer(setting, tmp_path / f"empty {number}")
        assert found.results == cold.results, move
        assert found.standard_errors == cold.standard_errors, move
    if part != "coding" or first["compression_ratio"]:
        assert any(found.results != first.results for found in warm)


AIRTIME = "codebook=lte&nr=2&speed_kmh=3&delay_ms=1&aim=goodput&pilot_interval_ms=1&outage=none"


def test_a_design_does_not_take_the_airtime_of_an_earlier_one(empty_cache):
    limfb_core.design(AIRTIME, sounding_us=500)
    found = limfb_core.design(AIRTIME, uplink_mbps=0.008)["recommended"]
    assert found["interval_ms"] == pytest.approx(16, rel=0.1)
    assert found["goodput_mbps"] == pytest.approx(34.5, rel=0.02)


QUESTIONS = {
    "evaluate": (limfb_core.evaluate, "nt=2&mcs=lte&uplink_mbps=9"),
    "design for the gain": (limfb_core.design, "nt=2&gain_bps_hz=0.2&sounding_us=1"),
    "design for Mbit/s": (limfb_core.design, "nt=2&aim=goodput&pilot_interval_ms=0.002&taps=2"),
    "design with an MCS": (limfb_core.design, "nt=2&mcs=lte&target_mbps=20&sounding_us=2"),
    "simulate": (limfb_core.simulate, "nt=2&mcs=lte"),
    "sweep": (limfb_core.sweep, "nt=2&x=snr_db:0,9&y=goodput_mbps,recommended.goodput_mbps"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("ask", "link"), QUESTIONS.values(), ids=QUESTIONS)
def test_no_parameter_leaves_a_trace_in_the_answer_to_another_link(
    ask, link, tiny_samples, monkeypatch, tmp_path
):
    """Links that differ from one in a single parameter fill the cache before that one is asked."""
    link = f"codebook=lte&nr=2&fdt=0.005&k=4&d=10&{link}"
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "cold"))
    cold = ask(link)
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "warm"))
    others = OTHER_VALUES | {"nt": 4, "mcs": "nr-256qam", "sounding_us": 3}
    for name in sorted(SPECS.keys() - {"trace"}):
        with contextlib.suppress(limfb_core.InputError):
            ask(link, **{name: others[name]})
    assert ask(link).to_json() == cold.to_json()
