"""A setting: parameters checked against each other, with the codebook that they name."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..channel.antennas import Antennas
from ..channel.prediction import Receiver
from ..errors import InputError, ParameterError, StorageError
from ..feedback.codebook import Codebook
from ..feedback.families import FAMILIES, built_in
from ..feedback.grassmannian import ANTENNAS, SIZES
from .kinds import number_text
from .numerologies import NUMEROLOGIES
from .parsing import as_given, refusal
from .table import DELAY, INTERVAL, LONGEST, NO_LIMIT, SPECS, Parameters
from .timing import in_samples, kmh_per_doppler, to_samples

FREE_SIZE_FAMILIES = ("grassmannian", "random", "dft")

FindCodebook = Callable[[str], tuple[Codebook, tuple[str, ...]]]
"""Gives the codebook with an upload's id, and the notes made on reading it."""


@dataclass(frozen=True, eq=False)
class Setting:
    """``given`` is what the user said, and ``parameters`` what that means in the model's units.

    ``series_rate`` is the sample rate of a series with time stamps, which replaces ``rate_hz``.
    """

    parameters: Parameters
    codebook: Codebook
    given: Mapping[str, object]
    notes: tuple[str, ...] = ()
    series_rate: float | None = None

    @property
    def antennas(self) -> Antennas:
        p = self.parameters
        return Antennas(p.nt, p.nr, p.corr_tx, p.corr_rx)

    @property
    def receiver(self) -> Receiver:
        pilot_snr_db = self.parameters.pilot_snr_db
        noise = 0.0 if pilot_snr_db is None else 10 ** (-pilot_snr_db / 10)
        return Receiver(noise, self.parameters.taps)

    @property
    def snr(self) -> float:
        return float(10 ** (self.parameters.snr_db / 10))

    @property
    def doppler_hz(self) -> float:
        return self.parameters.fdt * self.parameters.rate_hz

    @property
    def speed_kmh(self) -> float:
        return self.parameters.fdt * kmh_per_doppler(self.parameters)

    @property
    def sample_rate(self) -> float:
        return self.series_rate or self.parameters.rate_hz

    @property
    def bandwidth_hz(self) -> float:
        p = self.parameters
        return p.bandwidth_mhz * 1e6 if p.bandwidth_mhz else p.subchannels * p.rate_hz

    @property
    def periods(self) -> dict[float, int]:
        """The standard's report periods in ms, each with its K, less those out of range."""
        standard = self.parameters.numerology
        periods = NUMEROLOGIES[standard].periods_ms if standard else ()
        intervals = {period: to_samples(period, self.sample_rate) for period in periods}
        return {period: k for period, k in intervals.items() if 1 <= k <= LONGEST}

    @property
    def binding_outage(self) -> float:
        """The outage limit that a recommended design must meet, which may be `NO_LIMIT`."""
        p = self.parameters
        by_default = "outage" in self.given or not p.numerology
        binds = p.outage_binds == "yes" if p.outage_binds else by_default
        return p.outage if binds else NO_LIMIT

    @property
    def fixes_interval(self) -> bool:
        return any(name in self.given for name in INTERVAL)

    @property
    def in_milliseconds(self) -> bool:
        """Whether this user speaks of times, and not of the paper's samples."""
        return any(name in self.given for name in (INTERVAL[1], DELAY[1], "numerology"))

    @property
    def description(self) -> str:
        return f"the codebook with N = {self.parameters.n} on {self.antennas.label}"

    def if_large(self, doing: str) -> str:
        """A description of the work if this codebook makes it heavy, else nothing."""
        large = self.codebook.size > 256 or self.codebook.size * self.codebook.antennas**2 > 2**14
        return f"{doing} {self.description}" if large else ""

    def milliseconds(self, samples: float) -> float:
        return 1e3 * samples / self.sample_rate

    def duration(self, samples: int) -> str:
        """A time for a sentence, in the user's unit."""
        if self.in_milliseconds:
            return f"{number_text(self.milliseconds(samples), 4)} ms"
        return f"{samples} sample{'s' * (samples != 1)}"

    def changed(self, **values: Any) -> "Setting":
        """The same codebook at other values, which are not checked."""
        return replace(self, parameters=replace(self.parameters, **values))

    def echo(self, command: str) -> dict[str, object]:
        """The parameters that ``command`` reads, in a form that can be given to it again."""
        values = {name: as_given(name, value) for name, value in asdict(self.parameters).items()}
        if self.binding_outage != self.parameters.outage:  # Or repeating the limit would set it.
            values["outage_binds"] = "no"
        targets = self.parameters.gain
        values["gain"] = list(targets) if len(targets) > 1 else targets[0]
        return {
            name: value
            for name, value in values.items()
            if value is not None and SPECS[name].scope in ("all", command)
        }


def resolve(
    given: Mapping[str, Any], find_codebook: FindCodebook, series_rate: float | None = None
) -> Setting:
    """Checks values from `read_values` against each other, and fills in what follows from them."""
    parameters, roundings = in_samples(Parameters(**given), series_rate)
    notes: tuple[str, ...] = ()
    if parameters.codebook in FAMILIES:
        codebook = _family_member(parameters, given)
    else:
        codebook, notes = _uploaded(parameters, given, find_codebook)

    remarks = [*roundings, *notes]
    if given.get("n", codebook.size) != codebook.size:
        remarks.append(f"This codebook has {codebook.size} codewords, so n={given['n']} is unused.")
    if parameters.panel and parameters.codebook != "nr-type1":
        remarks.append("Only the NR Type I codebook has a panel, so the panel is unused.")
    parameters = replace(parameters, n=codebook.size, nt=codebook.antennas)
    return Setting(parameters, codebook, given, tuple(remarks), series_rate)


def _family_member(parameters: Parameters, given: Mapping[str, object]) -> Codebook:
    family, antennas, panel = parameters.codebook, parameters.nt, None
    if antennas not in ANTENNAS:
        raise refusal("nt", antennas)
    if family in FREE_SIZE_FAMILIES and parameters.n not in SIZES:
        raise refusal("n", parameters.n)
    if family == "nr-type1" and parameters.panel:
        panel = int(parameters.panel[0]), int(parameters.panel[2])
        if "nt" not in given and 2 * panel[0] * panel[1] in ANTENNAS:
            antennas = 2 * panel[0] * panel[1]
    try:
        return built_in(family, antennas, parameters.n, panel, parameters.seed)
    except InputError as error:
        raise ParameterError(str(error), "panel" if panel else "nt") from None


def _uploaded(
    parameters: Parameters, given: Mapping[str, object], find_codebook: FindCodebook
) -> tuple[Codebook, tuple[str, ...]]:
    try:
        codebook, notes = find_codebook(parameters.codebook)
    except (InputError, StorageError) as error:
        raise ParameterError(str(error), "codebook") from None
    if given.get("nt", codebook.antennas) != codebook.antennas:
        raise ParameterError(
            f"nt must be {codebook.antennas} to match this codebook, not {given['nt']}.", "nt"
        )
    return codebook, notes
