"""The Python API. Every function takes the parameters of docs/interface.md as keywords."""

import os
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Complexes, Floats, Integers
from ..errors import InputError
from ..feedback.own import UsersCode
from ..files.ambiguity import AmbiguousFile
from ..files.codebooks import codebook_from_array
from ..files.series import series_from_array
from ..model import Model
from ..parameters.library import Library, ParsedFile, read_path
from ..parameters.parsing import Pairs, overridden, pairs_in, read_values, value_text
from ..parameters.resolution import resolve
from ..parameters.table import LONGEST
from ..parameters.usage import about_unasked
from ..studies import curves
from ..studies.result import Report
from ..sweeps.cases import Case
from ..sweeps.report import SweepReport
from ..sweeps.request import CLUSTER_LIMITS, LIMITS, Request
from .dispatch import answer, answer_sweep


class Scheme(Protocol):
    """A scheme of the user's, for ``codebook``."""

    bits: int

    def precoders(self, channels: Complexes, /) -> ArrayLike:
        """From (drop, subband, Nr, Nt) to (drop, subband or 1, Nt, rank), at any scale."""


Value = float | str | Sequence[float] | NDArray[Any] | Scheme | None
"""A parameter's value. ``codebook`` and ``trace`` also take an array, and None is "not given"."""
Swept = str | Mapping[str, Any] | tuple[str, Any] | None
"""A parameter and its values: as a link writes them, as {name: values} or as (name, values)."""
Cases = Mapping[str, Mapping[str, Value]] | Sequence[str] | None
_ANALYSED = frozenset(
    {"link", "compression"}
)  # The topics of the parameters that `Analysis` reads.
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
    With ``gain_bps_hz`` or ``throughput_bps_hz`` it also searches the reports that fit the
    antennas for the cheapest design.

    >>> design(outage=0.06)["k"]
    398
    """
    return answer("design", *_request(link, parameters))


def simulate(link: str = "", /, **parameters: Value) -> Report:
    """Runs the link on a time series of its channel, or on the series ``trace``."""
    return answer("simulate", *_request(link, parameters))


def sweep(
    link: str = "",
    /,
    *,
    x: Swept = None,
    y: str | Sequence[str] | None = None,
    by: Swept = None,
    x2: Swept = None,
    case: Cases = None,
    mix: str | Mapping[float, float] | None = None,
    executor: Executor | None = None,
    **parameters: Value,
) -> SweepReport:
    """The results ``y`` against ``x``, and for a map ``x2``, with a line for each ``by`` or case.

    ``case`` maps labels to the parameters that differ from the link's. An ``executor`` gets one
    task for each run of the estimator.

    >>> len(sweep(x="speed_kmh:3,30,90", by={"n": [4, 16]})["rows"])
    6
    """
    library = Library()
    options: dict[str, Any] = {
        name: _axis_text(v) for name, v in (("x", x), ("by", by), ("x2", x2))
    }
    shares = (
        [f"{value}:{share}" for value, share in mix.items()] if isinstance(mix, Mapping) else mix
    )
    options |= {"y": y and value_text(y), "mix": shares and value_text(shares)}
    if isinstance(case, Mapping):
        changes = (_lent(dict(own), library) for own in case.values())
        texts = (tuple((name, value_text(v)) for name, v in own.items()) for own in changes)
        case = [Case(own, str(label)).text for own, label in zip(texts, case, strict=True)]
    cases = [("case", text) for text in ([case] if isinstance(case, str) else case or ())]
    pairs = overridden(_pairs(link, parameters | options, library), cases)
    request = Request.read(pairs, CLUSTER_LIMITS if executor else LIMITS)
    return answer_sweep(request, library, executor)


def upload_codebook(source: Source, *, variable: str | None = None, axes: str | None = None) -> str:
    """Stores a codebook file or array, and gives the id to pass as ``codebook`` in any link."""
    return Library().store(_parsed("codebook", source, variable, axes))


def upload_series(source: Source, *, variable: str | None = None, axes: str | None = None) -> str:
    """Stores a file or array of channels, and gives the id to pass as ``trace`` in any link."""
    return Library().store(_parsed("trace", source, variable, axes))


class Analysis:
    """The chain and the curves behind `evaluate`, for plots of your own.

    A curve is a dict of equal-length arrays, ready for ``pandas.DataFrame``.

    >>> Analysis(n=16).transition_matrix().shape
    (16, 16)
    """

    def __init__(self, link: str = "", /, **parameters: Value) -> None:
        pairs, library = _request(link, parameters)
        self.__setstate__((read_values(pairs), library))
        setting = self._model.setting
        for warning in (*setting.notes, *about_unasked(setting.unasked)):
            warnings.warn(warning, stacklevel=2)

    def __getstate__(self) -> tuple[dict[str, object], Library]:
        """A pickle holds only the question, whose estimates are found again where it is opened."""
        return self._question

    def __setstate__(self, question: tuple[dict[str, object], Library]) -> None:
        self._question, self._model = question, Model(resolve(*question, _ANALYSED))

    @property
    def codewords(self) -> Complexes:
        """The unit vectors v, shape (N, Nt); above rank 1 the precoders, shape (N, Nt, rank)."""
        if (codebook := self._model.link.codebook) is None:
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
        return _values(curves.gains(self._model, interval, _samples("delays", delays, 0)))

    def outage(self, intervals: ArrayLike) -> dict[str, Floats]:
        """The columns ``interval``, ``rate`` (bit/s), the chain's ``outage``, and ``exact``."""
        wanted, bit_rate = _samples("intervals", intervals, 1), self._model.setting.feedback_rate(1)
        return _values(curves.outage(self._model.whole_chain, wanted, bit_rate))


