"""A setting: the `Link` that a question resolves to, with the user's own names and units for it.

This file also turns speeds and times into the model's units, which are f_D·T and whole samples.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from limfb_core.errors import ParameterError, counted
from limfb_core.link.channel.base import Channel
from limfb_core.link.channel.recording import Recording, SeriesFacts
from limfb_core.link.channel.series import is_plausible_rate
from limfb_core.link.channel.spectra import SPEED_OF_LIGHT
from limfb_core.link.csi.base import CsiReport
from limfb_core.link.journey import Journey
from limfb_core.link.link import BlockCoding, Link
from limfb_core.link.phy.resource_grid import ResourceGrid
from limfb_core.link.timing import Pilots, ReportLoss, Timing
from limfb_core.runtime.lazy import cached_property
from limfb_core.standards import STANDARDS, nr, wifi

from .catalogue import (
    CHANNELS,
    PREDICTORS,
    RATE_MODELS,
    ChannelKind,
    PredictorKind,
    ReportKind,
    numerology_of,
)
from .defaults import report_periods_ms
from .duplex import frame_of, is_nr
from .parsing import as_given
from .table import (
    DELAY,
    DOPPLER,
    FASTEST,
    FASTEST_PLAYBACK,
    GOODPUT,
    INTERVAL,
    JOURNEYS,
    LONGEST,
    MOST_RECEIVE_ANTENNAS,
    NO_LIMIT,
    SLOWEST,
    SLOWEST_MOTION,
    SPECS,
    Parameters,
)
from .values import number_text

_NOT_SURVEYED = (
    "k",
    "eps",
    "w",
    "tolerance",
    "target_mbps",
    "gain",
    "gain_bps_hz",
    "throughput_bps_hz",
)
_OF_THE_PAPER = "outage", "eps", "w", "index_code", "neighbours", "fallback"
_HIGHEST_RATE = 1e11
_NOTICEABLE = 0.01  # Rounding that moves a time by more than this share gets a note.
_NEAR_PERIOD = 0.05  # A recording shows a period if whole samples come within this share of it.


@dataclass(frozen=True, eq=False)
class Setting:
    """A resolved `Link`, with what the user said (``given``) and its meaning (``parameters``).

    ``parameters`` are in the model's units. The link's parts were built from the rows
    ``channel_kind``, ``report_kind`` and ``predictor_kind``, which do not read the names in
    ``unused``. A recording's time stamps may put a ``series_rate`` in the place of ``rate_hz``.
    ``notes`` are remarks for the user, and ``unasked`` names the given parameters that only another
    question would read.
    """

    parameters: Parameters
    link: Link
    # These four follow from the parameters, and so need not be in a cached step's key.
    channel_kind: ChannelKind = field(repr=False)
    report_kind: ReportKind = field(repr=False)
    predictor_kind: PredictorKind = field(repr=False)
    unused: frozenset[str] = field(repr=False)
    given: Mapping[str, object]
    series_rate: float | None = None
    notes: tuple[str, ...] = ()
    unasked: tuple[str, ...] = ()

    @property
    def recording(self) -> SeriesFacts | None:
        channel = self.link.channel
        return channel.facts if isinstance(channel, Recording) else None

    @property
    def bits(self) -> float:
        """The bits B of one user's report, or NaN if the report is not quantised."""
        return math.nan if self.link.report.bits is None else self.link.report.bits

    def feedback_rate(self, interval: float) -> float:
        """Returns one user's feedback rate R_f = B/(K·T) in bit/s, for an interval of K samples."""
        return self.bits * self.sample_rate / interval

    @property
    def asks_about_paper(self) -> bool:
        """Whether its user may care for the paper's chain, formulas, outage and compression.

        On a standard's link they are of no concern, unless a value that only they read was changed.
        """
        p = self.parameters
        is_changed = any(getattr(p, name) != getattr(Parameters, name) for name in _OF_THE_PAPER)
        return is_changed or p.outage_binds == "yes" or not self.report_standard

    @property
    def report_standard(self) -> str:
        """The standard whose format a report has: its own, else the MCS's or the numerology's."""
        numerology = numerology_of(self.parameters)
        of_numerology = numerology.standard if numerology else ""
        return (
            self.report_kind.standard or RATE_MODELS[self.parameters.mcs].standard or of_numerology
        )

    @cached_property
    def report_bits(self) -> int | None:
        """The bits of one user's longest report. Under no standard that is the precoder alone."""
        report, standard = self.link.report, STANDARDS.get(self.report_standard)
        if standard is None or report.bits is None:
            return report.bits
        return standard.report_bits(report, self.parameters)

    def report_rate(self, interval: float) -> float:
        """Returns what one user's whole reports cost on the uplink, in bit/s."""
        return (self.report_bits or math.nan) * self.sample_rate / interval

    @property
    def is_nr(self) -> bool:
        """Whether it has NR's slots and resource grid."""
        return is_nr(self.parameters)

    @property
    def uplink_channel(self) -> str | None:
        return nr.uplink_channel(self.link.report) if self.is_nr and self.report_bits else None

    def uplink_use(self, interval: float) -> float:
        """Returns the share of NR's uplink that all terminals' reports and SRS take, or NaN."""
        p, report, frame = self.parameters, self.link.report, frame_of(self.parameters)
        if not (self.is_nr and self.report_bits):
            return math.nan
        elements: float = nr.report_elements(report, self.report_bits)
        if report.sounding:
            elements += nr.srs_elements(self.grid.blocks, p.nr)
        per_second = self.grid.elements_per_second * (frame.uplink_share if frame else 1)
        return p.terminals * elements / (per_second * self.milliseconds(interval) / 1e3)

    @property
    def uplink_limit(self) -> float:
        """The share of the uplink that may be taken. A cell's load can never take more than all."""
        p = self.parameters
        return p.uplink_limit or (1.0 if p.terminals > 1 or self.link.report.sounding else math.inf)

    def keeps_uplink_limit(self, interval: float) -> bool:
        return not self.uplink_use(interval) > self.uplink_limit

    @cached_property
    def grid(self) -> ResourceGrid:
        """The numerology's resource grid, else Wi-Fi's tones, else an element for each hertz."""
        p, mhz = self.parameters, round(self.bandwidth_hz / 1e6, 9)
        grid = ResourceGrid(self.bandwidth_hz)
        if numerology := numerology_of(p):
            grid = numerology.grid(mhz)
        elif RATE_MODELS[p.mcs].standard == wifi.NAME:
            grid = wifi.grid(mhz) or grid
        overhead = grid.overhead if p.overhead is None else p.overhead
        return grid._replace(overhead=overhead, downlink_share=p.downlink_share)

    @property
    def reads_pilots(self) -> bool:
        """Whether the pilots' spacing matters: to a predictor, or to what they cost."""
        has_cost = self.grid.blocks or self.parameters.sounding_us
        return bool(self.link.receiver.history > 1 or has_cost) and not self.link.report.sounding

    def pilot_interval_ms(self, interval: float) -> float:
        return self.milliseconds(self.link.pilots.spacing_at(interval))

    def pilot_overhead(self, interval: float) -> float:
        """Returns the share of the downlink that CSI-RS take, with reports at this interval."""
        link = self.link
        # After SRS, the CSI-RS are precoded, and need a port only for each layer.
        ports = link.users * link.report.rank if link.report.sounding else self.parameters.nt
        return self.grid.pilot_overhead(ports, self.pilot_interval_ms(interval))

    def mbps_per_bit(self, interval: float) -> float:
        """Returns the Mbit/s that a goodput of 1 gives, after all that this interval costs."""
        left = (1 - self.pilot_overhead(interval)) * self.net_share(interval)
        return self.grid.mbps_per_bit * left

    @property
    def peak_mbps(self) -> float:
        """The Mbit/s of the highest MCS on every layer, with no loss, CSI-RS or airtime."""
        link = self.link
        highest = link.adaptation.efficiencies[-1] if link.adaptation else math.nan
        return float(link.users * link.report.rank * highest * self.grid.mbps_per_bit)

    @property
    def counts_mbps(self) -> bool:
        """Whether the link is about the Mbit/s delivered: it has an MCS, or Design aims at them."""
        return bool(self.link.adaptation) or self.parameters.aim == GOODPUT

    @property
    def airtime_ms(self) -> float | None:
        """The airtime of one round of reports, or None if the user gave them none."""
        p = self.parameters
        uplink = None if "uplink_mbps" in self.unused else p.uplink_mbps
        if p.sounding_us is None and uplink is None:
            return None
        bits = (self.report_bits or 0) if self.link.adaptation else self.bits
        return ((p.sounding_us or 0) + (p.users * bits / uplink if uplink else 0)) / 1e3

    def net_share(self, interval: float) -> float:
        """Returns the share of an interval of K samples that the reports leave for data.

        Each further pilot within the interval takes a sounding of its own.
        """
        further = round(interval) / self.link.pilots.spacing_at(interval) - 1
        spent_ms = (self.airtime_ms or 0) + further * (self.parameters.sounding_us or 0) / 1e3
        return max(1 - spent_ms / self.milliseconds(interval), 0)

    @property
    def journey(self) -> Journey | None:
        """The link's journey, in samples and f_D·T. A recording has its own, and so takes none."""
        p = self.parameters
        if p.journey is None or self.recording:
            return None
        seconds, speeds = np.transpose(JOURNEYS.points(p.journey))
        times, dopplers = seconds * self.sample_rate, speeds / kmh_per_doppler(p)
        return Journey(tuple(times.tolist()), tuple(dopplers.tolist()))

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
    def has_plausible_stamps(self) -> bool:
        """Whether a recording's time stamps give a rate that the user would not want to change."""
        return is_plausible_rate(self.series_rate or 0)

    @property
    def bandwidth_hz(self) -> float:
        p = self.parameters
        if p.bandwidth_mhz:
            return p.bandwidth_mhz * 1e6
        # How often a recording was sampled says nothing of its band.
        return p.subchannels * (Parameters.rate_hz if self.recording else p.rate_hz)

    @property
    def allowed_periods(self) -> dict[float, int]:
        """The standard's report periods in ms, each with its K, less those out of range."""
        periods = report_periods_ms(self.parameters)
        intervals = {period: to_samples(period, self.sample_rate) for period in periods}
        return {period: k for period, k in intervals.items() if 1 <= k <= LONGEST}

    @property
    def periods(self) -> dict[float, int]:
        """The `shown_periods` that Design may choose: those within any limit on the uplink.

        If none is, the longest stays, as the nearest.
        """
        shown = self.shown_periods
        within = {period: k for period, k in shown.items() if self.keeps_uplink_limit(k)}
        return within or dict(list(shown.items())[-1:])

    @property
    def shown_periods(self) -> dict[float, int]:
        """The `allowed_periods` that the channel can show. Only a recording lacks any."""
        if self.link.channel.is_endless:
            return self.allowed_periods
        return {
            period: k
            for period, k in self.allowed_periods.items()
            if self.link.supports(self.link.timing._replace(interval=k))
            and abs(self.milliseconds(k) / period - 1) <= _NEAR_PERIOD
        }

    @property
    def longest_interval(self) -> int:
        """The longest K at the link's delay. It is below 1 if a recording supports none."""
        return int(min(self.link.longest_interval(self.parameters.d), LONGEST))

    @property
    def longest_delay(self) -> int:
        return int(min(self.link.longest_delay(self.parameters.k), LONGEST))

    @property
    def highest_doppler(self) -> float:
        """The highest f_D·T, or on a recording the highest playback, at the link's K and D."""
        _, interval, delay = self.link.timing
        highest = FASTEST if self.link.channel.has_speed else FASTEST_PLAYBACK
        return min(self.link.highest_doppler(interval, delay), highest)

    @property
    def kmh_per_doppler(self) -> float:
        """The speed in km/h at which f_D·T would be 1. A recording does not tell its speed."""
        return kmh_per_doppler(self.parameters) if self.link.channel.has_speed else math.nan

    @property
    def binding_outage(self) -> float:
        """The outage limit that a recommended design must meet, which may be `NO_LIMIT`."""
        p = self.parameters
        is_real = p.numerology or self.airtime_ms or self.link.channel.antennas.panel
        by_default = "outage" in self.given or not (is_real or self.link.adaptation)
        binds = p.outage_binds == "yes" if p.outage_binds else by_default
        return p.outage if binds and self.link.has_chain else NO_LIMIT

    @property
    def fixes_interval(self) -> bool:
        return any(name in self.given for name in INTERVAL)

    @property
    def in_milliseconds(self) -> bool:
        """Whether the user gave times or a standard, and so is told of ms and not of samples."""
        has_times = any(name in self.given for name in (INTERVAL[1], DELAY[1], "numerology"))
        return has_times or bool(self.link.adaptation)

    def milliseconds(self, samples: float) -> float:
        return 1e3 * samples / self.sample_rate

    def period_ms(self, interval: int) -> float:
        """Returns an interval in ms. A standard's period keeps its name, even if it was rounded."""
        named = {k: period for period, k in self.periods.items()}
        return named.get(interval, self.milliseconds(interval))

    def duration(self, samples: int) -> str:
        """Returns a time as text for a message, in ms or in samples as the user gave times."""
        if self.in_milliseconds:
            return f"{number_text(self.milliseconds(samples), 4)} ms"
        return counted(samples, "sample")

    def changed(self, **values: Any) -> "Setting":
        """Returns the same channel and report at other values, which are not checked."""
        return self.rebuilt(replace(self.parameters, **values), self.link.channel, self.link.report)

    def rebuilt(self, p: Parameters, channel: Channel, report: CsiReport) -> "Setting":
        """Returns the setting with a new link of these parts. It keeps the pilots Design chose."""
        predictor = PREDICTORS.get(p.predictor, self.predictor_kind)
        link = link_of(p, channel, report, predictor, self.series_rate)
        link = replace(link, pilots=link.pilots._replace(chosen=self.link.pilots.chosen))
        return replace(self, parameters=p, link=link, predictor_kind=predictor)

    def bare(self) -> "Setting":
        """Returns the setting without its period, compression, targets, or the user's spelling.

        Settings that differ only in those are then equal, and so share their cached surveys.
        """
        usual = {name: getattr(Parameters, name) for name in _NOT_SURVEYED}
        binds = "no" if self.binding_outage == NO_LIMIT else "yes"
        bare = self.changed(**usual, outage_binds=binds)
        return replace(bare, given={}, notes=(), unasked=())

    def chosen_pilots(self, interval: int) -> dict[str, float]:
        """Returns ``pilot_interval_ms`` by its name, if Design has chosen it for this interval."""
        is_chosen = interval in dict(self.link.pilots.chosen)
        return {"pilot_interval_ms": self.pilot_interval_ms(interval)} if is_chosen else {}

    def echo(self, command: str) -> dict[str, object]:
        """Returns the parameters that ``command`` reads, in a form that can be given again."""
        values = {name: as_given(name, value) for name, value in asdict(self.parameters).items()}
        unused = self.unused
        if self.recording:  # Its answers have always echoed the default channel's values too.
            unused -= set(CHANNELS[Parameters.channel].reads)
        if not self.parameters.tdd:
            del values["tdd"]
        # Giving the outage limit again would otherwise make it bind.
        if self.binding_outage != self.parameters.outage and self.link.has_chain:
            values["outage_binds"] = "no"
        if self.recording and self.parameters.nr > MOST_RECEIVE_ANTENNAS:
            del values["nr"]  # The series says so itself, and the parameter cannot.
        if 0 < self.parameters.fdt < SLOWEST:  # Only a physical Doppler may be so low.
            values |= {"fdt": None, "doppler_hz": self.doppler_hz}
        targets = self.parameters.gain
        values["gain"] = list(targets) if len(targets) > 1 else targets[0]
        commands = [command]
        if command == "simulate" and self.journey:  # Design chooses the periods of its policies.
            commands.append("design")
            unused |= set(DOPPLER)
        return {
            name: value
            for name, value in values.items()
            if value is not None and any(map(SPECS[name].is_for, commands)) and name not in unused
        }


