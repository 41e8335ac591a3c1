"""Every parameter that a user sets either changes the answer or is named in a warning."""

import re

import pytest

import limfb_core
from limfb_core.parameters import catalogue
from limfb_core.parameters.catalogue import RateModelKind
from limfb_core.parameters.table import SPECS
from tests.recordings import clarke
from tests.test_parts import Capped

pytestmark = pytest.mark.usefixtures("tiny_samples")

OTHER_VALUES = {
    "fdt": 0.004,
    "speed_kmh": 900,
    "doppler_hz": 3000,
    "carrier_ghz": 3.5,
    "rate_hz": 2e6,
    "bandwidth_mhz": 15,
    "subchannels": 3,
    "numerology": "nr-120",
    "n": 8,
    "k": 9,
    "interval_ms": 0.009,
    "d": 3,
    "delay_ms": 0.003,
    "eps": 0.45,
    "w": 3,
    "nt": 2,
    "nr": 1,
    "snr_db": 3,
    "codebook": "selection",
    "panel": "1x1",
    "rank": 2,
    "users": 2,
    "pmi": "subband",
    "combination": 1,
    "angle_bits": "4-2",
    "channel": "cdl-e",
    "spectrum": "flat",
    "rician_k_db": 0,
    "delay_spread_ns": 900,
    "subbands": 3,
    "correlation": "high",
    "corr_tx": 0.5,
    "corr_rx": 0.5,
    "corr_pol": 0.5,
    "pilot_snr_db": 5,
    "taps": 3,
    "predictor": "fitted",
    "history": 5,
    "pilot_interval_ms": 0.002,
    "report_loss": 0.3,
    "index_code": "huffman",
    "n4": 2,
    "mcs": "capped",
    "bler_target": 0.3,
    "receiver_loss_db": 3,
    "overhead": 0.3,
    "downlink_share": 0.5,
    "aim": "goodput",
    "tolerance": 0.6,
    "target_mbps": 20,
    "sounding_us": 1,
    "uplink_mbps": 50,
    "seed": 1,
    "outage": 0.2,
    "outage_binds": "no",
    "gain": 0.8,
    "gain_bps_hz": 0.3,
    "throughput_bps_hz": 4.5,
    "neighbours": "filled",
    "fallback": "hold",
    "trace": None,
    "playback": 2,
    "tdd": "DDSU",
    "srs_offset_db": 20,
    "cqi": "averaged",
    "terminals": 9,
    "uplink_limit": 0.01,
    "snr_mix": "0:0.5,9:0.5",
    "speed_mix": "3:0.5,9:0.5",
    "step": 0.7,
    "restart": 3,
    "trigger_bps_hz": 0.4,
    "journey": "0:3,0.5:30",
    "precision": 0.1,
}
DECISIVE_WITH = {
    "precision": {"seed": 2},
    "outage": {"k": 40},
    "outage_binds": {"k": 40},
    "eps": {"k": 2, "eps": 0.05},
    "neighbours": {"k": 8, "eps": 0.2, "w": 4},
}
"""A limit changes an answer only where it is reached, so these are tried on such a link."""
LINKS = {
    "chain": "codebook=lte&nr=2&fdt=0.005&k=4&d=10&eps=0.2",
    "no chain": "codebook=wifi&nr=2&subbands=2&fdt=0.005&k=4&d=10",
    "clustered": "codebook=nr-etype2&nr=2&channel=cdl-d&subbands=2&fdt=0.005&k=4&d=10",
    "predicted": "codebook=nr-doppler&nr=1&subbands=3&fdt=0.005&k=4&d=10&predictor=fitted",
    "with an mcs": "codebook=lte&nr=2&fdt=0.005&k=4&d=10&eps=0.2&mcs=lte",
    "tracking": "codebook=tracking&n=4&step=0.3&nr=2&fdt=0.005&k=4&d=10",
    "sounded": "codebook=srs&nr=2&numerology=nr-30&tdd=DDDSU&fdt=1e-5&k=5000&d=10&mcs=lte",
}
DESIGNED = (
    "recommended.goodput_mbps,recommended.max_speed_kmh,sum_feedback_rate_bps,"
    "sum_compressed_rate_bps,max_speed_kmh"
)
COMMANDS = {
    "evaluate": limfb_core.evaluate,
    "design": limfb_core.design,
    "simulate": limfb_core.simulate,
    "sweep": lambda link, **values: limfb_core.sweep(
        link, x="d:10,20", y="throughput,bits", **values
    ),
    "sweep of designs": lambda link, **values: limfb_core.sweep(
        link, x="d:10,20", y=DESIGNED, **values
    ),
}
CASES = [
    ("evaluate", "chain"),
    pytest.param("simulate", "recording", marks=pytest.mark.slow),
    pytest.param("design", "recording", marks=pytest.mark.slow),
    *(
        pytest.param(command, link, marks=pytest.mark.slow)
        for command in COMMANDS
        for link in LINKS
        if (command, link) != ("evaluate", "chain")
        and (
            link not in ("predicted", "tracking", "sounded") or command in ("evaluate", "simulate")
        )
    ),
]