def _values(columns: dict[str, Floats]) -> dict[str, Floats]:
    return {name: column for name, column in columns.items() if not name.endswith("_se")}


def _request(link: object, parameters: dict[str, Value]) -> tuple[Pairs, Library]:
    library = Library()
    return _pairs(link, parameters, library), library


def _pairs(link: object, parameters: dict[str, Value], library: Library) -> Pairs:
    if not isinstance(link, str):
        raise InputError("The first argument is a link; pass a dict of parameters with **.")
    return overridden(pairs_in(link), list(_lent(parameters, library).items()))


def _lent(parameters: dict[str, Value], library: Library) -> dict[str, Any]:
    """With ids in place of arrays and schemes, which the library now holds."""
    values: dict[str, Any] = {n: value for n, value in parameters.items() if value is not None}
    if hasattr(values.get("codebook"), "bits"):
        values["codebook"] = library.lend(UsersCode.of(values["codebook"]))
    for name in ("codebook", "trace"):
        if name in values and not isinstance(values[name], str):
            values[name] = library.lend(_unasked(name, values[name]))
    return values


def _unasked(kind: str, source: Source) -> ParsedFile:
    """A codebook's array that could be read in several ways has its codewords first."""
    try:
        return _parsed(kind, source)
    except AmbiguousFile as doubt:
        usual = [axes for axes, _ in doubt.choices if axes in ("rows", "codeword-antenna-layer")]
        if isinstance(source, str | os.PathLike) or not usual:
            raise
        return _parsed(kind, source, axes=usual[0])


def _axis_text(swept: Swept) -> str | None:
    if swept is None or isinstance(swept, str):
        return swept
    try:
        ((name, values),) = swept.items() if isinstance(swept, Mapping) else [swept]
        return f"{name}:{value_text(values if isinstance(values, str) else list(values))}"
    except (TypeError, ValueError):
        raise InputError("Give one parameter with its values, as in {'n': [4, 16]}.") from None


def _parsed(
    kind: str, source: Source, variable: str | None = None, axes: str | None = None
) -> ParsedFile:
    if isinstance(source, str | os.PathLike):
        return read_path(kind, Path(source), variable, axes)
    from_array = codebook_from_array if kind == "codebook" else series_from_array
    content, notes, *_ = from_array(source, axes=axes)
    return ParsedFile(content, "array", notes)


def _samples(name: str, values: ArrayLike, least: int) -> Integers:
    counts = np.ravel(np.asarray(values, dtype=float))
    if not np.all((counts >= least) & (counts <= LONGEST) & (counts == np.round(counts))):
        raise InputError(f"{name} must be whole numbers of samples from {least} to {LONGEST}.")
    return counts.astype(int)
