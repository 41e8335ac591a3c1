"""Random combinations of all the parameters give sound answers, or one clear refusal."""

import contextlib
import json
import random
from urllib.parse import parse_qsl, urlencode

import pytest
from flask import Flask

from limfb_core import InputError, upload_series
from limfb_core.link.channel.spectra import SPECTRA
from limfb_core.link.csi.shapes import RESOLUTIONS
from limfb_core.parameters.catalogue import CHANNELS, NUMEROLOGIES, PREDICTORS, RATE_MODELS, REPORTS
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.table import SPECS
from pages.server.guards import _refuse
from pages.server.routes import routes
from pages.site import PAGES
from tests.pages.test_replies import final_reply
from tests.recordings import wideband

OFTEN = {
    "codebook": tuple(REPORTS), "channel": tuple(CHANNELS), "n": (2, 4, 16, 32),
    "nr": (1, 2, 2, 3, 8), "subbands": (1, 2, 5), "mcs": (*RATE_MODELS, "shannon", "shannon"),
}  # fmt: skip
AT_TIMES = {
    "rank": (1, 2, 3, "auto"), "users": (2, 3), "pmi": ("subband", "beam"),
    "combination": (1, 2, 6, 8),
    "angle_bits": tuple(RESOLUTIONS), "spectrum": tuple(SPECTRA), "rician_k_db": (-20, 6, 30),
    "delay_spread_ns": (1, 300, 3000), "corr_tx": (0.3, 0.99), "corr_rx": (0.5, 0.99),
    "corr_pol": (0.2, 0.99), "pilot_snr_db": (-20, 10, 80), "taps": (2, 16), "snr_db": (-20, 0, 40),
    "carrier_ghz": (0.7, 28), "rate_hz": (14e3, 1e8), "bandwidth_mhz": (1e-3, 100),
    "subchannels": (1, 1000), "numerology": tuple(NUMEROLOGIES), "eps": (0, 0.02, 0.5),
    "w": (2, 64), "sounding_us": (0, 100, 1e6), "uplink_mbps": (1e-3, 100), "seed": (1, 2**32 - 1),
    "outage": (1e-6, 0.5, "none"), "outage_binds": ("yes", "no"), "gain": (0.001, 1, "0.9,0.3"),
    "gain_bps_hz": (0.1, 100), "throughput_bps_hz": (1, 1000), "neighbours": ("filled",),
    "fallback": ("hold",), "predictor": tuple(PREDICTORS), "bler_target": (0.001, 0.5),
    "receiver_loss_db": (2, 10), "overhead": (0, 0.9), "downlink_share": (0.01, 0.743),
    "aim": ("gain", "goodput"), "tolerance": (0, 0.9),
    "correlation": ("medium", "high"), "target_mbps": (1, 1e7), "n4": (1, 2, 8),
    "history": (2, 5, 32), "pilot_interval_ms": (1e-3, 2, 1e4), "report_loss": (0.01, 0.3, 0.9),
    "index_code": ("huffman", "on-change"), "precision": (0.003, 0.1),
    "tdd": ("DDDSU", "DDSU:6:4:4"), "srs_offset_db": (0, 30), "cqi": ("averaged",),
    "terminals": (2, 1000), "uplink_limit": (0.001, 1), "snr_mix": ("0:0.5,20:0.5",),
    "speed_mix": ("0:0.5,120:0.5",), "step": (0.05, 0.9), "restart": (1, 7, "never"),
    "trigger_bps_hz": (0, 0.3, 20), "journey": ("0:0,1:120", "0:3,0.5:3,0.5:30,1:30"),
}  # fmt: skip
ONE_OF = (
    {"fdt": (0, 1e-6, 1e-3, 0.5), "speed_kmh": (0, 0.01, 3, 120), "doppler_hz": (5, 900)},
    {"k": (1, 7, 3000, 10**7), "interval_ms": (0.5, 20)},
    {"d": (0, 40, 10**7), "delay_ms": (0, 4)},
    {"nt": (2, 3, 4, 4, 4, 8), "panel": ("1x1", "2x1", "2x2")},
)
ON_A_RECORDING = {
    "codebook": tuple(REPORTS), "n": (2, 16), "rank": (1, 2, "auto"), "subbands": (3, 4),
    "pmi": ("wideband", "subband"), "mcs": tuple(RATE_MODELS), "predictor": tuple(PREDICTORS),
    "history": (2, 4), "pilot_snr_db": (10, 30), "report_loss": (0, 0.1), "k": (1, 3, 8),
    "d": (0, 1, 9), "playback": (0.3, 0.5, 1, 2), "trigger_bps_hz": ("none", "none", 0.2),
}  # fmt: skip
NR_LINK = {"numerology": "nr-30", "nt": 4, "nr": 2, "subbands": 2, "mcs": "nr-64qam", "n": 4}
OF_CELLS_AND_MEMORY = {
    "evaluate": ("tdd", "srs_offset_db", "cqi", "terminals", "step", "restart", "trigger_bps_hz"),
    "design": ("tdd", "srs_offset_db", "cqi", "terminals", "uplink_limit"),
    "simulate": ("tdd", "srs_offset_db", "cqi", "step", "restart", "trigger_bps_hz", "journey"),
    "cell": ("tdd", "srs_offset_db", "terminals", "uplink_limit", "snr_mix", "speed_mix"),
}
"""These need an NR link or a report of their own, which a wholly random link seldom has."""
NR_SEEDS = range(12)
PAGE_OF = {page.command: page for page in PAGES[::-1]}
SHARES = ("sgcs", "block_error_rate", "change_probability", "outage_exact", "outage_markov")


