"""NR's TDD frame: a pattern of slots, the time that it leaves each way, and the reports that fit.

D is a downlink slot and U an uplink one. S switches between them, with some downlink symbols, a
guard and some uplink symbols (TS 38.213 §11.1).
"""

import math
import re
from typing import NamedTuple

from .cellular import LEAST_DELAY_MS

SYMBOLS = 14
USUAL_PATTERN = "DDDSU"
REPEATS_WITHIN_MS = 20

_USUAL_SPECIAL = 10, 2, 2


class ImpossibleFrameError(ValueError):
    """A pattern that cannot exist. The message says why, as a clause."""


class Frame(NamedTuple):
    """A letter for each of the ``slots``, and the (downlink, guard, uplink) symbols of an S."""

    slots: str
    special: tuple[int, int, int] = _USUAL_SPECIAL

    @classmethod
    def read(cls, text: str) -> "Frame":
        """Reads a pattern such as DDDSU or DDDDDDDSUU:6:4:4, in either case."""
        found = re.fullmatch(r"([DSU]+)(?::(\d\d?):(\d\d?):(\d\d?))?", text.upper(), re.ASCII)
        if not found:
            raise ImpossibleFrameError("each slot is D, S or U, and S has three counts of symbols")
        slots, *counts = found.groups()
        downlink, guard, uplink = map(int, counts) if counts[0] else _USUAL_SPECIAL
        if "U" not in slots:
            raise ImpossibleFrameError("with no U slot, no report can be sent")
        if "DU" in slots + slots[0]:
            raise ImpossibleFrameError(
                "a U cannot follow a D, as the guard between them needs an S"
            )
        if "D" not in slots:
            raise ImpossibleFrameError("with no D slot, there is no downlink to speak of")
        if downlink + guard + uplink != SYMBOLS:
            total = downlink + guard + uplink
            raise ImpossibleFrameError(f"the symbols of S add up to {total}, and not {SYMBOLS}")
        if not guard:
            raise ImpossibleFrameError("S needs a guard of at least one symbol")
        return cls(slots, (downlink, guard, uplink))

    def __str__(self) -> str:
        if self.special == _USUAL_SPECIAL:
            return self.slots
        return ":".join([self.slots, *map(str, self.special)])

    @property
    def downlink_share(self) -> float:
        return self._share("D", self.special[0])

    @property
    def uplink_share(self) -> float:
        return self._share("U", self.special[2])

    def repeats_in_time(self, slot_ms: float) -> bool:
        return round(REPEATS_WITHIN_MS / slot_ms) % len(self.slots) == 0

    def has_period(self, slots: int, *, is_sounding: bool) -> bool:
        """Says whether some offset puts every report in a U slot. An SRS also fits in an S."""
        usable = {"U", "S"} if is_sounding and self.special[2] else {"U"}
        step = math.gcd(slots, len(self.slots))  # Such reports visit every step-th slot in turn.
        return any(set(self.slots[offset::step]) <= usable for offset in range(step))

    def least_delay_ms(self, slot_ms: float) -> float:
        """Returns the time from the pilot behind a report to the first slot that can use it."""
        measured, used = self.quickest_report(slot_ms)
        return (used - measured) * slot_ms

    def quickest_report(self, slot_ms: float) -> tuple[int, int]:
        """Returns the slots of the pilot and of the first use, for the report that is least late.

        The pilot is in the last downlink slot that starts early enough for the terminal. The base
        station then needs one whole slot after the report.
        """
        spans = []
        for report in (slot for slot, letter in enumerate(self.slots) if letter == "U"):
            measured, used = report - math.ceil(LEAST_DELAY_MS / slot_ms), report + 2
            while not self._has_downlink(measured):
                measured -= 1
            while not self._has_downlink(used):
                used += 1
            spans.append((measured, used))
        return min(spans, key=lambda span: span[1] - span[0])

    @property
    def sounding_slot(self) -> int:
        """The first slot that has room for an SRS."""
        return self.slots.index("S" if "S" in self.slots and self.special[2] else "U")

    def _has_downlink(self, slot: int) -> bool:
        letter = self.slots[slot % len(self.slots)]
        return letter == "D" or (letter == "S" and self.special[0] > 0)

    def _share(self, letter: str, in_special: int) -> float:
        symbols = SYMBOLS * self.slots.count(letter) + in_special * self.slots.count("S")
        return symbols / (SYMBOLS * len(self.slots))
