"""A setting: parameters checked against each other, with the codebook that they name."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..channel.antennas import Antennas
from ..channel.clarke import SPEED_OF_LIGHT
from ..channel.prediction import Receiver
from ..codebooks.codebook import Codebook
from ..codebooks.families import FAMILIES, built_in
from ..codebooks.grassmannian import ANTENNAS, SIZES
from ..errors import InputError, ParameterError, StorageError
from .kinds import number_text
from .reading import refusal
from .table import FASTEST, SLOWEST, SPECS, Parameters

FREE_SIZE_FAMILIES = ("grassmannian", "random", "dft")

FindCodebook = Callable[[str], tuple[Codebook, tuple[str, ...]]]
"""Gives the codebook with an upload's id, and the notes made on reading it."""


@dataclass(frozen=True, eq=False)
class Setting:
    """``parameters`` holds the true ``fdt``, ``n`` and ``nt``; ``given`` is what the user said."""

    parameters: Parameters
    codebook: Codebook
    given: Mapping[str, object]
    notes: tuple[str, ...] = ()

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
        return self.parameters.fdt * _kmh_per_doppler(self.parameters)

    def milliseconds(self, samples: float) -> float:
        return 1e3 * samples / self.parameters.rate_hz

    def changed(self, **values: Any) -> "Setting":
        """The same codebook at other values, which are not checked."""
        return replace(self, parameters=replace(self.parameters, **values))

    def echo(self, command: str) -> dict[str, object]:
        """The parameters that ``command`` reads, in a form that can be given to it again."""
        values: dict[str, object] = asdict(self.parameters) | {"speed_kmh": None}
        if values["pilot_snr_db"] is None:
            values["pilot_snr_db"] = "perfect"
        targets = self.parameters.gain
        values["gain"] = list(targets) if len(targets) > 1 else targets[0]
        return {
            name: value
            for name, value in values.items()
            if value is not None and SPECS[name].scope in ("all", command)
        }


def resolve(given: Mapping[str, Any], find_codebook: FindCodebook) -> Setting:
    """Checks values from `read_values` against each other, and fills in what follows from them."""
    parameters = Parameters(**given)
    if parameters.speed_kmh is not None:
        parameters = replace(parameters, fdt=_doppler_of(parameters.speed_kmh, parameters, given))
    notes: tuple[str, ...] = ()
    if parameters.codebook in FAMILIES:
        codebook = _family_member(parameters, given)
    else:
        codebook, notes = _uploaded(parameters, given, find_codebook)

    remarks = list(notes)
    if given.get("n", codebook.size) != codebook.size:
        remarks.append(f"This codebook has {codebook.size} codewords, so n={given['n']} is unused.")
    if parameters.panel and parameters.codebook != "nr-type1":
        remarks.append("Only the nr-type1 codebook has a panel, so panel is unused.")
    parameters = replace(parameters, n=codebook.size, nt=codebook.antennas)
    return Setting(parameters, codebook, given, tuple(remarks))


def _kmh_per_doppler(parameters: Parameters) -> float:
    return 3.6 * SPEED_OF_LIGHT * parameters.rate_hz / (parameters.carrier_ghz * 1e9)


def _doppler_of(speed: float, parameters: Parameters, given: Mapping[str, object]) -> float:
    if "fdt" in given:
        raise ParameterError("fdt and speed_kmh both set the Doppler; give only one.", "speed_kmh")
    scale = _kmh_per_doppler(parameters)
    if not SLOWEST <= speed / scale <= FASTEST:
        least, most = (
            number_text(SLOWEST * scale * 1.005, 3),
            number_text(FASTEST * scale / 1.005, 3),
        )
        raise ParameterError(
            f"speed_kmh must be from {least} to {most} at this carrier_ghz and rate_hz, which is "
            f"fdt {number_text(SLOWEST)} to {FASTEST}, not {number_text(speed)}.",
            "speed_kmh",
        )
    return speed / scale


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
