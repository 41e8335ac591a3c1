"""The table of all results. Each is declared here once, as a `Quantity`.

Pages, sweeps and the docs take a result's label, unit, format and meaning from here. Its value
comes from the function of `analysis` that its ``group`` stands for; see `sweeps.finders`.
"""

from typing import Literal, NamedTuple

from .spec import Topics

SHARE, EFFICIENCY, BIT_RATE, MEGABITS = "%", "b/s/Hz", "bit/s", "Mbit/s"
MORE, LESS, NEITHER = 1, -1, 0

_READ_FOR_UNIT = {
    "ms": "clock",
    BIT_RATE: "clock",
    "Hz": "clock speed",
    "km/h": "clock speed",
    MEGABITS: "clock band grid goodput",
}


class Quantity(NamedTuple):
    """All that is known of one result, but its value.

    Attributes:
        label: Its name on a page.
        unit: Its unit. A share is stored as a fraction, and shown in per cent.
        better: Whether `MORE` of it is better, `LESS`, or `NEITHER`.
        meaning: Its explanation, in a page's hint and in the docs. Terms in square brackets are
            worded for the link's standard.
        reads: The `Spec.topic`s that can change it, besides "link" and those that its unit implies.
        digits: The most significant digits to show, or 0 for a whole number.
        detail: Whether Explore lists it among its further figures: for "any" link, or with the
            "paper"'s figures.
        recommended: Whether Design also gives it for the period that it recommends.
        group: The figures with which it is computed. It is filled in from the table.
    """

    label: str
    unit: str
    better: int
    meaning: str
    reads: str = ""
    digits: int = 3
    detail: Literal["", "any", "paper"] = ""
    recommended: bool = False
    group: str = ""

    @property
    def title(self) -> str:
        return self.label if self.unit in ("", SHARE) else f"{self.label} ({self.unit})"

    @property
    def topics(self) -> Topics:
        return frozenset(f"link {self.reads} {_READ_FOR_UNIT.get(self.unit, '')}".split())


