"""The Python API. Every function takes the parameters of docs/interface.md as keywords."""

import numbers
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.analysis import curves, orders, training
from limfb_core.analysis.dispatch import answer, answer_cell, answer_sweep
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Report
from limfb_core.analysis.sweeps.cases import Case
from limfb_core.analysis.sweeps.report import SweepReport
from limfb_core.analysis.sweeps.request import CLUSTER_LIMITS, LIMITS, Request
from limfb_core.errors import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import codebook_from_array
from limfb_core.io.readers.series import series_from_array
from limfb_core.link.csi.users_scheme import scheme_code
from limfb_core.link.csi.users_stateful import has_sides, stateful_code
from limfb_core.link.users_code import UsersCode
from limfb_core.numerics.arrays import Complexes, Floats, Integers
from limfb_core.parameters.library import Library, ParsedFile, read_path
from limfb_core.parameters.parsing import Pairs, overridden, pairs_in, read_values, value_text
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.table import LONGEST
from limfb_core.parameters.usage import about_unasked

_ANALYSED = frozenset({"link", "compression"})  # The parameter topics that `Analysis` reads.
_DRAWN_AXES = "drop", "time", "subcarrier", "rx", "tx"


class Scheme(Protocol):
    """A user's own feedback scheme, with reports of so many ``bits``, to pass as ``codebook``."""

    bits: int

    def precoders(self, channels: Complexes, /) -> ArrayLike:
        """Maps channels (drop, subband, Nr, Nt) to (drop, subband or 1, Nt, rank), at any scale."""


class SchemeWithState(Protocol):
    """A scheme whose reports depend on earlier ones. It has no ``precoders``, and is not callable.

    Each end of the link gets its own deep copy for every set of runs, and may keep state in it.
    An attribute ``settling`` may give the reports to leave unscored at the start, 40 by default.
    """

    bits: int

    def encode(self, channels: Complexes, /) -> ArrayLike:
        """Maps the next channels (run, subband, Nr, Nt) to numbers (run,) or bits (run, bits)."""

    def decode(self, reports: NDArray[Any], lost: NDArray[np.bool_], /) -> ArrayLike:
        """Maps the next reports to precoders (run, subband or 1, Nt, rank). Lost ones are zero."""


class Predictor(Protocol):
    """A user's own channel predictor, to pass as ``predictor``. A plain function does too."""

    def predict(self, pilots: Complexes, times: Floats, /) -> ArrayLike:
        """Maps pilots (drop, ``history``, subband, Nr, Nt) to (drop, time, subband, Nr, Nt).

        The pilots come oldest first, and ``times`` count their spacings after the newest.
        """


Value = (
    float
    | str
    | Sequence[float]
    | Mapping[float, float]
    | NDArray[Any]
    | Scheme
    | SchemeWithState
    | Predictor
    | Callable[..., Any]
    | None
)
"""A parameter's value. ``codebook`` and ``trace`` also take an array, and None is "not given"."""
Swept = str | Mapping[str, Any] | tuple[str, Any] | None
"""A parameter and its values: as a link writes them, as {name: values} or as (name, values)."""
Cases = Mapping[str, Mapping[str, Value]] | Sequence[str] | None
Source = str | os.PathLike[str] | NDArray[Any]


def evaluate(link: str = "", /, **parameters: Value) -> Report:
    """Returns the rates, feedback outage, throughputs and compression at one operating point.

    Args:
        link: A dashboard URL or its query, such as ``"speed_kmh=30&n=64"``. Keywords override it.
        **parameters: Any in docs/interface.md, as numbers or as text with a unit (``d="4 ms"``).
            The main ones are ``speed_kmh`` or ``fdt`` (f_D·T), the report interval ``k`` and delay
            ``d`` in samples (or ``interval_ms``, ``delay_ms``), ``nt``, ``nr``, ``snr_db``, and
            ``codebook``: a name, an upload's id, an array (N, Nt) or (N, Nt, rank), or a `Scheme`.
            ``trace`` puts a recording in the model's place: an upload's id, or (time, Nr, Nt).
            ``predictor`` is a name or a `Predictor`.

    Returns:
        A `Report`. Throughputs are in b/s/Hz, and ``gain_exact`` is the share that is kept of the
        gain of zero-delay feedback over long-stale feedback.

    Raises:
        InputError: If a parameter is unknown, out of range or at odds with another.

    >>> round(evaluate(k=333, d=992)["gain_exact"], 2)
    0.81
    """
    return answer("evaluate", *_request(link, parameters))