@pytest.fixture(autouse=True)
def _another_rate_model(monkeypatch):
    monkeypatch.setitem(catalogue.RATE_MODELS, "capped", RateModelKind("", lambda p: Capped(4)))


def test_every_parameter_has_another_value_to_try():
    assert OTHER_VALUES.keys() == SPECS.keys()


@pytest.mark.parametrize(("command", "link"), CASES)
def test_a_parameter_takes_effect_or_is_named_but_never_both(command, link, monkeypatch):
    ask, trace = COMMANDS[command], limfb_core.upload_series(clarke(1500, 2, 4, doppler=0.005))
    link = f"{LINKS['chain']}&trace={trace}" if link == "recording" else LINKS[link]
    plain, silent, slandered = ask(link), [], []
    for name, value in OTHER_VALUES.items():
        value = value if value is not None else limfb_core.upload_series(clarke(500, 2, 4))
        value = {"aim": "gain", "outage_binds": "yes"}.get(name, value) if "mcs" in link else value
        if "fitted" in link:  # That link has the usual other values already.
            value = {"nr": 2, "subbands": 9, "predictor": "perfect"}.get(name, value)
        if name == "precision":  # The tiniest sample could not shrink, so this comes last.
            monkeypatch.setattr("limfb_core.link.budgets._MOST_EPISODES_WORK", 3e7)
        context = DECISIVE_WITH.get(name, {})
        usual = ask(link, **context) if context else plain
        try:
            changed = ask(link, **context | {name: value})
        except limfb_core.InputError:  # A refusal is no silence.
            continue
        is_named = any(
            re.search(rf"\b{name}\b.*( unused| not change)|reads {name}\b|sets .*\b{name}\b", text)
            for text in (each.removeprefix("On a journey") for each in changed.warnings)
        )
        # A standard's timing acts by judging the period, even where no figure depends on it.
        is_judged = name == "numerology" and changed.warnings != usual.warnings
        takes_effect = changed.results != usual.results or is_judged
        if not takes_effect and not is_named:
            silent.append(name)
        if takes_effect and is_named:
            slandered.append(name)
    assert (silent, slandered) == ([], [])


def test_the_options_of_a_sweep_are_named_by_the_other_commands():
    found = limfb_core.evaluate(f"{LINKS['chain']}&x=d:1,2&y=goodput")
    assert "x and y do not change these results." in found.warnings


def test_a_sweep_as_csv_names_what_it_does_not_read():
    head, first, _ = limfb_core.sweep(n=4, x="d:1,2", fallback="hold").to_csv().splitlines()
    assert head.endswith(",link,version,warnings")
    assert first.endswith(",fallback does not change these results.")


def test_a_recording_says_what_its_gaps_take():
    series = clarke(600, 2, 4, doppler=0.02)
    series[6::6] = 0
    warnings = " ".join(limfb_core.simulate(trace=series, n=4, k=6, d=0).warnings)
    assert "Of the 100 reports, 99 are due in a gap" in warnings
    assert "Only 0 intervals have no gap" in warnings


def test_an_analysis_warns_as_python_does():
    with pytest.warns(UserWarning, match="fallback does not change"):
        limfb_core.Analysis(n=4, fallback="hold")


@pytest.mark.parametrize("command", ["evaluate", "design"])
@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
@pytest.mark.slow
def test_the_parameters_of_an_answer_can_be_given_again_without_a_warning(command, link):
    first = COMMANDS[command](link)
    assert COMMANDS[command](**first.parameters).warnings == first.warnings
