"""The estimator against the simulator, on each channel and with each kind of report."""

import math

import pytest

from limfb_core import InputError, simulate

NR = "codebook=nr-type1&panel=2x1&nr=2"
BY_SUBBAND = f"{NR}&subbands=4&pmi=subband"


@pytest.mark.usefixtures("few_episodes", "few_drops")
@pytest.mark.parametrize(
    "link",
    [
        f"{NR}&channel=cross-polar&corr_tx=0.3&corr_rx=0.6&corr_pol=0.2&spectrum=flat",
        "codebook=lte&nr=2&spectrum=bell",
        "codebook=lte&nr=2&rician_k_db=3&rank=auto&pilot_snr_db=15&taps=3",
        f"{BY_SUBBAND}&channel=cdl-a&pilot_snr_db=0",
        f"{BY_SUBBAND}&channel=cdl-b&rank=2&delay_spread_ns=300",
        f"{NR}&channel=cdl-c&subbands=4",
        "codebook=nr-etype2&nr=2&subbands=6&channel=cdl-d&users=2",
        f"{BY_SUBBAND}&channel=cdl-e&taps=3&pilot_snr_db=20",
        "codebook=grassmannian&n=8&nr=2&rank=2",
        "codebook=wifi&angle_bits=4-2&nr=2&rank=2&corr_tx=0.5&pilot_snr_db=10",
        "codebook=ideal&nr=1&users=4&snr_db=20",
    ],
)
@pytest.mark.slow
def test_the_simulated_link_agrees_with_the_estimate(link):
    report = simulate(link, fdt=1e-3, k=60, d=80)
    errors = report.standard_errors
    measured = {name for name in report["intervals"] if report[name] is not None}
    assert {"gain", "throughput", "goodput", "block_error_rate", "sgcs"} <= measured
    for name in sorted(measured):
        model = "outage_exact" if name == "outage" else name
        allowed = 4 * math.hypot(errors[name], errors["predicted"][model])
        assert abs(report[name] - report["predicted"][model]) <= allowed, name


def test_too_long_a_simulation_is_refused_before_anything_is_drawn(monkeypatch):
    monkeypatch.delattr("limfb_core.link.channel.cdl.ClusteredChannel.draw")
    with pytest.raises(InputError, match="the limit is 20; lower w"):
        simulate("channel=cdl-b&codebook=random&n=1024&nt=32&nr=8&rank=2&subbands=38&w=64&k=9999")