def link_of(
    p: Parameters,
    channel: Channel,
    report: CsiReport,
    predictor: PredictorKind,
    series_rate: float | None,
) -> Link:
    """Builds the link. A predictor that needs the true spectra does nothing on a recording."""
    rate, is_blind = series_rate or p.rate_hz, predictor.needs_spectra and not channel.is_endless
    spacing = max(to_samples(p.pilot_interval_ms, rate), 1) if p.pilot_interval_ms else None
    noise = 0.0 if p.pilot_snr_db is None else 10 ** (-p.pilot_snr_db / 10)
    if report.sounding:  # The SRS is then the pilot, with its own noise and period.
        spacing, noise = None, 0.0
    return Link(
        channel,
        report,
        Timing(p.fdt if channel.has_speed else p.playback, p.k, p.d),
        snr=float(10 ** (p.snr_db / 10)),
        receiver=predictor.build(replace(p, taps=1) if is_blind else p, noise),
        users=p.users,
        rate_model=RATE_MODELS[p.mcs].build(p),
        coding=BlockCoding(p.eps, p.w, p.neighbours == "filled", p.fallback == "hold"),
        seed=p.seed,
        bler_target=p.bler_target,
        pilots=Pilots(spacing, report.parts),
        loss=ReportLoss(p.report_loss),
        precision=p.precision,
        trigger=None if report.bits == 0 else p.trigger_bps_hz,
    )


