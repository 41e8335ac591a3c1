"""Turns the film of one drop into the element that assets/player.js plays.

All times are in ms from the first frame. The browser gets everything at once, so that playing and
scrubbing ask nothing of the server.
"""

import base64
import math
from typing import Any
from urllib.parse import urlencode

import numpy as np

from limfb_core.analysis.dispatch import film_for
from limfb_core.analysis.film import SHOWN_AZIMUTHS, Drawn, Film
from limfb_core.numerics.arrays import Floats
from limfb_core.parameters.catalogue import numerology_of
from limfb_core.parameters.duplex import frame_of
from limfb_core.parameters.setting import Setting

from ..shared.blocks import Block, button, element, encoded, table
from ..shared.controls import time_text
from ..shared.numbers import plain
from ..shared.page import View
from ..shared.wording import worded

_PERIODS, _PERIODS_WITH_SLOTS = 16, 6  # Slots need more room.
_FRESH, _LATER = 0.98, 5
_TABULATED = 10
_MOST_PILOTS = 400  # Any more would be drawn as one solid bar.


def draw_player(setting: Setting, view: View) -> None:
    film = film_for(setting, _PERIODS_WITH_SLOTS if setting.parameters.numerology else _PERIODS)
    numbers = element(
        "Details", [element("Summary", "These rates as a table"), _rates(film, setting)]
    )
    script = encoded(_script(film, setting)).decode()
    view.parts["film"] = [element("beam-player", film=script), _later(film, setting), numbers]
    rates = {"best_beam": film.rate_best, "beam_in_use": np.nan_to_num(film.rate_used)}
    view.record({f"mean_rate.{name}": float(each.mean()) for name, each in rates.items()}, "film")


def _later(film: Film, setting: Setting) -> Block:
    """Offers a longer delay on a link whose beam hardly goes stale, as there is little to see."""
    delay, served = _LATER * setting.parameters.d, np.isfinite(film.rate_used)
    is_fresh = film.rate_used[served].sum() > _FRESH * film.rate_best[served].sum()
    if not (is_fresh and setting.link.timing.doppler and 0 < delay <= setting.longest_delay):
        return None
    text = f"{time_text(setting, delay)} ms" if setting.in_milliseconds else delay
    offer = button(f"Make them {_LATER} times as late", "edit", edits=urlencode({"d": text}))
    return element("P", ["In this drop the reports nearly keep up. ", offer], className="onward")


def _rates(film: Film, setting: Setting) -> Block:
    frames = np.unique(np.linspace(0, len(film.samples) - 1, _TABULATED).astype(int))
    times = (film.samples - film.samples[0]) * setting.milliseconds(1)
    rows = (
        [plain(float(each[frame])) for each in (times, film.rate_best, film.rate_used)]
        for frame in frames
    )
    return table("The two rates", ["Time (ms)", "Best beam (b/s/Hz)", "Beam in use (b/s/Hz)"], rows)


def _script(film: Film, setting: Setting) -> dict[str, Any]:
    link, start, in_ms = setting.link, film.samples[0], setting.milliseconds(1)
    (_, interval, delay), drawn = link.timing, Drawn.of(link)
    # Without a predictor the receiver may measure between its reports, but uses no such pilot.
    numbers = range(start // interval, film.samples[-1] // interval + link.receiver.history + 1)
    pilots = link.pilots_behind(numbers[:_MOST_PILOTS])[0]
    pilots = pilots[(pilots >= start) & (pilots <= film.samples[-1])]
    highest = max(film.channel.max(), film.best.max(), film.used.max(), 1e-9)
    return {
        "times": (film.samples - start) * in_ms,
        "rateBest": film.rate_best.round(3),
        "rateUsed": film.rate_used.round(3),
        "azimuths": SHOWN_AZIMUTHS if drawn is Drawn.AZIMUTH else None,
        "codewords": film.codewords if drawn is Drawn.CODEBOOK else None,
        **{name: _as_bytes(getattr(film, name) / highest) for name in ("channel", "best", "used")},
        "firstPilot": float(-start * in_ms),
        "period": interval * in_ms,
        "delay": delay * in_ms,
        "sent": np.ascontiguousarray(film.sent),
        "lost": np.ascontiguousarray(film.lost),
        "pilots": (pilots - start) * in_ms,
        "slots": _slots(setting),
        "reportAfter": _report_after_ms(setting),
        "words": _words(setting, drawn, len(film.codewords)),
    }


def _as_bytes(shares: Floats) -> str:
    return base64.b64encode(np.rint(255 * shares).astype(np.uint8).tobytes()).decode()


def _slots(setting: Setting) -> dict[str, Any] | None:
    """Returns the slots' length, and the letters of any TDD frame from the slot of a pilot on."""
    if (numerology := numerology_of(setting.parameters)) is None:
        return None
    letters = ""
    if frame := frame_of(setting.parameters):
        first = frame.quickest_report(numerology.slot_ms)[0] % len(frame.slots)
        if setting.link.report.sounding:
            first = frame.sounding_slot
        letters = frame.slots[first:] + frame.slots[:first]
    return {"length": numerology.slot_ms, "letters": letters}


def _report_after_ms(setting: Setting) -> float:
    """Returns when to mark a report, after its pilot. The model knows only the whole delay.

    In a frame that is the last uplink slot which leaves the base station a slot to act in.
    """
    delay_ms = setting.milliseconds(setting.parameters.d)
    if slots := _slots(setting):
        letters, length = slots["letters"], slots["length"]
        latest = math.floor(delay_ms / length + 1e-6) - 2
        for slot in range(latest, max(latest - len(letters), -1), -1):
            if letters[slot % len(letters)] == "U":
                return float((slot + 0.5) * length)
    return delay_ms / 2


def _words(setting: Setting, drawn: Drawn, codewords: int) -> dict[str, str]:
    link = setting.link
    of_codebook = (
        "Each bar is a beam of the codebook, as tall as the signal that it would deliver now."
    )
    if drawn is Drawn.CODEBOOK and codewords < link.index.codebook.size:
        of_codebook += f" These are {codewords} of the {link.index.codebook.size}."
    pictures = {
        Drawn.AZIMUTH: "Seen from above. A beam’s length is its rate, and the grey shape shows "
        "which directions reach the receiver now. Beams in one direction can still differ, in "
        "polarisation or across the band.",
        Drawn.CODEBOOK: of_codebook,
        Drawn.DFT: "This channel has no directions, so each beam is drawn as a mix of fixed DFT "
        "beams. The better the blue fills the orange outline, the fresher the beam in use is.",
    }
    picture = pictures[drawn]
    if link.users > 1:
        picture += f" The beams are the first user’s, and the rates those of all {link.users}."
    pilot = "SRS" if link.report.sounding else worded("[Pilot]", setting)
    return {"picture": picture, "pilot": pilot}