def design(link: str = "", /, **parameters: Value) -> Report:
    """Returns the interval, rates, longest delays and highest speed that meet the requirements.

    Args:
        link: A dashboard URL or its query. Keywords override it.
        **parameters: Those of `evaluate`, with the target ``gain`` (0.001 to 1, or a list) and the
            feedback ``outage`` limit. A target in b/s/Hz, ``gain_bps_hz`` or ``throughput_bps_hz``,
            adds a search for the ``cheapest`` design among the reports that fit the antennas.

    Returns:
        A `Report`. Its ``recommended`` is the design to build: with a ``numerology``, one of its
        report periods. The other results, such as ``k`` in samples, are the paper's design.

    Raises:
        InputError: For a bad parameter. A target that cannot be met gives only a warning.

    >>> design(outage=0.06)["k"]
    398
    """
    return answer("design", *_request(link, parameters))


def simulate(link: str = "", /, **parameters: Value) -> Report:
    """Runs the link in time, on its model channel or on a recording, and measures it.

    Args:
        link: A dashboard URL or its query. Keywords override it.
        **parameters: Those of `evaluate`, with ``neighbours`` and ``fallback``.

    Returns:
        A `Report` of the measured figures of docs/simulation.md, with their 95% ``intervals`` and
        the ``predicted`` values.

    Raises:
        InputError: For a bad parameter or series, or a link that is too costly to simulate.

    >>> simulate(n=4, trace=np.random.default_rng(0).normal(size=(500, 2, 4)), k=5, d=1)["samples"]
    500
    """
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
    """Returns results against one or two parameters, with a line for each ``by`` value or case.

    Args:
        link: A dashboard URL or its query. Keywords override it.
        x: The axis, as ``"speed_kmh:3,30"``, ``"speed_kmh:1..120:30:log"`` or ``{name: values}``.
        y: Results of `evaluate` or `design`; by default ``throughput`` and ``gain_exact``.
        by: A parameter with a line for each of its values, written like ``x``.
        x2: A second axis, for a map.
        case: The lines to compare, as ``{label: parameters that differ from the link's}``.
        mix: Shares of ``x``, as ``{value: share}``, for the rate that an adaptive period saves.
        executor: A pool or cluster, which gets one task for each run of the estimator.
        **parameters: Those of `design`, which all points share. docs/sweeps.md has the details.

    Returns:
        A `SweepReport`, whose ``rows`` have a dict for each point. An impossible one has a ``gap``.

    Raises:
        InputError: For a bad parameter or axis, too large a sweep, or one with no possible point.

    >>> len(sweep(x="speed_kmh:3,30,90", by={"n": [4, 16]})["rows"])
    6
    """
    library = Library()
    axes = {"x": x, "by": by, "x2": x2}
    options: dict[str, Any] = {name: _axis_text(swept) for name, swept in axes.items()}
    options |= {"y": y and value_text(y), "mix": _mix_text(mix)}
    if isinstance(case, Mapping):
        case = [_case_text(str(label), changes, library) for label, changes in case.items()]
    cases = [("case", text) for text in ([case] if isinstance(case, str) else case or ())]
    pairs = overridden(_pairs(link, parameters | options, library), cases)
    request = Request.read(pairs, CLUSTER_LIMITS if executor else LIMITS)
    return answer_sweep(request, library, executor)


def cell(link: str = "", /, *, executor: Executor | None = None, **parameters: Value) -> Report:
    """Chooses the CSI scheme, rank, CQI and period for an NR cell with a mix of users.

    Args:
        link: A dashboard URL or its query. Keywords override it.
        executor: A pool or cluster, which gets one task for each scheme and resolution.
        **parameters: The band, ``tdd`` frame, antennas and channel as for `evaluate`, with
            ``terminals``, ``uplink_limit`` and ``tolerance``. ``snr_mix`` and ``speed_mix`` give
            values with their shares, as ``"3:80%,30:20%"`` or ``{3: 0.8, 30: 0.2}``.

    Returns:
        A `Report` with the ``single`` configuration for all, the best of each of the ``schemes``,
        one ``by_class``, and what those give together as ``adapted``. docs/cell.md has the details.

    Raises:
        InputError: For a bad parameter. A limit that cannot be kept gives only a warning.

    >>> cell(nt=2, nr=1, speed_mix={3: 0.5, 60: 0.5})["by_class"][1]["cqi"]
    'averaged'
    """
    mixes = {name: _mix_text(parameters.pop(name, None)) for name in ("snr_mix", "speed_mix")}
    return answer_cell(*_request(link, parameters | mixes), executor)