def kmh_per_doppler(parameters: Parameters) -> float:
    """Returns the speed in km/h at which f_D·T would be 1."""
    return 3.6 * SPEED_OF_LIGHT * parameters.rate_hz / (parameters.carrier_ghz * 1e9)


def per_doppler(parameters: Parameters) -> dict[str, float]:
    """Returns the value that means f_D·T = 1, for each parameter that can give the Doppler."""
    return {"fdt": 1, "speed_kmh": kmh_per_doppler(parameters), "doppler_hz": parameters.rate_hz}


def to_samples(milliseconds: float, sample_rate: float) -> int:
    return round(milliseconds * sample_rate / 1e3)


def with_fitting_clock(p: Parameters, given: Mapping[str, object]) -> tuple[Parameters, list[str]]:
    """Raises a sample rate that the user did not choose, if their Doppler is too high for it.

    The default bandwidth, interval and delay stay what they were in hertz and in seconds.
    """
    moving = ((getattr(p, name) or 0) / scale for name, scale in per_doppler(p).items())
    if "rate_hz" in given or (doppler := max(moving)) <= FASTEST:
        return p, []
    rate = min(p.rate_hz * 10 ** math.ceil(math.log10(doppler / FASTEST)), _HIGHEST_RATE)
    note = f"The sample rate is raised to {number_text(rate)} Hz, to follow this Doppler."
    kept: dict[str, Any] = {
        name: min(round(getattr(p, name) * rate / p.rate_hz), LONGEST)
        for name in ("k", "d")
        if name not in given
    }
    kept["bandwidth_mhz"] = p.bandwidth_mhz or p.subchannels * p.rate_hz / 1e6
    return replace(p, rate_hz=rate, **kept), [note]


