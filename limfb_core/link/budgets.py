"""How much work a result may take, and so how large each Monte Carlo sample is.

Work is in nanoseconds of one core. It comes from a cost model and never from a clock, so a link has
the same sample, and the same digits, on every machine. A channel or a report that the cost model
does not know costs as much as the plainest of its kind.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from limfb_core.errors import ParameterError
from limfb_core.numerics.arrays import Integers
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime.lazy import cached_property

from .channel.base import Channel
from .channel.cdl import ClusteredChannel
from .channel.recording import Recording
from .csi.adaptive import BestRank
from .csi.base import CsiReport, WidebandIdealReport
from .csi.codebook import Codebook
from .csi.cycling import CyclingReport
from .csi.etype2 import EnhancedType2
from .csi.indexed import IndexedReport
from .csi.sounding import SoundedReport
from .csi.tracking import TrackingReport
from .csi.users_stateful import OwnStatefulReport
from .csi.wifi import GivensReport
from .link import Link
from .receiver.predictors import FittedPredictor

LARGEST_LINK, LARGEST_PREDICTED_LINK = 2**14, 2**12
"""The most users × subbands × Nr × Nt, which bounds the work and the memory of one request."""
LONGEST_CHOICE = 6e6
"""The most work for one round of reports, which bounds the search of a long list."""
LONGEST_SIMULATION = 20e9
"""The most work for the smallest simulation of a link."""

PROMISED_GAIN_ERROR = 0.005
"""The standard error of a normalised gain that users are promised, where the work allows it."""
SKETCH_EFFORT, PREDICTED_EFFORT = 0.12, 0.5
"""The share of the drops' work for a curve behind a predictor, and for one point behind it."""
BRIEF_EFFORT = 0.25
"""The share of the usual work for a brief sample of a recording, or of a link with memory."""
SIMULATED_BATCHES = 32
"""The groups of episodes from whose spread the simulator's standard errors come."""
MOST_SCORED_LOOKS = 192
"""The most looks among which a long episode is scored, unless a tracker restarts more rarely."""
TUNING_BATCHES = 2
"""The batches of each trial by which a tracker's step and restart are found."""
LONGEST_REJOINING = 400
"""The most looks that such a trial gives the two ends to draw together after lost reports."""

# The standard errors aimed at are below those promised, as an error from 16 batches is noisy.
_GAIN_ERROR, _CHEAP_GAIN_ERROR = 0.0044, 0.0015
_CIRCLES_ERROR, _PATHS_ERROR = 6e-4, 0.009  # Relative, on the change probability.

_EFFORTS = 1 / 16, 16
_CHUNK_WORK, _CHEAP_DROP_WORK, _MOST_DROP_WORK, _DETAIL_WORK = 1.4e7, 0.5e9, 6e9, 0.2e9
_CHEAP_PATH_WORK, _MOST_PATH_WORK, _RUNS_WORK = 0.3e9, 4e9, 0.4e9
_EPISODES_WORK, _MOST_EPISODES_WORK, _MOTION_WORK = 0.7e9, 4e9, 0.9e9
_BRIEF_WORK, _FEWEST_BRIEF_CHUNKS = 0.75e9, 4
_RECORDING_WORK, _DIRECTIONS_WORK, _WATCHING_WORK = 4e9, 3e7, 1e8
_LONG_EPISODES_WORK, _QUICK_WARM_UP, _LONG_CHUNK_ENTRIES = 0.6e9, 5e6, 2**18
_WANTED_LONG_EPISODES, _FEWEST_LONG_EPISODES, _FEWEST_BATCHES = 512, 16, 4
_LOOKS_BEFORE_A_TRIGGER = 8
_TRIALS_OF_STEPS, _TRIALS_WITH_RESTARTS = 6, 20  # What a tuning usually takes.
_JOURNEY_WORK, _FEWEST_JOURNEYS, _PILOTS_AN_EPOCH = 4e9, 2, 32
_CELL_WORK, _CELL_BYTES = 30e9, 2**26