def draw_channels(
    link: str = "", /, *, drops: int = 200, samples: int = 100, **parameters: Value
) -> Complexes:
    """Returns a link's channels as (drop, time, subband, Nr, Nt), which ``trace`` takes back.

    Args:
        link: A dashboard URL or its query. Keywords override it.
        drops: How many independent drops to draw. Another ``seed`` gives others.
        samples: The length of each drop. Its samples are 1/``rate_hz`` apart, so ``rate_hz=2000``
            gives one for each slot at 30 kHz.
        **parameters: Those of `evaluate`, of which the channel, the antennas, the band, the speed
            or ``journey``, and the seed are read. An entry has unit mean power, and no noise.

    Raises:
        InputError: For a bad parameter, a recording, or an array of over 1 GiB.

    >>> draw_channels(nr=2, fdt=0.01, drops=5, samples=20).shape
    (5, 20, 1, 2, 4)
    """
    pairs, library = _request(link, parameters)
    setting = resolve(read_values(pairs), library)
    keywords = [name for name, value in parameters.items() if value is not None]
    for note in (*setting.notes, *about_unasked(training.unread(setting, keywords))):
        warnings.warn(note, stacklevel=2)
    return training.drawn_channels(setting, _count("drops", drops), _count("samples", samples))


def upload_codebook(source: Source, *, variable: str | None = None, axes: str | None = None) -> str:
    """Stores a codebook, and returns the id to pass as ``codebook`` in any link.

    Args:
        source: A file's path (see docs/files.md), or a complex array (N, Nt) or (N, Nt, rank).
        variable: The array to read, in a file that has several.
        axes: The layout where it is unclear, such as ``"rows"`` or ``"codeword-antenna-layer"``.

    Raises:
        InputError: If the source is no codebook, or can be read in several ways.
        StorageError: If it cannot be stored.

    >>> len(upload_codebook(np.eye(4), axes="rows"))
    16
    """
    return Library().store(_parsed("codebook", source, variable, axes)).id


def upload_series(source: Source, *, variable: str | None = None, axes: str | None = None) -> str:
    """Stores a recorded channel series, and returns the id to pass as ``trace`` in any link.

    Args:
        source: A file's path (see docs/files.md), or a complex array (time, Nr, Nt).
        variable: The array to read, in a file that has several.
        axes: The order of the axes, such as ``"rx,tx,time"`` or ``"drop,time,rx,tx"``.

    Raises:
        InputError: If the source is no channel series, or can be read in several ways.
        StorageError: If it cannot be stored.

    >>> len(upload_series(np.random.default_rng(0).normal(size=(500, 2, 4))))
    16
    """
    return Library().store(_parsed("trace", source, variable, axes)).id


