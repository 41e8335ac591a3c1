"""The Python API. Every function takes the parameters of docs/interface.md as keywords."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Complexes, Floats, Integers
from ..errors import InputError
from ..feedback.own import UsersCode
from ..files.codebooks import codebook_from_array
from ..files.series import series_from_array
from ..model.link import Model
from ..parameters.parsing import overridden, pairs_in, read_values
from ..parameters.table import LONGEST
from ..studies import curves
from ..studies.report import Report
from .dispatch import answer
from .resolver import ParsedFile, Resolver, read_path


class OwnReport(Protocol):
    """A scheme of the user's, for ``codebook``."""

    bits: int

    def precoders(self, channels: Complexes, /) -> ArrayLike:
        """From (drop, subband, Nr, Nt) to (drop, subband or 1, Nt, rank), at any scale."""


Value = float | str | Sequence[float] | NDArray[Any] | OwnReport | None
"""A parameter's value. ``codebook`` and ``trace`` also take an array, and None is "not given"."""
Source = str | os.PathLike[str] | NDArray[Any]


def evaluate(link: str = "", /, **parameters: Value) -> Report:
    """Rates, outage, throughputs and compression at one operating point.

    ``link`` is a dashboard link or its query, and keywords override it. Raises `InputError`.

    >>> round(evaluate(k=333, d=992)["gain_exact"], 2)
    0.81
    """
    return answer("evaluate", *_request(link, parameters))


def design(link: str = "", /, **parameters: Value) -> Report:
    """The interval, rates, longest delays and highest speed that meet ``outage`` and ``gain``.

    ``recommended`` is the design to build: with a ``numerology``, one of its report periods.
    With ``gain_bps_hz`` it also searches all codebook sizes for the cheapest design.

    >>> design(outage=0.06)["k"]
    398
    """
    return answer("design", *_request(link, parameters))


def simulate(link: str = "", /, **parameters: Value) -> Report:
    """Runs the link on a time series of its channel, or on the series ``trace``, (time, Nr, Nt)."""
    return answer("simulate", *_request(link, parameters))


def upload_codebook(source: Source, *, variable: str | None = None, axes: str | None = None) -> str:
    """Stores a codebook file or array, and gives the id to pass as ``codebook`` in any link."""
    return Resolver().store(_parsed("codebook", source, variable, axes))


def upload_series(source: Source, *, variable: str | None = None, axes: str | None = None) -> str:
    """Stores a file or array of channels, and gives the id to pass as ``trace`` in any link."""
    return Resolver().store(_parsed("trace", source, variable, axes))


class Analysis:
    """The chain and the curves behind `evaluate`, for plots of your own.

    A curve is a dict of equal-length arrays, ready for ``pandas.DataFrame``.

    >>> Analysis(n=16).transition_matrix().shape
    (16, 16)
    """

    def __init__(self, link: str = "", /, **parameters: Value) -> None:
        given, resolver = _request(link, parameters)
        self._model = Model(resolver.setting(given))

    @property
    def codewords(self) -> Complexes:
        """The unit vectors v, shape (N, Nt); above rank 1 the precoders, shape (N, Nt, rank)."""
        if (codebook := self._model.setting.codebook) is None:
            raise InputError("This report is no single list of codewords.")
        return codebook.vectors

    @property
    def stationary(self) -> Floats:
        """π, shape (N,)."""
        return self._model.whole_chain.markov.stationary.copy()

    def transition_matrix(self, steps: int = 1) -> Floats:
        """[ℓ, m] = Pr(I_{n+steps} = m | I_n = ℓ), shape (N, N). Rows sum to one."""
        return self._model.whole_chain.markov.transition_matrix(int(_samples("steps", steps, 0)[0]))

    def neighbourhoods(self) -> list[Integers]:
        """Each state's ε-neighbourhood under P^K, the most likely state first."""
        p = self._model.setting.parameters
        successors = self._model.whole_chain.successors(p.k)
        sizes = successors.neighbourhood_sizes(p.eps)
        return [ranked[:size] for ranked, size in zip(successors.ranked(), sizes, strict=True)]

    def autocorrelation(self, lags: ArrayLike) -> dict[str, Floats]:
        """E|v_I(n)ᴴ·v_I(n+lag)|², in the columns ``lag``, ``true`` and ``chain``."""
        return curves.autocorrelation(self._model.whole_chain, _samples("lags", lags, 0))

    def gains(self, delays: ArrayLike) -> dict[str, Floats]:
        """Normalised gains at the interval ``k``: ``delay``, ``exact``, ``markov``, ``approx``."""
        interval = self._model.setting.parameters.k
        return curves.gains(self._model, interval, _samples("delays", delays, 0))

    def outage(self, intervals: ArrayLike) -> dict[str, Floats]:
        """The columns ``interval``, ``rate`` (bit/s), the chain's ``outage``, and ``exact``."""
        return curves.outage(self._model.whole_chain, _samples("intervals", intervals, 1))


def _request(link: object, parameters: dict[str, Value]) -> tuple[dict[str, object], Resolver]:
    if not isinstance(link, str):
        raise InputError("The first argument is a link; pass a dict of parameters with **.")
    resolver = Resolver()
    values: dict[str, Any] = {n: value for n, value in parameters.items() if value is not None}
    if hasattr(values.get("codebook"), "bits"):
        values["codebook"] = resolver.lend_scheme(UsersCode.of(values["codebook"]))
    for name in ("codebook", "trace"):
        if name in values and not isinstance(values[name], str):
            values[name] = resolver.lend(_parsed(name, values[name]))
    return read_values(overridden(pairs_in(link), list(values.items()))), resolver


def _parsed(
    kind: str, source: Source, variable: str | None = None, axes: str | None = None
) -> ParsedFile:
    if isinstance(source, str | os.PathLike):
        return read_path(kind, Path(source), variable, axes)
    from_array = codebook_from_array if kind == "codebook" else series_from_array
    content, notes = from_array(source, axes=axes)
    return ParsedFile(content, "array", notes)


def _samples(name: str, values: ArrayLike, least: int) -> Integers:
    counts = np.ravel(np.asarray(values, dtype=float))
    if not np.all((counts >= least) & (counts <= LONGEST) & (counts == np.round(counts))):
        raise InputError(f"{name} must be whole numbers of samples from {least} to {LONGEST}.")
    return counts.astype(int)
