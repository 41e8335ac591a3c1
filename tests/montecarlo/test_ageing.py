"""The exact gain's averaging and searching, on a table for which the gain is simply ρ²."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from limfb_core.analysis.design.limits import _last_before_shortfall
from limfb_core.link.channel.spectra import CLARKE
from limfb_core.link.receiver.estimation import PLAIN
from limfb_core.montecarlo.ageing import ANGLES, FORGOTTEN, AgedCurve, Curve, TabulatedAgeing


def squared_correlation(doppler):
    return AgedCurve(np.cos(ANGLES)[None] ** 2, FORGOTTEN, doppler, CLARKE, PLAIN)


def longest_delay(curve, interval, target):
    by_delay = TabulatedAgeing(None, curve, None).by_delay(interval)
    return (
        _last_before_shortfall(by_delay, curve.doppler, target)
        if by_delay.value(0) >= target
        else None
    )


@given(st.floats(-6, np.log10(0.5)), st.floats(0, 5.5), st.integers(0, 5000))
def test_a_long_interval_is_averaged_as_if_lag_by_lag(log_doppler, log_interval, delay):
    doppler, interval = 10**log_doppler, round(10**log_interval)
    mean = np.mean(special.j0(2 * np.pi * doppler * np.arange(delay, delay + interval)) ** 2)
    gain = squared_correlation(doppler)
    assert gain.resampled(interval, delay)[0] == pytest.approx(mean, abs=5e-5)
    assert gain.curve(interval, [delay])[0, 0] == pytest.approx(mean, abs=2e-3)


@given(st.floats(2e-4, 0.3), st.integers(1, 200), st.floats(0.01, 0.99))
def test_the_longest_delay_is_before_the_first_fall_not_the_rebound(doppler, interval, target):
    each = special.j0(2 * np.pi * doppler * np.arange(int(30 / doppler) + interval)) ** 2
    means = np.convolve(each, np.ones(interval) / interval, "valid")
    first_below = int(np.argmax(means < target))
    expected = first_below - 1 if first_below else None
    assert longest_delay(squared_correlation(doppler), interval, target) == expected


@pytest.mark.parametrize("doppler", [1e-9, 1e-6, 3e-3, 3.3e-3, 0.2, 0.5])
def test_the_angle_keeps_its_digits(doppler):
    # 1 − J₀(x) is twice the sum of the even Bessel functions, none of which cancels.
    shortfall = 2 * special.jv(np.arange(2, 40, 2), 2 * np.pi * doppler).sum()
    shortfall = min(shortfall, 2 - shortfall)
    assert 2 * np.sin(CLARKE.angle(doppler) / 2) ** 2 == pytest.approx(shortfall, rel=1e-10, abs=0)


def test_the_scan_for_the_longest_delay_looks_at_few_of_ten_million_delays():
    """The gain is always just enough, so no delay can be ruled out from the rough curve."""
    delays_seen = []

    def gains(delays):
        delays_seen.extend(np.ravel(delays).tolist())
        return np.full((1, *np.shape(delays)), 0.0011)

    level = Curve(lambda delay: gains(delay)[0], gains, gains)
    assert _last_before_shortfall(level, 0.5, 0.001) == 10**7
    assert max(delays_seen) == 10**7
    assert len(set(delays_seen)) < 2500
    assert len(delays_seen) <= 2 * len(set(delays_seen))  # Each once roughly, and once exactly.
