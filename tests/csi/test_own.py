from types import SimpleNamespace

import numpy as np
import pytest

from limfb_core import InputError, evaluate
from tests.brute_force import assert_agrees

pytestmark = pytest.mark.usefixtures("few_drops")


def strongest_antenna(channels):
    powers = np.sum(np.abs(channels) ** 2, axis=2)
    return 7.0 * (powers == powers.max(axis=-1, keepdims=True))[..., None]


def test_an_own_report_ages_as_the_same_built_in_one():
    users = evaluate(codebook=SimpleNamespace(bits=2, precoders=strongest_antenna), nr=2, d=1500)
    built_in = evaluate(codebook="selection", nr=2, d=1500)
    for name in ("gain_exact", "throughput", "sgcs", "goodput"):
        assert_agrees(users, name, built_in[name], built_in.standard_errors[name])
    assert users["feedback_rate_bps"] == built_in["feedback_rate_bps"]


def test_changed_code_never_gets_an_old_answer_and_no_link_can_name_it():
    scheme = SimpleNamespace(bits=2, precoders=strongest_antenna)
    first = evaluate(codebook=scheme, nr=1)
    scheme.precoders = lambda channels: channels.conj().swapaxes(2, 3)
    assert evaluate(codebook=scheme, nr=1)["throughput"] > first["throughput"] + 0.5
    with pytest.raises(InputError, match="No upload has the id"):
        evaluate(codebook=first.parameters["codebook"], nr=1)


@pytest.mark.parametrize(
    ("bits", "precoders", "says"),
    [
        (2, lambda h: h, r"must give numbers of shape .* \(drop, subband or 1, nt, rank\)"),
        (2, lambda h: np.nan * strongest_antenna(h), "NaN"),
        (2, lambda h: 0 * strongest_antenna(h), "zero"),
        (2, lambda h: None, "not object"),
        (1.5, strongest_antenna, "positive whole number"),
        (2, None, "needs a method"),
    ],
)
def test_a_faulty_report_is_refused(bits, precoders, says):
    with pytest.raises(InputError, match=says):
        evaluate(codebook=SimpleNamespace(bits=bits, precoders=precoders), nr=2)
