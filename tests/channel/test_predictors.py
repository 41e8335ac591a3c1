"""The predictors that need no spectra: what they reach, what they may see, and a user's own."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special

from limfb_core import Analysis, InputError, evaluate, simulate, sweep, upload_series
from limfb_core.link.receiver.estimation import Horizon
from limfb_core.link.receiver.predictors import FittedPredictor
from tests.brute_force import apart, assert_agrees, mean_and_error, rayleigh
from tests.recordings import clarke

pytestmark = pytest.mark.usefixtures("few_drops", "few_episodes")

CELL = "codebook=ideal&panel=4x2&nr=2&channel=cdl-c&bandwidth_mhz=20&carrier_ghz=3.5&delay_ms=4"
FLAT = "codebook=ideal&nt=2&nr=1&fdt=0.01&k=12&d=6"


def row(link, y="sgcs", **values):
    found = sweep(link, x="seed:0", y=y, **values)
    return found["rows"][0][y], found.standard_errors["rows"][0][y]


@pytest.mark.parametrize(
    ("timing", "pilots", "plain_fit", "bound"),
    [
        ("speed_kmh=10&interval_ms=10", "pilot_interval_ms=2", 0.771, 0.944),
        ("speed_kmh=30&interval_ms=4", "pilot_interval_ms=1&history=12", 0.541, 0.925),
    ],
)
def test_fitted_beats_one_filter_for_the_band_and_perfect_is_the_bound(
    timing, pilots, plain_fit, bound
):
    fitted, _ = row(f"{CELL}&{timing}&{pilots}&predictor=fitted&pilot_snr_db=20")
    perfect, error = row(f"{CELL}&{timing}&predictor=perfect")
    assert plain_fit < fitted < perfect
    assert abs(perfect - bound) < 4 * np.hypot(error, 0.007)


def test_fitted_continues_two_tones_exactly_and_between_the_pilots_too():
    rng, leads = np.random.default_rng(0), (0.0, 15.0, 42.5)
    times = np.r_[10 * np.arange(-7, 1), leads]
    tones = np.exp(2j * np.pi * np.outer(times, [0.004, -0.007]))
    channels = np.tensordot(tones, rayleigh(rng, 2, 5, 3, 2, 4), 1).astype(np.complex64)
    predicted = FittedPredictor(0, 8, 2).predict(channels[:8], Horizon(None, None, None, 10, leads))
    assert predicted == pytest.approx(channels[8:], abs=0.01)


@pytest.mark.parametrize("ask", [evaluate, simulate])
def test_fitted_cannot_see_the_future(ask):
    """Successive samples of white noise are unrelated, so any gain would have been leaked."""
    trace = rayleigh(np.random.default_rng(0), 40, 100, 1, 2)
    link = {
        "trace": upload_series(trace, axes="drop,time,rx,tx"),
        "codebook": "ideal",
        "k": 1,
        "d": 1,
    }
    gain = "gain" if ask is simulate else "gain_exact"
    assert_agrees(ask(predictor="fitted", **link), gain, 0)
    assert_agrees(ask(predictor="perfect", **link), gain, 1, rounding=1e-6)


def test_perfect_aims_at_the_middle_of_the_time_of_use():
    rng, offsets = np.random.default_rng(0), np.arange(30) - 14.5
    rho = special.j0(2 * np.pi * 0.01 * rng.choice(offsets, (100_000, 1)))
    aimed = rayleigh(rng, 100_000, 2)
    used = rho * aimed + np.sqrt(1 - rho**2) * rayleigh(rng, 100_000, 2)
    gains = np.abs(np.sum(used * aimed.conj(), axis=1)) ** 2 / np.sum(np.abs(aimed) ** 2, axis=1)
    report = evaluate(FLAT, k=30, d=500, predictor="perfect")
    assert_agrees(report, "throughput", *mean_and_error(np.log2(1 + 10 * gains)))


@pytest.mark.parametrize("predictor", ["predictor=fitted", "taps=4"])
def test_denser_pilots_give_what_the_simulator_measures(predictor):
    link = f"{FLAT}&k=40&pilot_snr_db=25&{predictor}".replace("&k=12", "")
    dense, simulated = (ask(link, pilot_interval_ms=0.01) for ask in (evaluate, simulate))
    assert abs(apart(dense, simulated, "gain_exact", "gain")) < 4
    assert apart(dense, evaluate(link), "gain_exact") > 4


def test_fitted_on_a_recording_gives_what_it_does_on_the_model():
    link = {"predictor": "fitted", "pilot_snr_db": 20, "pilot_interval_ms": 0.006}
    recorded = evaluate(FLAT, trace=clarke(30_000, 1, 2, doppler=0.01), **link)
    assert abs(apart(recorded, evaluate(FLAT, **link), "gain_exact")) < 4


def test_pilots_cost_their_share_of_the_grid_and_their_soundings(setting):
    cell = {"numerology": "nr-30", "bandwidth_mhz": 20.0, "nt": 8, "k": 10_000}
    # Eight ports in every fourth slot of 12 × 14 elements.
    assert setting(**cell, pilot_interval_ms=2.0).pilot_overhead(10_000) == pytest.approx(8 / 672)
    assert setting(**cell, pilot_interval_ms=40.0).pilot_overhead(10_000) == pytest.approx(8 / 3360)
    assert setting(sounding_us=100.0, pilot_interval_ms=1.0).net_share(4000) == pytest.approx(0.9)


class Newest:
    def predict(self, pilots, times):
        assert pilots.shape[1:] == (3, 1, 1, 2)
        assert times == pytest.approx([(6 + 5.5) / 4])
        return pilots[:, -1:]


def test_a_users_predictor_gets_past_pilots_and_target_times():
    predicting = {"predictor": Newest(), "history": 3, "pilot_interval_ms": 0.004}
    plain = evaluate(FLAT)
    assert abs(apart(evaluate(FLAT, **predicting), plain, "gain_exact")) < 4
    assert abs(apart(simulate(FLAT, **predicting), plain, "gain", "gain_exact")) < 4
    analysis = pickle.loads(pickle.dumps(Analysis(FLAT, predictor=Newest(), history=3)))
    assert isinstance(analysis, Analysis)


def test_a_users_function_goes_to_an_executor():
    def newest(pilots, times):
        return np.repeat(pilots[:, -1:], len(times), axis=1)

    with ThreadPoolExecutor(1) as pool:
        cases = {"own": {"predictor": newest}, "none": {}}
        found = sweep(FLAT, x="d:6", y="gain_exact", case=cases, executor=pool)
    with_newest, none = (row["gain_exact"] for row in found["rows"])
    assert abs(with_newest - none) < 4 * np.hypot(
        *(e["gain_exact"] for e in found.standard_errors["rows"])
    )


@pytest.mark.parametrize(
    ("predictor", "said"),
    [
        (lambda pilots, times: pilots[:, -1], r"must give numbers of shape \(\d+, 1, 1, 1, 2\)"),
        (lambda pilots, times: pilots[:, -1:] * np.nan, "holds NaN"),
        (lambda pilots, times: pilots[:, -1:] * 0, "is zero"),
        (lambda pilots, times: None, "not object of shape"),
        (Newest, r"Pass an object, Newest\(\)"),
        (3, r"needs a method predict\(pilots, times\)"),
        ("0123456789abcdef", "only be passed as an object"),
    ],
)
def test_a_faulty_predictor_gets_a_clear_error(predictor, said):
    with pytest.raises(InputError, match=said):
        evaluate(FLAT, predictor=predictor)


def test_the_order_is_half_the_history_unless_given_and_must_be_less_than_it(setting):
    assert setting(predictor="fitted", history=12).parameters.taps == 6
    with pytest.raises(InputError, match="taps must be less than the history of 8"):
        setting(predictor="fitted", taps=8)
