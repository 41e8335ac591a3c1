"""``precision`` sets the standard error of the gain, and a link that misses it says so."""

import numpy as np
import pytest

from limfb_core import Analysis, evaluate

LINK = "codebook=wifi&nt=2&nr=1&rician_k_db=0&k=1&d=2000"


@pytest.mark.slow
def test_a_finer_precision_is_reached_and_agrees_with_a_rough_one():
    rough, fine = (evaluate(LINK, precision=aim) for aim in (0.05, 0.002))
    errors = [report.standard_errors["gain_exact"] for report in (rough, fine)]
    assert errors[1] < 0.002 < errors[0] < 0.05
    assert abs(rough["gain_exact"] - fine["gain_exact"]) < 4 * np.hypot(*errors)


def test_a_link_too_large_for_its_precision_says_what_was_reached(few_drops, monkeypatch):
    monkeypatch.setattr("limfb_core.link.budgets._MOST_DROP_WORK", 2e7)
    report = evaluate(LINK, precision=0.0005)
    reached = f"{100 * report.standard_errors['gain_exact']:.2g} points, not the 0.05"
    assert any(reached in text for text in report.warnings)


def test_the_papers_link_needs_none():
    with pytest.warns(UserWarning, match="precision"):
        Analysis(n=2, nt=2, nr=1, precision=0.05)