def in_samples(parameters: Parameters, series_rate: float | None) -> tuple[Parameters, list[str]]:
    """Converts speeds and times to ``fdt``, ``k`` and ``d``, with a note where rounding matters."""
    values: dict[str, Any] = {}
    for name, scale in per_doppler(parameters).items():
        if name != "fdt" and (value := getattr(parameters, name)) is not None:
            values |= {"fdt": _doppler(name, value, scale, parameters), name: None}

    notes, rate = [], series_rate or parameters.rate_hz
    for (name_in_samples, name), noun, least in ((INTERVAL, "interval", 1), (DELAY, "delay", 0)):
        if (wanted := getattr(parameters, name)) is None:
            continue
        if wanted * rate / 1e3 > LONGEST + 0.5:
            remedy = "" if series_rate else " A lower rate_hz allows more."
            raise ParameterError(
                f"{name} must be at most {number_text(1e3 * LONGEST / rate, 4)} at this sample "
                f"rate, which is {number_text(LONGEST)} samples, not {number_text(wanted)}."
                + remedy,
                name,
            )
        samples = max(to_samples(wanted, rate), least)
        values |= {name_in_samples: samples, name: None}
        if abs((rounded := 1e3 * samples / rate) - wanted) > _NOTICEABLE * wanted:
            notes.append(
                f"The {noun} of {number_text(wanted, 4)} ms is rounded to "
                f"{counted(samples, 'sample')}, which is {number_text(rounded, 4)} ms."
            )
    return replace(parameters, **values), notes


def _doppler(name: str, value: float, scale: float, parameters: Parameters) -> float:
    if value and not SLOWEST_MOTION <= value / scale <= FASTEST:
        least, most = SLOWEST_MOTION * scale * 1.005, FASTEST * scale / 1.005
        carrier = f"on {number_text(parameters.carrier_ghz)} GHz " if name == "speed_kmh" else ""
        raise ParameterError(
            f"{name} must be from {number_text(least, 3)} to {number_text(most, 3)}, or 0, "
            f"{carrier}at {number_text(parameters.rate_hz)} samples a second, not "
            f"{number_text(value)}.",
            name,
        )
    return value / scale