_GROUPS = {
    "gain": {
        "throughput": Quantity(
            "Throughput", EFFICIENCY, MORE,
            "R(K, D): the mean capacity over a report’s life, summed over the users.",
            digits=4, detail="paper", recommended=True,
        ),
        "gain_exact": Quantity(
            "Gain kept", SHARE, MORE,
            "The share of what instant feedback would add, with every report in full.",
            detail="paper", recommended=True,
        ),
        "throughput_net": Quantity(
            "Throughput after airtime", EFFICIENCY, MORE,
            "The mean capacity, summed over the users, less any airtime of the reports.",
            "clock airtime", recommended=True,
        ),
        "throughput_bps": Quantity(
            "Throughput over the band", BIT_RATE, MORE, "The throughput times the bandwidth.",
            "band", recommended=True,
        ),
        "throughput_gain": Quantity(
            "Throughput gain", EFFICIENCY, MORE,
            "What this feedback adds to [no feedback], with every report in full.",
            recommended=True,
        ),
    },
    "goodput": {
        "goodput_mbps": Quantity(
            "Delivered", MEGABITS, MORE,
            "The data that arrives, summed over the users, after failed blocks and all overhead.",
            "airtime", recommended=True,
        ),
        "goodput": Quantity(
            "Goodput", EFFICIENCY, MORE,
            "The bits that arrive in each resource element, when the rate is stale too.",
            "goodput", digits=4, detail="any", recommended=True,
        ),
        "backoff": Quantity(
            "Back-off", EFFICIENCY, LESS,
            "Without an MCS: how far below the reported rate the transmitter sends.",
            "goodput", detail="paper",
        ),
        "block_error_rate": Quantity(
            "BLER", SHARE, LESS, "The block error rate: the share of the blocks that fail.",
            "goodput", detail="paper", recommended=True,
        ),
        "olla_offset_db": Quantity(
            "Outer loop’s offset", "dB", LESS,
            "With an MCS: what is taken off the reported SINR, to hold the BLER at its target.",
            "goodput", detail="any", recommended=True,
        ),
    },
    "similarity": {
        "sgcs": Quantity(
            "SGCS", "", MORE,
            "3GPP’s squared generalised cosine similarity between the precoder in use and the "
            "channel’s leading singular vectors.",
            detail="any",
        ),
    },
    "levels": {
        "throughput_ideal": Quantity(
            "Ideal throughput", EFFICIENCY, MORE, "C_ideal: with unquantised and instant reports.",
            digits=4, detail="paper",
        ),
        "throughput_no_delay": Quantity(
            "Throughput with instant feedback", EFFICIENCY, MORE,
            "R(0): with the best precoder at every sample.", digits=4, detail="paper",
        ),
        "throughput_no_feedback": Quantity(
            "Throughput with a long-stale report", EFFICIENCY, MORE,
            "R(∞), which the paper calls no feedback.", digits=4, detail="paper",
        ),
        "throughput_random": Quantity(
            "Throughput with a random precoder", EFFICIENCY, MORE, "3GPP’s baseline.",
            digits=4, detail="paper",
        ),
        "throughput_gain_ideal": Quantity("Ideal gain", EFFICIENCY, MORE, "C_ideal − R(∞)."),
        "throughput_gain_no_delay": Quantity(
            "Gain with instant feedback", EFFICIENCY, MORE, "R(0) − R(∞).",
            digits=4, detail="paper",
        ),
        "quantisation_loss": Quantity(
            "Lost to quantisation", EFFICIENCY, LESS, "C_ideal − R(0).", digits=4, detail="paper"
        ),
        "delay_loss": Quantity(
            "Lost to delay", EFFICIENCY, LESS, "R(0) − R(K, D).", digits=4, detail="paper"
        ),
        "total_loss": Quantity("Lost in all", EFFICIENCY, LESS, "C_ideal − R(K, D)."),
    },
    "link": {
        "feedback_rate_bps": Quantity(
            "Feedback rate", BIT_RATE, LESS,
            "A precoder’s bits over the [interval], B/(K·T), for one user and subchannel.",
            "uplink", recommended=True,
        ),
        "bits": Quantity(
            "Bits of a precoder", "", LESS, "B, without the report’s other fields.",
            digits=0, detail="any",
        ),
        "report_bits": Quantity(
            "Bits of a report", "", LESS, "With every field.", "goodput", digits=0, recommended=True
        ),
        "report_rate_bps": Quantity(
            "Uplink cost", BIT_RATE, LESS,
            "Every field of one user’s report, over the [interval]. It leaves out the uplink’s own "
            "channel code.",
            "goodput uplink", recommended=True,
        ),
        "uplink_use": Quantity(
            "Uplink used", SHARE, LESS,
            "With an NR numerology: the share of the uplink’s resource elements that all "
            "terminals’ reports and SRS take.",
            "clock band goodput load", detail="any", recommended=True,
        ),
        "pilot_overhead": Quantity(
            "CSI-RS overhead", SHARE, LESS, "One resource element for each port and block.",
            "clock band grid", detail="any", recommended=True,
        ),
        "peak_mbps": Quantity(
            "Peak", MEGABITS, MORE, "With an MCS: the highest one on every layer.", recommended=True
        ),
        "airtime_ms": Quantity(
            "Airtime", "ms", LESS, "What one round of reports takes from the data.", "airtime",
            detail="any",
        ),
        "doppler_hz": Quantity("Doppler", "Hz", NEITHER, "The greatest Doppler shift, f_D."),
        "speed_kmh": Quantity("Speed", "km/h", NEITHER, "The speed that gives this Doppler."),
        "interval_ms": Quantity("Period", "ms", NEITHER, "The [interval], K·T.", recommended=True),
        "delay_ms": Quantity("Delay", "ms", NEITHER, "The delay, D·T."),
    },
    "memory": {
        "report_share": Quantity(
            "Precoders sent", SHARE, LESS,
            "With a trigger: the share of the report periods in which a precoder is sent.",
            detail="any", recommended=True,
        ),
        "tracking_step": Quantity(
            "Tracking step", "", NEITHER, "The step that a tracker runs at.",
            detail="any", recommended=True,
        ),
        "tracking_restart": Quantity(
            "Reports between restarts", "", MORE, "It is undefined if a tracker never restarts.",
            digits=0, detail="any", recommended=True,
        ),
    },
    "as_sent": {
        "throughput_as_sent": Quantity(
            "Throughput as sent", EFFICIENCY, MORE,
            "After the paper’s compression if the link gives `eps`, and otherwise the throughput.",
            "compression", digits=4,
        ),
        "rate_as_sent_bps": Quantity(
            "Feedback rate as sent", BIT_RATE, LESS,
            "With that compression if the link gives `eps`, and otherwise the feedback rate.",
            "compression uplink",
        ),
    },
    "multiuser": {
        "throughput_single_user": Quantity(
            "Throughput of one user alone", EFFICIENCY, MORE,
            "With the same report, choosing its [rank].", digits=4, detail="paper",
        ),
        "goodput_single_user_mbps": Quantity(
            "Delivered to one user alone", MEGABITS, MORE,
            "With an MCS and the same report, choosing its [rank].", "airtime",
        ),
        "break_even_speed_kmh": Quantity(
            "Speed at which MU-MIMO stops paying", "km/h", MORE,
            "The first at which one user alone gets more.", "airtime goodput",
        ),
        "break_even_delay_ms": Quantity(
            "Delay at which MU-MIMO stops paying", "ms", MORE,
            "The first at which one user alone gets more.", "airtime goodput",
        ),
    },
    "outage": {
        "outage_exact": Quantity(
            "Feedback outage", SHARE, LESS,
            "The chance that the best beam changes more than once between two reports.",
            detail="paper", recommended=True,
        ),
    },
    "chain": {
        "outage_markov": Quantity(
            "Feedback outage on the chain", SHARE, LESS, "As the paper’s Markov chain predicts it.",
            detail="paper",
        ),
        "change_probability": Quantity(
            "Change probability", "", LESS,
            "The chance that the best beam changes from one sample to the next.",
        ),
        "source_rate_bps": Quantity(
            "Source rate", BIT_RATE, LESS, "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ), to report every change.",
            detail="paper",
        ),
        "feedback_to_source_ratio": Quantity(
            "Feedback over source rate", "", LESS, "R_f/R_s.", detail="paper"
        ),
        "sqrt_lambda": Quantity(
            "Memory √λ", "", MORE, "The second largest eigenvalue of P.", digits=9, detail="paper"
        ),
    },
    "markov": {
        "gain_markov": Quantity(
            "Gain kept on the chain", SHARE, MORE, "The gain kept by the paper’s Markov chain."
        ),
        "gain_approx": Quantity(
            "Gain kept by the formula", SHARE, MORE, "The paper’s formula, q_D·q_K."
        ),
        "alpha": Quantity(
            "Scale of the bounds", EFFICIENCY, NEITHER, "α = Σ√π_m·max R_ℓm.",
            digits=4, detail="paper",
        ),
        "bound_fixed_delay": Quantity(
            "Bound for fixed delay", EFFICIENCY, NEITHER, "α·(√λ)^D.", digits=4, detail="paper"
        ),
        "bound_periodic": Quantity(
            "Bound for periodic reports", EFFICIENCY, NEITHER, "α·q_D·q_K.",
            digits=4, detail="paper",
        ),
    },
    "intervals": {
        "largest_k": Quantity(
            "Largest K", "samples", MORE, "At which the chain meets the feedback outage limit.",
            "outage", digits=0, detail="paper",
        ),
        "largest_k_lower": Quantity(
            "Lower bound on K", "samples", MORE, "K⁻ = log(1 − limit)/log min P_ℓℓ.", "outage",
            detail="paper",
        ),
        "largest_k_upper": Quantity(
            "Upper bound on K", "samples", MORE, "K⁺, from log max P_ℓℓ.", "outage", detail="paper"
        ),
    },
    "compression": {
        "gain_compressed": Quantity(
            "Gain kept, compressed", SHARE, MORE, "After the truncations of short reports.",
            "compression", detail="paper", recommended=True,
        ),
        "throughput_gain_compressed": Quantity(
            "Throughput gain, compressed", EFFICIENCY, MORE,
            "After the truncations of short reports.", "compression", recommended=True,
        ),
        "compressed_rate_bps": Quantity(
            "Compressed rate", BIT_RATE, LESS, "With W short reports after each full one.",
            "compression", detail="paper", recommended=True,
        ),
        "compression_ratio": Quantity(
            "Rate saved by compression", SHARE, MORE, "W(B − B̃)/((W + 1)B).", "compression"
        ),
        "compression_gain_factor": Quantity(
            "The paper’s compression factor", SHARE, MORE,
            "Its estimate of the share of the gain that compression keeps.", "compression",
        ),
        "compressed_bits": Quantity(
            "Bits of a short report", "", LESS, "B̃.", "compression", digits=0
        ),
        "neighbourhood_size": Quantity(
            "Largest ε-neighbourhood", "", LESS, "The most beams that a short report must name.",
            "compression", digits=0,
        ),
    },
    "lossless": {
        "entropy_bits": Quantity(
            "Entropy of a report", "bits", LESS, "Given the last one.", detail="paper"
        ),
        "lossless_bits": Quantity(
            "Huffman code", "bits", LESS, "Its mean word, given the last index.", detail="paper"
        ),
        "lossless_rate_bps": Quantity(
            "Feedback rate in a Huffman code", BIT_RATE, LESS, "The precoders stay the same.",
            detail="paper",
        ),
        "on_change_rate_bps": Quantity(
            "Feedback rate, sent on a change", BIT_RATE, LESS, "Without the request to send.",
            detail="paper",
        ),
    },
    "codebook": {
        "coherence": Quantity(
            "Codebook coherence", "", LESS, "The largest |v_ℓᴴv_m| of two codewords.",
            digits=4, detail="paper",
        ),
        "welch_bound": Quantity(
            "Welch bound", "", NEITHER, "The least that the coherence could be.",
            digits=4, detail="paper",
        ),
    },
    "period": {
        "k": Quantity(
            "Interval", "samples", MORE, "The [interval] K.", digits=0, recommended=True
        ),
        "pilot_interval_ms": Quantity(
            "CSI-RS period", "ms", MORE, "Chosen with the period, unless you set it.",
            recommended=True,
        ),
        "meets": Quantity(
            "Meets the requirements", "", MORE, "Whether the period does.", recommended=True
        ),
    },
    "tolerance": {
        "needed_mbps": Quantity(
            "Needed", MEGABITS, NEITHER, "Your target, or the best less the tolerance.",
            recommended=True,
        ),
        "best_goodput_mbps": Quantity(
            "At the best period", MEGABITS, MORE, "The most that any period delivers.",
            recommended=True,
        ),
        "given_up": Quantity(
            "Given up", SHARE, LESS, "The share of the best period’s Mbit/s.", recommended=True
        ),
    },
    "best_interval": {
        "best_interval_ms": Quantity(
            "Best period", "ms", MORE,
            "The one that delivers most, or leaves the most throughput after airtime.",
            recommended=True,
        ),
    },
    "longest_periods": {
        "longest_period_ms": Quantity(
            "Longest period for the target", "ms", MORE, "Among the standard’s, at your delay."
        ),
        "longest_period_within_outage_ms": Quantity(
            "Longest period within the outage limit", "ms", MORE,
            "The longest at which the chain also meets the feedback outage limit.",
        ),
    },
    "limits": {
        "max_delay_exact_ms": Quantity(
            "Longest delay", "ms", MORE,
            "At this period, the last delay before the target is first missed.", recommended=True,
        ),
        "max_delay_exact": Quantity(
            "Longest delay", "samples", MORE, "That delay, counted in samples.", digits=0
        ),
        "max_delay_approx_ms": Quantity(
            "Longest delay by the formula", "ms", MORE,
            "The last delay at which the paper’s formula meets the target.",
        ),
        "max_delay_approx": Quantity(
            "Longest delay by the formula", "samples", MORE, "That delay, counted in samples.",
            digits=0,
        ),
        "max_speed_kmh": Quantity(
            "Highest speed", "km/h", MORE,
            "The speed at which this period and your delay first miss a requirement.",
            recommended=True,
        ),
        "max_speed_gain_kmh": Quantity(
            "Highest speed for the target", "km/h", MORE, "By the target gain alone."
        ),
        "max_speed_outage_kmh": Quantity(
            "Highest speed for the outage limit", "km/h", MORE, "By the feedback outage alone."
        ),
        "max_fdt": Quantity("Highest Doppler", "fᴅT", MORE, "The highest speed as f_D·T."),
        "sum_feedback_rate_bps": Quantity(
            "Sum feedback rate", BIT_RATE, LESS, "Over the subchannels and the users.",
            "sums uplink",
        ),
        "sum_compressed_rate_bps": Quantity(
            "Sum compressed rate", BIT_RATE, LESS, "Summed likewise, with short reports.",
            "sums compression",
        ),
    },
    "playback": {
        "max_playback": Quantity(
            "Highest playback", "", MORE,
            "On a recording: the playback at which this period first misses a requirement.",
            recommended=True,
        ),
    },
    "simulated": {
        "truncation_probability": Quantity(
            "Truncation", SHARE, LESS, "The share of short reports that cannot name the beam."
        ),
    },
}  # fmt: skip
OF_DESIGN = {"period", "tolerance", "best_interval", "longest_periods", "limits", "playback"}
"""The groups that only `design` gives."""
RESULTS = {
    name: quantity._replace(group=group)
    for group, quantities in _GROUPS.items()
    for name, quantity in quantities.items()
}
_OF_CHAIN = "outage", "chain", "markov", "intervals", "compression", "lossless", "simulated"
OF_PAPER = frozenset(
    {name for name, quantity in RESULTS.items() if quantity.group in _OF_CHAIN}
    | {"max_delay_approx", "max_delay_approx_ms"}
)
"""The results that come from the paper's Markov chain, its formulas or its compression."""
