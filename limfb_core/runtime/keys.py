"""What the key of each cached step holds, where its value is kept, and which steps are jobs.

A function that is marked `cache.step` has a row in `STEPS`, under its own name. Its first argument
is its *owner*, from which the row's `PARTS` are read. Its key holds those parts and its further
arguments, and the cache adds a hash of the source code. What a row leaves out can change for free.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from limfb_core.link import budgets

PARTS: dict[str, Callable[[Any], object]] = {
    **{name: attrgetter(f"link.{name}") for name in ("channel", "report", "codebook", "users")},
    **{name: attrgetter(f"link.{name}") for name in ("snr", "receiver", "rate_model", "seed")},
    **{name: attrgetter(f"link.{name}") for name in ("timing", "coding", "bler_target")},
    **{name: attrgetter(f"link.{name}") for name in ("pilots", "loss", "precision")},
    **{name: attrgetter(f"link.timing.{name}") for name in ("doppler", "interval", "delay")},
    "antennas": attrgetter("link.channel.antennas"),
    "spectrum": lambda owner: getattr(owner.link.channel.gaussian_spectrum, "label", None),
    # A chain has the key of whichever samples it is read from.
    "process": lambda chain: sample_key(chain.process),
    "path_source": lambda chain: sample_key(chain.path_source),
    "requirements": lambda model: model.setting.requirements,
}

_CIRCLES = "codebook antennas seed"
_GAUSSIAN_PATHS = f"{_CIRCLES} spectrum"
_PATHS = "channel codebook snr seed precision"
_DROPS = "channel report users snr rate_model seed precision"
_CHAIN = "process spectrum doppler"
_WHOLE_LINK = f"{_DROPS} receiver timing pilots loss coding bler_target"
_ANY_INTERVAL = f"{_DROPS} receiver doppler delay pilots loss bler_target requirements"


class Step(NamedTuple):
    """How one function is cached. ``holds`` names the `PARTS` in its key, besides its arguments.

    Every value is kept in memory, and a dataclass of arrays may be kept ``on_disk`` too. A step
    with a ``job``, which is its verb on the progress bar, is too slow for a server's request
    thread: always, or only if ``when`` is true of its arguments.
    """

    holds: str = ""
    on_disk: bool = False
    job: str = ""
    when: Callable[..., bool] = lambda *_: True


def _if_large(holds: str, job: str, on_disk: bool = False) -> Step:
    return Step(holds, on_disk, job, lambda owner, *_: budgets.has_large_codebook(owner.link))


STEPS = {
    "Circles.sample": Step(_CIRCLES, True, "Estimating"),
    "Circles._beam_curves": Step(_CIRCLES),
    "Circles._succession_at": _if_large(_CIRCLES, "Coding"),
    "Circles._scores": _if_large(f"{_CIRCLES} snr", "Scoring"),
    "Circles._throughputs": Step(f"{_CIRCLES} snr", True),
    "Circles._noisy_beams": Step(_CIRCLES, True, "Adding estimation noise to"),
    "Circles._noise_losses": Step(f"{_CIRCLES} snr"),
    # The channel estimator and any schedules are arguments of these, and so are in their keys too.
    "DropEstimator._first_round": Step(_DROPS, job="Estimating"),
    "DropEstimator.sample": Step(_DROPS, True, "Estimating"),
    "DropEstimator._sample_at": Step(_DROPS, job="Estimating each SNR for"),
    "DropEstimator._tables": Step(_DROPS),
    "DropEstimator.instant_tallies": Step(_DROPS, True, "Tracing the losses of"),
    "GaussianPaths.sample": Step(_GAUSSIAN_PATHS, True, "Following"),
    "GaussianPaths.anchor_rates": _if_large(f"{_GAUSSIAN_PATHS} snr", "Scoring"),
    "IndexProcess.sample": Step(_PATHS, True, "Following"),
    "IndexProcess.anchor_rates": Step(_PATHS),
    "IndexProcess.cells": Step(_PATHS),
    "IndexProcess._curves": _if_large(_PATHS, "Comparing the beams of"),
    "IndexProcess._succession_at": _if_large(_PATHS, "Coding"),
    "ChainModel.transitions": _if_large(_CHAIN, "Counting the transitions of", True),
    "ChainModel.markov": _if_large(_CHAIN, "Solving"),
    "ChainModel.gap": _if_large(_CHAIN, "Solving"),
    "ChainModel._chains": Step(_CHAIN),
    "ChainModel.change_probability": Step(_CHAIN),
    "ChainModel.markov_gain": Step(f"{_CHAIN} snr"),
    "ChainModel.outage": Step(_CHAIN),
    "ChainModel.largest_interval": Step(_CHAIN),
    "ChainModel.successors": Step(_CHAIN),
    "ChainModel._changes": Step("path_source"),
    "ChainModel._short_window": Step("path_source"),
    "ChainModel.compression_loss": Step(f"{_CHAIN} {_DROPS} receiver delay pilots loss coding"),
    "ChainModel._drawn_runs": Step(
        f"{_PATHS} receiver pilots loss",
        job="Compressing",
        when=lambda chain, _, block: budgets.has_slow_runs(chain.link, block),
    ),
    "ChainModel._drawn_succession": Step(f"{_PATHS} receiver timing pilots loss"),
    # These steps belong to the studies.
    "_interval_bounds": Step(_CHAIN),
    "_markov_gain_here": Step(f"{_CHAIN} snr interval delay"),
    "_bound_scale": Step(f"{_CHAIN} snr"),
    "_similarity_modes": Step(_CHAIN),
    "_outage_between": Step(f"{_CHAIN} path_source"),
    "_state_order": Step(_CHAIN),
    "_doppler_for_chain_outage": _if_large(
        "process spectrum interval", "Finding the highest speed for"
    ),
    "_doppler_for_exact_outage": Step("process spectrum path_source interval"),
    "_codec": Step(f"{_CHAIN} interval coding"),
    "power_by_azimuth": Step("channel"),
    "coherence": Step("channel"),
    "_main_lobes": Step("channel report snr seed"),
    "_best_spacings": Step(_ANY_INTERVAL),
    "_most_delivering": Step(_ANY_INTERVAL),
    "surveyed": Step(_ANY_INTERVAL, True, "Surveying"),
    "_refined": Step(_ANY_INTERVAL, job="Refining the design for"),
    "_run_episodes": Step(_WHOLE_LINK, True, "Simulating"),
    "_run_recording": Step(_WHOLE_LINK, True, "Replaying the recording with"),
    # These have no link, so their keys hold only their arguments.
    "_shared_codebook": Step(),
    "_series_facts": Step(job="Opening the series"),
    # These are kept through `cache.remember`, as their callers hold more than goes into the key.
    "sweep plan": Step(),
    "quick piece": Step(),
    "slow piece": Step(on_disk=True),
    "prepared view": Step(on_disk=True),
}


class Key(NamedTuple):
    """The name of a step, and as text all that its value depends on."""

    step: str
    parts: str

    @property
    def is_passing(self) -> bool:
        """Whether the key holds the token of a user's own scheme, which lasts for one call only."""
        return "UUID(" in self.parts


def key_of(name: str, *arguments: Any) -> Key:
    """Returns the key of the step ``name``, for its owner if it has one and then its arguments."""
    if holds := STEPS[name].holds:
        owner, *rest = arguments
        arguments = ({part: PARTS[part](owner) for part in holds.split()}, *rest)
    return Key(name, repr(arguments))


def sample_key(estimator: Any) -> Key:
    """Returns the key of the Monte Carlo sample behind an estimator's answers."""
    return key_of(f"{type(estimator).__name__}.sample", estimator)


def job_label(name: str, *arguments: Any) -> str:
    """Returns what a progress bar says of this step, or nothing if it is quick."""
    row = STEPS[name]
    if not (row.job and row.when(*arguments)):
        return ""
    if not row.holds:
        return row.job
    link = arguments[0].link
    report = (
        f"a precoder of {link.report.bits} bits" if link.report.bits else "an unquantised report"
    )
    report = f"the codebook with N = {link.codebook.size}" if link.codebook else report
    return f"{row.job} {report} on {link.channel.antennas.label}"