_MOST_CIRCLES, _MOST_ARCS, _MOST_MULTIPLICATIONS = 2**21, 2**23, 2**39
_CHANGES_A_ROW = 2**12, 2**14  # A small chain gets more, as they cost little.
_WANTED_EPISODES, _MOST_ANCHORS = 2048, 2**17
_KEPT_RATES = 2**22  # Rates of single codewords that one sample may keep in memory.


class Extent(Enum):
    """How much of a link's sample an estimator draws."""

    WHOLE = auto()
    ROUGH = auto()
    """Only the first round, which a page shows while the rest is drawn."""
    BRIEF = auto()
    """As much of its beginning as a fixed amount of work allows, for comparing many links."""


def promised_error(link: Link) -> float:
    return link.precision or PROMISED_GAIN_ERROR


def _wanted_effort(link: Link) -> float:
    """Returns the factor on the usual work that the user's precision asks for, within limits."""
    return float(np.clip((PROMISED_GAIN_ERROR / promised_error(link)) ** 2, *_EFFORTS))


def drawing_cost(channel: Channel, snapshots: int, columns: int | None = None) -> float:
    """Returns the work of one drop, projected on so many ``columns`` or else on all its ports."""
    receive, transmit = channel.antennas.receive, channel.antennas.transmit
    columns = columns or transmit
    if not isinstance(channel, ClusteredChannel):
        return channel.subbands * receive * (30 * transmit + 2 * snapshots * columns)
    per_snapshot = 10 + receive * columns * (1.5 + 0.1 * channel.subbands)
    per_cluster = 300 + 2 * transmit * min(columns, 8) + snapshots * per_snapshot
    return len(channel.drawn_clusters.delays) * per_cluster


def choice_cost(report: CsiReport, channel: Channel) -> float:
    """Returns the work of choosing one user's report."""
    subbands, receive = channel.subbands, channel.antennas.receive
    singular_vectors = _vectors_cost(report, channel)
    match report:
        case BestRank(offered=options):
            apart = sum(choice_cost(option, channel) + 300 * subbands for option in options)
            if isinstance(options[0], EnhancedType2):  # Ranks 3 and 4 add no singular vectors.
                return apart - len(options[2:]) * report.parts * _vectors_cost(options[0], channel)
            return apart
        case CyclingReport(whole=whole, is_blind=is_blind):
            return 10 * subbands * report.antennas if is_blind else choice_cost(whole, channel)
        case SoundedReport():
            return singular_vectors + 25 * channel.entries
        case IndexedReport(columns=columns, codebook=Codebook(size=size)):
            per_row = (
                4 * columns.vectors.size / 25 + len(columns.phases) / 4 + size * report.rank**2 / 4
            )
            return subbands * (receive * (per_row + 3 * report.antennas) + size)
        case EnhancedType2(sizes=(beams, _, _), parts=parts):
            search = 150.0 * report.rank * beams * report.subbands
            if report.rank > 2:  # It finds singular vectors again among the beams, and mixes them.
                search += singular_vectors * min(2 * beams / report.antennas, 1)
                search += 40 * report.rank**2 * beams * report.subbands
            return 3000 + 12 * report.antennas**2 + parts * (singular_vectors + search)
        case TrackingReport(yardstick=yardstick):
            return choice_cost(yardstick, channel)
        case WidebandIdealReport() if subbands > 1:
            return 5000 + 200 * report.antennas**2 + channel.entries * report.antennas / 4
        case GivensReport():
            return singular_vectors + 30 * subbands * len(report.is_phase)
    return singular_vectors * report.parts