@pytest.fixture
def get(few_drops, monkeypatch):
    monkeypatch.setattr("limfb_core.link.budgets._MOST_EPISODES_WORK", 0.1e9)
    monkeypatch.setattr("limfb_core.link.budgets._MOTION_WORK", 0.05e9)
    monkeypatch.setattr("limfb_core.link.budgets._MOST_CIRCLES", 1)
    monkeypatch.setattr("limfb_core.link.budgets._JOURNEY_WORK", 0.05e9)
    for name, kind in REPORTS.items():
        if "n" in kind.reads:
            monkeypatch.setitem(
                REPORTS, name, kind._replace(rivals=lambda *_: [{"n": 2}, {"n": 16}])
            )
    server = Flask(__name__)
    server.register_blueprint(routes)
    server.register_error_handler(Exception, _refuse)
    return lambda command, link: server.test_client().get(f"/{command}?{urlencode(link, True)}")


def combination(seed):
    dice = random.Random(seed)
    chosen = [*OFTEN.items(), *(dice.choice([*group.items()]) for group in ONE_OF)]
    chosen += [pair for pair in AT_TIMES.items() if dice.random() < 0.2]
    link = {name: dice.choice(values) for name, values in chosen}
    return link | ({"channel": "rayleigh"} if dice.random() < 0.3 else {})


def nr_combination(seed):
    """Returns a command, and a link that can exist with many of the values for cells and memory."""
    dice, command = random.Random(seed), [*OF_CELLS_AND_MEMORY][seed % 4]
    report = ("tracking", "srs", "nr-type1")[seed % 3]
    while True:
        names = [name for name in OF_CELLS_AND_MEMORY[command] if dice.random() < 0.8]
        names += [name for name in ("rank", "pmi", "report_loss", "snr_db") if dice.random() < 0.4]
        link = NR_LINK | {name: dice.choice(AT_TIMES[name]) for name in names}
        link |= {"speed_kmh": dice.choice((0, 3, 120))} | {"codebook": report}
        with contextlib.suppress(InputError):
            return command, link, resolve(read_values(pairs_in(urlencode(link))))


def test_each_value_for_cells_and_memory_is_read_by_some_combination():
    read = set()
    for _, _, setting in map(nr_combination, NR_SEEDS):
        read |= setting.given.keys() - setting.unused
    assert read >= {name for names in OF_CELLS_AND_MEMORY.values() for name in names}


@pytest.mark.parametrize("seed", NR_SEEDS)
@pytest.mark.slow
def test_a_combination_for_cells_and_memory_is_answered_soundly(get, tiny_samples, seed):
    command, link, _ = nr_combination(seed)
    assert_sound_or_refused(get, command, link)


def test_every_parameter_takes_part():
    groups = OFTEN, AT_TIMES, *ONE_OF, ON_A_RECORDING, ["trace"]
    assert {name for group in groups for name in group} == set(SPECS)


@pytest.mark.parametrize("seed", range(10, 22))
@pytest.mark.slow
def test_a_combination_is_answered_soundly_or_refused_clearly(get, seed):
    command = ("evaluate", "design", "evaluate", "simulate")[seed % 4]
    assert_sound_or_refused(get, command, combination(seed))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_combination_on_a_recording_is_answered_soundly_or_refused_clearly(get, seed):
    dice = random.Random(seed)
    link = {name: dice.choice(values) for name, values in ON_A_RECORDING.items()}
    link["trace"] = upload_series(wideband(400, 5, 2, 4), axes="time,subcarrier=all,rx,tx")
    assert_sound_or_refused(get, ("evaluate", "simulate")[seed % 2], link)


def assert_sound_or_refused(get, command, link):
    reply = get(command, link)
    answer = json.loads(reply.text, parse_constant=lambda word: pytest.fail(f"{word} in {link}"))
    page = (
        final_reply(PAGE_OF[command], urlencode(link))["reply"]
        if reply.status_code == 200
        else None
    )
    if page is None:
        assert (reply.status_code, [*answer]) == (400, ["error", "version"]), link
        assert answer["error"].endswith(".")
        assert len(answer["error"]) < 300
        return
    assert not page["failed"], link
    if command != "cell":
        check(answer, page["query"])
    echoed = {
        n: ",".join(map(str, v)) if isinstance(v, list) else v
        for n, v in answer["parameters"].items()
    }
    again = [get(command, echoed).json, get(command, dict(parse_qsl(page["query"]))).json]
    assert again[1]["results"] == answer["results"], link
    assert again[0]["parameters"] == answer["parameters"], link


def check(answer, query):
    results, errors = answer["results"], answer["standard_errors"]
    unexplained = {name for name in results if results[name] is None and not answer["warnings"]}
    assert not unexplained or resolve(read_values(pairs_in(query))).report_standard
    for name in SHARES:
        assert results.get(name) is None or -1e-6 <= results[name] <= 1 + 1e-4, name
    assert results["throughput"] >= 0

    def at_most(name, bound):
        if results.get(name) is not None and results.get(bound) is not None:
            slack = 5 * ((errors.get(name) or 0) + (errors.get(bound) or 0)) + 1e-4
            assert results[name] <= results[bound] + slack, (name, bound)

    at_most("goodput", "throughput")
    at_most("throughput_net", "throughput")
    if answer["parameters"]["index_code"] == "fixed":  # Else the second is a coded rate too.
        at_most("compressed_rate_bps", "feedback_rate_bps")
    if answer["parameters"]["users"] == 1:
        at_most("throughput", "throughput_no_delay")
        at_most("throughput_no_delay", "throughput_ideal")
