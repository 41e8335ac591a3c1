"""The rows of the table of parameters that say what is asked of a link."""

from dataclasses import dataclass

from . import units
from .kinds import UPLOAD_ID, Real, Several, Word
from .ranges import NO_LIMIT
from .spec import entry


@dataclass(frozen=True)
class QuestionParameters:
    outage: float = entry(
        0.06,
        Real(1e-6, 0.999, units.SHARES, word="none", word_value=NO_LIMIT),
        "Feedback outage ≤",
        "The largest allowed chance that the best beam changes more than once between two reports, "
        "or none. It is no link outage. With a standard’s periods, an airtime or a cross-polarised "
        "channel it holds only if you set it.",
    )
    outage_binds: str | None = entry(
        None,
        Word.among("yes", "no"),
        "Limit binds",
        "Whether the feedback outage limit restricts the recommendation and the search.",
        "design",
    )
    gain: tuple[float, ...] = entry(
        (0.5,),
        Several(Real(0.001, 1, units.SHARES), most=6),
        "Target gains",
        "How much of what instant feedback would add must be kept. The first of a list leads.",
        "design",
    )
    gain_bps_hz: float | None = entry(
        None,
        Real(1e-4, 100, units.EFFICIENCIES),
        "Gain (b/s/Hz)",
        "Asks for the cheapest N, K, ε and W that add this much throughput at your delay.",
        "design",
    )
    throughput_bps_hz: float | None = entry(
        None,
        Real(1e-3, 1000, units.EFFICIENCIES),
        "Throughput (b/s/Hz)",
        "Aims at this whole throughput, after any airtime, in place of the first target gain, and "
        "finds the cheapest report that reaches it.",
        "design",
    )
    neighbours: str = entry(
        "epsilon",
        Word.among("epsilon", "filled"),
        "Nameable beams",
        "Which beams a short report can name: the likeliest, which cover all but ε of the moves, "
        "as in the paper; or as many as its bits allow.",
        "simulate",
    )
    fallback: str = entry(
        "random",
        Word.among("random", "hold"),
        "On truncation",
        "The transmitter takes a random beam, as in the paper, or holds the last one.",
        "simulate",
    )
    trace: str | None = entry(
        None,
        Word(UPLOAD_ID, "an upload's id"),
        "Channel series",
        "An uploaded series H(t) to run the link on, in place of the model’s channel.",
        "simulate",
    )