def _vectors_cost(report: CsiReport, channel: Channel) -> float:
    """Returns the work of the singular vectors of a report's subbands, whose points are pooled."""
    points = max(channel.subbands // getattr(report, "subbands", channel.subbands), 1)
    return channel.entries * (4 + points * channel.antennas.receive**2 / 4)


def round_cost(link: Link) -> float:
    """Returns the work of one drop's channels, all users' reports, and their joint precoder."""
    seeing = drawing_cost(link.channel, 1) + 15 * link.channel.entries
    return link.users * (seeing + choice_cost(link.report, link.channel) + _forcing_cost(link))


def _forcing_cost(link: Link) -> float:
    """Returns one user's share of the work of zero forcing."""
    return 2000 * link.channel.subbands if link.users > 1 else 0


def largest_size(link: Link) -> int:
    """Returns the most users × subbands × Nr × Nt that a link with this receiver may have."""
    return LARGEST_PREDICTED_LINK if link.receiver.history > 1 else LARGEST_LINK


def is_affordable(link: Link) -> bool:
    is_small = link.users * link.channel.entries <= largest_size(link)
    return is_small and round_cost(link) <= LONGEST_CHOICE


def _prediction_cost(link: Link) -> float:
    """Returns the work of measuring one report's pilots and of predicting from them."""
    receiver, channel = link.receiver, link.channel
    adding_noise = 10 if receiver.noise else 0
    filtering = 12 if receiver.history > 1 else 0
    fitting = 500 * channel.subbands if isinstance(receiver, FittedPredictor) else 0
    return receiver.history * (channel.entries * (adding_noise + filtering) + fitting)


def has_slow_remedies(link: Link) -> bool:
    """Says whether a whole sample for each of Design's remedies would keep its user waiting."""
    return link.users * link.channel.entries > 128


def has_large_codebook(link: Link, *_: object) -> bool:
    """Says whether the chain's N × N tables are too slow for a server's request thread."""
    size = link.codebook.size if link.codebook else 0
    return size > 256 or size * link.report.antennas**2 > 2**14


def scored_circles(codebook: Codebook) -> int:
    """Returns how many great circles of a batch keep their channels: more where that is cheap."""
    features = codebook.antennas**2
    return min(8000 if codebook.size * features <= 1024 else 4000, 512_000 // features)


def circles(codebook: Codebook, changes: Integers) -> float:
    """Returns enough great circles for every row of the chain, given the ``changes`` on a few."""
    mean = max(float(changes.mean()), 1e-3)
    for_total = float(changes.var()) / (mean * _CIRCLES_ERROR) ** 2
    for_rows = codebook.size * float(np.clip(2**21 / codebook.size, *_CHANGES_A_ROW)) / mean
    multiplications = codebook.antennas**2 * (3 * codebook.size + 512) + 256 * codebook.size
    limit = min(_MOST_CIRCLES, _MOST_ARCS / (mean + 1), _MOST_MULTIPLICATIONS / multiplications)
    return min(max(for_total, for_rows), limit)


def gaussian_paths(codebook: Codebook, changes_a_circle: float) -> tuple[int, int]:
    """Returns the paths of a batch and the anchors on each, fewer where they are costly."""
    features = codebook.antennas**2
    multiplications = features * (3 * codebook.size + 512) + 2000 * max(changes_a_circle - 20, 0)
    per_batch = 4 if multiplications <= 50_000 else 2 if multiplications <= 200_000 else 1
    anchors = 2000 if features <= 144 else 1000 if features <= 256 else 500
    return per_batch, anchors // per_batch


@dataclass(frozen=True)
class DropBudget:
    """The size of an experiment whose drops have so many ``trials``, each scored at ``ages`` ages.

    ``positions`` counts the snapshots that must be drawn jointly, which only a predictor needs.
    """

    link: Link
    trials: int
    ages: int
    positions: int

    @cached_property
    def chunk(self) -> int:
        """The drops that are drawn together. A round is one chunk for each batch."""
        return 16 * int(np.clip(_CHUNK_WORK / (16 * self._drop_cost), 1, 256))

    def rounds(self, variance: float, effort: float) -> int:
        """Returns the rounds to run, given the ``variance`` of a gain from one of them."""
        per_round = BATCHES * self.chunk * self._drop_cost
        if precision := self.link.precision:
            wanted = variance / (precision * _GAIN_ERROR / PROMISED_GAIN_ERROR) ** 2
            most = effort * max(_wanted_effort(self.link), 1) * _MOST_DROP_WORK / per_round
            return max(math.ceil(min(wanted, most)), 1)
        cheap = min(variance / _CHEAP_GAIN_ERROR**2, _CHEAP_DROP_WORK / per_round)
        wanted = max(variance / _GAIN_ERROR**2, cheap)
        return max(math.ceil(min(wanted, effort * _MOST_DROP_WORK / per_round)), 2)

    def brief_chunks(self) -> int:
        """Returns the most chunks of a brief sample.

        Several trials are only ranked, so they may have less than a round. One gives a figure, and
        needs every batch for its standard error.
        """
        affordable = _wanted_effort(self.link) * _BRIEF_WORK / (self.chunk * self._drop_cost)
        return max(int(affordable), _FEWEST_BRIEF_CHUNKS if self.trials > 1 else BATCHES)

    def detail_drops(self, effort: float) -> int:
        """Returns the drops of a batch for the SGCS, which varies little and costs much."""
        channel = self.link.channel
        per_age = channel.entries * (12 + channel.antennas.receive**2 / 4) + 60 * channel.subbands
        scoring = self.trials * (drawing_cost(channel, self.ages) + self.ages * per_age)
        effort *= _wanted_effort(self.link)
        affordable = effort * _DETAIL_WORK / (BATCHES * (self._reporting + scoring))
        count = int(np.clip(affordable, 2, 512))
        return count if count < 16 else count // 16 * 16

    @property
    def _drop_cost(self) -> float:
        link, receive = self.link, self.link.channel.antennas.receive
        layers = link.users * link.report.rank
        columns = min((2 if link.is_one_index else 8) * layers, link.report.antennas)
        mixing = 0 if link.is_one_index else 0.4 * columns * layers * receive
        matrix_size = max(layers, 2 * receive) if link.users > 1 else layers
        rates = mixing + 6 + receive * layers * matrix_size
        scoring = drawing_cost(link.channel, self.ages, columns)
        scoring += self.ages * (10 + link.channel.subbands * rates)
        return self._reporting + self.trials * link.users * scoring

    @property
    def _reporting(self) -> float:
        link, channel = self.link, self.link.channel
        if not self.positions:
            return (1 if link.receiver.is_plain else 2) * round_cost(link)
        pilots, matrix = self.trials * len(link.pilot_times), channel.entries // channel.subbands
        drawing = drawing_cost(channel, pilots) - drawing_cost(channel, 0)
        measuring = drawing + self.trials * _prediction_cost(link)
        joint = matrix * self.positions * (60 + self.positions / 2)
        return (1 + self.trials) * round_cost(link) + link.users * (measuring + joint)


def instant_drops(link: Link) -> int:
    """Returns the drops of a batch that show what quantisation takes from the goodput."""
    return 16 * int(np.clip(_DETAIL_WORK / (BATCHES * 16 * 2 * round_cost(link)), 1, 64))


class PathBudget:
    """The size of a sample of index paths. Each of ``kinds`` is (steps, usual number of paths)."""

    def __init__(self, link: Link, kinds: Sequence[tuple[int, int]]) -> None:
        per_step = drawing_cost(link.channel, 20) / 20 + choice_cost(link.report, link.channel)
        work = BATCHES * per_step * sum((steps + 5) * count for steps, count in kinds)
        effort = min(_wanted_effort(link), 1)  # The chain gains nothing from a finer gain.
        scale = effort * float(np.clip(_CHEAP_PATH_WORK / work, min(_MOST_PATH_WORK / work, 1), 4))
        self._error = _PATHS_ERROR / effort**0.5
        self.counts = [math.ceil(scale * count) for _, count in kinds]
        rates = link.index.codebook.size * BATCHES * sum(self.counts)
        self.anchors = int(np.clip(_KEPT_RATES / rates, 1, 6))
        self._affordable = (effort * _MOST_PATH_WORK - scale * work) / (
            per_step * (kinds[0][0] + 5)
        )

    def further_paths(self, changes: Integers) -> int:
        """Returns the short paths to add to a batch, given the ``changes`` on each so far."""
        needed = changes.var() / max(changes.mean() * self._error, 1e-9) ** 2
        return int(min(needed - BATCHES * sum(self.counts), self._affordable) / BATCHES)


def drawn_runs(link: Link, block: int) -> float:
    """Returns the runs of ``block`` + 1 reports to draw, to find what compression loses."""
    affordable = float(np.clip(_RUNS_WORK / _run_cost(link, block), 2048, 16384))
    return min(affordable, _KEPT_RATES / link.index.codebook.size)


def has_slow_runs(link: Link, block: int) -> bool:
    """Says whether drawing the `drawn_runs` is too slow for a server's request thread."""
    return _run_cost(link, block) > 5000


def _run_cost(link: Link, block: int) -> float:
    pilots = len(link.pilots_behind(range(block + 1))[0])
    seeing = drawing_cost(link.channel, pilots + 1) + (block + 1) * _prediction_cost(link)
    return seeing + (block + 2) * choice_cost(link.report, link.channel)


def _sample_cost(link: Link) -> float:
    """Returns the simulator's work for one sample, whose determinants are slow with layers."""
    has_layers = min(link.users * link.report.rank, link.channel.antennas.receive) > 1
    determinants = 2500 * min(link.users, 2) if has_layers else 0
    rates = link.users * link.channel.subbands * (300 + determinants)
    return round_cost(link) / 2 + rates * (2 if link.adaptation else 1)


def episode_cost(link: Link, samples: int) -> float:
    """Returns the simulator's work for one episode that is drawn at so many samples."""
    setting_up = drawing_cost(link.channel, 0) + _prediction_cost(link)
    return link.users * setting_up + samples * _sample_cost(link)


def episodes(link: Link, samples: int) -> float:
    """Returns how many episodes to simulate, if each is drawn at so many samples."""
    cost = episode_cost(link, samples)
    usual = min(max(_EPISODES_WORK / cost, _WANTED_EPISODES), _MOST_EPISODES_WORK / cost)
    return usual * _wanted_effort(link)


def restart_cycle(link: Link) -> int:
    """Returns the looks from one restart of a tracker to the next, or 1 if there are none."""
    return (link.report.restart or 1) if isinstance(link.report, TrackingReport) else 1


def warm_up_looks(link: Link) -> int:
    """Returns the looks after which a link with memory has forgotten how it began."""
    report, lost_in_a_row = link.report, link.loss.usual_run
    if isinstance(report, OwnStatefulReport):
        return report.code.settling + lost_in_a_row
    if not isinstance(report, TrackingReport):
        return _LOOKS_BEFORE_A_TRIGGER + lost_in_a_row
    # An open step is taken to be the smallest that tuning always tries.
    tracker = replace(report, step=report.step or 0.1)
    loses_reports = bool(link.loss.chance) and report.restart is not None
    settling = tracker.settling(loses_reports=loses_reports)
    return min(settling, report.restart * lost_in_a_row) if report.restart else settling


def _look_cost(link: Link) -> float:
    """Returns the work of one look of all users, with the channel behind it."""
    channel, report = link.channel, link.report.by_rank[-1]
    drawing = (drawing_cost(channel, 100) - drawing_cost(channel, 0)) / 100
    pilots = link.receiver.history if link.pilot_spacing < link.timing.interval else 1
    seeing = pilots * (drawing + 25 * channel.entries) + _prediction_cost(link)
    rating = report.rank * (3 + channel.entries / 4 + channel.subbands * report.rank)
    if isinstance(report, TrackingReport):
        choosing = report.candidates * (rating + report.antennas * report.rank**2)
    else:
        choosing = choice_cost(link.report, channel) + 2 * report.parts * rating
    return link.users * (100 + seeing + choosing)


def watched_looks(link: Link) -> int:
    """Returns the most report periods over which one drop is followed, to be watched."""
    return int(np.clip(_WATCHING_WORK / _look_cost(link), 16, 2000))


def settles_quickly(link: Link) -> bool:
    return warm_up_looks(link) * _look_cost(link) <= _QUICK_WARM_UP


def least_run_cost(link: Link) -> float:
    """Returns the work of the smallest answer for a link with memory, on a model.

    A tracker that may choose its rank is tuned and run at each of them.
    """
    reports = link.report.by_rank if link.report.remembers else [link.report]
    return sum(_least_cost_of_runs(replace(link, report=each)) for each in reports)


def _least_cost_of_runs(link: Link) -> float:
    report, warm_up = link.report, warm_up_looks(link)
    looks = _FEWEST_BATCHES * (warm_up + max(MOST_SCORED_LOOKS, restart_cycle(link)))
    if isinstance(report, TrackingReport) and report.restart is None:
        trial = max(warm_up, LONGEST_REJOINING // 2) + MOST_SCORED_LOOKS
        looks += _TRIALS_WITH_RESTARTS * TUNING_BATCHES * trial
    elif isinstance(report, TrackingReport) and report.step is None:
        looks += _TRIALS_OF_STEPS * TUNING_BATCHES * (warm_up + min(warm_up, MOST_SCORED_LOOKS))
    return _FEWEST_LONG_EPISODES * looks * _look_cost(link)


def long_episodes(
    link: Link, looks: int, scored: int, effort: float, batches: int
) -> tuple[int, int, int]:
    """Returns the batches, the chunks of each and the episodes of a chunk, for a link with memory.

    A costly link gets fewer than the ``batches`` asked for, as a chunk should fill the SIMD lanes.
    """
    setting_up = link.users * drawing_cost(link.channel, 0)
    cost = setting_up + looks * _look_cost(link) + scored * _sample_cost(link)
    wanted = min(max(_LONG_EPISODES_WORK / cost, _WANTED_LONG_EPISODES), _MOST_DROP_WORK / cost)
    count = effort * _wanted_effort(link) * wanted
    least = _FEWEST_LONG_EPISODES
    batches = int(
        np.clip(count / max(least, 64 * min(5e5 / cost, 1)), min(_FEWEST_BATCHES, batches), batches)
    )
    fitting = _LONG_CHUNK_ENTRIES / (scored * link.users * link.channel.entries)
    chunks = math.ceil(count / batches / max(fitting, least))
    return batches, chunks, least * max(round(count / batches / chunks / least), 1)


def recorded_looks(link: Link, effort: float) -> int:
    """Returns the looks of a recording that a link with memory makes for a rough figure."""
    affordable = effort * _RECORDING_WORK / _recorded_look_cost(link)
    return max(int(affordable), 4 * warm_up_looks(link), 64)


def check_recorded_looks(link: Link, looks: int) -> None:
    """Refuses a link with memory that would take too long to follow through a whole recording."""
    if (needed := looks * _recorded_look_cost(link)) > LONGEST_SIMULATION:
        raise ParameterError(
            f"A link with memory must make each of this recording's {looks:,} reports in turn, "
            f"which takes about {needed / 1e9:.0f} s of one core, and the limit is "
            f"{LONGEST_SIMULATION / 1e9:.0f}; lengthen the interval, or lower n.",
            *("k", "n"),
        )


def _recorded_look_cost(link: Link) -> float:
    """A lone series fills only one of the kernels' eight lanes, and a user's code is slow."""
    is_alone = isinstance(link.channel, Recording) and link.channel.timeline.drops == 1
    calls = 50_000 if is_alone and isinstance(link.report, OwnStatefulReport) else 0
    lanes = 4 if is_alone and isinstance(link.report, TrackingReport) else 1
    return lanes * _look_cost(link) + calls


def _journey_cost(link: Link, epochs: int, samples: int) -> float:
    """Returns the work of one run of a journey: its tracking pilots, and three policies' rates."""
    per_pilot = drawing_cost(link.channel, 100) / 100 + 60 * link.channel.entries
    scoring = _sample_cost(link) + round_cost(link) / 2 + link.users * _prediction_cost(link)
    return link.users * epochs * _PILOTS_AN_EPOCH * per_pilot + 3 * samples * scoring


def least_journey_cost(link: Link, epochs: int) -> float:
    return BATCHES * _FEWEST_JOURNEYS * _journey_cost(link, epochs, 0)


def journey_runs(link: Link, epochs: int, windows: int) -> tuple[int, int]:
    """Returns the runs of a journey's batch, and the samples that each scores in a window."""
    work = _wanted_effort(link) * _JOURNEY_WORK / BATCHES
    runs = int(np.clip(work / _journey_cost(link, epochs, 16 * windows), _FEWEST_JOURNEYS, 32))
    return runs, int(np.clip(work / runs / _journey_cost(link, 0, windows), 4, 32))


def ordered_reports(link: Link) -> float:
    """Returns the reports to draw for chains of higher order. Half fit them, and half try them."""
    each = drawing_cost(link.channel, 100) / 100 + choice_cost(link.report, link.channel)
    return min(_MOST_PATH_WORK / (each + 20 * link.channel.entries), 2.4e6)


def coded_episodes(link: Link, reports: int) -> int:
    """Returns the episodes of so many reports that a batch sends through the Huffman code."""
    affordable = _RUNS_WORK / SIMULATED_BATCHES / (link.users * _run_cost(link, reports))
    return int(np.clip(affordable, 16, 256))


def followed_samples(link: Link) -> float:
    """Returns the samples that a batch of the simulator may quantise, to count changes of beam."""
    choosing = 150 + 2 * choice_cost(link.report, link.channel)
    return _MOTION_WORK / SIMULATED_BATCHES / (choosing + drawing_cost(link.channel, 100) / 100)


def recorded_samples(link: Link, reports: int, effort: float = 1) -> int:
    """Returns the most samples of a recording to score, if each takes so many reports."""
    each = choice_cost(link.report, link.channel) + 15 * link.channel.entries
    each += _prediction_cost(link)
    return max(int(effort * _RECORDING_WORK / (reports * each + _sample_cost(link))), 4 * BATCHES)


def recorded_anchors(link: Link, trials: int, ages: int, effort: float) -> int:
    """Returns the most samples of a recording to report on, for so many trials and ages in all."""
    channel, layers = link.channel, link.users * link.report.rank
    rates = channel.subbands * (10 + 4 * channel.antennas.receive * layers**2)
    decoding = 60 + 30 * channel.subbands if link.adaptation else 0
    scoring = 3 * channel.entries + rates + decoding
    reporting = choice_cost(link.report, channel) + _forcing_cost(link)
    predicting = trials * _prediction_cost(link)
    each = link.users * ((3 + trials) * reporting + predicting + (20 + ages) * scoring)
    return int(max(min(_MOST_DROP_WORK / each, _MOST_ANCHORS) * effort, 2 * BATCHES))


def cell_drops(by_scheme: Sequence[Sequence[Link]], snrs: int) -> int:
    """Returns the drops of a batch for a cell, given each scheme's link at each of its ranks."""
    work, kept_bytes = 0.0, 0
    for link in (link for by_rank in by_scheme for link in by_rank):
        channel, rank, ages = link.channel, link.report.rank, len(link.channel.ages())
        columns = min((2 if link.report.is_wideband else 8) * rank, link.report.antennas)
        projecting = drawing_cost(channel, ages, columns) + choice_cost(link.report, channel)
        scoring = ages * channel.subbands * channel.antennas.receive * rank * (2 + rank)
        work += (1 if link.report.ignores_snr else snrs) * projecting + snrs * scoring
        kept_bytes += snrs * ages * 10
    effort = _wanted_effort(by_scheme[0][0])
    drops = min(effort * _CELL_WORK / work, _CELL_BYTES / kept_bytes) / BATCHES
    return 16 * int(np.clip(drops / 16, 1, 16 * max(effort, 1)))


def direction_drops(link: Link) -> int:
    """Returns the drops behind the plot of where the reported beams point."""
    return int(np.clip(_DIRECTIONS_WORK / round_cost(link), 128, 2048))