class Analysis:
    """The Markov chain and the curves behind `evaluate`, for plots of your own.

    It takes the arguments of `evaluate`. A curve is a dict of equal-length arrays, ready for
    ``pandas.DataFrame``. Steps, lags, delays and intervals are whole numbers of samples, up to 10⁷.

    Raises:
        InputError: For a bad parameter or number of samples. All but `gains` and `codewords` also
            raise it without a chain, which needs a report that is one index of up to 1,024 values.

    >>> analysis = Analysis(n=16)
    >>> analysis.transition_matrix().shape, list(analysis.gains([0, 500]))
    ((16, 16), ['delay', 'exact', 'markov', 'approx'])
    """

    def __init__(self, link: str = "", /, **parameters: Value) -> None:
        pairs, library = _request(link, parameters)
        self.__setstate__((read_values(pairs), library))
        setting = self._model.setting
        for warning in (*setting.notes, *about_unasked(setting.unasked)):
            warnings.warn(warning, stacklevel=2)

    def __getstate__(self) -> tuple[dict[str, object], Library]:
        """Pickles only the question, whose estimates are found again where it is opened."""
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
        """The chain's stationary distribution π: how often each codeword is best, shape (N,)."""
        return self._model.whole_chain.markov.stationary.copy()

    def transition_matrix(self, steps: int = 1) -> Floats:
        """Returns P[ℓ, m] = Pr(I_{n+steps} = m | I_n = ℓ), shape (N, N). Rows sum to one."""
        return self._model.whole_chain.markov.transition_matrix(int(_samples("steps", steps, 0)[0]))

    def neighbourhoods(self) -> list[Integers]:
        """Returns each of the N states' ε-neighbourhood under P^K, the most likely state first."""
        p = self._model.setting.parameters
        successors = self._model.whole_chain.successors(p.k)
        sizes = successors.neighbourhood_sizes(p.eps)
        return [ranked[:size] for ranked, size in zip(successors.ranked(), sizes, strict=True)]

    def autocorrelation(self, lags: ArrayLike) -> dict[str, Floats]:
        """Returns E|v_I(n)ᴴ·v_I(n+lag)|², in the columns ``lag``, ``true`` and ``chain``."""
        return curves.autocorrelation(self._model.whole_chain, _samples("lags", lags, 0))

    def gains(self, delays: ArrayLike) -> dict[str, Floats]:
        """Returns the normalised gain at the interval ``k``, in columns ``delay`` and ``exact``.

        A chain adds ``markov`` and the paper's formula ``approx``. Noisy or predicted pilots add
        ``exact_plain``, the gain with perfect channel estimates and no prediction.
        """
        interval = self._model.setting.parameters.k
        return _values(curves.gains(self._model, interval, _samples("delays", delays, 0)))

    def chain_orders(self, lag: int | None = None) -> dict[str, Floats]:
        """Compares chains that remember 1, 2 and 3 reports, on paths that they were not fitted to.

        For each ``order``, ``bits`` is the cost of a report given so many before it. ``same_beam``
        is the chain's chance of the same index ``lag`` reports later, by default those in 0.3
        wavelengths, and ``same_beam_true`` is the channel's. Each has a standard error, as
        ``bits_se``. The reports are every ``k`` samples, on perfect pilots.
        """
        return orders.by_order(self._model, None if lag is None else _count("lag", lag))

    def outage(self, intervals: ArrayLike) -> dict[str, Floats]:
        """Returns the feedback outage on the chain (``outage``) and the true channel (``exact``).

        The other columns are ``interval`` in samples, and the feedback ``rate`` in bit/s.
        """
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
    """Returns the given parameters with ids for arrays and code, which the library now holds."""
    values: dict[str, Any] = {n: value for n, value in parameters.items() if value is not None}
    if hasattr(values.get("codebook"), "bits"):
        checked = stateful_code if has_sides(values["codebook"]) else scheme_code
        values["codebook"] = library.lend(checked(values["codebook"]))
    if not isinstance(predictor := values.get("predictor", ""), str):
        code = UsersCode.of(predictor, "predictor", "predict(pilots, times)")
        values["predictor"] = library.lend(code)
    for name in ("codebook", "trace"):
        if name in values and not isinstance(values[name], str):
            values[name] = library.lend(_parsed_by_default(name, values[name]))
    return values


def _parsed_by_default(kind: str, source: Source) -> ParsedFile:
    """Reads a source. A codebook array that fits several layouts has its codewords first.

    A series of five axes that fits several has those of `draw_channels`.
    """
    try:
        return _parsed(kind, source)
    except AmbiguousFile as doubt:
        usual = [axes for axes, _ in doubt.choices if axes in ("rows", "codeword-antenna-layer")]
        if kind == "trace" and np.ndim(source) == len(_DRAWN_AXES):  # type: ignore[arg-type]
            usual = [",".join(_DRAWN_AXES)]
        if isinstance(source, str | os.PathLike) or not usual:
            raise
        return _parsed(kind, source, axes=usual[0])


def _mix_text(mix: object) -> str | None:
    if isinstance(mix, Mapping):
        return ",".join(f"{value}:{share}" for value, share in mix.items())
    return None if mix is None else value_text(mix)


def _case_text(label: str, changes: Mapping[str, Value], library: Library) -> str:
    values = _lent(dict(changes), library)
    return Case(tuple((name, value_text(value)) for name, value in values.items()), label).text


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


def _count(name: str, value: object) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number above 0, not {value!r}.")
    return int(value)


def _samples(name: str, values: ArrayLike, least: int) -> Integers:
    counts = np.ravel(np.asarray(values, dtype=float))
    if not np.all((counts >= least) & (counts <= LONGEST) & (counts == np.round(counts))):
        raise InputError(f"{name} must be whole numbers of samples from {least} to {LONGEST}.")
    return counts.astype(int)
