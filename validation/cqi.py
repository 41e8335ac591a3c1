"""The test of wideband CQI under fading, TS 38.101-4 §6.2.2.1.2.1.

The precoder is fixed, and there is neither HARQ nor an outer loop. Following the CQI must beat
always sending the median CQI, the reports must vary, and some blocks must fail.
"""

from collections.abc import Iterator

import numpy as np

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.tdl import TappedChannel
from limfb_core.link.phy.link_adaptation import LinkAdaptation
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, Estimate, ratio, resample, summarise

from .decoding import chance_of_failure, mcs_for
from .rows import Row, against_mark, with_error

_CHANNEL = TappedChannel(Antennas(2, 2, 0.9, 0.9), model="tdl-a30", subbands=13)
_AGES = 5e-3 * np.r_[0, 8:13]  # In wavelengths: 5 Hz, a delay of 8 ms and a period of 5 ms.
_SNRS_DB, _DROPS = (6, 12), 1000
_GAMMA, _SPREAD, _BLER = 1.05, 0.2, 0.02


def rows() -> Iterator[Row]:
    for snr_db in _SNRS_DB:
        gamma, spread, bler = run(snr_db)
        check = f"CQI test, {snr_db} dB"
        yield Row(
            f"{check}: gain over the median CQI",
            f"γ ≥ {_GAMMA}",
            with_error(gamma, 2),
            against_mark(gamma, _GAMMA),
        )
        for name, found, mark in (
            ("over a step from the median", spread, _SPREAD),
            ("BLER", bler, _BLER),
        ):
            ours = with_error(found, 1, 100, "%")
            yield Row(f"{check}: {name}", f"≥ {mark:.0%}", ours, against_mark(found, mark))


def run(snr_db: float) -> tuple[Estimate, Estimate, Estimate]:
    """Returns γ, the share of reports that lie over a step from the median, and the BLER."""
    adaptation = LinkAdaptation("nr-256qam")
    channels = _CHANNEL.draw(np.random.default_rng(0), BATCHES * _DROPS, _AGES).channels()
    gains = np.sum(np.abs(channels.sum(axis=-1)) ** 2, axis=-1) / 2  # The precoder is [1, 1]/√2.
    quality = adaptation.quality(
        10 ** (snr_db / 10) * np.moveaxis(gains, -1, 0)[None].astype(float)
    )
    cqis = adaptation.reported(quality[:, 0]).astype(int)
    median = int(np.median(cqis))

    def sending(reports: Floats) -> tuple[Floats, Floats]:
        """Returns each drop's goodput and BLER, at the MCS of the SINR that was reported."""
        mcs = mcs_for(adaptation, reports)
        sinr_db = quality[adaptation.modulation_of[mcs], 1:, np.arange(len(mcs))]
        failure = chance_of_failure(sinr_db - adaptation.thresholds_db[mcs, None]).mean(axis=1)
        return adaptation.efficiencies[mcs] * (1 - failure), failure

    followed, failure = sending(adaptation.reported_db[cqis])
    fixed, _ = sending(np.full(len(cqis), adaptation.reported_db[median]))
    by_drop = np.array([followed, fixed, np.abs(cqis - median) > 1, failure])
    means = resample(by_drop.reshape(4, BATCHES, -1).mean(axis=2).T).T
    return summarise(ratio(means[0], means[1])), summarise(means[2]), summarise(means[3])
