"""The Doppler at which Clarke's model ages as a recording does.

The gain is not J₀²: it falls sooner, by an amount that depends on the antennas, the report and the
SNR. So the recording's gain is compared with that of the same link on Clarke's channel.
"""

from dataclasses import replace

import numpy as np

from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.link import Link
from limfb_core.link.timing import Timing
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import NO_PREDICTION, SLOWEST

from .model import Stage, estimator_for

_FIRST_NULL = 0.383  # The wavelengths at which J₀ is zero, and a report has lost all of its gain.
_STEPS = 200  # The points of the model's gain up to there.
_AGES = 200


def matching_doppler(setting: Setting) -> float:
    """Returns the f_D·T at which Clarke's channel loses half its gain as soon as the recording.

    T is the link's sample, so any playback is included. A recording that keeps more than half is
    matched where it has lost most. The result lies between `SLOWEST`, for a recording that never
    fades, and 0.383, for one whose successive samples are unrelated.
    """
    # Pilots, predictors and lost reports would act alike on both channels, and only blur the match.
    link = setting.changed(playback=1.0, pilot_snr_db=None, report_loss=0.0, **NO_PREDICTION).link
    if (longest := link.longest_delay(1)) < 1:
        return SLOWEST
    ages = np.unique(np.geomspace(1, longest, _AGES).round().astype(int))
    gains = _gains(link, ages)
    if np.isnan(gains).any():  # One beam always wins.
        return SLOWEST
    has_halved = gains < 0.5
    falling = gains[: has_halved.argmax() + 1] if has_halved.any() else gains
    nearest_half = np.abs(falling - 0.5).argmin()
    per_recorded_sample = _wavelengths_at(gains[nearest_half], link) / ages[nearest_half]
    return float(np.clip(per_recorded_sample * setting.link.timing.doppler, SLOWEST, _FIRST_NULL))


def _wavelengths_at(gain: float, link: Link) -> float:
    """Returns how far Clarke's channel moves before this link's gain has fallen to ``gain``."""
    step, delays = _FIRST_NULL / _STEPS, np.arange(_STEPS + 1)
    clarke = replace(link, channel=FlatChannel(link.channel.antennas), timing=Timing(step, 1, 0))
    falling = np.minimum.accumulate(np.nan_to_num(_gains(clarke, delays)))
    return step * float(np.interp(-gain, -falling, delays))


def _gains(link: Link, ages: Integers) -> Floats:
    """Returns the normalised gain of a report at each of these ages."""
    return np.asarray(estimator_for(link, Stage.WHOLE).ageing.by_delay(1).curve(ages)[0])
